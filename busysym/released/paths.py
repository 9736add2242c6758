"""Where each name went that a stored thing may hold: {old module: {old name: "module:name"}}.

When a class or a function that pickles name is moved or renamed, it gets a line here.
"""

from __future__ import annotations


def _in(module: str, *names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names}


def _laws(*names: str) -> dict[str, str]:
    return {name: f"released.laws:{name.upper()}" for name in names}


def _check(old: str, new: str | None = None) -> dict[str, str]:
    return {old: f"released.checks:{new or old}"}


def _oracles(paper: str, same: str, **renamed: str) -> dict[str, dict[str, str]]:
    names = {name: name for name in same.split()} | renamed
    found = {old: f"papers.catalogue.oracles.{paper}:{new}" for old, new in names.items()}
    return {f"papers.catalogue.worlds.{paper}": found}


_LAWS = _laws("Duration", "Served")

MOVED: dict[str, dict[str, str]] = {
    # Models, their laws, and the base classes of a user's own.
    "queues.balking.model": _in("queues.balking", "Balking"),
    "queues.gm1.model": _in("queues.gm1", "GM1"),
    "queues.mg1.model": _in("queues.mg1", "MG1"),
    "queues.mginf.model": _in("queues.mginf", "MGInf"),
    "queues.network.model": _in("queues.network", "Network"),
    "queues.balking.laws": _LAWS,
    "queues.gm1.laws": _LAWS,
    "queues.mg1.laws": _LAWS | _laws("Waiting"),
    "queues.mginf.laws": _laws("Duration"),
    "queues.network.laws": _LAWS | _laws("Services") | {"DurationFrom": "released.laws:FROM_QUEUE"},
    "queues.mginf.riccati": _in("processes.infinite_server.riccati", "Riccati"),
    "queues.busy": _in("processes.measure", "BusyCount", "BusyLaw", "BusyTime"),
    "distributions.convolution": {"Convolution": "distributions.convolution:IndependentSum"},
    # Evaluators, and the functions inside results.
    "numeric.evaluator": _in("numeric.arrays.evaluator", "Evaluator"),
    "numeric.definite": _in("numeric.functions.definite", "Definite"),
    "numeric.fixed_point": _in("numeric", "FixedPoint"),
    "numeric.function": _in("numeric", "NumericFunction"),
    "numeric.laws.functions": _in("numeric.functions.inverse_laplace", "InverseLaplace")
    | {"Series": "numeric.functions.summation:Summation"},
    "numeric.sample_transform": _in("numeric.functions.sample_transform", "SampleTransform"),
    "queues.balking.chances": _in("processes.levels.rates", "Listed"),
    "queues.balking.fraction": _in("processes.levels.fraction", "LevelFraction"),
    "queues.balking.functions": _in("processes.levels.functions", "LevelPaths", "LevelSum"),
    "queues.mg1.exponential": _in("released.bessel", "besselj"),
    "queues.mginf.functions": _in("processes.infinite_server.functions", "Compositions")
    | {"Quadrature": "numeric.functions.definite:Definite"}
    | _in("numeric.functions.gamma", "GammaTail"),
    "queues.network.branching": {
        "ServedChance": "processes.network.probabilities:ServedProbability",
        "ServicesChance": "processes.network.probabilities:ServicesProbability",
    },
    "queues.network.visits": _in("processes.network.visits", "VisitPGF"),
    # What an entry of the catalogue is checked against.
    "papers.catalogue.world": {"World": "papers.catalogue.oracle:Oracle"},
    **_oracles("enns_wignall", "Customer", Network="TwoQueues"),
    **_oracles(
        "ferreira",
        "Infinite Constant G1 G2 Stretched Pair Tabulated",
        Table="EtaTable",
        Riccati="RiccatiService",
        Power="PowerService",
        Erlang="TwoPhaseService",
        Exponential="ExponentialService",
        Hyperexponential="MixedService",
    ),
    **_oracles(
        "haight",
        "ConstantService ErlangService SharedRate AlternatingRate FromAnArrival ByMeanRate "
        "Transient BlindBalking BalkingBusyPeriod",
        Balking="BalkingChain",
        Feedback="FeedbackPaths",
        Arrivals="ErlangArrivals",
    ),
    **_oracles("mm1_letter", "", Lattice="LatticePaths", Counts="CountingChain"),
    **_oracles("smith", "Discounted Bessel Correlation"),
    # The second routes of derivations.
    "queues.checks": _in("processes.checks", "count_paths", "differentiate", "matches_at_points"),
    "queues.balking.steps": _check("_confirm_moment", "moment") | _check("_expand", "level_paths"),
    "queues.gm1.checks": _check("confirm_moment", "moment")
    | _in("processes.renewal.checks", "count_paths"),
    "queues.mg1.steps": _check("_confirm", "joint_moment"),
    "queues.mg1.terms": _check("Orders", "ThreeOrders"),
    "queues.mginf.checks": _check("moment_by_series", "duration_moment")
    | _check("transform_as_printed", "infinite_server_transform"),
    "queues.network.checks": _in("processes.network.checks", "moment_by_queues", "served_by_queues")
    | _in("processes.network.checks", "services_by_paths", "transforms_by_iteration")
    | {
        "chance_matches": "processes.network.checks:probability_matches",
        "services_by_customers": "processes.network.checks:moment_by_customers",
    },
}
