"""Recurrences over the levels of a birth-death chain, for ring elements and balls alike.

All rates at level q are divided by the rate of going down from it. Then ρ_q is the rate of going
up, and a reward has the weight w_q. It grows with time, or counts events that leave the level as
it is (lag 0), or counts some of the steps down (lag 1). With x = -s for a time and x = z - 1 for
a count, the joint transform y_q of the rewards from q present has y_0 = 1, and

    y_q - y_(q-1) = ρ_q (y_(q+1) - y_q) + Σ x w_q y_(q-lag).

Lists start at level 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, product, zip_longest
from typing import Any, NamedTuple

from busysym.algebra.series import ONE, ZERO


class Weights(NamedTuple):
    """The weights of a reward. Above the last level they rise by `slope` at each step."""

    values: Sequence[Any]
    lag: int
    slope: Any = ZERO


class Coefficient(NamedTuple):
    """A Taylor coefficient G(q) of y_q: its `values` from level 0 to the last level given, T.

    Above that it is a polynomial: G(T - 1 + u) = Σ newton[i] C(u, i).
    """

    values: list[Any]
    newton: list[Any]

    def at(self, level: Any) -> Any:
        """G at a whole number, or at a ring element that stands for a level from T - 1 on."""
        if isinstance(level, int) and level < len(self.values):
            return self.values[level]
        u, value = level - (len(self.values) - 2), ZERO
        for i in reversed(range(len(self.newton))):
            value = self.newton[i] + value * (u - i) / (i + 1)
        return value


def coefficients(
    ratios: Sequence[Any], rewards: Sequence[Weights], orders: Sequence[int]
) -> dict[tuple[int, ...], Coefficient]:
    """The coefficients of y in the x of `rewards`, for all powers up to `orders`.

    Each has the differences d_q = ρ_q d_(q+1) + Σ w_q (the coefficient before)(q - lag). Above the
    last level the ratio stays as it is there.
    """
    top, last = len(ratios), ratios[-1]
    is_open = last != 0 and bool(last)
    inverse = ONE / (1 - last)
    powers = list(product(*(range(k + 1) for k in orders)))
    found = {powers[0]: Coefficient([ONE] * (top + 1), [ONE])}
    for index in powers[1:]:
        before = [
            (reward, found[(*index[:m], index[m] - 1, *index[m + 1 :])])
            for m, reward in enumerate(rewards)
            if index[m]
        ]
        terms = [
            [w * y for w, y in zip(reward.values, lower.values[1 - reward.lag :], strict=False)]
            for reward, lower in before
        ]
        sources = terms[0] if len(terms) == 1 else [sum(x) for x in zip(*terms, strict=True)]
        above = [sources[-1]]
        if is_open:
            polynomials = (_times_weight(reward, lower.newton) for reward, lower in before)
            above = [ZERO]
            for column in reversed(list(zip_longest(*polynomials, fillvalue=ZERO))):
                above.insert(0, (sum(column) + last * above[0]) * inverse)
            above.pop()
        differences = [above[0]]
        for q in range(top - 2, -1, -1):
            differences.append(ratios[q] * differences[-1] + sources[q])
        values = list(accumulate(reversed(differences), initial=ZERO))
        found[index] = Coefficient(values, [values[-2], *above])
    return found


def _times_weight(reward: Weights, newton: list[Any]) -> list[Any]:
    """w_q G(q - lag) at q = T + u, by its coefficients of C(u, i)."""
    if not reward.lag:
        newton = [a + b for a, b in zip_longest(newton, newton[1:], fillvalue=ZERO)]
    if not reward.slope:
        return [reward.values[-1] * c for c in newton]
    # u C(u, i) = i C(u, i) + (i + 1) C(u, i + 1)
    pairs = zip([*newton, ZERO], [ZERO, *newton], strict=True)
    return [reward.values[-1] * a + reward.slope * i * (a + b) for i, (a, b) in enumerate(pairs)]


def fall(cost: Any, mark: Any, loss: Any, pull: Any) -> tuple[Any, Any]:
    """One level of the continued fraction: φ = mark/(1 + cost + pull), and 1 - φ.

    φ is the transform of the fall by one level, `loss` is 1 - mark, and `pull` is ρ times the
    1 - φ of the level above. No result comes from a subtraction.
    """
    divisor = 1 + cost + pull
    return mark / divisor, (cost + loss + pull) / divisor


def marks(x: Any, lag: int) -> tuple[Any, Any, Any]:
    """The cost, mark and loss of `fall`, where x is the weight times s, or times 1 - z."""
    return (0, 1 - x, x) if lag else (x, 1, 0)


def transform(
    ratios: Sequence[Any], costs: Sequence[Any], marks: Sequence[Any], start: int, fall: Any
) -> Any:
    """y at level `start`, where `fall` is y_q/y_(q-1) at the last level.

    It solves (1 + cost_q + ρ_q) y_q = mark_q y_(q-1) + ρ_q y_(q+1) downwards, which gives the
    numerator and the denominator of the continued fraction with one division of polynomials.
    """
    y = [fall, ONE]
    for q in range(len(ratios) - 2, -1, -1):
        y.append(((1 + costs[q] + ratios[q]) * y[-1] - ratios[q] * y[-2]) / marks[q])
    return y[-1 - start] / y[-1]


def eliminated(
    ratios: Sequence[Any], counted: Sequence[Any], uncounted: Sequence[Any]
) -> list[Any]:
    """One over each pivot of the chain that stops at a counted event, or above the last level.

    Levels are eliminated from the top, with no subtraction, as Grassmann, Taksar and Heyman do.
    `uncounted` is the weight of the steps down that are not counted.
    """
    stops, found = 1, []
    for ratio, weight, free in zip(ratios[::-1], counted[::-1], uncounted[::-1], strict=True):
        leaving = weight + ratio * stops
        found.append(1 / (free + leaving))
        stops = leaving * found[-1]
    return found[::-1]


def probabilities(
    ratios: Sequence[Any], reward: Weights, start: int, last: int
) -> tuple[list[Any], Any]:
    """P(count = n) for n from 0 to `last`, over the paths that stay within the levels given.

    The second result is the probability of leaving them with a count of `last` or less.
    """
    counted = reward.values
    free = [1 - w * reward.lag for w in counted]
    inverses = eliminated(ratios, counted, free)
    falls = [a * b for a, b in zip(free, inverses, strict=True)]
    ups = [a * b for a, b in zip(ratios, inverses, strict=True)]
    marks = [a * b for a, b in zip(counted, inverses, strict=True)]
    # If every step down counts, the paths above level last - n end too late to matter.
    counts_all = all(x == 0 or not x for x in free)
    # Where the paths stand just after the count has reached n, from level 0 up.
    standing = [ONE if q == start else ZERO for q in range(len(ratios) + 1)]
    found, escaped = [], ZERO
    for n in range(last + 1):
        for q in () if counts_all else range(len(ratios), 0, -1):
            standing[q - 1] += standing[q] * falls[q - 1]
        found.append(standing[0])
        after, rising = [ZERO] * len(standing), ZERO
        for q in range(1, min(len(ratios), last - n if counts_all else len(ratios)) + 1):
            passing = standing[q] + rising
            after[q - reward.lag], rising = passing * marks[q - 1], passing * ups[q - 1]
        if not counts_all or len(ratios) < last - n:
            escaped += rising
        standing = after
    return found, escaped


def tails(ratios: Iterator[Any], start: int) -> Iterator[Any]:
    """P(maximum > n) for n from 0 on: the gambler's ruin.

    It is (w_0 + ... + w_(r-1))/(w_0 + ... + w_n), with w_j = w_(j-1)/ρ_j. Both sums are kept over
    w_n, so no ratio divides, and balls grow no faster than the number of levels.
    """
    below, whole = ONE, ONE
    yield ONE
    for n, ratio in enumerate(ratios, 1):
        whole = whole * ratio + 1
        below = below * ratio if n >= start else whole
        yield below / whole if n >= start else ONE
