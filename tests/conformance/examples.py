"""For each of our own SymPy functions, a short result that holds it."""

import scipy.stats
import sympy as sp

import busysym as b
from busysym import functions as own
from busysym.symbols import k, n, rho, s, t, z

R = sp.Rational
_y = sp.Symbol("y")


def _ring(size):
    routing = [[R(1, 2) * int(j == (i + 1) % size) for j in range(size)] for i in range(size)]
    times = [b.Exponential(4 + i) for i in range(size)]
    return b.Network([rho] + [0] * (size - 1), times, routing)


def _levels():
    return b.Balking(rho, 1, lambda q: 1 / (q**2 + 1))


def _abscissa():
    return _levels().subs({rho: 1}).duration.mgf(s).atoms(own.LevelAbscissa).pop()


def _room():
    return b.MG1K(rho, b.Deterministic(1), k)


def _tabulated():
    return b.MG1(1, scipy.stats.truncnorm(-1, 1, loc=0.25, scale=0.25)).service.exact


# Only results that the first release stored hold these.
RETIRED = {"PoissonCoefficient", "besselj"}

EXAMPLES = {
    "AtRoot": lambda: own.AtRoot(
        sp.Lambda(_y, sp.exp(_y)), 2, own.RisingRoot(sp.Lambda(_y, _y**3 + _y - rho), 0, 1)
    ),
    "BesselRatio": lambda: b.MM1(rho, 1).waiting.lst(s),
    "Cases": lambda: b.Balking.finite(rho, 1, k).duration.lst(1),
    "Compositions": lambda: own.Compositions(rho, 1, rho**2),
    "Definite": lambda: b.MG1(rho, b.Lognormal(0, R(1, 2))).served.pmf(1),
    "DerivativeAt": lambda: b.GM1(b.Deterministic(1), R(1, 2)).duration.lst(s),
    "FixedPoint": lambda: b.MG1(rho, b.Erlang(2, 2)).served.pgf(z),
    "GammaTail": lambda: own.GammaTail(400, 1000 * rho),
    "GammaTransform": lambda: b.Gamma(10**10, 10**10).lst(s),
    "GenerationsSum": lambda: b.Branching(b.Poisson(rho)).generations.pgf(R(1, 2)),
    "Held": lambda: own.Held(1 + rho) ** 2,
    "IdentityLambda": lambda: b.MG1(rho, b.Deterministic(1)).maximum.mean(),
    "InverseLaplace": lambda: b.MM1(R(1, 2), 1).cycle.cdf(t),
    "Iterate": lambda: b.Branching(b.Poisson(rho)).generations.cdf(n),
    "JumpScale": lambda: b.MG1(rho, b.Deterministic(1), 2).maximum.cdf(n),
    "JumpTail": lambda: b.MG1(rho, b.Deterministic(1), first_service=2).maximum.cdf(n),
    "Kummer": lambda: b.MGInf(rho, b.Exponential(1)).duration.lst(s),
    "LagrangeDerivative": lambda: b.MG1(rho, b.Deterministic(1)).duration.moment(k),
    "LambertRoot": lambda: b.MG1(rho, b.Deterministic(1)).duration.lst(s),
    "LeastRoot": lambda: own.LeastRoot(sp.Lambda(_y, _y * (3 - _y) ** 2 - rho)),
    "LevelAbscissa": lambda: rho * _abscissa(),
    "LevelFraction": lambda: _levels().served.pgf(z),
    "LevelPaths": lambda: _levels().served.pmf(n),
    "LevelSum": lambda: _levels().duration.moment(2),
    "LevelTail": lambda: _levels().maximum.cdf(n),
    "Listed": lambda: rho * own.Listed(sp.Tuple(1, 5, 7, 2, 3), n),
    "OccupancyTransform": lambda: b.MG1(rho, b.Exponential(4), batch=2).area.lst(1),
    "PanelTail": lambda: _tabulated().sf(t / 8),
    "PanelTransform": lambda: _tabulated().lst(s),
    "PerronRoot": lambda: own.PerronRoot(sp.Tuple((0, rho, 1), (1, 0, 2), (3, 1, 0))),
    "Quantile": lambda: b.Erlang(2, 2).quantile(rho),
    "ResidueSum": lambda: b.Balking.finite(rho, 1, 3).duration.pdf(2),
    "RisingRoot": lambda: own.RisingRoot(sp.Lambda(_y, _y * sp.exp(_y) - rho), 0, sp.oo),
    "RoomMoment": lambda: _room().lost.moment(2),
    "RoomPaths": lambda: _room().served.pmf(n),
    "RoomScale": lambda: own.RoomScale(sp.Lambda(_y, sp.exp(-_y)), rho, k, 1, 1),
    "RoomTransform": lambda: _room().duration.lst(1),
    "SampleTransform": lambda: b.Discrete([R(i, 100) for i in range(1, 200)]).lst(s),
    "ServedProbability": lambda: _ring(5).served.pmf(n),
    "ServicesProbability": lambda: _ring(2).services.pmf(n),
    "Summation": lambda: b.MM1(rho, 1).duration.cdf(t),
    "SurvivalConstant": lambda: b.Branching(b.Poisson(rho)).generations.tail_asymptotic(n),
    "TailSum": lambda: b.MG1(rho, b.Deterministic(1)).maximum.mean(),
    "WrittenAs": lambda: b.MMc(rho, 1, 2).served.pmf(n),
    "VisitPGF": lambda: own.VisitPGF(
        sp.Tuple(1, 0), sp.Tuple((0, 1), (R(1, 4), 0)), sp.Tuple(z, rho)
    ),
}
