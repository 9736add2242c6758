"""Forms that a reader expects and SymPy would undo. They are equal to what they stand for."""

from __future__ import annotations

from math import prod
from typing import Any

import sympy as sp

from busysym.display.arrange import WrittenFactor, WrittenTerm, terms

_MOST_OVER_ONE = 6  # terms that share one denominator
_HIGHEST_CLEARED = 12  # power of a sum whose numbers are taken out
_ROOT_TWO, _ROOT_PI = WrittenFactor(sp.S(2), sp.S.Half), WrittenFactor(sp.pi, sp.S.Half)


def read_terms(expr: sp.Expr) -> list[WrittenTerm]:
    """`terms`, in forms that SymPy would undo: (λ + μ)/2, √(2πt), (λ/μ)^k and ρ^(n + 1)."""
    found = terms(expr)
    below = found[0].below
    is_shared = len(below) == 1 and below[0].base.is_Integer and below[0].exponent is sp.S.One
    if is_shared and 1 < len(found) <= _MOST_OVER_ONE and all(x.below == below for x in found):
        top = sp.Add(*(x * below[0].base for x in expr.args))
        return [WrittenTerm(False, [WrittenFactor(top)], below)]
    return [_gathered(_merged(_whole_numbers(term))) for term in found]


def _is_whole(factor: WrittenFactor) -> bool:
    return bool(factor.base.is_Integer and factor.exponent is sp.S.One)


def _scaled(term: WrittenTerm, ratio: sp.Rational) -> WrittenTerm:
    """The term times a positive number, with one whole number above and one below."""
    for power, factors in ((1, term.above), (-1, term.below)):
        ratio *= prod(x.base for x in factors if _is_whole(x)) ** sp.Integer(power)
    above, below = (
        [WrittenFactor(sp.Integer(k))] * (k != 1) + [x for x in factors if not _is_whole(x)]
        for k, factors in ((ratio.p, term.above), (ratio.q, term.below))
    )
    return WrittenTerm(term.negative, above, below)


def _whole_numbers(term: WrittenTerm) -> WrittenTerm:
    """5/(4s + 5) for 20/(16s + 20) or 5/(4(s + 5/4)): no fraction within, and nothing to cancel."""
    if not any(x.base.is_Add for x in term.below) and not any(map(_is_fraction, term.above)):
        return term
    numbers, sides = [], []
    for factors in (term.above, term.below):
        split = [_content(*factor) for factor in factors]
        numbers.append(sp.Mul(*(number for number, _ in split)))
        sides.append([rest for _, rest in split if rest.base != 1])
    if all(x.is_Integer for x in numbers) and sp.igcd(*numbers) == 1:
        return term
    return _scaled(WrittenTerm(term.negative, *sides), numbers[0] / numbers[1])


def _is_fraction(factor: WrittenFactor) -> bool:
    """Whether it is a sum whose terms all have one number below."""
    if not factor.base.is_Add or factor.exponent is not sp.S.One:
        return False
    below = {x.as_coeff_Mul(rational=True)[0].q for x in factor.base.args}
    return len(below) == 1 and below != {1}


def _content(base: Any, exponent: sp.Expr) -> tuple[sp.Expr, WrittenFactor]:
    """The number that can be taken out of a power, and what is left."""
    if base.is_Integer and exponent is sp.S.One:
        return base, WrittenFactor(sp.S.One)
    is_short = base.is_Add and len(base.args) <= _MOST_OVER_ONE and not base.has(sp.Order)
    if is_short and exponent.is_Integer and exponent <= _HIGHEST_CLEARED:
        content, rest = base.primitive()
        rest = sp.Add(*rest.args) if any(x.is_Add for x in rest.args) else rest
        return content**exponent, WrittenFactor(base if content == 1 else rest, exponent)
    return sp.S.One, WrittenFactor(base, exponent)


def _merged(term: WrittenTerm) -> WrittenTerm:
    """With x^(n + 1) for x x^n."""

    def merge(factors: list[WrittenFactor]) -> list[WrittenFactor]:
        found: list[WrittenFactor] = []
        for base, exponent in factors:
            last = found[-1] if found else None
            if (
                last
                and last.base == base
                and base.is_Atom
                and last.exponent.is_Number
                and not exponent.is_Number
            ):
                exponent += found.pop().exponent
            found.append(WrittenFactor(base, exponent))
        return found

    return WrittenTerm(term.negative, merge(term.above), merge(term.below))


def _gathered(term: WrittenTerm) -> WrittenTerm:
    """With square roots under one sign, and like powers above and below as one."""

    def is_letter(factor: WrittenFactor) -> bool:
        base, exponent = factor
        return bool(not exponent.is_Integer and base.is_Symbol and base.is_positive)

    def is_root(factor: WrittenFactor) -> bool:
        return bool(
            factor.exponent is sp.S.Half and factor.base.is_Atom and factor.base.is_positive
        )

    if sum(is_letter(x) or is_root(x) for x in (*term.above, *term.below)) < 2:
        return term
    has_roots = _ROOT_PI in term.below and _ROOT_TWO in term.above
    if has_roots and _is_whole(term.below[0]) and term.below[0].base.is_even:  # √2/(2√π)
        rest = [x for x in term.above if x != _ROOT_TWO]
        term = _scaled(WrittenTerm(term.negative, rest, [_ROOT_TWO, *term.below]), sp.S(2))
    above, below = list(term.above), list(term.below)
    for factors in (above, below):
        if len(roots := [x for x in factors if is_root(x)]) > 1:
            factors[factors.index(roots[0])] = WrittenFactor(
                sp.Mul(*(x.base for x in roots)), sp.S.Half
            )
            factors[:] = [x for x in factors if x not in roots]
    for factor in list(above):  # λ^(l - j) μ^(j - l)
        later = above[above.index(factor) + 1 :] if factor in above and is_letter(factor) else []
        if opposite := [x for x in later if is_letter(x) and x.exponent == -factor.exponent]:
            above.remove(opposite[0])
            below.append(WrittenFactor(opposite[0].base, factor.exponent))
    for i, factor in enumerate(above):
        alike = [x for x in (*above, *below) if is_letter(x) and x.exponent == factor.exponent]
        if is_letter(factor) and len(alike) == 2 and alike[1] in below:
            below.remove(alike[1])
            above[i] = WrittenFactor(factor.base / alike[1].base, factor.exponent)
    return WrittenTerm(term.negative, above, below)
