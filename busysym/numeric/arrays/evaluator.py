"""`lambdify`: an expression as a function of arrays whose values can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe, exact, symbol
from busysym.errors import InputError, InputTypeError
from busysym.numeric.arb.constants import bits_for, formula
from busysym.numeric.arrays.stirling import stirling_form
from busysym.numeric.graph import Graph

# A loop over points beats a program for arrays up to the first size, and a sweep up to the second.
_BY_POINTS, _MOST_BY_POINTS = 16, 128
_MANY_COUNTS = 4096  # from here on, rewriting a formula by Stirling's repays its cost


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
        self._graph = graph = Graph(self.args, "add it to args, or give it a value with subs")
        entries = list(_entries(self.expr))
        self._nodes = [graph.add(entry) for entry in entries]
        self._where = None if self.where is None else graph.add(self.where)
        self._is_complex = any(node.is_complex for node in self._nodes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.args, self.expr, self.where, self.digits)

    def __repr__(self) -> str:
        return f"<evaluator of ({', '.join(map(str, self.args))}): {describe(self.expr)}>"

    def __call__(self, *values: Any, **named: Any) -> Any:
        if named or len(values) != len(self.args):
            values = self._ordered(values, named)
        if self._numbers.issuperset(map(type, values)) and (program := self._for_floats):
            try:
                found = program(*map(float, values))
            except (ArithmeticError, ValueError):
                found = None
            if found is not None:
                return self._from_floats(found)
        return self._of_arrays(values)

    @cached_property
    def _numbers(self) -> frozenset[type]:
        import numpy as np

        return frozenset([float, int, np.float64, np.int64])

    @cached_property
    def _for_floats(self) -> Callable[..., Any] | None:
        return self._program(for_arrays=False)

    @cached_property
    def _for_arrays(self) -> Callable[..., Any] | None:
        return self._program(for_arrays=True)

    def _program(self, for_arrays: bool) -> Callable[..., Any] | None:
        from busysym.numeric.arrays.translate import translate

        if self._bits or self._is_complex or not self.args:
            return None
        return translate(self.args, self._nodes, self._where, for_arrays)

    @cached_property
    def _from_floats(self) -> Callable[[Sequence[float]], Any]:
        from numpy import array, float64

        if isinstance(self.expr, dict | list | tuple | sp.MatrixBase):
            return lambda found: self._shaped(array(found)[:, None], ())
        return lambda found: float64(found[0])

    def _of_arrays(self, values: Sequence[Any]) -> Any:
        import numpy as np

        arrays = [_array(x, v) for x, v in zip(self.args, values, strict=True)]
        shapes = {array.shape for array in arrays} - {()}
        try:
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            shown = ", ".join(f"{x} {a.shape}" for x, a in zip(self.args, arrays, strict=True))
            raise InputError(f"the shapes are {shown}; give shapes that broadcast") from None
        flat = [
            (x if x.size == 1 or x.shape == shape else np.broadcast_to(x, shape)).reshape(-1)
            for x in arrays
        ]
        return self._shaped(self._results(flat, math.prod(shape)), shape)

    def _results(self, flat: list[Any], count: int) -> Any:
        """A flat array for each entry. A program goes first, and a sweep takes what it leaves."""
        is_real = all(x.dtype.kind in "iuf" for x in flat)
        if is_real and count > _BY_POINTS and (program := self._for_arrays):
            from busysym.numeric.arrays.sweep import run_program

            results, left = run_program(program, flat, count, len(self._nodes))
        elif is_real and 0 < count <= _MOST_BY_POINTS and (program := self._for_floats):
            results, left = _by_points(program, flat, count, len(self._nodes))
        else:
            return self._sweep(flat, count)
        if len(left):
            rest = self._sweep([x[left] if len(x) > 1 else x for x in flat], len(left))
            for result, values in zip(results, rest, strict=True):
                result[left] = values
        return results

    def _sweep(self, flat: list[Any], count: int) -> list[Any]:
        from busysym.numeric.arrays.sweep import Sweep

        inputs = dict(zip(self.args, flat, strict=True))
        is_complex = self._is_complex or any(map(_is_complex, flat))
        counts = [x for x in self.args if len(inputs[x]) > _MANY_COUNTS and x.is_integer]
        in_doubles = self._nodes
        if counts and not is_complex:
            in_doubles = [self._graph.add(stirling_form(x.expr, counts[0])) for x in self._nodes]
        return Sweep(self._nodes, self._where, inputs, count, self._bits, in_doubles).run(
            is_complex
        )

    def _shaped(self, flat: Any, shape: tuple[int, ...]) -> Any:
        results = iter(flat)

        def take(item: Any) -> Any:
            if not isinstance(item, sp.MatrixBase):
                return next(results).reshape(shape)[()]
            import numpy as np

            return np.reshape(np.transpose([next(results) for _ in item]), shape + item.shape)

        return _map(self.expr, take)

    def _ordered(self, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        rest = [x.name for x in self.args[len(values) :]]
        if len(values) > len(self.args) or sorted(rest) != sorted(named):
            given = f"{len(values)} by position" + "".join(f", and {name}" for name in named)
            wanted = ", ".join(map(str, self.args)) or "none"
            raise InputTypeError(f"the arguments are {given}; give one for each of: {wanted}")
        return (*values, *(named[name] for name in rest))


def _by_points(
    program: Callable[..., Any], flat: list[Any], count: int, width: int
) -> tuple[Any, list[int]]:
    """The `width` results of a program for floats, and the places of the points that it left."""
    import numpy as np

    lists = [x.astype(float, copy=False).tolist() for x in flat]
    rows: list[Any] = []
    left = []
    for point in zip(*(x if len(x) == count else repeat(x[0]) for x in lists), strict=False):
        try:
            row = program(*point)
        except (ArithmeticError, ValueError):
            row = None
        if row is None:
            left.append(len(rows))
        rows.append(row or (0.0,) * width)
    return [np.array(column) for column in zip(*rows, strict=True)], left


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
