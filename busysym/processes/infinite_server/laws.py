"""The duration of an M/G/∞ busy period."""

from __future__ import annotations

from functools import partial
from math import comb, factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import Ring, tidy, total
from busysym.display import Derivation
from busysym.distributions.crossover import in_floats
from busysym.distributions.late import number
from busysym.limits import check_limit
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.kept_whole import whole_in
from busysym.numeric.functions.summation import Summation
from busysym.numeric.functions.veiled import is_endless
from busysym.processes import asymptotes
from busysym.processes.infinite_server import integrals, steps, tails
from busysym.processes.infinite_server.functions import Compositions
from busysym.processes.infinite_server.servers import Servers
from busysym.processes.inverted import by_inversion
from busysym.processes.measure import BusyTime
from busysym.processes.notation import letters, transform_label
from busysym.processes.sampled import derivation

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

# A moment in unrelated integrals has a term for each partition of its order.
_ORDER_WRITTEN_OUT = 12
_CONSTANT_ORDER_WRITTEN_OUT = 40
# The terms that `sympy.series` gives by default.
_TERMS = 6


class CoverageDuration(asymptotes.ByCases, BusyTime[Servers]):
    """The length U of the busy period, which lasts while any server is busy."""

    name = "duration"

    def _moment(self, k: int) -> sp.Expr:
        servers = self.process
        rate, growth = servers.rate, sp.exp(servers.load)
        if k == 1:
            return tidy((growth - 1) / rate)
        if (law := servers.equal_law) is not None:
            return law._moment(k)
        weights = [integrals.weighted(servers, p) for p in range(1, k)]
        is_constant = servers.constant_service is not None
        if k > (_CONSTANT_ORDER_WRITTEN_OUT if is_constant else _ORDER_WRITTEN_OUT):
            terms = (growth * c / factorial(p) for p, c in enumerate(weights, 1))
            return factorial(k) * growth / rate * Compositions(*terms)
        return recursion(rate, growth, weights)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.by_recursion(self.queue, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        found = integrals.transform(self.process, s)
        # Under a heavy tail its integrals have fewer terms than it has, and SymPy asks for more.
        is_heavy = found.has(Definite) and self.process.service._has_moment(_TERMS) is sp.false
        return whole_in(found, s, self._symbols()) if is_heavy else found

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        servers = self.process
        # Under a constant service time, the closed form is 0/0 at x = λ.
        is_closed = servers.constant_service is not None and tidy(x - servers.rate) != 0
        if x.is_nonpositive or is_closed or servers.service_rate or servers.equal_law:
            return self._lst(-x)
        return integrals.mgf(servers, x)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        label = transform_label(self.name, s)
        found = steps.to_transform(self.process, s, label, self._lst(s))
        second = steps.as_printed(self.process, s, label)
        return derivation(self.queue, found, steps.BY_QUADRATURE, letters(self.name), second)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)

    def _abscissa(self) -> sp.Expr:
        return tails.abscissa(self.process)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        servers = self.process
        if servers.equal_law is not None:
            return servers.equal_law._has_mgf(x)
        if (edge := self._abscissa()) == 0:
            return x <= 0
        if (has_pole := tails.has_pole(servers)) is sp.false:
            return servers.service._has_mgf(x)
        return asymptotes.less(x, edge) | (~has_pole & servers.service._has_mgf(x))

    def _tail_index(self) -> sp.Expr:
        if self.process.stability is sp.false:
            return super()._tail_index()
        return self.process.service._tail_index()

    def _is_insensitive(self) -> sp.Basic:
        return self.process.service._is_insensitive()

    def _cases(self, t: sp.Expr) -> list[asymptotes.Asymptote]:
        return tails.cases(self, t)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if (law := self.process.equal_law) is not None:
            return law._cdf(x)
        if self.process.constant_service is None:
            return super()._cdf(x)
        return self._stepwise(x, 0)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if (law := self.process.equal_law) is not None:
            return law._pdf(t)
        if (value := self.process.constant_service) is None:
            return super()._pdf(t)
        return sp.exp(-self.process.load) * sp.DiracDelta(t - value) + self._stepwise(t, 1)

    def _stepwise(self, t: sp.Expr, derivatives: int) -> sp.Expr:
        """The cdf or the density under a constant service time α, from the transform expanded in
        the powers of exp(-sα): the sum over k >= 0 with u = t - (k + 1)α >= 0 of

            (-λ)^k e^(-(k + 1)ρ) (u^k/k! + λu^(k + 1)/(k + 1)!).
        """
        servers = self.process
        rate, value = servers.rate, servers.constant_service
        k = inputs.bound_symbol("k", t, *self._symbols(), integer=True, nonnegative=True)
        u, count = t - (k + 1) * value, sp.floor(tidy(t / value))
        if count.is_Integer:
            check_limit("closed_form_n", int(count), "the time over the service time")
        if derivatives:
            # Written so that no power of u is negative: the first term joins that of k - 1.
            later = sp.Piecewise(((u - value) ** k, k < count - 1), (0, True))
            term = rate * (u**k - sp.exp(-servers.load) * later) / sp.factorial(k)
        else:
            term = u**k / sp.factorial(k) + rate * u ** (k + 1) / sp.factorial(k + 1)
        found = sp.Sum((-rate) ** k * sp.exp(-(k + 1) * servers.load) * term, (k, 0, count - 1))
        if count.is_Integer and count <= _ORDER_WRITTEN_OUT:
            return sp.Add(*(found.function.subs(k, i) for i in range(count)))
        return Summation(found)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.process.service._support()[0], sp.oo

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        """The first service is an atom v, and every later arrival has left by then."""
        servers, masses = self.process, {}
        t, found = servers.spans
        starts = {span.start: span for span in found}
        for value, probability in servers.service._point_masses().items():
            span = starts.get(value, found[0])  # one span has them all if their order is unknown
            covered = span.covered.subs(t, value) if value != 0 else 0
            if probability != 0:
                masses[value] = probability * sp.exp(-servers.rate * covered)
        return masses

    def _span(self) -> sp.Expr:
        return self.process.equal_law._span() if self.process.equal_law else sp.S.Zero

    def _numeric(self) -> Time:
        from busysym.processes.infinite_server import floats

        servers = self.process
        if (law := servers.equal_law) is not None:
            return law._numeric()
        t, spans = servers.spans
        # Each value of such a formula is an inversion, a convolution or an endless integral.
        covered = sp.Tuple(*(span.covered for span in spans))
        if covered.has(InverseLaplace) or any(
            x.function.has(t) or is_endless(x) for x in covered.atoms(sp.Integral)
        ):
            tail = floats.FittedTail(number(servers.rate), in_floats(servers.service))
            return floats.FromComplement(self, tail.complement)
        if spans[-1].tail != 0 or any(span.tail.has(t) for span in spans):
            return floats.FromComplement(
                self, floats.of_formula(partial(integrals.complement, servers))
            )
        rows = [(x.start, x.end - x.start, x.tail, x.covered.subs(t, x.start)) for x in spans]
        table = [[*map(number, row)] for row in rows]
        return floats.FromComplement(self, floats.of_atoms(number(servers.rate), table))


def recursion(rate: sp.Expr, growth: sp.Expr, weights: list[sp.Expr]) -> sp.Expr:
    """E[U^n] from c_1, ..., c_(n-1) and `growth` = e^ρ, by Ferreira's equation (2):

    E[U^n] = e^ρ (n c_(n-1)/λ + Σ_p C(n, p) c_p E[U^(n-p)]),  with p from 1 to n - 1.
    """
    ring = Ring([rate, growth, *weights])
    scale = ring(growth)
    c = [1 - 1 / scale, *map(ring, weights)]
    found = [ring(sp.S.One)]
    for n in range(1, len(c) + 1):
        earlier = total([comb(n, p) * c[p] * found[n - p] for p in range(1, n)])
        found.append(scale * (n * c[n - 1] / ring(rate) + earlier))
    return ring.to_sympy(found[-1])
