"""The busy period of a queue, derived exactly with SymPy.

>>> from busysym import MM1
>>> from busysym.symbols import mu, rho
>>> MM1(rho * mu, mu).duration.moment(3)
6*(rho + 1)/(mu**3*(1 - rho)**5)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from busysym import papers, symbols
from busysym.display import Derivation, latex, markdown, pretty, text
from busysym.distributions import (
    Binomial,
    Counts,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromMoments,
    FromPGF,
    FromTransform,
    Gamma,
    General,
    GeneralCount,
    Geometric,
    Hyperexponential,
    Lognormal,
    Mixture,
    NegativeBinomial,
    Pareto,
    PhaseType,
    Poisson,
    Power,
    Uniform,
    Weibull,
)
from busysym.errors import (
    AccuracyError,
    AccuracyWarning,
    BusysymError,
    InputError,
    InputTypeError,
    LimitError,
    MeasureError,
    MissingExtraError,
    NotComputableError,
    UnknownKeyError,
)
from busysym.limits import current_limits, raise_limits
from busysym.numeric import lambdify
from busysym.queues.balking import Balking
from busysym.queues.birth_death import BirthDeath
from busysym.queues.branching import Branching
from busysym.queues.feedback import Feedback
from busysym.queues.gm1 import GM1
from busysym.queues.mg1 import MG1
from busysym.queues.mg1k import MG1K
from busysym.queues.mginf import MGInf
from busysym.queues.mm1 import MM1
from busysym.queues.mmc import MMc
from busysym.queues.network import Network
from busysym.released import keep_old_paths as _keep_old_paths

if TYPE_CHECKING:
    from busysym import functions
    from busysym.traces import busy_periods, compare, periods_needed

__version__ = "0.2.0"

_keep_old_paths()

__all__ = [
    "GM1",
    "MG1",
    "MG1K",
    "MM1",
    "AccuracyError",
    "AccuracyWarning",
    "Balking",
    "Binomial",
    "BirthDeath",
    "Branching",
    "BusysymError",
    "Counts",
    "Derivation",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "Feedback",
    "FromDensity",
    "FromMoments",
    "FromPGF",
    "FromTransform",
    "Gamma",
    "General",
    "GeneralCount",
    "Geometric",
    "Hyperexponential",
    "InputError",
    "InputTypeError",
    "LimitError",
    "Lognormal",
    "MGInf",
    "MMc",
    "MeasureError",
    "MissingExtraError",
    "Mixture",
    "NegativeBinomial",
    "Network",
    "NotComputableError",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Power",
    "Uniform",
    "UnknownKeyError",
    "Weibull",
    "busy_periods",
    "compare",
    "current_limits",
    "functions",
    "lambdify",
    "latex",
    "markdown",
    "papers",
    "periods_needed",
    "pretty",
    "raise_limits",
    "symbols",
    "text",
]


def __getattr__(name: str) -> Any:
    """What many programs never need is loaded when it is first asked for."""
    if name in ("functions", "traces"):
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(import_module(f"{__name__}.traces"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
