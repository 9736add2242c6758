"""`lambdify`: an expression as a function of arrays whose values can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe, exact, symbol
from busysym.errors import InputError, InputTypeError
from busysym.numeric.arb.constants import bits_for, formula
from busysym.numeric.graph import Graph


def lambdify(args: Any, expr: Any, where: Any = None, digits: int | None = None) -> Evaluator:
    """`expr` as a function of numbers or NumPy arrays, with a relative error within 1e-12.

    `args` is a symbol or a list of symbols. `expr` is an expression, a number, a matrix, or a
    list, tuple or dict of them. The result is NaN where the condition `where` fails. With
    `digits`, it is made of mpmath numbers with that many right digits.

    A float means the decimal that it prints as. At 0/0 the result is the limit, and at a pole
    it is infinite or NaN. If the accuracy cannot be reached there is an `AccuracyWarning`.

    >>> n, rho = sp.symbols("n rho")
    >>> borel = sp.exp(-rho * n) * (rho * n) ** (n - 1) / sp.factorial(n)
    >>> lambdify([n, rho], borel, where=rho <= 1)([1, 150, 5000], [[0.875], [2]])
    array([[4.16862020e-01, 6.89847888e-05, 3.84375828e-25],
           [           nan,            nan,            nan]])
    >>> print(lambdify(rho, (1 - sp.exp(-rho)) / rho)(0))
    1.0
    """
    return Evaluator(args, expr, where, digits)


class Evaluator:
    """What `lambdify` returns. It pickles as its expressions, and is compiled again on arrival."""

    def __init__(self, args: Any, expr: Any, where: Any, digits: int | None) -> None:
        self.args = _symbols(args)
        self.expr = _map(expr, _exact)
        self.where = None if where is None else _condition(where)
        self.digits = digits
        self._bits = None if digits is None else bits_for(digits)
        graph = Graph(self.args, "add it to args, or give it a value with subs")
        entries = list(_entries(self.expr))
        self._nodes = [graph.add(entry) for entry in entries]
        self._where = None if self.where is None else graph.add(self.where)
        self._is_complex = any(node.is_complex for node in self._nodes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.args, self.expr, self.where, self.digits)

    def __repr__(self) -> str:
        return f"<evaluator of ({', '.join(map(str, self.args))}): {describe(self.expr)}>"

    def __call__(self, *values: Any, **named: Any) -> Any:
        import numpy as np

        from busysym.numeric.arrays.sweep import Sweep

        arrays = [
            _array(x, v) for x, v in zip(self.args, self._ordered(values, named), strict=True)
        ]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(f"{x} {a.shape}" for x, a in zip(self.args, arrays, strict=True))
            raise InputError(f"the shapes are {shapes}; give shapes that broadcast") from None
        inputs = {
            x: (array if array.size == 1 else np.broadcast_to(array, shape)).reshape(-1)
            for x, array in zip(self.args, arrays, strict=True)
        }
        is_complex = self._is_complex or any(map(_is_complex, arrays))
        sweep = Sweep(self._nodes, self._where, inputs, math.prod(shape), self._bits)
        results = iter(sweep.run(is_complex))

        def take(item: Any) -> Any:
            if not isinstance(item, sp.MatrixBase):
                return next(results).reshape(shape)[()]
            columns = [next(results) for _ in item]
            return np.reshape(np.transpose(columns), shape + item.shape)

        return _map(self.expr, take)

    def _ordered(self, values: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        rest = [x.name for x in self.args[len(values) :]]
        if len(values) > len(self.args) or sorted(rest) != sorted(named):
            given = f"{len(values)} by position" + "".join(f", and {name}" for name in named)
            wanted = ", ".join(map(str, self.args)) or "none"
            raise InputTypeError(f"the arguments are {given}; give one for each of: {wanted}")
        return [*values, *(named[name] for name in rest)]


def _symbols(args: Any) -> tuple[sp.Symbol, ...]:
    is_list = isinstance(args, list | tuple | sp.Tuple)
    if not is_list and not isinstance(args, sp.Symbol):
        raise InputTypeError(f"args is {describe(args)}; give a SymPy symbol or a list of them")
    symbols = tuple(symbol(f"args[{i}]", x) for i, x in enumerate(args if is_list else [args]))
    if len(set(symbols)) < len(symbols):
        raise InputError(f"args is {describe(symbols)}; list each symbol once")
    return symbols


def _condition(where: Any) -> sp.Basic:
    if isinstance(where, bool):
        return sp.true if where else sp.false
    if not isinstance(where, sp.logic.boolalg.Boolean) or where.is_Symbol:
        raise InputTypeError(f"where is {describe(where)}; give a SymPy condition such as rho < 1")
    return exact(where)


def _map(item: Any, function: Callable[[Any], Any]) -> Any:
    """`function` on each expression or matrix, in a container of the same form."""
    if isinstance(item, Mapping):
        return {key: _map(value, function) for key, value in item.items()}
    if isinstance(item, list | tuple | sp.Tuple):
        return (list if isinstance(item, list) else tuple)(_map(x, function) for x in item)
    return function(item)


def _exact(item: Any) -> Any:
    is_matrix = isinstance(item, sp.MatrixBase)
    return exact(sp.ImmutableMatrix(item)) if is_matrix else formula("expr", item)


def _entries(expr: Any) -> Iterator[sp.Expr]:
    items: list[Any] = []
    _map(expr, items.append)
    for item in items:
        yield from item if isinstance(item, sp.MatrixBase) else [item]


def _array(name: sp.Symbol, value: Any) -> Any:
    """A value as an array of doubles, complex doubles, integers, or exact SymPy numbers."""
    import numpy as np

    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray("")
    kind = array.dtype.kind
    if kind in "fc" and array.dtype not in (np.float64, np.complex128):
        # A float32 means the short decimal that it prints as, not its binary value.
        return array.astype(str).astype(float if kind == "f" else complex)
    if kind not in "iufcO":
        raise InputTypeError(f"{name} is {describe(value)}; give a number or an array of numbers")
    if kind != "O":
        return array
    numbers = [formula(str(name), x) for x in array.flat]
    for number in numbers:
        if not number.is_number:
            raise InputTypeError(f"{name} is {describe(number)}; give a number, with no symbols")
    if all(x.is_Rational and _is_double(x) for x in numbers):
        return np.array([x.p / x.q for x in numbers]).reshape(array.shape)
    return np.array(numbers, dtype=object).reshape(array.shape)


def _is_double(x: sp.Rational) -> bool:
    return abs(x) < 10**300 and exact(sp.Float(x.p / x.q)) == x


def _is_complex(array: Any) -> bool:
    if array.dtype == object:
        return any(x.is_extended_real is False and x.is_finite for x in array.flat)
    return array.dtype.kind == "c"
