"""A formula as straight-line Python, whose error analysis is done once, when it is written.

Arguments are taken to be positive. Products, and sums of terms of one sign, then cannot cancel, and
their relative errors are constants (Higham, Accuracy and Stability of Numerical Algorithms, chapter
3). Only where a sum may cancel does the program compute a running bound. A point that breaks an
assumption or misses the tolerance is left to the other tiers.

The source holds only names made here and floats; no text of the caller's enters it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from busysym.numeric.arrays.bounded import DOUBLE, TOLERANCE
from busysym.numeric.arrays.special import Declined

# A bound on an error: a constant, under the key "", plus multiples of the program's variables.
Bound = dict[str, float]

_LINEAR = 2.0**-20  # relative errors up to this may simply be added
_INPUT_BITS, _COUNT_BITS, _RANGE_BITS = 60, 24, 960
_MOST_LINES = 50_000
_NAME = re.compile(r"v\d+")
_EXPONENT = np.int64(0x7FF << 52)


class Operand(NamedTuple):
    """A variable or a literal of the program, and what is known of its value."""

    code: str
    error: Bound
    is_relative: bool = True
    sign: int = 0  # 0 if it is not known
    bits: float = math.inf  # unless it is 0, its size is from 2^-bits to 2^bits
    is_whole: bool = False  # and exact


def _plus(*bounds: Bound) -> Bound:
    keys = dict.fromkeys(key for bound in bounds for key in bound)
    return {key: sum(x.get(key, 0.0) for x in bounds) for key in keys}


def _worst(bounds: Sequence[Bound]) -> Bound:
    return {key: max(x.get(key, 0.0) for x in bounds) for key in _plus(*bounds)}


def _times(bound: Bound, factor: float) -> Bound:
    return {key: factor * size for key, size in bound.items()}


def _roundings(count: float) -> Bound:
    return {"": count * DOUBLE}


def _code(bound: Bound) -> str:
    return (
        " + ".join(
            (key if x == 1 else f"{x!r}*{key}") if key else repr(x) for key, x in bound.items() if x
        )
        or "0.0"
    )


def literal(value: float, is_exact: bool) -> Operand:
    """A constant that is exact, or else correctly rounded."""
    bits = abs(math.log2(abs(value))) if value else 0.0
    is_whole = is_exact and value.is_integer() and bits < 52
    error = {} if is_exact else _roundings(1.01)
    return Operand(f"({value!r})", error, True, -1 if value < 0 else 1, bits, is_whole)


class Program:
    """The lines of a function of floats or, with arithmetic alone, of arrays.

    A function of floats returns None or raises where it cannot vouch for a value. One of arrays
    must run with NumPy set to raise on overflow and underflow, and returns a mask of good points.
    """

    def __init__(self, for_arrays: bool) -> None:
        self.for_arrays = for_arrays
        self._lines: list[str] = []
        self._inputs: list[str] = []
        self._masks: list[str] = []
        self._ceilings: dict[str, float] = {}
        self._negated: dict[str, Operand] = {}
        self._indent = "    "
        # What has been computed on the way to this line, so that nothing is computed twice.
        self.known: dict[Any, Any] = {}

    def line(self, code: str) -> None:
        if len(self._lines) > _MOST_LINES:
            raise Declined
        self._lines.append(self._indent + code)

    def new_name(self) -> str:
        return f"v{len(self._lines)}"

    def let(self, code: str) -> str:
        if code not in self.known:
            self.known[code] = name = self.new_name()
            self.line(f"{name} = {code}")
        return self.known[code]

    def require(self, condition: str) -> None:
        if ("require", condition) not in self.known:
            self.known["require", condition] = True
            if self.for_arrays:
                self._masks.append(self.let(condition))
            else:
                self.line(f"if not ({condition}): return None")

    def _limit(self, error: Bound, most: float) -> None:
        """Require an error to be small. On arrays, a variable meets only its lowest ceiling."""
        key, *others = error.keys() - {""}
        if others:
            self.require(f"{_code(error)} <= {most!r}")
            return
        ceiling = (most - error.get("", 0.0)) / error[key]
        if self.for_arrays:
            self._ceilings[key] = min(ceiling, self._ceilings.get(key, math.inf))
        else:
            self.require(f"{key} <= {ceiling!r}")

    @contextmanager
    def under(self, heading: str) -> Iterator[None]:
        """The lines of one branch of an `if`."""
        self.line(heading)
        known, indent = self.known, self._indent
        self.known, self._indent = dict(known), indent + "    "
        try:
            yield
        finally:
            self.known, self._indent = known, indent

    def input(self, is_count: bool) -> Operand:
        """The next argument. A float stands for a decimal within half a unit of it."""
        self._inputs.append(x := f"x{len(self._inputs)}")
        if self.for_arrays:
            self.require(f"({x} >= {2.0**-_INPUT_BITS!r}) & ({x} <= {2.0**_INPUT_BITS!r})")
        elif is_count:
            self.require(f"1 <= {x} <= {2**_COUNT_BITS} and not {x} % 1")
            return Operand(x, {}, True, 1, _COUNT_BITS, True)
        else:
            self.require(f"{2.0**-_INPUT_BITS!r} <= {x} <= {2.0**_INPUT_BITS!r}")
        return Operand(x, _roundings(1), True, 1, _INPUT_BITS)

    def size(self, x: Operand) -> str:
        return x.code if x.sign == 1 else self.let(f"abs({x.code})")

    def absolute(self, x: Operand) -> Bound:
        if not x.is_relative or not any(x.error.values()):
            return x.error
        x = self._negated.get(x.code, x)
        if x.code in self._inputs:  # Half a unit is up to twice as sharp, which 1 - ρ needs.
            return {self.let(f"ulp({x.code})"): 0.5}
        if set(x.error) == {""}:
            return {self.size(x): x.error[""]}
        return {self.let(f"{self.size(x)} * ({_code(x.error)})"): 1.0}

    def relative(self, x: Operand) -> Operand:
        """The same value, with a bound that is relative to it."""
        if x.is_relative:
            return x
        size = self.size(x)
        rest = {key: factor for key, factor in x.error.items() if key != size and factor}
        if len(rest) == 1 and "" not in rest:  # as for 1 - ρ, where a division is all it takes
            ((key, factor),) = rest.items()
            error = {self.let(f"{key} / {size}"): factor, "": x.error.get(size, 0.0)}
        else:
            error = {self.let(f"({_code(x.error)}) / {size}"): 1.0}
        self._limit(error, _LINEAR)
        return x._replace(error=error, is_relative=True)

    def _in_range(self, x: Operand) -> Operand:
        """A product, checked for overflow and underflow unless they are ruled out."""
        if x.bits <= _RANGE_BITS or self.for_arrays:
            return x
        self.require(f"{2.0**-_RANGE_BITS!r} < {self.size(x)} < {2.0**_RANGE_BITS!r}")
        return x._replace(bits=_RANGE_BITS)

    def negative(self, x: Operand) -> Operand:
        code = self.let(f"-{x.code}")
        self._negated[code] = x
        return x._replace(code=code, sign=-x.sign)

    def multiply(self, a: Operand, b: Operand) -> Operand:
        for one, other in ((a, b), (b, a)):
            if one.code in ("(1.0)", "(-1.0)") and one.is_whole:
                return other if one.sign == 1 else self.negative(other)
        code, sign, bits = self.let(f"{a.code} * {b.code}"), a.sign * b.sign, a.bits + b.bits
        if a.is_whole and b.is_whole and bits < 53:
            return Operand(code, {}, True, sign, bits, True)
        if not self.for_arrays and a.is_relative != b.is_relative:
            # One factor may well be 0, as a logarithm or n - 1 is.
            a, b = (a, b) if a.is_relative else (b, a)
            rounded = self.absolute(Operand(code, _plus(a.error, _roundings(1)), True, sign))
            carried = self.let(f"{self.size(a)} * ({_code(b.error)})")
            return Operand(code, _plus(rounded, {carried: 1.01, "": 1e-300}), False, sign)
        error = _plus(self.relative(a).error, self.relative(b).error, _roundings(1))
        return self._in_range(Operand(code, error, True, sign, bits))

    def power(self, x: Operand, count: int) -> Operand:
        """A whole power other than 0, by squaring."""
        if count == 1:
            return x
        x = self.relative(x)
        if count < 0:
            error = _plus(x.error, _roundings(1))
            inverse = Operand(self.let(f"1.0 / {x.code}"), error, True, x.sign, x.bits)
            return self.power(self._in_range(inverse), -count)
        if count % 2:
            return self.multiply(self.power(x, count - 1), x)
        half = self.power(x, count // 2)
        return self.multiply(half, half)._replace(sign=1)

    def add(self, terms: Sequence[Operand]) -> Operand:
        bits = max(x.bits for x in terms) + math.log2(len(terms))
        if all(x.is_whole for x in terms) and bits < 53:
            sign = terms[0].sign * (len({x.sign for x in terms}) == 1)
            return Operand(self._sum(terms), {}, True, sign, bits, True)
        parts = [x for x in terms if not (x.is_relative and x.sign)]
        for sign in (1, -1):
            if alike := [x for x in terms if x.is_relative and x.sign == sign]:
                error = _plus(_worst([x.error for x in alike]), _roundings(len(alike) - 1))
                if len(alike) > 1:
                    alike = [Operand(self._sum(alike), error, True, sign, bits)]
                parts += alike
        return reduce(self._cancelling, parts)

    def _sum(self, terms: Sequence[Operand]) -> str:
        def plus(a: str, b: str) -> str:
            return self.let(
                f"{a} - {self._negated[b].code}" if b in self._negated else f"{a} + {b}"
            )

        return reduce(plus, (x.code for x in terms))

    def _cancelling(self, a: Operand, b: Operand) -> Operand:
        total = Operand(self._sum([a, b]), {}, False)
        return total._replace(
            error=_plus(self.absolute(a), self.absolute(b), {self.size(total): DOUBLE})
        )

    def _call(self, name: str, x: Operand) -> str:
        if self.for_arrays:
            raise Declined
        return self.let(f"{name}({x.code})")

    def sqrt(self, x: Operand) -> Operand:
        error = _plus(_times(self.relative(x).error, 0.5), _roundings(1))
        return Operand(self._call("sqrt", x), error, True, 1, x.bits / 2)

    # The C library's exp and log are within a unit in the last place, which is two roundings.
    def exp(self, x: Operand) -> Operand:
        error = self.let(_code(self.absolute(x)))
        self.require(f"{error} <= {_LINEAR!r}")
        return self._in_range(Operand(self._call("exp", x), {error: 1.0, "": 2 * DOUBLE}, True, 1))

    def log(self, x: Operand) -> Operand:
        error, value = self.relative(x).error, Operand(self._call("log", x), {}, False)
        return value._replace(error=_plus(error, {self.size(value): 2 * DOUBLE}))

    def log_gamma(self, x: Operand) -> Operand:
        """Both the slope x|ψ(x)| and what Lanczos's formula loses are within |log Γ| + x + 8."""
        error = _plus(self.relative(x).error, _roundings(4))
        self.require(f"{x.code} > 0")
        value = self._call("lgamma", x)
        reach = self.let(f"(abs({value}) + {x.code} + 8.0) * ({_code(error)})")
        return Operand(value, {reach: 1.0}, False)

    def assign(self, name: str, x: Operand) -> None:
        """Set a variable in one branch. `assigned` is the term that all the branches give."""
        error = _code(self.relative(x).error)
        self.line(f"{name}, {name}_error = {x.code}, {error}")

    def assigned(self, name: str) -> Operand:
        return Operand(name, {f"{name}_error": 1.0})

    def compiled(self, results: Sequence[Operand]) -> Callable[..., Any]:
        """The function, which returns a tuple of `results`."""
        errors = [self.relative(x).error for x in results]
        for x, error in zip(results, errors, strict=True):
            if error.get("", 0) > TOLERANCE:
                raise Declined
            # In a table of moments, the check of the highest serves for all.
            is_implied = error is not errors[-1] and _worst([error, errors[-1]]) == errors[-1]
            if error.keys() - {""} and not is_implied:
                self._limit(error, TOLERANCE)
            if x.bits > _RANGE_BITS and not self.for_arrays:
                self.require(f"abs({x.code}) < inf")
        for key, ceiling in self._ceilings.items():
            self.require(f"{key} <= {ceiling!r}")
        values = f"({''.join(x.code + ', ' for x in results)})"
        self.line(f"return {values}" + f", {' & '.join(self._masks)}" * self.for_arrays)
        names: dict[str, Any] = {
            x: getattr(math, x) for x in ("exp", "log", "lgamma", "sqrt", "inf")
        }
        names["ulp"] = _ulps if self.for_arrays else math.ulp
        lines = _freeing(self._lines) if self.for_arrays else self._lines
        source = "\n".join([f"def formula({', '.join(self._inputs)}):", *lines])
        exec(source, names)  # noqa: S102
        return names["formula"]


def _freeing(lines: list[str]) -> Iterator[str]:
    """The lines that matter, with each array freed after its last use, to spare the cache."""
    last = {name: i for i, line in enumerate(lines) for name in _NAME.findall(line)}
    for i, line in enumerate(lines[:-1]):
        own, *used = _NAME.findall(line)
        if last[own] > i:
            yield line
        yield from (f"    del {name}" for name in set(used) if last[name] == i)
    yield lines[-1]


def _ulps(x: Any) -> Any:
    return (x.view(np.int64) & _EXPONENT).view(np.float64) * (2 * DOUBLE)
