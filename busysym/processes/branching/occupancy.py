"""The transform of the total waiting and of the area, where every time is exponential.

Let R_q be the transform from q present, and c_q what a unit of time costs there. Then

    (λ + μ + c_q) R_q = μ R_(q-1) + λ E[R_(q+X)],    R_0 = 1,

where X is the size of a batch. With single arrivals, R_q is a ratio of Bessel functions.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb, acb_series, arb, ctx

from busysym.algebra.ball_series import ball_series, constants, series_length
from busysym.algebra.inputs import bound_symbol, exact
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import taylor
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric import NumericFunction
from busysym.numeric.functions.expansion import Terms, from_list, no_series
from busysym.numeric.functions.root_series import coefficient
from busysym.processes.branching import counts, exponential
from busysym.processes.branching.tree import JobTree

# The most products that one room of `OccupancyTransform` may cost.
_WORK = 2**20

# A polynomial in q, as its coefficients of C(q, 0), C(q, 1), ...
Newton = list[sp.Expr]


def joint_transform(tree: JobTree, name: str, alpha: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """E[exp(-αZ - βU)], or the same with the area for Z if `name` is "area"."""
    if alpha == 0:
        return tree.prob_finite() if beta == 0 else tree.transform(beta)
    start, is_area = tree.start, int(name == "area")
    mu = _rate(tree.service, name)
    if tree.job.is_single and tree.initial is not None:
        value = exponential.joint_transform(
            tree.rate, mu, tree.initial, alpha, beta + is_area * alpha
        )
    else:
        y = bound_symbol("y", alpha, beta, *tree._symbols())
        laws = (sp.Lambda(y, counts.pgf(count, y)) for count in (tree.job.count, start.others))
        lead = sp.S.Zero if start.lead is None else _rate(start.lead, name)
        first = is_area * int(start.first is not None)
        value = OccupancyTransform(
            *laws, tree.rate, mu, lead, alpha, beta + is_area * alpha, beta + first * alpha
        )
    return value


def _rate(time: TimeLaw, name: str) -> sp.Expr:
    if (rate := exponential.exponential_rate(time)) is None:
        what = "area" if name == "area" else "total waiting"
        raise NotComputableError(
            f"the law of the {what} is known only for exponential service, set-up and work, not "
            f"for {time!r}; its moments are known for any"
        )
    return rate


def prob_no_wait(tree: JobTree, name: str) -> sp.Expr:
    """The probability that the measure is 0, if no time has an atom: nobody is ever behind."""
    start = tree.start
    if exponential.exponential_rate(tree.service) is None:
        return sp.S.Zero
    unseen = int(name == "waiting" and start.setup is None)
    if isinstance(start.count, CountLaw):
        share = start.count._pmf(sp.Integer(unseen)) if counts.least(start.count) <= unseen else 0
    else:
        share = sp.Piecewise((1, sp.Eq(start.count, unseen)), (0, True))
    return tidy((start.lead or tree.service)._lst(tree.rate)) * share


class OccupancyTransform(NumericFunction):
    """`OccupancyTransform(X, I, λ, μ, ν, α, b, c)` solves that recurrence, from the top down.

    X and I generate the size of a batch and the number who wait at the start. Time costs α for
    each who waits, and b more during a service. Unless ν is 0, the period begins with a time of
    rate ν that costs c more. The room doubles until the value settles (Miller's method).
    """

    nargs = 8
    is_costly = True

    def glossary(self) -> tuple[str, str, str]:
        words = "the bounded solution of the recurrence over the number present, at the start"
        return "OccupancyTransform", r"\operatorname{R}", words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        parts = [*(f.expr for f in self.args[:2]), *self.args[2:]]
        written = rf"\operatorname{{R}}\left({', '.join(map(printer._print, parts))}\right)"
        return written if exp is None else f"{written}^{{{exp}}}"

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        return sp.S.One if args[5:] == (0, 0, 0) and _drift(*args[:4]).is_nonnegative else None

    def is_exact_at(self, x: sp.Symbol, point: sp.Expr) -> bool:
        """Whether time costs nothing there, so that its derivatives are moments."""
        is_free = all(cost.subs(x, point) == 0 for cost in self.args[5:])
        return is_free and not _drift(*self.args[:4]).subs(x, point).is_nonpositive

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """Where time costs nothing, each coefficient of R_q is a polynomial in q.

        In Newton's basis C(q, k), the difference Δ shifts the coefficients, and a batch acts as
        X(1 + Δ). With symbols this is the series of a stable queue.
        """
        batch, start, rate, mu, nu, *costs = map(exact, self.args)
        if not self.is_exact_at(x, sp.S.Zero):
            return super().expansion(x, count, side)
        if x in sp.Tuple(*self.args[:5]).free_symbols:
            raise no_series(self, "the rates and the costs vary together")
        d, size = sp.Dummy("d"), 2 * count
        rise = rate * (batch(1 + d) - 1)
        served, first = (
            taylor(f, d, sp.S.Zero, size) for f in (d / (mu * d / (1 + d) - rise), start(1 + d))
        )
        alpha, serving, leading = (
            taylor(cost.subs(x, (side or 1) * x), x, sp.S.Zero, count) for cost in costs
        )

        def paid(lower: list[Newton], constant: list[sp.Expr]) -> Newton:
            """The next coefficient of (constant + qα) R_q, from the `lower` ones of R."""
            steps = list(enumerate(reversed(lower), 1))
            return [
                sum((constant[j] + k * alpha[j]) * p[k] + k * alpha[j] * p[k - 1] for j, p in steps)
                for k in range(size)
            ]

        # The first in service does not wait.
        besides = [b - a for a, b in zip(alpha, serving, strict=True)]
        values = [[sp.S.One] + [sp.S.Zero] * (size - 1)]
        for _ in range(1, count):
            differences = _applied(served, paid(values, besides))
            values.append([sp.S.Zero, *(-c for c in differences[:-1])])
        if nu != 0:
            lead, led = taylor(1 / (nu - rise), d, sp.S.Zero, size), values[:1]
            for p in values[1:]:
                net = [nu * a - b for a, b in zip(p, paid(led, leading), strict=True)]
                led.append(_applied(lead, net))
            values = led
        return from_list(_applied(first, p)[0] for p in values)

    def _constants(self) -> list[sp.Expr]:
        found = [constants(f.expr, *f.variables) for f in self.args[:2]]
        if found[0] is None or found[1] is None:
            raise NotComputableError(
                "this transform has a value only if the batch and the start have elementary "
                "generating functions; use to_scipy()"
            )
        return [*found[0], *found[1]]

    def ball_inputs(self) -> list[sp.Expr]:
        return [*self.args[2:], *self._constants()]

    def _table(self, which: int, values: tuple[acb, ...], size: int) -> list[acb]:
        (y,), body = self.args[which].variables, self.args[which].expr
        with series_length(size):
            known = dict(zip(self._constants(), values, strict=True))
            return acb_series(ball_series(body, {**known, y: acb_series([0, 1])})).coeffs()

    def ball(self, *inputs: acb) -> acb:
        before, room = None, 16
        while True:
            batch, start = (self._table(which, inputs[6:], room + 1) for which in (0, 1))
            if room * len(batch) > _WORK:
                raise AccuracyError(
                    "the transform does not settle within the room that it can afford; use "
                    "to_scipy(), or the moments"
                )
            value = _in_room(batch, start, room, *inputs[:6])
            if before is not None and not value.is_zero():
                change = abs(value.mid() - before.mid()).upper()
                if (
                    not change
                    > abs(value).upper() * arb(2) ** -ctx.prec + value.rad() + before.rad()
                ):
                    return value + acb(
                        arb(0, change), 0 if value.imag.is_zero() else arb(0, change)
                    )
            before, room = value, 2 * room


def _drift(batch: sp.Lambda, _: sp.Lambda, rate: sp.Expr, mu: sp.Expr) -> sp.Expr:
    """μ - λE[X], which is positive in a stable queue."""
    return tidy(exact(mu - rate * coefficient(exact(batch.expr), batch.variables[0], 1, 1)))


def _applied(operator: list[sp.Expr], p: Newton) -> Newton:
    """A power series in Δ, applied to a polynomial."""
    return [tidy(sum(a * b for a, b in zip(operator, p[k:], strict=False))) for k in range(len(p))]


def _in_room(batch: list[acb], start: list[acb], room: int, *rates: acb) -> acb:
    """The transform over the paths that never pass `room`."""
    rate, mu, nu, alpha, serving, leading = rates
    falls = [acb(0)] * (room + 2)  # R_q/R_(q-1)
    for q in range(room, 0, -1):
        back = acb(0)
        for size in range(min(len(batch) - 1, room - q), 0, -1):
            back = (back + batch[size]) * falls[q + size]
        falls[q] = mu / (rate + mu + serving + (q - 1) * alpha - rate * back)
    values = [acb(1)]
    for q in range(1, room + 1):
        values.append(values[-1] * falls[q])
    for q in range(-1 if nu.is_zero() else room, -1, -1):
        later = sum((p * x for p, x in zip(batch[1:], values[q + 1 :], strict=False)), acb(0))
        values[q] = (nu * values[q] + rate * later) / (rate + nu + leading + q * alpha)
    return sum((p * x for p, x in zip(start, values, strict=False)), acb(0))
