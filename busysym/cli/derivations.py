"""The papers' derivations that `busysym derive` offers, and the options of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from busysym.cli import expressions, network_file
from busysym.symbols import n, s


class Option(NamedTuple):
    """An option that supplies one argument of a paper's function."""

    flag: str
    read: Callable[[str, str], Any]
    default: str | None
    help: str


def _block_transform(option: str, source: str) -> Callable[[Any, Any], Any]:
    formula = expressions.scalar(option, source)
    return lambda count, point: formula.subs({n: count, s: point}, simultaneous=True)


_scalar, _law = expressions.scalar, expressions.distribution
_N = Option("-n", _scalar, None, "the number served")
_R = Option("-r", _scalar, "1", "the number present at time 0")
_I, _J = Option("-i", _scalar, None, "the first index"), Option("-j", _scalar, None, "the second")
_ARRIVAL_RATE = Option("--arrival-rate", _scalar, "lamda", "the rate of arrivals")
_SERVICE_RATE = Option("--service-rate", _scalar, "mu", "the rate of service")
_SERVICE = Option("--service", _law, "Exponential(mu)", "the service time")
_GAPS = Option("--interarrival", _law, "Exponential(lamda)", "the gap between arrivals")
_BLOCK = Option("--block-lst", _block_transform, None, "the transform of n services, in n and s")
_ORDER = Option("--order", _scalar, "2", "the order of the moment")
_NETWORK = Option(
    "--network", lambda _, name: network_file.read(name), None, "a .toml or .json file"
)
_RATES = Option("--arrival-rates", expressions.parse, None, "a list, as in '[1, lamda]'")
_SERVICES = Option(
    "--services", expressions.parse, None, "a list, as in '[Exponential(4), General()]'"
)

# For each name: what it derives, the function in busysym.papers, and that function's arguments.
DERIVATIONS: dict[str, tuple[str, str, list[Option]]] = {
    "haight:8": (
        "the number served, for exchangeable service times",
        "haight.derive_eq8",
        [_BLOCK, _N, _R, _ARRIVAL_RATE],
    ),
    "haight:9": (
        "the number served in M/G/1",
        "haight.derive_eq9",
        [_SERVICE, _N, _R, _ARRIVAL_RATE],
    ),
    "haight:26": (
        "the number served in G/M/1, by a formula that holds only for Poisson arrivals",
        "haight.derive_eq26",
        [_GAPS, _N, _R, _SERVICE_RATE],
    ),
    "haight:30": (
        "the chance of i arrivals during j + 1 exponential services",
        "haight.derive_eq30",
        [_GAPS, _I, _J, _SERVICE_RATE],
    ),
    "smith:gamma": (
        "the coefficient behind the joint moment E[U^i Z^j] of M/M/1",
        "smith.derive_gamma",
        [_I, _J],
    ),
    "enns-wignall:3.6": (
        "the share of time that each queue of a network is in service",
        "enns_wignall.derive_utilization",
        [_NETWORK],
    ),
    "enns-wignall:4.7": (
        "the generating functions of a customer's visits",
        "enns_wignall.derive_visits",
        [_NETWORK],
    ),
    "enns-wignall:4.8": (
        "the transforms of a network's busy periods",
        "enns_wignall.derive_transforms",
        [_NETWORK],
    ),
    "enns-wignall:5.5": ("a network's mean busy period", "enns_wignall.derive_mean", [_NETWORK]),
    "enns-wignall:6.1": (
        "the mean busy period with no routing",
        "enns_wignall.derive_no_routing",
        [_RATES, _SERVICES],
    ),
    "enns-wignall:6.2": (
        "the mean busy period of a tandem",
        "enns_wignall.derive_tandem",
        [_RATES, _SERVICES],
    ),
    "ferreira:1": (
        "the transform of the M/G/inf busy period",
        "ferreira.derive_transform",
        [_SERVICE, _ARRIVAL_RATE],
    ),
    "ferreira:2": (
        "a moment of the M/G/inf busy period",
        "ferreira.derive_recursion",
        [_SERVICE, _ORDER, _ARRIVAL_RATE],
    ),
    "ferreira:3": (
        "the peakedness of the M/G/inf busy period",
        "ferreira.derive_peakedness",
        [_SERVICE, _ARRIVAL_RATE],
    ),
    "ferreira:12": (
        "the modified peakedness eta",
        "ferreira.derive_eta",
        [_SERVICE, _ARRIVAL_RATE],
    ),
    "mm1-letter:3": (
        "the chance of i arrivals and j departures by time t in M/M/1",
        "mm1_letter.derive_arrivals_departures",
        [_I, _J, Option("--at", _scalar, "t", "the time"), _ARRIVAL_RATE, _SERVICE_RATE],
    ),
}
