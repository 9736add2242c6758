"""M/G/∞ in Ferreira's notation. Each oracle has a way of its own to the transform of B."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import comb, factorial
from typing import Any

from flint import arb, arb_mat, fmpq

from busysym.papers.catalogue.calculus import Number, derivative, integral
from busysym.papers.catalogue.chains import LOST, WON, absorption
from busysym.papers.catalogue.oracle import Oracle, remembered

_NAMES = "$lamda = {lamda}$, $rho = {rho}$"
_ONE = fmpq(1)
_NEARLY_ZERO = fmpq(1, 2**80)  # some transforms are 0/0 at 0


@dataclass(frozen=True)
class Infinite(Oracle):
    """What follows from the service distribution `G` and the transform `Bbar`."""

    lamda: Number
    rho: Number

    def G(self, t: Number) -> Number:
        raise NotImplementedError

    def Bbar(self, s: Number) -> Number:
        """Equation (1), by quadrature, for oracles that check other equations."""

        def integrand(t: Number) -> Number:
            return arb(-s * t - self.lamda * self._work(t)).exp()

        return 1 + s / self.lamda - 1 / (self.lamda * integral(integrand, 0, None, self.breaks))

    def _work(self, t: Number) -> Number:
        return integral(lambda v: 1 - self.G(v), 0, t, self.breaks)

    @property
    def alpha(self) -> Number:
        return self.rho / self.lamda

    def EB(self, n: int) -> Number:
        return (-1) ** n * derivative(self.Bbar, _NEARLY_ZERO, n)

    def C(self, n: int) -> Number:
        """From the transform of B, and not from the integral in (2)."""

        def transform(s: Number) -> Number:
            return 1 - s / (s + self.lamda * (1 - self.Bbar(s)))

        return derivative(transform, _NEARLY_ZERO, n)

    @property
    def VarB(self) -> Number:
        return self.EB(2) - self.EB(1) ** 2

    @property
    def gamma_s(self) -> Number:
        square = integral(lambda t: 2 * t * (1 - self.G(t)), 0, None, self.breaks)
        return (square / self.alpha**2 - 1).nonnegative_part().mid().sqrt()

    @property
    def p(self) -> Number:
        return self.Bbar(1 / self.alpha)

    def eta(self, rho: Number) -> Number:
        return replace(self, rho=rho).p * rho / (arb(rho).exp() - rho - 1) + 1


class ExponentialService(Infinite):
    about = f"M/M/∞ with {_NAMES}, as a Markov chain"

    def G(self, t: Number) -> Number:
        return 1 - arb(-t / self.alpha).exp()

    def Bbar(self, s: Number) -> Number:
        def moves(n: int) -> Iterator[tuple[Number, Any]]:
            yield arb(self.lamda) * (n < 30 + 4 * self.rho), n + 1
            yield from [(n / self.alpha, n - 1 or WON), (s, LOST)]

        return absorption(moves, 1)[1]


class Constant(Infinite):
    """B is α plus the gaps shorter than α that come before the first longer one."""

    about = f"M/D/∞ with {_NAMES}, from the gaps between arrivals"

    @property
    def breaks(self) -> Sequence[Number]:
        return [self.alpha]

    def G(self, t: Number) -> Number:
        return int(t >= self.alpha)

    def Bbar(self, s: Number) -> Number:
        long = arb(-(self.lamda + s) * self.alpha).exp()
        return long / (1 - self.lamda * (1 - long) / (self.lamda + s))

    @remembered
    def EB(self, n: int) -> Number:
        def short(k: int) -> Number:
            return arb(self.rho).gamma_lower(k + 1) / self.lamda**k

        again = sum(comb(n, k) * short(k) * self.EB(n - k) for k in range(1, n + 1))
        return self.alpha**n + again * arb(self.rho).exp()

    def d_star(self, n: int, t: Number) -> Number:
        """The density of n short gaps: a tilted sum of uniform variables."""
        pieces = (k for k in range(n + 1) if k * self.alpha < t)
        uniform = sum((-1) ** k * comb(n, k) * (t - k * self.alpha) ** (n - 1) for k in pieces)
        scale = (self.lamda / (1 - arb(-self.rho).exp())) ** n / factorial(n - 1)
        return scale * arb(-self.lamda * t).exp() * uniform

    def b(self, t: Number) -> Number:
        """The slope of the finite form of the distribution function."""

        def term(k: int, u: Number) -> Number:
            powers = u**k / factorial(k) + self.lamda * u ** (k + 1) / factorial(k + 1)
            return (-self.lamda) ** k * arb(-(k + 1) * self.rho).exp() * powers

        ks = range(int(t / self.alpha))
        return derivative(lambda x: sum(term(k, x - (k + 1) * self.alpha) for k in ks), t)


class _TwoStates(Infinite):
    """B is an atom at 0 plus an exponential, so that the system is a chain, empty or not."""

    @property
    def _atom(self) -> Number:
        raise NotImplementedError

    @property
    def _rate(self) -> Number:
        """That which leaves the system empty for a share exp(-ρ) of the time."""
        return self.lamda * (1 - self._atom) / (arb(self.rho).exp() - 1)

    def Bbar(self, s: Number) -> Number:
        return self._atom + (1 - self._atom) * self._rate / (self._rate + s)

    def EB(self, n: int) -> Number:
        return (1 - self._atom) * factorial(n) / self._rate**n if n else 1

    @remembered
    def _generator(self) -> arb_mat:
        up, down = self.lamda * (1 - self._atom), self._rate
        return arb_mat([[-up, up], [down, -down]])

    def G(self, t: Number) -> Number:
        """In M/G/∞ the chance of being empty falls at the relative rate λ(1 - G(t))."""
        generator = self._generator()
        up, down = generator[0, 1], generator[1, 0]
        fading = up * arb(-(up + down) * t).exp()
        return 1 - (up + down) * fading / (self.lamda * (down + fading))


class G1(_TwoStates):
    about = (
        f"{_NAMES} and $B$ exponential but for an atom $exp(-rho)$ at 0, as a chain of two states"
    )
    _atom = property(lambda self: arb(-self.rho).exp())


class G2(_TwoStates):
    about = f"{_NAMES} and $B$ exponential, as a chain of two states"
    _atom = 0


@dataclass(frozen=True)
class RiccatiService(_TwoStates):
    constant: Number
    about = f"{_NAMES}, a constant $beta = {{constant}}$ and $B$ exponential but for an atom at 0"

    @property
    def _atom(self) -> Number:
        return 1 - (1 + self.constant / self.lamda) * (1 - arb(-self.rho).exp())

    def beta(self, _: Number) -> Number:
        return self.constant


class TwoPhaseService(Infinite):
    about = f"Erlang service of two phases with {_NAMES}, by quadrature"

    def G(self, t: Number) -> Number:
        return 1 - (1 + 2 * t / self.alpha) * arb(-2 * t / self.alpha).exp()


class MixedService(Infinite):
    about = (
        "exponential service of mean $alpha/2$ or, as likely, $3*alpha/2$, with "
        f"{_NAMES}, by quadrature"
    )

    def G(self, t: Number) -> Number:
        return 1 - sum(arb(-2 * t / (k * self.alpha)).exp() for k in (1, 3)) / 2


class PowerService(Infinite):
    """G(t) is the square root of t up to t = 1, so α = 1/3."""

    breaks = (fmpq(1),)

    def _work(self, t: Number) -> Number:
        return t - 2 * t * arb(t).sqrt() / 3 if t < 1 else fmpq(1, 3)


class Stretched(Infinite):
    """A service takes 1 or, with chance 1/10, 11, so α = 2."""

    breaks = (fmpq(1), fmpq(11))

    def _work(self, t: Number) -> Number:
        return (9 * arb(t).min(1) + arb(t).min(11)) / 10


@dataclass(frozen=True)
class Pair(Oracle):
    lamda: Number
    s: Number = None

    @property
    def about(self) -> str:
        argument = f"both at $s = {self.s}$" if self.s else "each at its own $1/alpha$"
        return (
            "$lamda = {lamda}$, $G$ a service of length 1, and $H$ one of length 1 or, with "
            f"probability 1/10, 11, with the transforms {argument}"
        )

    @property
    def p_G(self) -> Number:
        return Constant(self.lamda, self.lamda).Bbar(self.s or fmpq(1))

    @property
    def p_H(self) -> Number:
        return Stretched(self.lamda, 2 * self.lamda).Bbar(self.s or fmpq(1, 2))


class EtaTable(Oracle):
    about = "the five service distributions, by Markov chains, gaps and quadrature"

    def eta_G1(self, rho: Number) -> Number:
        return G1(_ONE, rho).eta(rho)

    def eta_G2(self, rho: Number) -> Number:
        return G2(_ONE, rho).eta(rho)

    def eta_D(self, rho: Number) -> Number:
        return Constant(_ONE, rho).eta(rho)

    def eta_M(self, rho: Number) -> Number:
        return ExponentialService(_ONE, rho).eta(rho)

    def eta_P(self, rho: Number) -> Number:
        return PowerService(3 * _ONE * rho, rho).eta(rho)


class Tabulated(ExponentialService):
    """η is what the paper tabulates, which tests that (12) is the formula that it used."""

    about = f"M/M/∞ with {_NAMES}, as a Markov chain, against $eta$ in Table 1"

    def eta(self, rho: Number) -> Number:
        return {fmpq(1, 2): arb("2.5414941"), fmpq(5): arb("1.0067837")}[rho]
