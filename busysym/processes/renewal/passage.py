"""The transform f_r = E[z^N exp(-sU)] from r present, and its coefficients.

With A the transform of a gap and ω the root of ω = z A(s + μ - μω) in the unit disc,

    f_1 = μ(z - ω)/(s + μ - μω).

Let d = zμ/(s + μ) be the transform of one service, and a_j = (-zμ)^j A^(j)(s + μ)/j! that of a
gap in which j services end. Looking ahead to the next arrival,

    f_r = d^r + Σ_(j < r) a_j (f_(r+1-j) - d^(r-j)),

which gives f_2, f_3, ... in turn. A stationary start is one more such step, over a first gap
with the transform (1 - A(s))/(s E[gap]). So every f_r is α + β f_1, where α and β hold no root.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import comb, factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.form import Form
from busysym.algebra.poisson import poisson_coefficient, shape
from busysym.algebra.ring import Element, Ring, tidy, total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.limits import check_limit
from busysym.numeric.functions import inverse_laplace
from busysym.processes.branching.equation import branching_root
from busysym.processes.renewal.jet import Jet

if TYPE_CHECKING:
    from busysym.queues.gm1 import GM1


def weights(queue: GM1, gaps: Sequence[Series], event: Callable[..., Any], d: Any) -> list[Any]:
    """α and β, as elements or as jets, whichever d is.

    `gaps` has the series of A and then, for a stationary start, that of the first gap's transform.
    `event(series, j)` makes a_j from one of them.
    """
    r, zero = queue._present, d * 0
    a, *first = ([event(gap, j) for j in range(r)] for gap in gaps)
    powers = [zero + ONE]
    for _ in range(r):
        powers.append(powers[-1] * d)

    def solve(f_1: Any, alone: list[Any]) -> Any:
        # excess[i] is f_(i+1) - d^i.
        f, excess = f_1, [zero]
        for i in range(1, r + len(first)):
            known = sum((a[j] * excess[i - j] for j in range(1, i)), alone[i])
            excess.append((f - known) * inverse)
            f = excess[i] + alone[i]
        for gap in first:
            f = sum((gap[j] * excess[r - j] for j in range(r)), alone[r])
        return f

    inverse = a[0] ** -1 if r + len(first) > 1 else None
    return [solve(zero, powers), solve(powers[0], [zero] * (r + 1))]


def _expanded(
    queue: GM1, point: sp.Expr, count: int, also: Sequence[sp.Expr]
) -> tuple[Ring, list[Series]]:
    x = sp.Dummy("x", positive=True)
    also = [queue.service_rate, *also]
    return expand(queue._transforms(x), x, point, count, also, queue._form(1))


def transform_weights(queue: GM1, s: sp.Expr, z: sp.Expr) -> list[sp.Expr]:
    """α and β at s and z."""
    if queue._is_simple:
        return [sp.S.Zero, sp.S.One]
    ring, gaps = _expanded(queue, s + queue.service_rate, queue._present, [s, z])
    rate = ring(queue.service_rate)
    pull = ring(z) * rate
    found = weights(
        queue, gaps, lambda c, j: series.coefficient(c, j) * (-pull) ** j, pull / (ring(s) + rate)
    )
    return [ring.to_sympy(x) for x in found]


def transform(queue: GM1, s: sp.Expr, z: sp.Expr) -> sp.Expr:
    """E[z^N exp(-sU)], unless s = 0 and z = 1."""
    alpha, beta = transform_weights(queue, s, z)
    rate = queue.service_rate
    root = branching_root(rate, queue.interarrival, s, z)
    if queue._load_is(sp.Le) is sp.true:
        return alpha + beta * (z - root) / (1 + s / rate - root)
    # In overload that ratio is 0/0 at s = 0 and z = 1, and `subs` would cancel it to 1.
    theta = sp.Dummy("theta", positive=True)
    gap = queue.interarrival._lst(theta)
    survival = tidy((1 - gap) / theta) if gap.is_rational_function(theta) else (1 - gap) / theta
    return alpha + beta * z * rate * survival.subs(theta, s + rate * (1 - root))


def moment_in_root(queue: GM1, name: str, order: int, sigma: sp.Symbol) -> sp.Expr:
    """A moment, with the symbol `sigma` for the root of w = A(μ - μw).

    f_1 and the variable x of the moment generating function are both explicit in
    θ = s + μ - μω, so Lagrange's theorem gives the series of the one in the other.
    """
    size, x, mu = order + 1, sp.Dummy("x", positive=True), queue.service_rate
    at_root = queue.interarrival._lst(mu * (1 - sigma) + x)
    at_rate = [] if queue._is_simple else queue._transforms(mu + x)
    form = queue._form(1) | Form(positive=(1 - sigma,))
    count = size + (queue._present - 1) * bool(at_rate)
    ring, (near, *gaps) = expand([at_root, *at_rate], x, sp.S.Zero, count, [mu, sigma], form)
    rate, root = ring(mu), ring(sigma)
    # A is σ there. Where it is a factor of its own derivatives, that shortens them too.
    scale = root / near[0] if shape(queue.interarrival._lst(x), x) else ONE
    gap = Jet([root, *(c * scale for c in near[1:size])], size)
    theta, omega = Jet([rate * (1 - root), ONE], size), Jet([root, -ONE / rate], size)
    if name == "duration":
        variable = (omega - gap) * rate
        first = variable * theta**-1 + ONE
    else:
        z = omega * gap**-1
        variable = Jet(series.unit_log(z.terms, size), size)
        first = (z - ONE) * theta**-1 * rate + ONE
    if queue._is_simple:
        return ring.to_sympy(series.lagrange(first.terms, variable.terms, order) * factorial(order))
    f_1 = [series.lagrange(first.terms, variable.terms, i) for i in range(size)]
    alpha, beta = (_in_time if name == "duration" else _in_count)(queue, gaps, rate, size)
    value = alpha.terms[order] + series.product_coefficient(beta.terms, f_1, order)
    return ring.to_sympy(value * factorial(order))


def _in_time(queue: GM1, gaps: Sequence[Series], rate: Element, size: int) -> list[Jet]:
    """α and β as series in x = -s."""

    def event(c: Series, j: int) -> Jet:
        terms = [series.coefficient(c, i + j) * comb(i + j, j) * (-1) ** i for i in range(size)]
        return Jet(terms, size) * (-rate) ** j

    return weights(queue, gaps, event, Jet([rate**-i for i in range(size)], size))


def _in_count(queue: GM1, gaps: Sequence[Series], rate: Element, size: int) -> list[Jet]:
    """α and β as series in x = log z."""

    def z_to(j: int) -> Jet:
        return Jet(series.generating([ONE * j**i for i in range(size)]), size)

    def event(c: Series, j: int) -> Jet:
        return z_to(j) * (series.coefficient(c, j) * (-rate) ** j)

    return weights(queue, gaps, event, z_to(1))


def _polynomials(queue: GM1) -> list[list[sp.Expr]]:
    """The coefficients of α and β at s = 0, where they are polynomials in z of degree r or less."""
    if queue._is_simple:
        return [[sp.S.Zero], [sp.S.One]]
    size = queue._present + 1
    ring, gaps = _expanded(queue, queue.service_rate, size - 1, [])
    rate = ring(queue.service_rate)

    def event(c: Series, j: int) -> Jet:
        return Jet([ZERO] * j + [series.coefficient(c, j) * (-rate) ** j], size)

    found = weights(queue, gaps, event, Jet([ZERO, ONE], size))
    return [[ring.to_sympy(c) for c in jet.terms] for jet in found]


def tail(queue: GM1, n: sp.Expr) -> sp.Expr:
    """P(N > n) from one customer who has just arrived, as a sum, for n >= 1.

    It is the sum over j < n of (1 - j/n) [w^j] A(μ - μw)^n.
    """
    s = inputs.bound_symbol("s", n, *queue._symbols(), positive=True)
    j = inputs.bound_symbol("j", n, *queue._symbols(), integer=True, nonnegative=True)
    gap = queue.interarrival
    events = poisson_coefficient(gap._lst(s), s, queue.service_rate, j, n, form=gap._form())
    return inverse_laplace.Series(sp.Sum((1 - j / n) * events, (j, 0, n - 1)))


def symbolic_pmf(queue: GM1, n: sp.Expr) -> sp.Expr:
    """P(N = n) for a symbolic n."""
    (_, beta), r = _polynomials(queue), queue._present
    changes = [b - a for a, b in zip([*beta, 0], [0, *beta], strict=True)]
    later = sp.Add(*(c * tail(queue, n - m) for m, c in enumerate(changes) if c != 0))
    return sp.Piecewise((0, n < r), (chance(queue, r), sp.Eq(n, r)), (later, True))


def chance(queue: GM1, n: int, cumulative: bool = False) -> sp.Expr:
    """P(N = n), or P(N <= n), for a whole n."""
    if n < queue._present:
        return sp.S.Zero
    x, mu = sp.Dummy("x", positive=True), queue.service_rate
    gap = queue.interarrival._lst(x)
    is_fraction = gap.is_rational_function(x)
    numeric = is_fraction and mu.is_Rational and gap.free_symbols <= {x}
    check_limit("n" if numeric else "symbolic_n", n, "n in this exact probability")
    alpha, beta = _polynomials(queue)
    # As a ratio of two polynomials, a power of A needs only a short recurrence.
    parts = gap.as_numer_denom() if is_fraction else (gap, sp.S.One)
    ring, (top, bottom) = expand(parts, x, mu, n, [mu, *alpha, *beta], queue._form(1))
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
