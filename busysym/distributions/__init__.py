"""The families of times and of counts, and the interface of every law."""

from busysym.distributions import convolution  # noqa: F401  It defines `a + b`.
from busysym.distributions.binomial import Binomial
from busysym.distributions.count import CountLaw
from busysym.distributions.counts import Counts
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.discrete import Discrete
from busysym.distributions.from_density import FromDensity
from busysym.distributions.from_pgf import FromPGF
from busysym.distributions.from_transform import FromTransform
from busysym.distributions.gamma import Erlang, Exponential, Gamma
from busysym.distributions.general import FromMoments, General, GeneralCount
from busysym.distributions.geometric import Geometric
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.lognormal import Lognormal
from busysym.distributions.mixture import Hyperexponential, Mixture
from busysym.distributions.negative_binomial import NegativeBinomial
from busysym.distributions.pareto import Pareto
from busysym.distributions.phase_type import PhaseType
from busysym.distributions.poisson import Poisson
from busysym.distributions.power import Power
from busysym.distributions.uniform import Uniform
from busysym.distributions.weibull import Weibull

__all__ = [
    "Binomial",
    "CountLaw",
    "Counts",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "FromDensity",
    "FromMoments",
    "FromPGF",
    "FromTransform",
    "Gamma",
    "General",
    "GeneralCount",
    "Geometric",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Mixture",
    "NegativeBinomial",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Power",
    "TimeLaw",
    "Uniform",
    "Weibull",
]
