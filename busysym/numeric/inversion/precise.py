"""The inverse Laplace transform in Arb, to any number of digits.

It is the windowed Fourier series of `fourier.py`. Next to a kink at k, the transform behaves like
a sum of exp(-ks)/s^m. Those have known inverses, so the sums under many windows are combined to
cancel their errors. That gives the limit from the right at the kink itself, even at a jump.
The radius holds the change between windows: an estimate of the error, not a proof.

The sources are those of `fourier.py`. The damping puts later periods below the precision, and the
period is only twice the time, since here more bits can pay for the rounding that this magnifies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate

from flint import acb, arb, arb_mat, ctx

from busysym.numeric.arb.quadrature import budget, spend
from busysym.numeric.arb.values import Unsettled, log2, to_fraction, widen, working_precision

_GUARD = 18  # bits of the working precision that the series does not try to reach
_TERMS = 64  # the most, for each bit
_KINKS = 2_000  # with more than these before 2t, none is treated apart


class Line:
    """A transform on the line that serves times up to `end`, at the precision now in force."""

    def __init__(self, transform: Callable[[acb], acb], end: arb) -> None:
        self.transform, self.bits, self.period = transform, ctx.prec - _GUARD, 2 * end
        self.depth = self.bits * math.log(2) + 8
        self.damping = (self.depth / self.period).mid()
        self.precision = self.bits * 3 // 2 + 90
        self._values: dict[int, acb] = {}

    def point(self, k: int) -> acb:
        return acb(self.damping, 2 * k * arb.pi() / self.period)

    def value(self, k: int) -> acb:
        if k not in self._values:
            # The series magnifies every radius, and some transforms cancel.
            for more in (1, 2, 4):
                spend(2 * more)  # Inside an integral, it counts against that budget too.
                with working_precision(more * self.precision):
                    value = self.transform(self.point(k))
                size = abs(self._values.get(0, value).mid())
                if value.rad() <= size * arb((1, 40 - self.precision)):
                    break
            if not value.is_finite():
                raise Unsettled("its transform has no finite value at a point that is needed")
            self._values[k] = value
        return self._values[k]

    def weight(self, k: int, t: arb) -> acb:
        return (self.point(k) * t).exp() * (2 if k else 1) / self.period

    def width(self, distance: float, depth: float) -> int:
        """The spread of a window's edge that shuts out a jump at this distance to exp(-depth)."""
        share = distance / float(self.period)
        return math.ceil(math.sqrt(depth + self.depth * share) / (math.pi * share))


