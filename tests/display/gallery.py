"""Every kind of derivation and table, for every model."""

from functools import cache, partial

import sympy as sp

import busysym as bs
from busysym import MG1, MM1, Deterministic, Erlang, Exponential, General, Geometric
from busysym.papers import enns_wignall, ferreira, haight, mm1_letter, smith
from busysym.symbols import alpha, lamda, mu, n, r, s, t, z

R = sp.Rational
d, p, theta = sp.symbols("d p theta", positive=True)
RATES = sp.symbols("lamda_1:3", positive=True)
TIMES = tuple(map(Exponential, sp.symbols("mu_1:3", positive=True)))


def network(rates=RATES, services=TIMES, onward=p):
    return bs.Network(rates, services, [[0, onward], [0, 0]])


MODELS = {
    "MM1": lambda: MM1(lamda, mu),
    "MG1": lambda: MG1(lamda, General()),
    "MD1": lambda: MG1(lamda, Deterministic(d), r),
    "ME1": lambda: MG1(lamda, Erlang(2, mu)),
    "floats": lambda: MM1(0.5, 1.25),
    "batch": lambda: MG1(lamda, General(), batch=Geometric(p)),
    "setup": lambda: MM1(lamda, mu, setup=Deterministic(d)),
    "first": lambda: MM1(lamda, mu, first_service=Exponential(theta)),
    "vacation": lambda: MM1(lamda, mu, vacation=Exponential(theta)),
    "work": lambda: MM1(lamda, mu, work=Deterministic(d)),
    "overload": lambda: MM1(2, 1),
    "heavy": lambda: MG1(R(1, 4), bs.Pareto(R(3, 2), 1)),
    "Balking": lambda: bs.Balking(lamda, mu, lambda q: 1 / (q + sp.S.One)),
    "MM13": lambda: bs.MMc(lamda, mu, 1, capacity=3),
    "MM2": lambda: bs.MMc(lamda, mu, 2),
    "MM2M": lambda: bs.MMc(lamda, mu, 2, capacity=3, abandonment_rate=theta),
    "BirthDeath": lambda: bs.BirthDeath(lambda q: lamda * q, lambda q: mu * q),
    "MG1K": lambda: bs.MG1K(lamda, Deterministic(d), 3),
    "Branching": lambda: bs.Branching(bs.Binomial(2, p), initial=r),
    "EM1": lambda: bs.GM1(Erlang(3, lamda), mu),
    "DM1": lambda: bs.GM1(Deterministic(d), mu),
    "MGInf": lambda: bs.MGInf(lamda, General()),
    "MDInf": lambda: bs.MGInf(lamda, Deterministic(d)),
    "MMInf": lambda: bs.MGInf(lamda, Exponential(mu)),
    "Network": lambda: network([R(1, 8), R(1, 4)], [Exponential(1), Exponential(2)], R(1, 2)),
    "Feedback": lambda: bs.Feedback(lamda, Exponential(mu), p),
}

_QUANTITIES = {
    "moment": lambda law: law.derive_moment(2),
    "lst": lambda law: law.derive_lst(s),
    "pdf": lambda law: law.derive_pdf(t),
    "pgf": lambda law: law.derive_pgf(z),
    "pmf": lambda law: law.derive_pmf(3),
    "any_pmf": lambda law: law.derive_pmf(n),
    "tail": lambda law: law.derive_tail_asymptotic(n if hasattr(law, "pmf") else t),
}

PAPERS = {
    "haight 9": partial(haight.derive_eq9, Erlang(2, mu), 3),
    "haight 9 for any n": partial(haight.derive_eq9, Deterministic(d), n, r),
    "haight 8": partial(haight.derive_eq8, lambda n, s: 1 / (1 + n * s), 4, 2),
    "haight 26": partial(haight.derive_eq26, Erlang(2, lamda), 3),
    "haight 30": partial(haight.derive_eq30, Exponential(lamda), 2, 1),
    "smith": partial(smith.derive_gamma, 1, 2),
    "letter": partial(mm1_letter.derive_arrivals_departures, 2, 1),
    "ferreira transform": partial(ferreira.derive_transform, Deterministic(alpha)),
    "ferreira recursion": partial(ferreira.derive_recursion, Deterministic(alpha)),
    "ferreira peakedness": partial(ferreira.derive_peakedness, Deterministic(alpha)),
    "ferreira eta": partial(ferreira.derive_eta, Deterministic(alpha)),
    "enns utilization": lambda: enns_wignall.derive_utilization(network()),
    "enns visits": lambda: enns_wignall.derive_visits(network()),
    "enns transforms": lambda: enns_wignall.derive_transforms(network()),
    "enns mean": lambda: enns_wignall.derive_mean(network()),
    "enns no routing": lambda: enns_wignall.derive_no_routing(RATES, TIMES),
    "enns tandem": lambda: enns_wignall.derive_tandem(RATES, TIMES),
}


