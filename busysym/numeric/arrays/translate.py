"""A graph of elementary and gamma functions as a `Program`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq

from busysym.numeric.arb import values
from busysym.numeric.arrays.block import Constants
from busysym.numeric.arrays.program import Operand, Program, literal
from busysym.numeric.arrays.special import Declined
from busysym.numeric.graph import COSTLY, Node

_ONE, _MINUS_ONE = literal(1.0, True), literal(-1.0, True)
_MOST_SQUARED = 256  # a higher power goes through the logarithm
_MOST_BRANCHES = 16


class _Factored(NamedTuple):
    """`factor * exp(sum(exponents))`, so that huge and tiny parts meet as logarithms."""

    factor: Operand = _ONE
    exponents: tuple[Operand, ...] = ()


def translate(
    args: Sequence[sp.Symbol], nodes: Sequence[Node], where: Node | None, for_arrays: bool
) -> Callable[..., Any] | None:
    """The compiled program of `nodes`, or None if one of them is of a kind that it lacks."""
    translation = _Translation(args, Program(for_arrays))
    try:
        if where is not None:
            translation.program.require(translation.condition(where))
        return translation.program.compiled([translation.plain(node) for node in nodes])
    except (Declined, RecursionError, SyntaxError):  # Python limits the depth of branches too
        return None


class _Translation:
    def __init__(self, args: Sequence[sp.Symbol], program: Program) -> None:
        self.program, self._constants = program, Constants({})
        self._inputs = {x: program.input(bool(x.is_integer)) for x in args}

    def __call__(self, node: Node) -> _Factored:
        if node not in self.program.known:
            found = self._translate(node)
            self.program.known[node] = found
        return self.program.known[node]

    def plain(self, node: Node) -> Operand:
        factor, exponents = self(node)
        program = self.program
        return (
            program.multiply(factor, program.exp(program.add(exponents))) if exponents else factor
        )

    def _logarithm(self, node: Node) -> Operand:
        factor, exponents = self(node)
        own = [] if factor is _ONE and exponents else [self.program.log(factor)]
        return self.program.add([*own, *exponents])

    def _translate(self, node: Node) -> _Factored:
        program, kind, args = self.program, node.kind, node.args
        if not node.free:
            return self._constant(node)
        if node.expr.is_Symbol:
            return _Factored(self._inputs[node.expr])
        if kind is sp.Add:
            return _Factored(program.add([self.plain(x) for x in args]))
        if kind is sp.Mul:
            factors, exponents = zip(*map(self, args), strict=True)
            return _Factored(reduce(program.multiply, factors), sum(exponents, ()))
        if kind is sp.Pow:
            return self._power(*args)
        if kind is sp.exp:
            return _Factored(_ONE, (self.plain(*args),))
        if kind is sp.log:
            return _Factored(self._logarithm(*args))
        if kind is sp.loggamma:
            return _Factored(program.log_gamma(self.plain(*args)))
        if kind in _GAMMAS:
            return _Factored(_ONE, self._log_gammas(node))
        if kind is sp.Piecewise and not program.for_arrays and len(args) <= 2 * _MOST_BRANCHES:
            program.line(f"{(name := program.new_name())} = None")
            self._branches(name, args)
            return _Factored(program.assigned(name))
        raise Declined

    def _constant(self, node: Node) -> _Factored:
        value = self._constants.value(node) if node.reach > COSTLY else None
        if value is None or type(value) is float or not values.ball(value).imag.is_zero():
            raise Declined
        x = values.ball(value).real
        if x.is_zero():
            return _Factored(literal(0.0, True))
        if not (x > 0 or x < 0):
            raise Declined
        if 1e-100 < abs(x) < 1e100:
            near = int(value.p) / int(value.q) if type(value) is fmpq else float(x.mid())
            is_exact = type(value) is fmpq and value == fmpq(*near.as_integer_ratio())
            return _Factored(literal(near, is_exact))
        with values.working_precision(80):
            level = float(abs(values.ball(value).real).log())
        return _Factored(_ONE if x > 0 else _MINUS_ONE, (literal(level, False),))

    def _power(self, base: Node, exponent: Node) -> _Factored:
        program, power = self.program, exponent.expr
        if not (power.is_Rational and power.q <= 2 and abs(power.p) <= _MOST_SQUARED):
            return _Factored(_ONE, (program.multiply(self.plain(exponent), self._logarithm(base)),))
        factor, exponents = self(base)
        if factor is not _ONE:
            factor = program.power(program.sqrt(factor) if power.q == 2 else factor, power.p)
        times = literal(float(power), True)
        return _Factored(factor, tuple(program.multiply(times, x) for x in exponents))

    def _log_gammas(self, node: Node) -> tuple[Operand, ...]:
        program, given = self.program, [self.plain(x) for x in node.args]
        logs = []
        for power, signs, shift in _GAMMAS[node.kind]:
            terms = [
                x if s > 0 else program.negative(x) for s, x in zip(signs, given, strict=True) if s
            ]
            value = program.log_gamma(program.add(terms + [_ONE] * shift))
            logs.append(value if power > 0 else program.negative(value))
        return tuple(logs)

    def _branches(self, name: str, args: Sequence[Node]) -> None:
        program = self.program
        if not args:
            program.line("return None")
            return
        with program.under(f"if {self.condition(args[1])}:"):
            try:
                program.assign(name, self.plain(args[0]))
            except Declined:
                program.line("return None")
        with program.under("else:"):
            self._branches(name, args[2:])

    def condition(self, node: Node) -> str:
        """Code for a condition. A point at which it is in doubt is given up."""
        program = self.program
        if node.expr in (sp.true, sp.false):
            return str(bool(node.expr))
        if node.kind in (sp.And, sp.Or):
            operator = " & " if node.kind is sp.And else " | "
            return f"({operator.join(map(self.condition, node.args))})"
        if not isinstance(node.expr, sp.Rel):
            raise Declined
        left, right = map(self.plain, node.args)
        gap = program.relative(program.add([left, program.negative(right)]))
        return f"({gap.code} {node.expr.rel_op} 0)"


# Each as a product of gamma functions: the power, the signs of the arguments in the sum, the shift.
_GAMMAS: dict[Any, list[tuple[int, tuple[int, ...], int]]] = {
    sp.gamma: [(1, (1,), 0)],
    sp.factorial: [(1, (1,), 1)],
    sp.binomial: [(1, (1, 0), 1), (-1, (0, 1), 1), (-1, (1, -1), 1)],
    sp.RisingFactorial: [(1, (1, 1), 0), (-1, (1, 0), 0)],
}
