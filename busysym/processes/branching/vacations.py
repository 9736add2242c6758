"""The idle time and the cycle of a server who takes vacations until somebody is there.

Let v be the transform of a vacation. One that nobody comes in has the transform v(s + λ), and
the server leaves again. So both measures have the transform

    (W(s) - v(s + λ)) / (1 - v(s + λ)),

where W is v for the idle time, and for the cycle that of a period that starts from a vacation as
its work.
"""

from __future__ import annotations

from functools import cached_property, partial
from math import comb, factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import tidy
from busysym.algebra.series import ZERO
from busysym.algebra.taylor import expand, taylor
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Label,
    Sentence,
    Step,
    claim,
    define,
    equation,
    expectation,
    power_series,
)
from busysym.distributions.law import TimeLaw, moment
from busysym.processes import asymptotes
from busysym.processes.branching import checks, subperiods, transform_steps, vacation_tails
from busysym.processes.branching.moments import duration_moment
from busysym.processes.branching.root import with_root
from busysym.processes.branching.tails import Tail, TailCase
from busysym.processes.branching.tree import JobTree
from busysym.processes.branching.walks import WorkWalk
from busysym.processes.chain import derivative_at, free_symbol, times
from busysym.processes.idle import check_cycle_order
from busysym.processes.inverted import by_inversion, is_past_many_kinks
from busysym.processes.measure import BusyTime
from busysym.processes.notation import Orders, letters, moment_label, transform_label
from busysym.processes.samples import sample, stand_ins

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

_V, _W = sp.Function("v"), sp.Function("W")
_DELAY_CYCLE = {Label("D", "D"): "one vacation and the time to serve all until nobody is left"}


