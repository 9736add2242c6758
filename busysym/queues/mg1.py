"""The M/G/1 model and its joint moments."""

from __future__ import annotations

from functools import cached_property, partial

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import PLAIN
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import square_root, tidy
from busysym.display import Derivation
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, if_finite, moment, transform_argument
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.processes.branching import steps, transient, workload
from busysym.processes.branching.equation import exponential_rate, marginal_moment
from busysym.processes.branching.exponential import joint_transform
from busysym.processes.branching.laws import Duration, Served, Waiting
from busysym.processes.branching.root import least_root
from busysym.processes.branching.terms import Orders
from busysym.processes.measure import derived_moment
from busysym.processes.notation import moment_label
from busysym.queues.queue import Queue


class MG1(Queue):
    """Poisson arrivals at `arrival_rate`, independent `service` times, and one server.

    The busy period starts with `initial` customers, the first just starting service, and waits
    count from then. The order of service does not matter, so long as it never interrupts a
    service and does not look at service times.

    >>> from busysym import Deterministic
    >>> from busysym.symbols import n, rho
    >>> queue = MG1(rho, Deterministic(1))
    >>> queue.duration.variance()
    rho/(1 - rho)**3
    >>> queue.served.pmf(3)
    3*rho**2*exp(-3*rho)/2
    """

    arrival_rate: sp.Expr
    service: TimeLaw
    initial: sp.Expr

    def __init__(self, arrival_rate: Scalar, service: TimeLaw, initial: Scalar = 1) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
            initial=checked_initial(initial),
        )

    def _offered_load(self) -> sp.Expr:
        if self.service._has_moment(1) is sp.false:
            return sp.oo
        return self.arrival_rate * moment(self.service, 1)

    def _prob_overloaded_ends(self) -> sp.Expr:
        root, sigma = least_root(self.service, self.arrival_rate), sp.Dummy("sigma")
        return root.put_in(sigma, sigma, PLAIN) ** self.initial

    @cached_property
    def duration(self) -> Duration:
        """The law of the length U of the busy period."""
        return Duration(self)

    @cached_property
    def waiting(self) -> Waiting:
        """The law of the total time Z that its customers spend in line, not counting service."""
        return Waiting(self)

    @cached_property
    def served(self) -> Served:
        """The law of the number N of its customers."""
        return Served(self)

    def joint_moment(self, duration: int = 0, waiting: int = 0, served: int = 0) -> sp.Expr:
        """E[U^duration Z^waiting N^served].

        It needs service moments up to duration + 2 waiting + served, and is `oo` if one of them
        is infinite or the queue is not stable. With symbols it holds under `stability`.

        >>> from busysym import MM1
        >>> from busysym.symbols import mu, rho
        >>> MM1(rho * mu, mu).joint_moment(duration=2, waiting=1)
        4*rho*(3*rho + 5)/(mu**3*(1 - rho)**6)
        """
        orders = self._orders(duration, waiting, served)
        return self._rounded(if_finite(self._is_finite(orders), lambda: self._joint_moment(orders)))

    def derive_joint_moment(
        self, duration: int = 0, waiting: int = 0, served: int = 0
    ) -> Derivation:
        """The steps that lead to `joint_moment`, through polynomials in the work present.

        >>> from busysym import MM1
        >>> steps = MM1(1, 2).derive_joint_moment(duration=1, waiting=1)
        >>> steps.result, steps.check()
        (8, True)
        """
        orders = self._orders(duration, waiting, served)
        if not any(orders):
            raise InputError("every order is 0; give duration, waiting or served as 1 or more")
        check_limit("joint_order", sum(orders), "the total order")
        label, derive = moment_label(**orders._asdict()), partial(steps.by_workload, self, orders)
        return derived_moment(self, label, self._is_finite(orders), derive)

    def covariance(self, a: str, b: str) -> sp.Expr:
        """The covariance of two of "duration", "waiting" and "served".

        >>> from busysym import MM1
        >>> from busysym.symbols import rho
        >>> MM1(rho, 1).covariance("duration", "waiting")
        rho*(rho + 3)/(1 - rho)**4
        """
        finite = self._is_finite(_named(a, b))
        return self._rounded(if_finite(finite, lambda: self._covariance(a, b)))

    def correlation(self, a: str, b: str) -> sp.Expr:
        """The correlation of two of "duration", "waiting" and "served". Variances must be finite.

        >>> from busysym import MM1
        >>> MM1(0.5, 1).correlation("duration", "waiting")
        0.842700971600384
        """
        finite = self._is_finite(_named(a, a)) & self._is_finite(_named(b, b))
        spread = sp.oo if finite is sp.false else self._covariance(a, a) * self._covariance(b, b)
        if spread in (0, sp.oo):
            raise NotComputableError(
                f"the correlation of {a} and {b} in {self!r} is undefined, because a variance "
                f"is {spread}"
            )
        value = sp.S.One if a == b else self._covariance(a, b) / square_root(spread, self._form(4))
        return self._rounded(sp.Piecewise((value, finite)))

    def joint_lst(self, alpha: Scalar, beta: Scalar) -> sp.Expr:
        """E[exp(-alpha Z - beta U)] for exponential service, from Smith (1976), equation (2.9):

            (μ/λ)^(r/2) J_(θ+r-1)(y) / J_(θ-1)(y),  θ = (λ + μ + β)/α,  y = 2 sqrt(λμ)/α.

        At alpha = 0 it is the transform of the duration. Give that 0 here: the ratio itself is
        NaN there.

        >>> from busysym import MM1
        >>> MM1(1, 2).joint_lst(1, 0)
        sqrt(2)*besselj(3, 2*sqrt(2))/besselj(2, 2*sqrt(2))
        """
        given = transform_argument("alpha", alpha), transform_argument("beta", beta)
        return self._rounded(self._joint_lst(*map(self._argument, given)), *given)

    def arrivals_departures(self, i: int, j: int, t: Scalar) -> sp.Expr:
        """The chance of exactly i arrivals and j departures by time t, from an empty queue.

        It follows the argument of the M/M/1 letter, and holds at every load. It is a finite closed
        form if the service time is built of exponential phases, constants and uniform pieces, and
        otherwise an inverse transform that evaluates. The closed forms cancel badly in floats:
        give t as a number here, or use `busysym.lambdify`.

        >>> from busysym import MM1
        >>> MM1(0.5, 1).arrivals_departures(2, 2, 3)
        0.104503178564866
        """
        i, j, given = inputs.whole("i", i), inputs.whole("j", j), inputs.nonnegative("t", t)
        if self.initial != 1:
            raise InputError(
                f"initial is {self.initial}, but arrivals_departures counts from an empty queue; "
                "leave initial out"
            )
        check_limit("events", i, "i")
        time = self._argument(given)
        chance = transient.arrivals_departures(self.arrival_rate, self.service, i, j, time)
        if self._is_rounded(chance, given) and transient.needs_floats(chance, self.service):
            return transient.in_floats(self, i, j, time)
        return self._rounded(chance, given)

    def _joint_lst(self, alpha: sp.Expr, beta: sp.Expr) -> sp.Expr:
        if alpha == 0:
            return self._prob_finite() if beta == 0 else self.duration._lst(beta)
        if (service_rate := exponential_rate(self.service)) is None:
            raise NotComputableError(
                f"the law of the total waiting is known only for exponential service, not for "
                f"{self.service!r}; its moments are known for any"
            )
        ratio = joint_transform(self.arrival_rate, service_rate, self.initial, alpha, beta)
        if alpha.is_zero is False:
            return ratio
        return sp.Piecewise((self._joint_lst(sp.S.Zero, beta), sp.Eq(alpha, 0)), (ratio, True))

    def _orders(self, *given: int) -> Orders:
        orders = Orders(*map(inputs.whole, Orders._fields, given))
        if max(orders.duration, orders.served) == sum(orders):
            self.duration._check_order(sum(orders))
        else:
            check_limit("joint_order", sum(orders), "the total order")
        return orders

    def _is_finite(self, orders: Orders) -> sp.Basic:
        return self.duration._has_moment(orders.weight) if any(orders) else sp.true

    def _joint_moment(self, orders: Orders) -> sp.Expr:
        if not any(orders):
            return sp.S.One
        for name in ("duration", "served"):
            if getattr(orders, name) == sum(orders):
                return marginal_moment(self, name, sum(orders))
        return workload.joint_moment(self, orders)

    def _covariance(self, a: str, b: str) -> sp.Expr:
        both, first, second = (self._joint_moment(_named(*x)) for x in ((a, b), (a,), (b,)))
        return tidy(both - first * second, self._form(_named(a, b).weight))


def checked_initial(value: Scalar) -> sp.Expr:
    """The number present at the start. Transforms are raised to this power."""
    initial = inputs.count("initial", value, 1)
    if initial.is_Integer:
        check_limit("closed_form_n", int(initial), "initial")
    return initial


def _named(*names: str) -> Orders:
    for name in names:
        if name not in Orders._fields:
            raise InputError(
                f"{inputs.describe(name)} is not a measure of the busy period; give "
                "'duration', 'waiting' or 'served'"
            )
    return Orders(*map(names.count, Orders._fields))
