"""The order in which a person writes terms and factors. Every printer follows it.

Nothing here rebuilds a sum or a product, which is what makes SymPy's printers slow on large ones.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpz
from sympy.core.alphabets import greeks
from sympy.core.function import AppliedUndef

OPERATORS = (sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Subs, sp.Limit)

MOST_PRIMES = 3

_GREEK = {*greeks, "lamda"}
_MOST_COLLECTED = 24  # terms among which a main letter is sought


class WrittenFactor(NamedTuple):
    """`base` to the power `exponent`."""

    base: sp.Basic
    exponent: sp.Expr = sp.S.One


class WrittenTerm(NamedTuple):
    """A signed fraction of two products. An empty product is 1."""

    negative: bool
    above: list[WrittenFactor]
    below: list[WrittenFactor]


def digits(number: int) -> str:
    """An integer in decimal, however long. `str` refuses past 4300 digits."""
    return str(fmpz(number))


def terms(expr: sp.Expr) -> list[WrittenTerm]:
    """The terms of a sum, highest powers first, unless that would lead with a minus sign.

    A series, which ends in O(...), goes by rising powers.
    """
    if expr.is_Add and (rest := next((x for x in expr.args if x.is_Order), None)):
        return _rising(expr, rest)
    ordered = _by_main_letter(_by_degree(expr))
    if ordered[0].negative:
        if not ordered[-1].negative:
            return ordered[::-1]
        first = next((i for i, term in enumerate(ordered) if not term.negative), 0)
        ordered.insert(0, ordered.pop(first))
    return ordered


def _by_main_letter(found: list[WrittenTerm]) -> list[WrittenTerm]:
    """A polynomial whose coefficients are sums, as s² + (λ + μ)s + μ², by falling powers."""
    if not 2 < len(found) <= _MOST_COLLECTED:
        return found
    factors = [x for term in found for x in (*term.above, *term.below)]
    has_sums = any(x.base.is_Add for x in factors)
    letters = dict.fromkeys(x.base for x in factors if has_sums and x.base.is_Symbol)
    for letter in reversed(letters):
        powers = [sum(k for base, k in term.above if base == letter) for term in found]
        raised = [k for k in powers if k != 0]
        is_once = len(set(raised)) == len(raised) > 1 and all(k.is_Integer for k in raised)
        is_plain = sum(x.base.has(letter) or x.exponent.has(letter) for x in factors) == len(raised)
        pairs = zip(found, powers, strict=True)
        has_sum = any(x.base.is_Add for term, k in pairs if k for x in term.above + term.below)
        if is_once and is_plain and has_sum:
            for term in found:
                if not any(is_operator(x.base) for x in term.above):
                    term.above.sort(key=lambda x, last=letter: x.base == last)  # type: ignore[misc]
            return [found[i] for i in sorted(range(len(found)), key=lambda i: -powers[i])]
    return found


def _rising(series: sp.Expr, rest: sp.Order) -> list[WrittenTerm]:
    variable = rest.variables[0]

    def power(term: WrittenTerm) -> float:
        above, below = (
            sum(float(k) for base, k in factors if base == variable and k.is_Rational)
            for factors in (term.above, term.below)
        )
        return above - below

    found = sorted((_term(arg) for arg in series.args if arg is not rest), key=power)
    for term in found:
        term.above.sort(key=lambda factor: factor.base == variable)
    return [*found, _term(rest)]


def _by_degree(expr: sp.Expr) -> list[WrittenTerm]:
    found = [_term(arg) for arg in sp.Add.make_args(expr)]
    if len(found) == 1:
        return found
    bases = dict.fromkeys(f.base for term in found for f in term.above + term.below)
    rank = {base: i for i, base in enumerate(sorted(bases, key=_place))}

    def key(term: WrittenTerm) -> tuple[bool, list[tuple[int, int]]]:
        powers = [
            (rank[base], sign * (exponent.p if exponent.is_Integer else 1))
            for sign, factors in ((-1, term.above), (1, term.below))
            for base, exponent in factors
            if not (base.is_Number and exponent.is_Integer)
        ]
        has_operator = bool(term.above) and is_operator(term.above[-1].base)
        return has_operator, [*sorted(powers), (len(rank), 0)]

    return sorted(found, key=key)


def _term(expr: sp.Expr) -> WrittenTerm:
    negative, above, below = False, [], []
    for factor in _factors(expr):
        if factor.is_Number and factor.is_extended_negative:
            negative, factor = not negative, -factor
        elif factor.is_Add and expr.is_Mul and all(map(_has_minus_sign, factor.args)):
            negative, factor = not negative, sp.Add(*(-x for x in factor.args), evaluate=False)
        if factor.is_Rational:
            if factor.p != 1:
                above.append(WrittenFactor(sp.Integer(factor.p)))
            if factor.q != 1:
                below.append(WrittenFactor(sp.Integer(factor.q)))
        elif not factor.is_Pow:
            above.append(WrittenFactor(factor))
        elif factor.is_commutative and factor.base != -1 and _is_reciprocal(factor.exp):
            below.append(WrittenFactor(factor.base, -factor.exp))
        else:
            above.append(WrittenFactor(factor.base, factor.exp))
    for factors in (above, below):
        factors.sort(key=_place_of_power)
    return WrittenTerm(negative, above, below)


def _has_minus_sign(term: sp.Expr) -> bool:
    first = term.args[0] if term.is_Mul else term
    return bool(first.is_Number and first.is_extended_negative)


def _factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    if isinstance(expr, sp.UnevaluatedExpr):
        yield from _factors(expr.args[0])
    elif expr.is_Mul:
        for arg in expr.args:
            yield from _factors(arg)
    else:
        yield expr


def _is_reciprocal(exponent: sp.Expr) -> bool:
    """Whether a power belongs in the denominator, as x**-2 and x**(r - 2*n) do."""
    if exponent.is_Rational:
        return bool(exponent.p < 0)
    # The largest multiple of a symbol decides. With a tie, as in n - r, the power stays above.
    sizes = [x.as_coeff_Mul()[0] for x in sp.Add.make_args(exponent) if not x.is_Number]
    return bool(max(sizes or [exponent], key=lambda c: (abs(c), c)).is_extended_negative)


def _place_of_power(factor: WrittenFactor) -> tuple[Any, ...]:
    """As `_place`, with r before λ**n and 2 before 3**n."""
    kind, *rest = _place(factor.base)
    return kind, kind < 2 and not factor.exponent.is_Number, rest


def _place(base: sp.Basic) -> tuple[Any, ...]:
    # Ties keep SymPy's order, which is canonical, and which matters if factors do not commute.
    if base.is_Number or base.is_NumberSymbol:
        return (0, not base.is_Number)
    if base.is_Matrix or (not isinstance(base, OPERATORS) and base.is_commutative is False):
        return (5,)
    if base.is_Symbol:
        # A coefficient [z^n] f acts on what follows it.
        return (3,) if base.name.startswith("[") else (1, _alphabetical(base.name))
    if base.is_Add:
        return (2, len(base.args))
    if is_operator(base):
        return (4,) if base.is_commutative else (5,)
    return (3,)


@lru_cache(maxsize=1024)
def _alphabetical(name: str) -> tuple[Any, ...]:
    """Greek before Latin (λt), small letters before capitals (sU), and b_2 before b_10."""
    parts = re.split(r"([0-9]+)", name)
    padded = [part.zfill(20) if i % 2 else part for i, part in enumerate(parts)]
    return (parts[0].rstrip("_") not in _GREEK, name[:1].isupper(), *padded)


def with_primes(value: sp.Basic) -> tuple[AppliedUndef, int, sp.Expr] | None:
    """The f(x), k and a of f^(k)(a): a derivative of a named function, perhaps taken at a point."""
    inner, point = (value.expr, value.point) if isinstance(value, sp.Subs) else (value, None)
    if not isinstance(inner, sp.Derivative) or len(inner.variable_count) > 1:
        return None
    call, ((x, order),) = inner.expr, inner.variable_count
    is_plain = isinstance(call, AppliedUndef) and call.args == (x,) and not hasattr(call, "_latex")
    if not (is_plain and order.is_Integer) or (point and value.variables != (x,)):
        return None
    return call, int(order), point[0] if point else x


def is_operator(x: sp.Basic) -> bool:
    """Whether x acts on whatever stands to its right, so that it comes last in a product."""
    return isinstance(x, OPERATORS) and not with_primes(x)


def symbol_names(obj: object) -> dict[sp.Symbol, str]:
    """A name for each symbol in `obj`. A dummy gives way, so that it never captures another."""
    symbols = list(dict.fromkeys(node for node in nodes(obj) if isinstance(node, sp.Symbol)))
    names = {symbol: symbol.name for symbol in symbols if not symbol.is_Dummy}
    taken = set(names.values())
    for dummy in (symbol for symbol in symbols if symbol.is_Dummy):
        name, count = dummy.name, 0
        while name in taken:
            count += 1
            name = f"{dummy.name}_{count}"
        names[dummy] = name
        taken.add(name)
    return names


def nodes(obj: object) -> Iterator[sp.Basic]:
    """Each distinct SymPy object inside an expression, a matrix or a collection of them."""
    seen, stack = set(), [obj]
    while stack:
        item = stack.pop()
        if isinstance(item, sp.Basic):
            if item not in seen:
                seen.add(item)
                stack.extend(item.args[::-1])
                yield item
        elif isinstance(item, dict):
            stack.extend(item.items())
        elif isinstance(item, list | tuple | sp.MatrixBase):
            stack.extend(list(item)[::-1])