class AfterVacations(BusyTime[JobTree]):
    """The measure "idle", or the measure "cycle", which depends on it."""

    @property
    def vacation(self) -> TimeLaw:
        assert self.process.vacation is not None
        return self.process.vacation

    @cached_property
    def delay_cycle(self) -> JobTree | None:
        """The period that W belongs to, or None for the idle time."""
        return self.process.from_vacation if self.name == "cycle" else None

    def _has_moment(self, k: Any) -> sp.Basic:
        return super()._has_moment(k) if self.delay_cycle else self.vacation._has_moment(k)

    def _conditions(self) -> sp.Basic:
        return super()._conditions() if self.delay_cycle else self.vacation._conditions()

    def _times(self) -> list[TimeLaw]:
        return [self.vacation, *(super()._times() if self.delay_cycle else [])]

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        later = self.process.start.time._support()[0] if self.delay_cycle else 0
        return self.vacation._support()[0] + later, sp.oo

    def _renewed(self, last: sp.Expr, s: sp.Expr) -> sp.Expr:
        empty = self.vacation._lst(s + self.process.rate)
        return (last - empty) / (1 - empty)

    def _mass(self) -> sp.Expr:
        if self.delay_cycle:
            return super()._mass()
        return tidy(self._renewed(self.vacation._mass(), sp.S.Zero))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        if self.delay_cycle:
            tree = self.delay_cycle
            return with_root(lambda g: self._renewed(tree.from_root(g, s), s), tree.root(s))
        value = self._renewed(self.vacation._lst(s), s)
        return tidy(value) if s.is_Symbol and value.is_rational_function(s) else value

    def _abscissa(self) -> sp.Expr:
        """The empty vacations add up to a finite mgf below λ, and W must have one too."""
        return sp.Min(self.process.rate, self.last_abscissa)

    @property
    def last_abscissa(self) -> sp.Expr:
        return self._delay_tail.abscissa if self.delay_cycle else self.vacation._abscissa()

    def last_cases(self, t: sp.Expr) -> list[TailCase]:
        """The asymptote of the tail of the time whose transform is W."""
        if self.delay_cycle:
            return self._delay_tail.cases(t)
        return [TailCase(self.vacation._tail_asymptotic(t), sp.true, self.last_abscissa)]

    @property
    def job_span(self) -> sp.Expr:
        return self._delay_tail.walk.span

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        if not self.delay_cycle and self.last_abscissa == self.process.rate:
            return super()._tail_asymptotic(x)  # Two poles make one of a higher order.
        return asymptotes.in_cases(vacation_tails.cases(self, x))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return asymptotes.derive(partial(vacation_tails.cases, self), x)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return is_past_many_kinks(self, name, x)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        last = self._delay_tail.has_mgf(x) if self.delay_cycle else self.vacation._has_mgf(x)
        return sp.And(x < self.process.rate, last)

    @cached_property
    def _delay_tail(self) -> Tail:
        assert self.delay_cycle is not None
        return Tail(WorkWalk(self.delay_cycle), self)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        low, high = self.vacation._support()
        if self.delay_cycle or low != high:
            return super()._cdf(x)
        return 1 - sp.exp(-self.process.rate * low * sp.floor(x / low))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        has_atoms = set(self.vacation._point_masses()) - {0}
        if has_atoms and not (self.delay_cycle and self.process.job.atoms == {}):
            raise self._lacks("the pdf", "it has endless atoms, so use cdf()")
        return super()._pdf(t)

    def _last_moments(self, k: int) -> list[sp.Expr]:
        """Those of W, from 1 to k."""
        tree = self.delay_cycle
        each = partial(duration_moment, tree) if tree else partial(moment, self.vacation)
        return [each(j) for j in range(k, 0, -1)][::-1]

    def _check_order(self, k: int) -> None:
        check_cycle_order(self, k)

    def _moment(self, k: int) -> sp.Expr:
        x, raw = sp.Dummy("x"), self._last_moments(k)
        stays = 1 - self.vacation._lst(self.process.rate - x)
        form = self._form(k) if self.delay_cycle else self.vacation._form(k)
        ring, (divisor,) = expand([stays], x, sp.S.Zero, k + 1, raw, form)
        gain = series.generating([ZERO, *map(ring, raw)])
        value = series.product_coefficient(gain, series.power(divisor, -1, k + 1), k)
        return ring.to_sympy(value * factorial(k))

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats

        return (floats.cycle if self.delay_cycle else floats.idle)(self.process)

    def _opening(self, s: sp.Symbol) -> Step:
        reason = Sentence("Let {h} be the transform of a vacation.", h=_V(s))
        return define(_V(s), self.vacation._lst(s), reason)

    def _renewal(self, left: sp.Expr, last: sp.Expr, s: sp.Expr, by: Any) -> Step:
        empty = _V(s + self.process.rate)
        reason = Sentence(
            "A vacation in which nobody comes has the transform {empty}, and then all begins anew. "
            "Sum over the number of such vacations.",
            empty=empty,
        )
        return claim(left, (last - empty) / (1 - empty), reason, by)

    def _letters(self) -> dict[sp.Symbol, str]:
        return letters(self.name) | (_DELAY_CYCLE if self.delay_cycle else {})

    def _derive_moment(self, k: int) -> Derivation:
        s, label = free_symbol("s", *self._symbols()), moment_label(**{self.name: k})
        f, last = sp.Function("f")(s), _W(s)
        raw = [sp.S.One, *self._last_moments(k)]
        if self.delay_cycle:
            of = expectation(sp.exp(-s * next(iter(_DELAY_CYCLE))))
            said = Sentence("Let {it}. The moments of that delay cycle", it=equation(last, of))
        else:
            # The series must not take the place of v itself, which is needed about λ.
            near = Sentence("Write {W} for {v} near {at}.", W=last, v=_V(s), at=equation(s, 0))
            said = near + " The moments of a vacation"
        said += Sentence(
            " give the series. Let {f} be {it}.", f=f, it=transform_label(self.name, s)
        )
        expansion = power_series([(-1) ** j * x / factorial(j) for j, x in enumerate(raw)], s)
        known = partial(self._own_series, f, k)
        steps = [
            self._opening(s),
            claim(last, expansion, said, Equals(self._last_series, k, s)),
            self._renewal(f, last, s, Holds(known, series=(s, k + 1))),
            claim(
                label,
                times((-1) ** sp.Integer(k), derivative_at(f, s, sp.Integer(k), sp.S.Zero)),
                "A moment is a derivative of the transform.",
                Equals(self._by_first_vacation, k),
            ),
            claim(label, moment(self, k), "Put in the series."),
        ]
        title = Sentence("{label} in {queue}", label=label, queue=self.queue)
        words = "Conditioning on the first vacation, one order at a time."
        return Derivation(title, steps, moment(self, k), (), None, words, self._letters())

    def _own_series(self, f: sp.Expr, k: int) -> dict[Any, Any]:
        (s,) = f.args
        terms = (self._by_first_vacation(j) * (-s) ** j / factorial(j) for j in range(1, k + 1))
        return {f.func: sp.Lambda(s, 1 + sp.Add(*terms))}

    def _checked_moment(self, k: int) -> sp.Expr:
        tree = self.delay_cycle
        return (
            subperiods.joint_moment(tree, Orders(duration=k)) if tree else moment(self.vacation, k)
        )

    def _last_series(self, k: int, s: sp.Symbol) -> sp.Expr:
        return 1 + sp.Add(
            *(self._checked_moment(j) * (-s) ** j / factorial(j) for j in range(1, k + 1))
        )

    def _by_first_vacation(self, k: int) -> sp.Expr:
        x = sp.Dummy("x")
        # E[T^j; nobody comes in T], over j!
        empty = taylor(self.vacation._lst(self.process.rate - x), x, sp.S.Zero, k)
        found = [sp.S.One]
        for n in range(1, k + 1):
            again = sum(comb(n, j) * factorial(j) * empty[j] * found[n - j] for j in range(1, n))
            found.append(tidy((self._checked_moment(n) + again) / (1 - empty[0])))
        return found[-1]

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        x, label = free_symbol("x", s, *self._symbols()), transform_label(self.name, s)
        if self.delay_cycle is None:
            steps, last, checker = [], _V(s), None
        else:
            inner = transform_steps.of_transform(self.queue, self.delay_cycle, s, _DELAY_CYCLE)
            steps, last, checker = [*inner.steps], inner.steps[-1].equation.lhs, inner.checker
        by = Holds(partial(self._by_vacations, label, s), digits=12)
        steps += [
            self._opening(x),
            self._renewal(label, last, s, by),
            claim(label, self._lst(s), "Put them in."),
        ]
        title = Sentence("{label} in {queue}", label=label, queue=self.queue)
        words = "Adding one empty vacation at a time, in numbers" + stand_ins(self)
        return Derivation(title, steps, self._lst(s), (), checker, words, self._letters())

    def _by_vacations(self, label: Label, s: sp.Expr) -> dict[Any, Any]:
        """Numbers for every letter, with the transform from iterating over the first vacation."""
        found = sample(self, s)
        law, at, y = found.model, found.of(s), sp.Dummy("y")
        last = law.delay_cycle.transform(at) if law.delay_cycle else law.vacation._lst(at)
        empty = law.vacation._lst(at + law.process.rate)
        again = sp.Lambda(y, last - empty + empty * y)
        return found.values | {label: checks.by_generations(sp.Lambda(y, y), again)}

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)
