"""The distributions of service and interarrival times, and the interface of every law."""

from busysym.distributions.count import CountLaw
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.discrete import Discrete
from busysym.distributions.from_density import FromDensity
from busysym.distributions.from_transform import FromTransform
from busysym.distributions.gamma import Erlang, Exponential, Gamma
from busysym.distributions.general import FromMoments, General
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.lognormal import Lognormal
from busysym.distributions.mixture import Hyperexponential, Mixture
from busysym.distributions.pareto import Pareto
from busysym.distributions.phase_type import PhaseType
from busysym.distributions.power import Power
from busysym.distributions.uniform import Uniform
from busysym.distributions.weibull import Weibull

__all__ = [
    "CountLaw",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "FromDensity",
    "FromMoments",
    "FromTransform",
    "Gamma",
    "General",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Power",
    "TimeLaw",
    "Uniform",
    "Weibull",
]
