"""The probabilities of a network's counts at a symbolic n, where no short formula gives them."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp
from flint import acb

from busysym.algebra import inputs, series
from busysym.algebra.poisson import PoissonCoefficient
from busysym.algebra.ring import Element
from busysym.numeric import NumericFunction, ball_function
from busysym.processes.network import equations
from busysym.processes.network.equations import System
from busysym.processes.network.visits import SMALL, visit_pgf

_N, _S = sp.Dummy("n", integer=True, positive=True), sp.Dummy("s", positive=True)


class _Coefficient(NumericFunction):
    """Its arguments are those of `equations.for_probabilities`. It expands at a whole n."""

    letter: ClassVar[str]

    @classmethod
    def of(cls, system: System, n: int) -> Element:
        raise NotImplementedError

    @classmethod
    def _short(cls, *arguments: Any) -> sp.Expr | None:
        """The same value by a route that reaches a larger n, if there is one."""
        return None

    @classmethod
    def eval(cls, *arguments: Any) -> sp.Expr | None:
        rate, entry, routing, lst, n = map(inputs.exact, arguments)
        if not n.is_Integer:
            return None
        if n < 1:
            return sp.S.Zero
        if (short := cls._short(rate, entry, routing, lst, n)) is not None:
            return short
        system = equations.for_probabilities(rate, entry, routing, lst, int(n))
        return system.ring.to_sympy(cls.of(system, int(n)))

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[-1], *sp.ordered(sp.Tuple(*self.args[:-1]).free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        if (n := inputs[0].unique_fmpz()) is None:
            return acb("nan")
        if n > 0 and (short := self._short(*self.args[:-1], _N)) is not None:
            return ball_function([_N, *self.ball_inputs()[1:]], short)(*inputs)
        formula = self.func(*self.args[:-1], sp.Integer(int(n)))
        return ball_function(self.ball_inputs()[1:], formula)(*inputs[1:])

    def glossary(self) -> tuple[str, str, str]:
        words = "the coefficient of that power in the generating function of the count"
        return type(self).__name__, rf"\pi_{{{self.letter}}}", words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self.glossary()[1]}\left({printer._print(self.args[-1])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class ServedProbability(_Coefficient):
    """P(N = n): 1/n of the probability of n - 1 arrivals during the work of n customers."""

    letter = "N"

    @classmethod
    def _short(cls, *arguments: Any) -> sp.Expr | None:
        rate, entry, routing, lst, n = arguments
        if len(entry) > SMALL:
            return None
        work = visit_pgf(tuple(entry), tuple(map(tuple, routing)), [*lst(_S)])
        return PoissonCoefficient(sp.Lambda(_S, work), rate, n - 1, n) / n

    @classmethod
    def of(cls, system: System, n: int) -> Element:
        arrivals = equations.arrivals_during_work(system)
        return series.coefficient(series.power(arrivals, n, n), n - 1) / n


class ServicesProbability(_Coefficient):
    """P(K = n), for the number K of services."""

    letter = "K"

    @classmethod
    def of(cls, system: System, n: int) -> Element:
        return system.average(equations.probability_series(system, "services", n))[n]
