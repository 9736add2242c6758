"""The models, distributions and quantities that the conformance test crosses."""

import sympy as sp

import busysym as b
from busysym.symbols import k, n, rho, s, t, z

R = sp.Rational
POINT = {rho: R(2, 5), s: R(3, 7), z: R(4, 7), t: R(17, 7), n: 4, k: 3}

# Each has the mean 1, so that rho is the load.
TIMES = {
    "exponential": lambda: b.Exponential(1),
    "constant": lambda: b.Deterministic(1),
    "erlang": lambda: b.Erlang(2, 2),
    "gamma": lambda: b.Gamma(R(1, 2), R(1, 2)),
    "uniform": lambda: b.Uniform(0, 2),
    "mixed": lambda: b.Hyperexponential([R(1, 3), R(2, 3)], [R(1, 2), 2]),
    "phases": lambda: b.PhaseType([1, 0], [[-4, 2], [2, -2]]),
    "pareto": lambda: b.Pareto(R(10, 3), R(7, 10)),
}
# One for each kind of root: a surd, Lambert's W and a fixed point.
SIMPLE = ("exponential", "constant", "erlang")

# Models of any distribution. Each becomes unstable as rho rises to 1, but for those in NO_LOAD.
GENERAL = {
    "mg1": lambda time: b.MG1(rho, time),
    "mg1 from two": lambda time: b.MG1(rho, time, 2),
    "batches": lambda time: b.MG1(rho / 2, time, batch=b.Geometric(R(1, 2))),
    "set-up": lambda time: b.MG1(rho, time, setup=b.Exponential(2)),
    "vacations": lambda time: b.MG1(rho, time, vacation=b.Deterministic(1)),
    "first service": lambda time: b.MG1(rho, time, first_service=b.Uniform(0, 1)),
    "given work": lambda time: b.MG1(rho, time, work=R(3, 2)),
    "gm1": lambda time: b.GM1(time, 1 / rho),
    "mginf": lambda time: b.MGInf(rho, time),
    "feedback": lambda time: b.Feedback(rho * R(3, 4), time, R(1, 4)),
    "room for three": lambda time: b.MG1K(rho, time, 3),
    "tandem": lambda time: b.Network([rho / 2, 0], [time, b.Exponential(1)], [[0, 1], [0, 0]]),
}
PARTICULAR = {
    "mm1": lambda: b.MM1(rho, 1),
    "finite room": lambda: b.Balking.finite(rho, 1, 3),
    "any room": lambda: b.Balking.finite(rho, 1, k),
    "discouraged": lambda: b.Balking(rho, 1, lambda q: 1 / (q + 1)),
    "no closed form": lambda: b.Balking(rho, 1, lambda q: 1 / (q**2 + 1)),
    "two servers": lambda: b.MMc(2 * rho, 1, 2),
    "servers and a room": lambda: b.MMc(rho, 1, 2, capacity=4),
    "abandonment": lambda: b.MMc(rho, 1, 2, abandonment_rate=R(1, 3)),
    "linear growth": lambda: b.BirthDeath(lambda q: rho * q, lambda q: q),
    "poisson offspring": lambda: b.Branching(b.Poisson(rho)),
    "binomial offspring": lambda: b.Branching(b.Binomial(2, rho / 2), 2),
    "dispersed offspring": lambda: b.Branching(b.NegativeBinomial(mean=rho, dispersion=R(1, 3))),
}
NO_LOAD = {
    "mginf",
    "room for three",
    "finite room",
    "any room",
    "discouraged",
    "no closed form",
    "servers and a room",
    "abandonment",
}

# Each takes a law, and a function that gives a symbol or puts a number in its place.
QUANTITIES = {
    "mean": lambda law, at: law.mean(),
    "variance": lambda law, at: law.variance(),
    "moment": lambda law, at: law.moment(at(k)),
    "transform": lambda law, at: law.lst(at(s)) if is_time(law) else law.pgf(at(z)),
    "density": lambda law, at: law.pdf(at(t)) if is_time(law) else law.pmf(at(n)),
    "cdf": lambda law, at: law.cdf(at(t if is_time(law) else n)),
    "mgf": lambda law, at: law.mgf(-at(s)),
    "tail": lambda law, at: law.tail_asymptotic(at(t if is_time(law) else n)),
}

MODELS = [*((name, time) for name in GENERAL for time in TIMES), *((x, None) for x in PARTICULAR)]


def model(name, time):
    return PARTICULAR[name]() if time is None else GENERAL[name](TIMES[time]())


def is_time(law):
    return hasattr(law, "pdf")


def result(name, time, measure, quantity):
    return QUANTITIES[quantity](getattr(model(name, time), measure), lambda x: x)


def result_with_numbers(name, time, measure, quantity):
    """The same with the numbers of `POINT` put in first, which mostly takes another route."""
    return QUANTITIES[quantity](getattr(model(name, time).subs(POINT), measure), POINT.get)
