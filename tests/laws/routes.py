"""Distribution functions by routes that share nothing with the library's."""

import math

import mpmath
import numpy as np
from scipy import integrate, sparse, stats
from scipy.sparse.linalg import expm_multiply


def mm1_pdf(rate, mu, t, r=1):
    """The Bessel density, in 40 digits."""
    with mpmath.workdps(40):
        rate, mu, t = (mpmath.mpf(repr(float(x))) for x in (rate, mu, t))
        bessel = mpmath.besseli(r, 2 * t * mpmath.sqrt(rate * mu))
        return r / t * (mu / rate) ** (mpmath.mpf(r) / 2) * mpmath.exp(-(rate + mu) * t) * bessel


def mm1_log_sf(rate, mu, t):
    """The log of the tail of a stable queue, by quadrature of that density."""
    step, here = 1 / (math.sqrt(mu) - math.sqrt(rate)) ** 2, mm1_pdf(rate, mu, t)
    ratio = integrate.quad(
        lambda u: float(mm1_pdf(rate, mu, t + step * u) / here), 0, 60, epsabs=0, epsrel=1e-12
    )[0]
    return float(mpmath.log(here * step * ratio))


def chain_sf(up, local, down, start, t, levels=150):
    """The chance that a chain of levels, with these blocks of rates, is above level 0 at t."""
    blocks = zip((1, 0, -1), (up, local, down), strict=True)
    rates = sum(sparse.kron(sparse.eye(levels, k=k), np.array(x, float)) for k, x in blocks)
    return np.array(start) @ expm_multiply(rates.tocsc() * t, np.ones(rates.shape[0]))[: len(start)]


def phase_service_sf(rate, initial, generator, t):
    generator, one = np.array(generator, float), np.eye(len(initial))
    down = np.outer(-generator.sum(axis=1), initial)
    return chain_sf(rate * one, generator - rate * one, down, initial, t)


def takacs_pdf(rate, density_of_sum, t, terms=40):
    """The sum over the number served, given the density of n services together."""
    return sum(
        stats.poisson.pmf(n - 1, rate * t) / n * density_of_sum(n, t) for n in range(1, terms)
    )


def takacs_cdf(rate, density_of_sum, t, kinks):
    ends = [0, *(x for x in kinks if x < t), t]
    return sum(
        integrate.quad(lambda u: takacs_pdf(rate, density_of_sum, u), a, b, epsabs=1e-13)[0]
        for a, b in zip(ends, ends[1:], strict=False)  # noqa: RUF007
    )


def uniform_sum(low, high):
    """The Irwin-Hall densities, continuous from the right."""

    def density(n, t):
        x = (t - n * low) / (high - low)
        if not 0 <= x < n:
            return 0.0
        terms = ((-1) ** k * math.comb(n, k) * (x - k) ** (n - 1) for k in range(int(x) + 1))
        return math.fsum(terms) / math.factorial(n - 1) / (high - low)

    return density


def atoms_cdf(rate, masses, t):
    """The duration's cdf for service with these exact atoms, by listing every total."""
    totals, result, n = dict(masses), 0.0, 1
    while totals := {x: p for x, p in totals.items() if x <= t}:
        x, p = np.array([[float(x), float(p)] for x, p in totals.items()]).T
        result += p @ stats.poisson.pmf(n - 1, rate * x) / n
        sums = {}
        for x, p in totals.items():
            for y, q in masses.items():
                sums[x + y] = sums.get(x + y, 0) + p * q
        totals, n = sums, n + 1
    return result


def served_by_paths(offspring, count, initial=1):
    """P(N = n) for n from 1 to `count`, by following the queue length from service to service."""
    present, chances = np.eye(count + initial + 1)[initial], []
    for _ in range(count):
        present = np.convolve(present[1:], offspring)[: len(present)]
        chances.append(present[0])
    return np.array(chances)


def offspring_by_quadrature(rate, service, count):
    """The chances of 0, 1, ... arrivals during a time from a SciPy distribution."""
    k = np.arange(count)
    in_log_odds = integrate.quad_vec(
        lambda y: (
            stats.poisson.pmf(k, rate * service.isf(stats.logistic.sf(y))) * stats.logistic.pdf(y)
        ),
        -36,
        90,
        epsabs=1e-16,
        epsrel=1e-14,
        points=[-10, 0, 5, 10, 20, 40],
    )
    return in_log_odds[0]


def simulate(rate, draw, size, seed):
    """Durations of M/G/1 busy periods, a generation of customers at a time."""
    random, total, owners = np.random.default_rng(seed), np.zeros(size), np.arange(size)
    while len(owners):
        services = draw(random, len(owners))
        np.add.at(total, owners, services)
        owners = np.repeat(owners, random.poisson(rate * services))
    return total
