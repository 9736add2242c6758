"""Which method gives the numbers of each M/G/1 law. This imports NumPy, so it loads late."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from busysym.distributions.floats import atoms, number
from busysym.numeric.floats.atoms import Atoms, Lattice, ScaledCount
from busysym.numeric.floats.counts import Count, Smooth
from busysym.numeric.floats.families import Gamma
from busysym.numeric.floats.law import Array
from busysym.numeric.floats.progeny import Progeny
from busysym.numeric.floats.saddle import log_negative_binomial, log_poisson
from busysym.numeric.floats.times import Time
from busysym.processes.branching.atomic import Atomic
from busysym.processes.branching.duration import Branching, GammaBranching, root_deficit
from busysym.processes.branching.equation import exponential_rate
from busysym.processes.branching.waiting import TotalWaiting

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1


def duration(queue: MG1) -> Time:
    """The kernel of the duration."""
    rate, service, r = number(queue.arrival_rate), queue.service._numeric(), int(queue.initial)
    if isinstance(service, Gamma):
        return GammaBranching(rate, service, r, served(queue))
    mass, masses = _mass(queue, service), queue.service._point_masses()
    kernel = Branching(rate, service, r, mass)
    if not masses:
        return kernel
    points = service if isinstance(service, Atoms) else atoms(masses)
    span, is_pure = _span([x for x in masses if x != 0]), points.mass == 1
    if points.high == 0:
        at_zero = atoms(queue.duration._point_masses())
        return at_zero if is_pure else _with(kernel, at_zero)
    if is_pure and len(masses) == 1:
        return ScaledCount(served(queue), Lattice(span or points.low), kernel)
    atomic = Atomic(rate, points, span, r, mass if is_pure else None)
    return atomic if is_pure else _with(kernel, atomic)


def _with(kernel: Time, part: Time) -> Time:
    kernel.atoms = part
    return kernel


def _span(values: list[sp.Expr]) -> Fraction | float | None:
    """The greatest common measure of `values`, unless it is too fine to matter."""
    if not values:
        return None
    unit = sp.S.One if values[0].is_Rational else values[0]
    top, bottom, finest = 0, 1, 1e-11 * number(values[0] / unit)
    for value in values:
        if not (ratio := value / unit).is_Rational:
            return None
        top, bottom = math.gcd(top, ratio.p), math.lcm(bottom, ratio.q)
        if top / bottom < finest:
            return None
    return Fraction(top, bottom) if unit == 1 else top / bottom * number(unit)


def _mass(queue: MG1, service: Time) -> float:
    """The chance that the busy period ends."""
    if service.mass == 1 and queue._process.load_is(sp.Le) is sp.true:
        return 1.0
    rate = number(queue.arrival_rate)
    with np.errstate(all="ignore"):
        u = root_deficit(service.deficit, rate, np.zeros(1, complex)).real
        root = 1 - u[0] if u[0] < 0.5 else service.transform(rate * u + 0j)[0].real
    return min(root ** int(queue.initial), 1 - 2.0**-53)


def served(queue: MG1) -> Count:
    """The kernel of the number served."""
    rate, service, r = number(queue.arrival_rate), queue.service._numeric(), int(queue.initial)
    mass, is_constant = _mass(queue, service), 0 < service.low == service.high
    if not (isinstance(service, Gamma) or is_constant):
        return Progeny(lambda count: service.arrivals(rate, count), r, mass)
    load = queue.arrival_rate * queue.service._moment(1)
    shape = service.shape if isinstance(service, Gamma) else math.inf
    return _in_closed_form(number(load), number(1 - load), shape, r, mass)


def _in_closed_form(load: float, slack: float, shape: float, initial: int, mass: float) -> Count:
    """The number served when service is gamma, or constant if `shape` is infinite.

    n services see a negative binomial or a Poisson number of arrivals. `slack` is 1 - load.
    """

    def log_pmf(n: Array) -> Array:
        k, excess = n - initial, n * slack - initial
        if shape == math.inf:
            return np.log(initial / n) + log_poisson(k, load * n, excess)
        return np.log(initial / n) + log_negative_binomial(k, shape * n, load / shape, excess)

    # Given that it ends, an overloaded busy period is one of a lighter load.
    ends = load * mass ** ((1 + 1 / shape) / initial) if slack < 0 else load
    gap = max(1 - ends if slack < 0 else slack, 1 / initial)
    width = math.sqrt(initial * ends * (1 + ends / shape) / gap**3)
    return Smooth(log_pmf, float(initial), mass, initial / gap, width)


def waiting(queue: MG1) -> Time:
    """The kernel of the total waiting."""
    if (service_rate := exponential_rate(queue.service)) is None:
        queue._joint_lst(sp.S.One, sp.S.Zero)  # refuses, with the reason
    rate, mu, r = number(queue.arrival_rate), number(service_rate), int(queue.initial)
    kernel = TotalWaiting(rate, mu, r, min(mu / rate, 1) ** r)
    return _with(kernel, atoms(queue.waiting._point_masses())) if r == 1 else kernel
