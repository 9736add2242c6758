"""The idle time and the cycle of a queue whose idle time does not depend on its busy period.

The process gives that time's law as `idle_time`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.taylor import taylor
from busysym.display import Derivation, Equals, Sentence, claim, define, equation, power_series
from busysym.distributions.convolution import IndependentSum
from busysym.distributions.law import TimeLaw, moment
from busysym.limits import check_limit
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.processes import cycle_tail
from busysym.processes.asymptotes import Asymptote, ByCases, in_floats_far_out
from busysym.processes.chain import derivative_at, free_symbol, times
from busysym.processes.inverted import by_inversion, is_past_many_kinks
from busysym.processes.measure import BusyTime
from busysym.processes.notation import (
    density_label,
    letters,
    moment_label,
    transform_label,
    variable,
)
from busysym.processes.samples import sample

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class _Equal(ByCases, BusyTime[Any]):
    """A measure that has the law `equal`."""

    @property
    def equal(self) -> TimeLaw:
        raise NotImplementedError

    def _moment(self, k: int) -> sp.Expr:
        return moment(self.equal, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.equal._lst(s)

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return self.equal._mgf(x)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.equal._support()

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self.equal._point_masses()

    def _span(self) -> sp.Expr:
        return self.process.idle_time._span()

    def _numeric(self) -> Time:
        return self.equal._numeric()

    def _derivation(
        self, label: Any, steps: list[Any], checker: Any, checked_by: str
    ) -> Derivation:
        title = Sentence("{label} in {queue}", label=label, queue=self.queue)
        named = letters(
            *dict.fromkeys([self.name, *(["idle", "duration"] * (self.name == "cycle"))])
        )
        return Derivation(title, steps, steps[-1].equation.rhs, (), checker, checked_by, named)


class Idle(_Equal):
    """The time I from the end of one busy period to the start of the next, at any load."""

    name = "idle"

    @property
    def equal(self) -> TimeLaw:
        return self.process.idle_time

    def _has_moment(self, k: Any) -> sp.Basic:
        return self.equal._has_moment(k)

    def _conditions(self) -> sp.Basic:
        return self.equal._conditions()

    def _mass(self) -> sp.Expr:
        return self.equal._mass()

    def _times(self) -> list[TimeLaw]:
        return [self.equal]

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.equal._symbolic_moment(k)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.equal._pdf(t)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.equal._cdf(x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self.equal._sf(x)

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        return self.equal._quantile(p)

    def _abscissa(self) -> sp.Expr:
        return self.equal._abscissa()

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self.equal._has_mgf(x)

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self.equal._tail_asymptotic(x)

    def _cases(self, t: sp.Expr) -> list[Asymptote]:
        found = Asymptote(self, t)
        found.let("G", self._sf(t), "The wait for those arrivals has the tail {it}.")
        found.second = in_floats_far_out(self)
        return [found.conclude(sp.S.One, self._tail_asymptotic(t), "Take its leading term.")]

    def _opening(self, s: sp.Symbol) -> Any:
        reason = Sentence(
            "The server waits for Poisson arrivals, which have no memory, so the idle time is "
            "{law}. Let {h} be its transform.",
            law=self.equal,
            h=sp.Function("h")(s),
        )
        return define(sp.Function("h")(s), self._lst(s), reason)

    def _derive_moment(self, k: int) -> Derivation:
        s, label = free_symbol("s", *self._symbols()), moment_label(idle=k)
        first, result = self._opening(s), moment(self, k)
        h = first.equation.lhs
        steps = [
            first,
            claim(h, power_series(taylor(self._lst(s), s, sp.S.Zero, k + 1), s), "Expand it."),
            claim(
                label,
                times((-1) ** sp.Integer(k), derivative_at(h, s, sp.Integer(k), sp.S.Zero)),
                "A moment is a derivative of the transform.",
                Equals(result),
            ),
            claim(label, result, "Put in the series."),
        ]
        return self._derivation(label, steps, None, "The formula for the moments of its family.")

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        x, label = free_symbol("x", s, *self._symbols()), transform_label(self.name, s)
        by = Equals(_by_integral, sp.Lambda(x, self._pdf(x)), s, at=[_sample(self, s)], digits=12)
        steps = [
            self._opening(x),
            claim(label, self._lst(s), Sentence("Put {it}.", it=equation(x, s)), by),
        ]
        return self._derivation(label, steps, None, "Integrating against the density.")

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        s, label = free_symbol("s", t, *self._symbols()), density_label(self.name, t)
        by = Equals(InverseLaplace, sp.Lambda(s, self._lst(s)), t, at=[_sample(self, t)], digits=12)
        steps = [self._opening(s), claim(label, self._pdf(t), "Invert its one pole.", by)]
        return self._derivation(label, steps, None, "Inverting the transform numerically.")


class Cycle(_Equal):
    """The length C = I + U of an idle time and of the busy period that follows it."""

    name = "cycle"

    @cached_property
    def equal(self) -> TimeLaw:
        return IndependentSum([self.process.idle_time, self.queue.duration])

    def _times(self) -> list[TimeLaw]:
        return [self.process.idle_time, *super()._times()]

    def _check_order(self, k: int) -> None:
        check_cycle_order(self, k)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return is_past_many_kinks(self, name, x)

    def _abscissa(self) -> sp.Expr:
        return sp.Min(self.process.idle_time._abscissa(), self.queue.duration._abscissa())

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self.process.idle_time._has_mgf(x) & self.queue.duration._has_mgf(x)

    def _cases(self, t: sp.Expr) -> list[Asymptote]:
        return cycle_tail.cases(self, t)

    def _derive_moment(self, k: int) -> Derivation:
        label, parts = (
            moment_label(cycle=k),
            {"idle": self.queue.idle, "duration": self.queue.duration},
        )
        orders, steps = range(1, k + 1), []
        for name, law in parts.items():
            lefts = [moment_label(**{name: j}) for j in orders]
            reason = Sentence("The moments of {it} are derived on their own.", it=variable(name))
            steps.append(
                claim(lefts, [moment(law, j) for j in orders], reason, Equals(_checked, law, k))
            )
        each = [[1, *(moment_label(**{name: j}) for j in orders)] for name in parts]
        total = sp.Add(*(sp.binomial(k, j) * each[0][j] * each[1][k - j] for j in range(k + 1)))
        independent = "The cycle is their sum, and they are independent."
        steps += [
            claim(label, total, independent, Equals(moment(self, k))),
            claim(label, moment(self, k), "Put them in."),
        ]
        by = "Checking the derivation of each moment, and multiplying the two generating series."
        return self._derivation(label, steps, None, by)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        label, busy = transform_label(self.name, s), self.queue.duration._derive_lst(s)
        factors = [transform_label(name, s) for name in ("idle", "duration")]
        steps = [
            *busy.steps,
            define(
                factors[0],
                self.process.idle_time._lst(s),
                Sentence("The idle time is {law}.", law=self.process.idle_time),
            ),
            define(label, sp.Mul(*factors), "The cycle is the sum of these two independent times."),
            claim(label, self._lst(s), "Multiply."),
        ]
        own = self._derivation(label, steps, busy.checker, busy.checked_by)
        return replace(
            own, letters={**(own.letters or {}), **(busy.letters or {})}, conditions=busy.conditions
        )


def check_cycle_order(law: BusyTime[Any], k: int) -> None:
    """A moment of a cycle needs all lower ones of the period, so a tighter limit holds."""
    check_limit("joint_order" if law._symbols() else "symbolic_order", k, "the order")


def _checked(law: BusyTime[Any], k: int) -> list[sp.Expr]:
    """The moments up to k, each from its own derivation if that passes its check."""
    found = (law._derive_moment(j) for j in range(1, k + 1))
    results = [steps.result if steps.check() else sp.nan for steps in found]
    return results if k > 1 else results[0]


def _sample(law: Idle, argument: sp.Expr) -> dict[Any, Any]:
    return sample(law.equal, argument).values


def _by_integral(density: sp.Lambda, s: sp.Expr) -> sp.Expr:
    (t,) = density.variables
    return sp.Integral(sp.exp(-s * t) * density.expr, (t, 0, sp.oo))
