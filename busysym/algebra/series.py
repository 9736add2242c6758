"""Truncated power series, as lists of ring elements. Missing coefficients are zero."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, factorial

from flint import fmpq, fmpq_poly

from busysym.algebra.ring import Element

Series = list[Element]

ONE, ZERO = fmpq(1), fmpq(0)
# For a polynomial of so few terms, the recurrence for a power beats FLINT's products.
_SHORT = 12


def coefficient(a: Sequence[Element], index: int) -> Element:
    return a[index] if 0 <= index < len(a) else ZERO


def product_coefficient(a: Sequence[Element], b: Sequence[Element], index: int) -> Element:
    """The coefficient of x**index in a*b."""
    span = range(max(0, index - len(b) + 1), min(index + 1, len(a)))
    return sum((a[i] * b[index - i] for i in span if a[i] and b[index - i]), ZERO)


def multiply(a: Sequence[Element], b: Sequence[Element], count: int) -> Series:
    """The first `count` coefficients of a*b, less any that are known to be zero."""
    if _is_rational(a) and _is_rational(b):
        return fmpq_poly(list(a)).mul_low(fmpq_poly(list(b)), max(count, 0)).coeffs()
    return [product_coefficient(a, b, i) for i in range(min(count, len(a) + len(b) - 1))]


def derivative(a: Sequence[Element]) -> Series:
    return [i * a[i] for i in range(1, len(a))]


def _solve_linear(c: Sequence[Element], d: Sequence[Element], count: int) -> Series:
    """The solution of c*w' = d*w with w(0) = 1, given c(0) = 1."""
    w = [ONE]
    for k in range(1, count):
        terms = (
            (coefficient(d, j - 1) - (k - j) * coefficient(c, j)) * w[k - j]
            for j in range(1, min(k, max(len(c) - 1, len(d))) + 1)
        )
        w.append(sum(terms, ZERO) / k)
    return w[:count]


def unit_power(
    a: Sequence[Element], exponent: Element, count: int, over: Sequence[Element] = (ONE,)
) -> Series:
    """(a/over)**exponent, scaled to start with 1. The exponent is any element.

    It solves the differential equation of a power (J. C. P. Miller's recurrence). With
    polynomials for `a` and `over`, each coefficient costs a fixed number of products.

    >>> unit_power([ONE, -ONE], -2, 4)
    [1, 2, 3, 4]
    """
    a, b = _scaled(a[:count]), _scaled(over[:count])
    if isinstance(exponent, int) and len(b) == 1 and len(a) > _SHORT and _is_rational(a):
        return _rational_power(fmpq_poly(a), exponent, count).coeffs()
    top, bottom = multiply(derivative(a), b, count), multiply(a, derivative(b), count)
    d = [
        exponent * (coefficient(top, i) - coefficient(bottom, i))
        for i in range(max(len(top), len(bottom)))
    ]
    return _solve_linear(multiply(a, b, count), d, count)


def _rational_power(a: fmpq_poly, exponent: int, count: int) -> fmpq_poly:
    """The power by Newton's iteration and squaring: FLINT's products spare the many gcds."""
    if exponent < 0:
        inverse, known = fmpq_poly([1]), 1
        while known < count:
            known = min(2 * known, count)
            inverse = inverse.mul_low(2 - a.mul_low(inverse, known), known)
        a = inverse
    return a.pow_trunc(abs(exponent), count)


def power(a: Sequence[Element], exponent: int, count: int) -> Series:
    """a**exponent for a whole exponent of either sign, given that a(0) is not zero."""
    lead = a[0] ** exponent
    return [lead * x for x in unit_power(a, exponent, count)]


def unit_exp(a: Sequence[Element], count: int) -> Series:
    """exp(a - a(0))."""
    return _solve_linear([ONE], derivative(a), count)


def unit_log(a: Sequence[Element], count: int) -> Series:
    """log(a/a(0))."""
    slope = multiply(derivative(a), power(a, -1, count), count - 1)
    return [ZERO] + [x / (i + 1) for i, x in enumerate(slope)]


def lagrange(f: Sequence[Element], x: Sequence[Element], index: int) -> Element:
    """The coefficient of x**index in f(w), where w is defined by the series x(w) and x(0) = 0.

    By Lagrange's inversion theorem it is [w**(index - 1)] f'(w) (w/x(w))**index / index.

    >>> lagrange([ZERO, ONE], [ZERO, ONE, -ONE], 5)  # a Catalan number
    14
    """
    if index == 0:
        return f[0]
    return product_coefficient(derivative(f), power(x[1:], -index, index), index - 1) / index


def generating(moments: Sequence[Element]) -> Series:
    """The series whose derivatives at 0 are `moments`."""
    return [moment / factorial(k) for k, moment in enumerate(moments)]


def binomial_convolution(a: Sequence[Element], b: Sequence[Element], index: int) -> Element:
    """The moment `index` of a sum of two independent variables with moments a and b."""
    return sum((comb(index, i) * a[i] * b[index - i] for i in range(index + 1)), ZERO)


def _scaled(a: Sequence[Element]) -> Series:
    inverse = ONE / a[0]
    return [ONE] + [x * inverse for x in a[1:]]


def _is_rational(a: Sequence[Element]) -> bool:
    return all(isinstance(x, fmpq | int) for x in a)