@cache
def derivation(name):
    """One of `PAPERS`, "MODEL.joint" or "MODEL.measure.quantity"."""
    if name in PAPERS:
        return PAPERS[name]()
    model, measure, *quantity = name.split(".")
    queue = MODELS[model]()
    if measure == "joint":
        first, *_, last = queue._additive()
        return queue.derive_joint_moment(**{first: 1, last: 1})
    return _QUANTITIES[quantity[0]](getattr(queue, measure))


# One derivation for each kind of step.
KINDS = [
    "MM1.duration.moment",
    "MM1.duration.tail",
    "MM1.duration.lst",
    "MM1.duration.pdf",
    "MM1.waiting.moment",
    "MM1.waiting.lst",
    "MM1.waiting.pdf",
    "MM1.served.moment",
    "MM1.served.tail",
    "MM1.served.pgf",
    "MM1.served.pmf",
    "MM1.maximum.moment",
    "MM1.maximum.pmf",
    "MM1.idle.moment",
    "MM1.idle.lst",
    "MM1.idle.pdf",
    "MM1.cycle.moment",
    "MM1.cycle.lst",
    "MG1.duration.lst",
    "MD1.duration.lst",
    "MD1.served.pgf",
    "MD1.cycle.lst",
    "floats.duration.moment",
    "batch.duration.moment",
    "batch.duration.lst",
    "batch.served.moment",
    "setup.duration.moment",
    "setup.duration.lst",
    "setup.waiting.moment",
    "vacation.duration.moment",
    "vacation.idle.moment",
    "vacation.cycle.moment",
    "overload.duration.moment",
    "overload.duration.tail",
    "heavy.duration.moment",
    "heavy.duration.tail",
    "heavy.served.tail",
    "Balking.duration.moment",
    "Balking.duration.lst",
    "Balking.duration.pdf",
    "Balking.served.moment",
    "Balking.served.pmf",
    "Balking.served.any_pmf",
    "Balking.maximum.moment",
    "Balking.joint",
    "MM13.duration.moment",
    "MM13.duration.tail",
    "MM13.duration.pdf",
    "MM13.all_busy.moment",
    "MM2.duration.moment",
    "MG1K.duration.moment",
    "MG1K.joint",
    "Branching.size.moment",
    "Branching.generations.moment",
    "Branching.generations.tail",
    "Branching.generations.pmf",
    "EM1.duration.moment",
    "EM1.duration.tail",
    "EM1.duration.lst",
    "EM1.served.tail",
    "EM1.served.pmf",
    "EM1.idle.moment",
    "EM1.idle.tail",
    "EM1.idle.lst",
    "EM1.cycle.moment",
    "EM1.cycle.lst",
    "MGInf.duration.moment",
    "MGInf.duration.lst",
    "MDInf.duration.tail",
    "Network.duration.moment",
    "Network.served.pmf",
    "Network.services.moment",
    "Network.services.pgf",
    "Network.services.pmf",
    "Network.joint",
    "Feedback.services.moment",
    "batch.served.pgf",
    "first.served.moment",
    "BirthDeath.served.moment",
    "EM1.duration.pdf",
    "EM1.cycle.tail",
    "EM1.cycle.pdf",
    "MD1.duration.tail",
    "MG1K.lost.tail",
    "MM1.maximum.tail",
    "setup.maximum.moment",
    "MM13.cycle.tail",
    "ME1.cycle.tail",
    "first.waiting.lst",
    "MG1K.served.any_pmf",
    "Network.services.any_pmf",
    "Feedback.duration.moment",
    *PAPERS,
]
