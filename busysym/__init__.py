"""The busy period of a queue, derived exactly with SymPy."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "BusysymError InputError InputTypeError LimitError NotComputableError "
    "AccuracyError AccuracyWarning UnknownKeyError MissingExtraError",
    "limits": "raise_limits current_limits",
    "numeric": "lambdify",
    "display": "Derivation latex",
    "distributions": "Exponential Deterministic Erlang Gamma Uniform Hyperexponential PhaseType "
    "Discrete Mixture Power Pareto Lognormal Weibull General FromMoments FromTransform FromDensity",
    "queues.mg1": "MG1",
    "queues.mm1": "MM1",
    "queues.gm1": "GM1",
    "queues.balking": "Balking",
    "queues.network": "Network",
    "queues.feedback": "Feedback",
    "queues.mginf": "MGInf",
    "traces": "busy_periods compare periods_needed",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    try:
        return getattr(import_module(f"busysym.{_HOME_OF[name]}"), name)
    except (KeyError, ModuleNotFoundError):
        raise AttributeError(f"module 'busysym' has no attribute {name!r}") from None


def __dir__() -> list[str]:
    return [name for name in _HOME_OF if hasattr(import_module("busysym"), name)]
