"""Queues that a user adds: on a process, or with laws and hooks of their own."""

import copy
import math
from functools import cached_property

import pytest
import sympy as sp
from busysym.queues.busy import BusyCount, BusyTime

from busysym import MG1, Deterministic, MeasureError, NotComputableError
from busysym.algebra import inputs
from busysym.extend import BirthDeathProcess, Queue
from busysym.symbols import lamda, mu


class Repair(Queue):
    """Three machines that fail, and one repairer."""

    measures = ("duration", "served", "waiting", "maximum")
    capacity = sp.Integer(3)

    def __init__(self, failure_rate, repair_rate):
        self._set(
            failure_rate=inputs.positive("failure_rate", failure_rate),
            repair_rate=inputs.positive("repair_rate", repair_rate),
        )

    def _declare(self):
        q = sp.Dummy("q", integer=True, positive=True)
        repairs = sp.Lambda(q, self.repair_rate)
        rewards = {"served": repairs, "waiting": sp.Lambda(q, q - 1)}
        return BirthDeathProcess(sp.Lambda(q, (3 - q) * self.failure_rate), repairs, 1, rewards, 3)


def test_a_queue_on_the_levels_agrees_with_its_markov_chain():
    generator = sp.Matrix([[-mu - 2 * lamda, 2 * lamda, 0], [mu, -mu - lamda, lamda], [0, mu, -mu]])
    stays, queue = -generator.inv(), Repair(lamda, mu)
    assert sp.cancel(queue.duration.moment(2) - 2 * sum((stays**2).row(0))) == 0
    assert sp.cancel(queue.waiting.mean() - stays[0, 1] - 2 * stays[0, 2]) == 0
    assert queue.served.derive_moment(2).check()
    alive = sum(sp.re(x) for x in (2 * generator.subs({lamda: 1, mu: 2})).n(30).exp().row(0))
    assert Repair(1, 2).duration.to_scipy().sf(2) == pytest.approx(float(alive), rel=1e-10)


class OneService(BusyTime["Loss"]):
    name = "duration"

    def _moment(self, k):
        return sp.factorial(k) / self.queue.rate**k

    def _lst(self, s):
        return self.queue.rate / (self.queue.rate + s)


class OneCustomer(BusyCount["Loss"]):
    name = "served"

    def _moment(self, k):
        return sp.S.One

    def _pmf(self, n):
        return sp.KroneckerDelta(n, 1)

    def _pgf(self, z):
        return z


class Loss(Queue):
    """M/M/1/1, written as the first release's manual says."""

    def __init__(self, rate):
        self._set(rate=inputs.positive("rate", rate))

    def _offered_load(self):
        return sp.S.Zero

    def _prob_overloaded_ends(self):
        return sp.S.One

    @cached_property
    def duration(self):
        return OneService(self)

    @cached_property
    def served(self):
        return OneCustomer(self)


def test_a_queue_with_hooks_and_laws_of_its_own_works():
    assert Loss(mu).measures == ("duration", "served")
    assert Loss(mu).duration.variance() == 1 / mu**2
    assert Loss(mu).duration.subs({mu: 2}).mean() == sp.S.Half
    assert Loss(2).duration.to_scipy().sf(1) == pytest.approx(math.exp(-2), rel=1e-9)
    assert (Loss(2).served.pmf(1), Loss(2).prob_finite()) == (1, 1)
    with pytest.raises(NotComputableError, match="no derivation"):
        Loss(2).duration.derive_moment(1)
    with pytest.raises(MeasureError, match="'duration' or 'served'"):
        Loss(2).waiting  # noqa: B018


def test_a_model_in_disguise_may_subclass_a_model():
    class MD1(MG1):
        def __init__(self, arrival_rate):
            super().__init__(arrival_rate, Deterministic(1))

    assert MD1(lamda).duration.mean() == 1 / (1 - lamda)
    assert repr(MD1(2)).startswith("MD1(arrival_rate=2")
    assert copy.copy(MD1(2)) == MD1(2)


def test_a_queue_with_no_process_says_what_it_lacks():
    class Empty(Queue):
        def __init__(self):
            self._set()

    with pytest.raises(NotComputableError, match="_declare"):
        Empty().load  # noqa: B018
