"""The number G of generations of a Galton-Watson process, the founders' included.

With a the offspring generating function, one line has at most n generations with the probability
q_n = a(q_(n-1)), from q_0 = 0. So P(G <= n) = F(q_n), where F generates the founders
(Harris, 1963).
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.hypergeometric import NotClosed, closed_sum
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.display import Derivation
from busysym.errors import NotComputableError
from busysym.limits import USE_FLOATS, check_limit
from busysym.numeric.agreement import sign
from busysym.numeric.functions.gamma import held_power
from busysym.numeric.functions.summation import Summation
from busysym.processes.branching import counts, generation_steps
from busysym.processes.branching.iterates import GenerationsSum, Iterate, SurvivalConstant
from busysym.processes.measure import BusyCount

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw

# A float is not worth more exact iterates.
_ITERATES_FOR_A_FLOAT = 2000
_FOUNDERS_MULTIPLIED_OUT = 9


class Generations(BusyCount[Any]):
    """The law of G. It is in closed form for geometric and for Bernoulli offspring."""

    name = "generations"

    @cached_property
    def pgf_of_offspring(self) -> sp.Lambda:
        y = bound_symbol("y", *self._symbols())
        return sp.Lambda(y, self.process.offspring._pgf(y))

    @cached_property
    def _bend(self) -> sp.Expr | None:
        """c, if 1 - a(1 - u) = mu/(1 + cu). The iterates of that have the same form."""
        u = sp.Dummy("u")
        rest = 1 - self.pgf_of_offspring(1 - u)
        is_short = all(abs(x.exp) == 1 for x in rest.atoms(sp.Pow) if x.has(u))
        if rest == 0 or not (is_short and rest.is_rational_function(u)):
            return None
        bend = tidy((self.process.load * u / rest - 1) / u, self._form())
        return None if bend.has(u) else bend

    def extinct(self, n: sp.Expr) -> sp.Expr:
        """q_n."""
        if (c := self._bend) is None or n in (0, 1):
            return Iterate(self.pgf_of_offspring, n)
        m, slack = self.process.load, self.process.slack
        if n.is_Integer:
            check_limit("closed_form_n", int(n), "n", USE_FLOATS)
        critical = tidy(c * n / (1 + c * n))
        if slack == 0:
            return critical
        if tidy(slack + c) == 0:
            return sp.S.Zero
        share = tidy(c / (slack + c), self._form())
        value = (1 - m**n) / (1 - (m ** (n + 1) if share == m else share * m**n))
        if n.is_Integer and n <= 8:
            return tidy(value, self._form())
        return sp.Piecewise((value, sp.Ne(m, 1)), (critical, True)) if c != 0 else value

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return counts.pgf(self.process.founders, self.extinct(sp.floor(x)))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        value = self._cdf(n) - self._cdf(n - 1)
        return tidy(value, self._form()) if n.is_Integer and self._bend is not None else value

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, sp.S.One if self.process.offspring._support()[1] == 0 else sp.oo

    def _span(self) -> sp.Expr:
        return sp.S.One

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return bool(x > _ITERATES_FOR_A_FLOAT)

    @property
    def is_critical(self) -> bool:
        return self.process.load is not sp.oo and sign(self.process.slack) == 0

    def _has_moment(self, k: Any) -> sp.Basic:
        if self.is_critical and self.process.offspring._has_moment(2) is sp.false:
            raise self._lacks("a moment", "at load 1 it needs offspring with a finite variance")
        return super()._has_moment(k)

    def _tails_allow(self, k: Any) -> sp.Basic:
        # G grows as the log of the number of founders, so any tail like a power is light enough.
        return self.process.offspring._has_moment(1)

    def weighted(self, weight: sp.Lambda) -> sp.Expr:
        """E[weight(G)], over the families that die out."""
        n = bound_symbol("n", weight, *self._symbols(), integer=True, positive=True)
        if self._support()[1] == 1:
            return weight(1)
        if self._bend == 0 and self.process.founders in range(_FOUNDERS_MULTIPLIED_OUT):
            with suppress(NotClosed):
                total = closed_sum(weight(n) * self._pmf(n), n, sp.S.One, sp.oo)
                return tidy(total, self._form())
        (y,) = self.pgf_of_offspring.variables
        founders = sp.Lambda(y, counts.pgf(self.process.founders, y))
        return GenerationsSum(self.pgf_of_offspring, founders, sp.Lambda(n, weight(n)))

    def _moment(self, k: Any) -> sp.Expr:
        n = bound_symbol("n", sp.S(k), *self._symbols(), integer=True, nonnegative=True)
        if self._bend in (None, 0) or self.process.founders != 1:
            return self.weighted(sp.Lambda(n, n**k))
        # By parts it is a Lambert series, whose terms do not cancel.
        q = self.extinct(n)
        alive = sp.factor_terms(sp.together(1 - (q.args[0][0] if q.is_Piecewise else q)))
        return Summation(sp.Sum(sp.factor((n + 1) ** k - n**k) * alive, (n, 0, sp.oo)))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self._moment(k)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        x = sp.Dummy("x")
        return self.weighted(sp.Lambda(x, sp.ff(x, k)))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        x = sp.Dummy("x")
        return self.weighted(sp.Lambda(x, z**x))

    def _abscissa(self) -> sp.Expr:
        if self.queue.stability is sp.false:
            return sp.S.Zero
        self._check_tail()
        return sp.oo if self.process.load == 0 else -sp.log(self.process.load)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return x <= 0 if self.queue.stability is sp.false else x < self._abscissa()

    def _check_tail(self) -> None:
        founders = self.process.founders
        has_mean = not isinstance(founders, sp.Expr) and founders._has_moment(1)
        if sp.false in (has_mean is False or has_mean, self.process.offspring._has_moment(2)):
            raise NotComputableError(
                f"the tail of {self!r} is known only for offspring with a finite variance and "
                "founders with a finite mean; to_scipy().sf gives the tail itself"
            )

    def tail_constant(self) -> sp.Expr:
        """The limit of P(G > n) n at load 1, and of P(G > n)/load^n below it, from one founder."""
        self._check_tail()
        tree = self.process
        if self.is_critical:
            return tidy(2 / counts.factorial_moments(tree.offspring, 2)[2], self._form(2))
        if self._bend is None:
            return SurvivalConstant(self.pgf_of_offspring, tree.load)
        return tidy(tree.slack / (tree.slack + self._bend), self._form())

    @property
    def may_be_endless(self) -> bool:
        return self.queue.stability is sp.false and self._mass() != 1

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        if self.may_be_endless:
            return 1 - self._mass()
        fall = 1 / x if self.is_critical else held_power(self.process.load, x)
        return self.tail_constant() * counts.mean(self.process.founders) * fall

    def _derive_moment(self, k: int) -> Derivation:
        return generation_steps.of_moment(self, k)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return generation_steps.of_probability(self, n)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return generation_steps.of_generating_function(self, z)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return generation_steps.of_tail(self, x)

    def _numeric(self) -> FloatLaw:
        from busysym.processes.branching import generation_floats

        return generation_floats.generations(self.process.family(self.name))
