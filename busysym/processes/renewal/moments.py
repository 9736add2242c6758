"""Moments by Lagrange's inversion theorem, with a symbol σ for the root of w = A(μ - μw).

Put s = -x and z = exp(y) in `passage.py`, and let θ = δ + h, where δ = μ(1 - σ). Then

    f_1 = 1 + (x + μ(z - 1))/θ,    x + μ(z - 1) A(θ) = -h - μ(A(θ) - σ).

At z = 1 this makes x explicit in h, and at x = 0 it makes y so.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, factorial

import sympy as sp
from flint import fmpq, fmpz

from busysym.algebra import inputs, series
from busysym.algebra.form import Form
from busysym.algebra.ring import Element, total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.shapes import shape
from busysym.algebra.taylor import expand
from busysym.distributions.law import moments
from busysym.numeric.functions.kept_whole import nth_derivative
from busysym.processes.notation import Orders
from busysym.processes.renewal.jet import Jet
from busysym.processes.renewal.passage import weights
from busysym.processes.renewal.stream import Stream


class Expansion:
    """The series in h up to the total order. `letters` may stand for A's terms in h, h², ..."""

    def __init__(
        self, stream: Stream, orders: Orders, sigma: sp.Symbol, letters: Sequence[sp.Expr] = ()
    ) -> None:
        self.stream, self.orders, size = stream, orders, orders.total + 1
        h, mu = sp.Dummy("h", positive=True), stream.rate
        at_root = stream.gap._lst(mu * (1 - sigma) + h)
        if letters:
            at_root = sp.Add(sigma, *(c * h**j for j, c in enumerate(letters, 1)))
        at_rate = [] if stream.is_simple else stream.transforms(mu + h)
        self.gap_moments = moments(stream.gap, orders["cycle"])
        form = stream._form(max(1, orders["cycle"])) | Form(positive=(1 - sigma,))
        count = max(size, (orders["duration"] + stream.present) * bool(at_rate))
        also = [mu, sigma, *self.gap_moments]
        self.ring, (near, *self.gaps) = expand([at_root, *at_rate], h, sp.S.Zero, count, also, form)
        self.rate, root = self.ring(mu), self.ring(sigma)
        # A is σ there. Where it is a factor of its own derivatives, that shortens them too.
        scale = root / near[0] if shape(stream.gap._lst(h), h) else ONE
        self.gap = Jet([root, *(c * scale for c in near[1:size])], size)
        self.inverse = Jet([self.rate * (1 - root), ONE], size) ** -1  # 1/θ
        self.omega = Jet([root, -ONE / self.rate], size)  # at x = 0
        self.x = (self.omega - self.gap) * self.rate  # at z = 1

    def coefficients(self) -> list[sp.Expr]:
        """Those of h, h², ... in A(δ + h)."""
        return [self.ring.to_sympy(c) for c in self.gap.terms[1:]]

    def moment(self) -> sp.Expr:
        i, j = self.orders["duration"], self.orders["served"]
        if self.orders["cycle"]:
            return self.ring.to_sympy(self._of_cycle(self.orders["cycle"]))
        if i and j:
            f_1 = self._joint(i, j)
        else:
            first, variable = self._explicit(bool(i))
            # The usual period needs only the last coefficient.
            wanted = range(i + j if self.stream.is_simple else 0, i + j + 1)
            terms = [
                series.lagrange(first, variable, k) if k in wanted else ZERO
                for k in range(i + j + 1)
            ]
            f_1 = Jet(terms, i + 1, j + 1)
        value = f_1.terms[-1]
        if not self.stream.is_simple:
            alpha, beta = self._weights(i + 1, j + 1)
            value = alpha.terms[-1] + beta.last_of_product(f_1)
        return self.ring.to_sympy(value * factorial(i) * factorial(j))

    def _explicit(self, is_time: bool) -> tuple[Series, Series]:
        """f_1, and x or y, as series in h."""
        if is_time:
            return (self.x * self.inverse + ONE).terms, self.x.terms
        z = self.omega * self.gap**-1
        return ((z - ONE) * self.inverse * self.rate + ONE).terms, series.unit_log(z.terms, z.size)

    def _joint(self, last_x: int, last_y: int) -> Jet:
        """f_1 in x and y. With m = i + l and X(h) the x at z = 1, Lagrange's theorem gives

        [x^i (z - 1)^l] 1/θ = C(m, i) μ^l/m [h^(m-1)] (1/θ)' A^l (h/X)^m.
        """
        order, slope = last_x + last_y, series.derivative(self.inverse.terms)
        outer = [
            series.multiply(slope, series.power(self.x.terms[1:], -m, m), m)
            for m in range(1, order)
        ]
        pulls = [((self.gap * self.rate) ** k).terms for k in range(last_y + 1)]

        def inverse(i: int, k: int) -> Element:
            if min(i, k) < 0 or not (m := i + k):
                return ZERO if min(i, k) < 0 else self.inverse.terms[0]
            return series.product_coefficient(outer[m - 1], pulls[k], m - 1) * fmpq(comb(m, i), m)

        falling = [
            [
                inverse(i - 1, k) + self.rate * inverse(i, k - 1) + int(i + k == 0)
                for k in range(last_y + 1)
            ]
            for i in range(last_x + 1)
        ]

        def power(j: int, terms: Series) -> Element:
            shares = (
                fmpq(fmpz.stirling_s2(j, k) * factorial(k), factorial(j)) for k in range(j + 1)
            )
            return total([c * share for c, share in zip(terms, shares, strict=False)])

        return Jet.of([[power(j, terms) for terms in falling] for j in range(last_y + 1)])

    def _weights(self, size: int, rows: int) -> list[Jet]:
        """α and β as series in x and y."""

        def times_z(j: int, terms: Series) -> Jet:
            return Jet.of([[c * fmpq(j**k, factorial(k)) for c in terms] for k in range(rows)])

        def event(c: Series, j: int) -> Jet:
            signs = (comb(i + j, j) * (-1) ** i * (-self.rate) ** j for i in range(size))
            return times_z(j, [series.coefficient(c, i + j) * x for i, x in enumerate(signs)])

        return weights(
            self.stream, self.gaps, event, times_z(1, [self.rate**-i for i in range(size)])
        )

    def _of_cycle(self, order: int) -> Element:
        """From E[exp(xC)] = 1 + (A(-x) - 1)/(1 - ω), where ω = A(θ)."""
        ratio = ((self.gap * -1 + ONE) ** -1).terms
        in_x = [series.lagrange(ratio, self.x.terms, k) for k in range(order)]
        gap = series.generating([ZERO, *map(self.ring, self.gap_moments[1:])])
        return series.product_coefficient(gap, in_x, order) * factorial(order)


def exact_moment(stream: Stream, orders: Orders) -> sp.Expr:
    """A moment of the duration, the number served or both, or of the cycle."""
    sigma = sp.Dummy("sigma", positive=True)
    return stream.with_root(Expansion(stream, orders, sigma).moment(), sigma)


def of_symbolic_order(stream: Stream, name: str, k: sp.Expr) -> sp.Expr:
    """E[U^k], or the factorial moment of N, of the usual period: Lagrange's derivative."""
    h, mu = inputs.bound_symbol("h", k, *stream._symbols(), positive=True), stream.rate
    delta = mu * (1 - stream.root.expr)
    # A(δ) stands for σ, so that the 0/0 at h = 0 is plain to see.
    gap = stream.gap._lst(delta + h)
    variable = (mu * (stream.gap._lst(delta) - gap) - h) / (1 if name == "duration" else mu * gap)
    f_1 = variable / (delta + h) * (1 if name == "duration" else mu)
    return nth_derivative(f_1.diff(h) * (h / variable) ** k, h, sp.S.Zero, k - 1)
