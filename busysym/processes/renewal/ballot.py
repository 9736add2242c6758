"""Probabilities from the ballot theorem.

If n gaps take the time t in all, and J services could end in that time, the usual period outlasts
them with the probability E[max(0, 1 - J/n)].
"""

from __future__ import annotations

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.poisson import poisson_coefficient
from busysym.algebra.ring import Element, tidy, total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.shapes import closed_coefficient
from busysym.algebra.taylor import expand
from busysym.limits import USE_FLOATS, check_limit
from busysym.numeric.functions.summation import Summation
from busysym.processes.renewal.jet import Jet
from busysym.processes.renewal.passage import expanded, weights
from busysym.processes.renewal.stream import Stream

_TERMS_WRITTEN_OUT = 12


def _polynomials(stream: Stream) -> list[list[sp.Expr]]:
    """The coefficients of α and β at s = 0, where they are polynomials in z of degree r or less."""
    if stream.is_simple:
        return [[sp.S.Zero], [sp.S.One]]
    size, (ring, gaps) = stream.present + 1, expanded(stream, stream.rate, [])
    rate = ring(stream.rate)

    def event(c: Series, j: int) -> Jet:
        return Jet([ZERO] * j + [series.coefficient(c, j) * (-rate) ** j], size)

    found = weights(stream, gaps, event, Jet([ZERO, ONE], size))
    return [[ring.to_sympy(c) for c in jet.terms] for jet in found]


def tail(stream: Stream, n: sp.Expr) -> sp.Expr:
    """P(N > n) in the usual period, for n >= 1: Σ_(j < n) (1 - j/n) [w^j] A(μ - μw)^n."""
    s = inputs.bound_symbol("s", n, *stream._symbols(), positive=True)
    j = inputs.bound_symbol("j", n, *stream._symbols(), integer=True, nonnegative=True)
    given = stream.gap._lst(s), s, stream.rate, j, n, sp.S.One, stream.gap._form()
    # Since j is never negative, an inner sum needs no condition, which SymPy would pull out of it.
    closed = closed_coefficient(*given)
    events = poisson_coefficient(*given) if closed is None else Summation(closed)
    return Summation(sp.Sum((1 - j / n) * events, (j, 0, n - 1)))


def symbolic_pmf(stream: Stream, n: sp.Expr) -> sp.Expr:
    """P(N = n) for a symbolic n."""
    (_, beta), r = _polynomials(stream), stream.present
    changes = [b - a for a, b in zip([*beta, 0], [0, *beta], strict=True)]
    later = sp.Add(*(c * tail(stream, n - m) for m, c in enumerate(changes) if c != 0))
    return sp.Piecewise((0, n < r), (probability(stream, r), sp.Eq(n, r)), (later, True))


def symbolic_sf(stream: Stream, n: sp.Expr) -> sp.Expr:
    """P(N > n) for a symbolic whole n. Past the degree of α and β, it is β times `tail`."""
    (alpha, beta), r = _polynomials(stream), stream.present
    later = sp.Add(*(c * tail(stream, n - m) for m, c in enumerate(beta) if c != 0))
    # α + β is 1 at z = 1, so nothing else is left.
    early = [(1 - probability(stream, r, True), sp.Eq(n, r))] * (len(alpha) > 1)
    return sp.Piecewise((1, n < r), *early, (later, True))


def probability(stream: Stream, n: int, cumulative: bool = False) -> sp.Expr:
    """P(N = n), or P(N <= n), for a whole n."""
    if n < stream.present:
        return sp.S.Zero
    x, mu = sp.Dummy("x", positive=True), stream.rate
    gap = stream.gap._lst(x)
    is_fraction = gap.is_rational_function(x)
    numeric = is_fraction and mu.is_Rational and gap.free_symbols <= {x}
    check_limit("n" if numeric else "symbolic_n", n, "n in this exact probability", USE_FLOATS)
    alpha, beta = _polynomials(stream)
    # As a ratio of two polynomials, a power of A needs only a short recurrence.
    parts = gap.as_numer_denom() if is_fraction else (gap, sp.S.One)
    ring, (top, bottom) = expand(parts, x, mu, n, [mu, *alpha, *beta], stream._form(1))
    top, bottom = ([c * ring(-mu) ** i for i, c in enumerate(part)] for part in (top, bottom))
    tails = {m: _tail(top, bottom, m) for m in range(n - len(beta), n + 1)}

    def up_to(m: int) -> Element:
        terms = [ring(b) * (1 - tails[m - i]) for i, b in enumerate(beta) if b != 0]
        return total(terms + [ring(a) for a in alpha[: m + 1]])

    return ring.to_sympy(up_to(n) if cumulative else up_to(n) - up_to(n - 1))


def _tail(top: Series, bottom: Series, n: int) -> Element:
    if n <= 0:
        return ONE
    unit = series.unit_power(top, n, n, over=bottom)
    return total([c * (n - j) for j, c in enumerate(unit)]) * (top[0] / bottom[0]) ** n / n


def scheduled_sf(rate: sp.Expr, gap: sp.Expr, t: sp.Expr) -> sp.Expr:
    """P(U > t) in the usual period of D/M/1: the mean of 1 - J gap/t where that is positive."""
    j = inputs.bound_symbol("j", rate, gap, t, integer=True, positive=True)
    term, last = (1 - j * gap / t) * (rate * t) ** j / sp.factorial(j), sp.floor(tidy(t / gap))
    if last.is_Integer and last <= _TERMS_WRITTEN_OUT:
        return sp.Add(1, *(term.subs(j, i + 1) for i in range(last))) * sp.exp(-rate * t)
    if last.is_Integer:
        check_limit("closed_form_n", int(last), "the time over the gap", USE_FLOATS)
    # Written so that no power of t is negative.
    term = rate**j * t ** (j - 1) * (t - j * gap) / sp.factorial(j)
    return (1 + Summation(sp.Sum(term, (j, 1, last)))) * sp.exp(-rate * t)


def scheduled_pdf(rate: sp.Expr, gap: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The density there. In the derivative of that sum, all but the last term cancel."""
    k = sp.floor(tidy(t / gap))
    if k.is_Integer:
        check_limit("closed_form_n", int(k), "the time over the gap", USE_FLOATS)
    later = rate ** (k + 1) * t ** (k - 1) * (t - k * gap) / sp.factorial(k) if k != 0 else rate
    return sp.Piecewise((rate, t < gap), (later, True)) * sp.exp(-rate * t)