def pinned(x: arb) -> arb:
    """The short fraction that a ball was rounded from, or else its midpoint, far more finely.

    The series would magnify a radius, although the result hardly depends on it.
    """
    if x.is_exact() or not abs(log2(x)) < 200:
        return x.mid()
    ratio = to_fraction(x).limit_denominator(2 ** (ctx.prec // 2))
    with working_precision(4 * ctx.prec):
        fine = arb(ratio.numerator) / ratio.denominator
        return fine if x.contains(fine) else x.mid()


@budget()
def invert(line: Line, t: arb, steps: Sequence[arb]) -> acb:
    """The inverse at t > 0. It may jump or kink at sums of `steps`."""
    with working_precision(line.precision):
        kinks = _sums(steps, t)
        near = sorted(kinks or [arb(0)], key=lambda kink: abs(float(t - kink)))
        size = abs(line.value(0)) * line.damping
        best, width = arb(0, size * 2**20), line.width(float(t), line.depth)
        is_due = kinks is not None and len(near) > 1 and not near[0].is_zero()
        if is_due:
            clear = abs(float(t - near[1]))
            cost = 2 * line.width(clear, line.depth + 20)
        while 2 * len(_edge(1, line.depth)) * width < 3 * _TERMS * line.bits:
            if is_due and 3 * width > cost:
                found, is_due = _beside_kink(line, t, near[0], clear), False
            else:
                found, width = _plain(line, t, width, steps, kinks), width * 3 // 2
            best = found if found.rad() < best.rad() else best
            if best.rad() < size.max(abs(best.mid())) * arb((1, -line.bits)):
                break
        if (
            not best.rad() < size * arb((1, 14 - line.bits))
            and best.rel_accuracy_bits() < line.bits - 14
        ):
            digits = max(0, int(best.rel_accuracy_bits() * math.log10(2)))
            raise Unsettled(
                f"only {digits} digits were reached, because of its kinks or ripples; ask for "
                "fewer, or use to_scipy() for floats"
            )
        return widen(acb(best), size * arb((1, -line.bits - 1)))


def at_zero(transform: Callable[[acb], acb]) -> acb:
    """The limit at t = 0 from the right, which is that of s times the transform at infinity."""
    bits = ctx.prec
    with working_precision(18 * bits):
        near, far = (s * transform(s) for s in (acb(arb((1, n * bits))) for n in (4, 8)))
        if abs(far) < abs(near) * 2**-16 or far.is_zero():
            return acb(0)
        if abs(far) > 2 * abs(near):
            raise Unsettled("it is infinite at 0")
        return widen(far, abs(far - near))


def _sums(steps: Sequence[arb], t: arb) -> list[arb] | None:
    """The sums of `steps` up to 2t, or None if they are too many."""
    sums = {0.0: arb(0)}
    waiting = [arb(0)]
    for total in waiting:
        for new in (total + step for step in steps):
            if (key := float(f"{float(new):.14g}")) not in sums and key < 2 * float(t):
                sums[key] = new
                waiting.append(new)
        if len(sums) > _KINKS:
            return None
    return waiting


@lru_cache(maxsize=16)
def _edge(width: int, depth: float) -> list[arb]:
    """A window's fall from 1 to 0."""
    half = math.ceil(width * math.sqrt(1.5 * depth + 30))
    with working_precision(int(3 * depth) + 100):
        return [(arb(k) / width).erfc() / 2 for k in range(-half, half + 1)]


def _windowed(rows: list[list[arb]], edge: list[arb], starts: Sequence[int]) -> arb_mat:
    """For each row of terms, their sum under each window, which is 1 up to its start."""
    count = len(rows[0])
    windows = [[1] * start + edge + [0] * (count - start - len(edge)) for start in starts]
    return arb_mat(rows) * arb_mat(windows).transpose()


def _plain(line: Line, t: arb, width: int, steps: Sequence[arb], kinks: list[arb] | None) -> arb:
    edge, starts = _edge(width, line.depth), (0, width * 2 // 3, width * 3 // 2)
    terms = [(line.value(k) * line.weight(k, t)).real for k in range(starts[-1] + len(edge))]
    *others, last = _windowed([terms], edge, starts).entries()
    error = 32 * sum((abs(x - last) for x in others), arb(0))
    if error < abs(last) * arb((1, 12 - line.bits)) or error < arb((1, -line.bits)):
        # Evenly spaced kinks ring at a frequency that the window may not have reached.
        for spacing in _spacings(steps, kinks):
            index = float(line.period) / spacing
            centre = round(index * (1 + len(edge) // 2 // index))
            if centre > len(edge):
                bump = _edge(line.width(float(t), line.depth), line.depth)
                places = enumerate(bump[::-1] + bump, centre - len(bump))
                error += 8 * abs(sum(w * line.value(k) * line.weight(k, t) for k, w in places))
    return last + arb(0, error.upper())


def _spacings(steps: Sequence[arb], kinks: list[arb] | None) -> set[float]:
    """The distances at which kinks may repeat: the greatest common measure, or else the steps."""
    sizes = sorted(map(float, steps))
    measures = accumulate(sizes, lambda a, b: _measure(a, b, 1e-9 * sizes[0]))
    return {*sizes[:4], *list(measures)[-1:]}


def _measure(a: float, b: float, tolerance: float) -> float:
    while b > tolerance:
        a, b = b, abs(math.remainder(a, b))
    return a


def _beside_kink(line: Line, t: arb, kink: arb, clear: float) -> arb:
    """The value when `kink` is the only one within the distance `clear`."""
    edge, orders = _edge(line.width(clear, line.depth + 20), line.depth), line.bits // 4 + 4
    count = orders // 2 + 6
    starts = [len(edge) * i // count + len(edge) // 8 for i in range(count)]
    offset, period = arb(0) if t.overlaps(kink) else t - kink, line.period
    rows: list[list[acb]] = [[] for _ in range(orders + 1)]
    for k in range(starts[-1] + len(edge)):
        rows[0].append(line.value(k) * line.weight(k, t))
        term, ratio = line.weight(k, offset) * clear, 1 / (line.point(k) * clear)
        for m, row in enumerate(rows[1:]):
            term = (term * ratio).mid() * max(m, 1)
            row.append(term)
    real = _windowed([[x.real for x in row] for row in rows], edge, starts).tolist()
    imaginary = _windowed([[x.imag for x in row] for row in rows], edge, starts).tolist()
    for m, row in enumerate(real[1:]):
        # The series sums the model over all periods, damped.
        exact = sum(
            ((offset + j * period) / clear) ** m * (-line.damping * j * period).exp()
            for j in range(1 if offset < 0 else 0, 4)
        )
        row[:] = [x - exact for x in row]

    def combined(windows: int, models: int) -> arb:
        # The real parts alone cannot tell a jump from a constant. Changes in the others can.
        sums, *errors = (
            a[:windows] + [x - b[0] for x in b[1:windows]]
            for a, b in zip(real, imaginary, strict=True)
        )
        return _cancelled(sums, errors[:models], windows, arb((1, -line.bits - 30)))

    fine, rough = combined(count, orders), combined(count - 2, orders - 3)
    return fine + arb(0, (4 * abs(fine - rough)).upper())


def _cancelled(sums: list[arb], errors: list[list[arb]], count: int, tolerance: arb) -> arb:
    """`sums` under the smallest weights that cancel each row of `errors`. The first `count`
    weights add up to 1.
    """
    with working_precision(4 * ctx.prec):
        matrix = arb_mat([[x.mid() for x in row] for row in errors])
        normal = matrix.transpose() * matrix
        for i in range(len(sums)):
            normal[i, i] += tolerance**2
        ones = arb_mat([[int(i < count)] for i in range(len(sums))])
        weights = normal.solve(ones, algorithm="approx").entries()
        return sum(w * x for w, x in zip(weights, sums, strict=True)) / sum(weights[:count])
