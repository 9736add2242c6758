"""Every kind of derivation and table, for every model."""

from functools import partial

import sympy as sp

import busysym as bs
from busysym import MG1, MM1, Deterministic, Erlang, Exponential, General, Geometric
from busysym.papers import enns_wignall, ferreira, haight, mm1_letter, smith
from busysym.symbols import alpha, lamda, mu, n, r, s, t, z

R = sp.Rational
d, p, theta = sp.symbols("d p theta", positive=True)
RATES, TIMES = sp.symbols("lamda_1:3", positive=True), sp.symbols("mu_1:3", positive=True)


def network():
    return bs.Network(RATES, [Exponential(x) for x in TIMES], [[0, p], [0, 0]])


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
    "Network": network,
    "Feedback": lambda: bs.Feedback(lamda, Exponential(mu), p),
}

ARGUMENTS = {"moment": 2, "mean": 1, "lst": s, "pdf": t, "pgf": z, "pmf": 3, "general": n}

PAPERS = {
    "haight 9": partial(haight.derive_eq9, Erlang(2, mu), 3),
    "haight 9 for any n": partial(haight.derive_eq9, Deterministic(d), n, r),
    "haight 8": partial(haight.derive_eq8, lambda n, s: (mu / (mu + s)) ** n, 4, 2),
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
    "enns no routing": lambda: enns_wignall.derive_no_routing(RATES, network().services),
    "enns tandem": lambda: enns_wignall.derive_tandem(RATES, network().services),
}
