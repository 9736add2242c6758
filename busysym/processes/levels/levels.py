"""Recurrences over the levels of a birth-death chain, for ring elements and balls alike.

`ratios[q - 1]` is ρ_q, the rate of going up from level q over the rate μ of going down.
y_q = E[z^N exp(-sU)] from q present has y_0 = 1, and

    (1 + s/μ + ρ_q) y_q = z y_(q-1) + ρ_q y_(q+1).

Above the last level given, the ratio is taken to stay as it is there.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from busysym.algebra.series import ONE, ZERO


def coefficients(ratios: Sequence[Any], start: int, order: int, lag: int) -> list[Any]:
    """y at level `start`, as a series in -s/μ if `lag` is 0, or in z - 1 if it is 1.

    Coefficient k has the differences d_q = ρ_q d_(q+1) + (coefficient k - 1 at level q - lag).
    """
    top, fall = len(ratios), _fall(ratios[-1], order, lag)
    y = [ONE] * (top + 1)
    below_top, found = [ONE], [ONE]
    for k in range(1, order + 1):
        differences = [sum((fall[i] * below_top[k - i] for i in range(1, k + 1)), ZERO)]
        for q in range(top - 1, 0, -1):
            differences.append(ratios[q - 1] * differences[-1] + y[q - lag])
        y = list(accumulate(reversed(differences), initial=ZERO))
        below_top.append(y[top - 1])
        found.append(y[start])
    return found


def _fall(ratio: Any, order: int, lag: int) -> list[Any]:
    """The series of y_q/y_(q-1) - 1 where the ratio is constant, as it is in M/M/1."""
    fall, inverse = [ZERO], ONE / (1 - ratio)
    for k in range(1, order + 1):
        square = sum((fall[i] * fall[k - i] for i in range(1, k)), ZERO)
        source = ONE if k == 1 else fall[k - 1] * (1 - lag)
        fall.append((ratio * square + source) * inverse)
    return fall


def transform(ratios: Sequence[Any], start: int, time: Any, z: Any, fall: Any) -> Any:
    """y at level `start`, where `time` is s/μ, and `fall` is y_q/y_(q-1) at the last level."""
    y = [fall, ONE]
    for ratio in reversed(ratios[:-1]):
        y.append(((1 + time + ratio) * y[-1] - ratio * y[-2]) / z)
    return y[-1 - start] / y[-1]


def endings(ratios: Sequence[Any], start: int, last: int) -> list[Any]:
    """P(N = n) for n from `start` to `last`. It needs the levels up to `last` only."""
    downs = [ONE / (1 + ratio) for ratio in ratios]
    ups = [ratio * down for ratio, down in zip(ratios, downs, strict=True)]
    # Where the paths stand just after each new customer has joined, from level 1 up.
    standing, found = [ZERO] * (start - 1) + [ONE], []
    for _ in range(start, last + 1):
        passing, joined = ZERO, []
        for i in reversed(range(min(len(standing), len(ratios)))):
            passing = passing + standing[i]
            joined.append(passing * ups[i])
            passing = passing * downs[i]
        standing = [ZERO, *reversed(joined)]
        found.append(passing)
    return found
