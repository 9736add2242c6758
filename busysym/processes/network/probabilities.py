"""The probabilities of a network's counts at a symbolic n, where no short formula gives them."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp
from flint import acb

from busysym.algebra import inputs, series
from busysym.algebra.ring import Element
from busysym.numeric import NumericFunction, ball_function
from busysym.processes.network import equations
from busysym.processes.network.equations import System


class _Coefficient(NumericFunction):
    """Its arguments are those of `equations.for_probabilities`. It expands at a whole n."""

    letter: ClassVar[str]

    @classmethod
    def of(cls, system: System, n: int) -> Element:
        raise NotImplementedError

    @classmethod
    def eval(cls, *arguments: Any) -> sp.Expr | None:
        rate, entry, routing, lst, n = map(inputs.exact, arguments)
        if not n.is_Integer:
            return None
        if n < 1:
            return sp.S.Zero
        system = equations.for_probabilities(rate, entry, routing, lst, int(n))
        return system.ring.to_sympy(cls.of(system, int(n)))

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[-1], *sp.ordered(sp.Tuple(*self.args[:-1]).free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        if (n := inputs[0].unique_fmpz()) is None:
            return acb("nan")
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
    def of(cls, system: System, n: int) -> Element:
        arrivals = equations.arrivals_during_work(system)
        return series.coefficient(series.power(arrivals, n, n), n - 1) / n


class ServicesProbability(_Coefficient):
    """P(K = n), for the number K of services."""

    letter = "K"

    @classmethod
    def of(cls, system: System, n: int) -> Element:
        return system.average(equations.probability_series(system, "services", n))[n]
