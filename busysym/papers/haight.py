"""F. A. Haight, "The discrete busy period distribution for various single server queues"
(received 1964): π(n, r), the chance that exactly n are served when r are present at the start.

Equations (8), (9), (26) and (30) are all a derivative of a transform at a rate. Each is computed
as a series coefficient, and `check()` confirms it another way.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, expand, taylor
from busysym.display import Derivation, Sentence
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, moment
from busysym.distributions.weights import ROUNDING
from busysym.errors import InputError, InputTypeError
from busysym.limits import check_limit
from busysym.papers.haight_steps import EQ8, EQ9, EQ26, EQ30, Question
from busysym.queues.mg1 import MG1
from busysym.symbols import lamda, mu

__all__ = ["beta_matrix", "derive_eq8", "derive_eq9", "derive_eq26", "derive_eq30"]

Transforms = Callable[[Any, sp.Symbol], Scalar]

_EXCHANGEABLE = (
    "The service times must be cyclically exchangeable, as independent ones are. Being "
    "stationary, which is all that Haight’s Theorem 3 asks, is not enough."
)
_NOT_THE_LAW = (
    "Unless the arrivals are Poisson, this is not the queue’s law: the counts of arrivals in "
    "successive services are not cyclically exchangeable, so Haight’s Theorem 4 fails and these "
    "values need not sum to 1. The G/M/1 model gives the true law."
)


def _counts(n: Scalar, r: Scalar) -> tuple[sp.Expr, sp.Expr]:
    return _count("n", n, 1), _count("r", r, 1)


def _count(name: str, value: Scalar, minimum: int) -> sp.Expr:
    count = inputs.count(name, value, minimum)
    if count.is_Integer:
        check_limit("closed_form_n", int(count), name)
    return count


def derive_eq9(
    service: TimeLaw, n: Scalar, r: Scalar = 1, arrival_rate: Scalar = lamda
) -> Derivation:
    """π(n, r) for Poisson arrivals and independent services with transform h, equation (9):

        π(n, r) = (r/n) (-λ)^(n - r)/(n - r)! · d^(n - r)/ds^(n - r) h(s)^n  at s = λ.

    It holds at every load. With symbols for n and r it is a closed form for exponential, Erlang,
    gamma and deterministic service.

    >>> from busysym import Erlang
    >>> derive_eq9(Erlang(2, mu), n=3).result
    7*lamda**2*mu**6/(lamda + mu)**8
    """
    n, r = _counts(n, r)
    queue = MG1(arrival_rate, service, r)
    s = sp.Dummy("s", positive=True)
    question = Question(
        counts=(queue._argument(n), queue.initial),
        rate=queue.arrival_rate,
        transform=sp.Lambda(s, queue.service._lst(s)),
        source=queue,
    )
    about = Sentence("a service time that is {law}", law=question.shown(queue.service))
    return EQ9.derive(question, about, result=queue.served._pmf(question.counts[0]))


def derive_eq8(
    block_lst: Transforms, n: Scalar, r: Scalar = 1, arrival_rate: Scalar = lamda
) -> Derivation:
    """π(n, r) for Poisson arrivals, where `block_lst(n, s)` is the transform of n services:

        π(n, r) = (r/n) (-λ)^(n - r)/(n - r)! · d^(n - r)/ds^(n - r) h_n(s)  at s = λ.

    This is equation (8). The service times may be dependent, but must be cyclically exchangeable.

    >>> derive_eq8(lambda n, s: sp.exp(-n * s), n=3).result
    3*lamda**2*exp(-3*lamda)/2
    """
    n, r = _counts(n, r)
    rate = inputs.positive("arrival_rate", arrival_rate)
    question = Question(counts=(n, r), rate=rate, transform=_called("block_lst", block_lst, n))
    _check_is_one_at_zero(question.transform)
    return EQ8.derive(question, "dependent service times", [_EXCHANGEABLE])


def derive_eq26(
    arrivals: TimeLaw | Transforms, n: Scalar, r: Scalar = 1, service_rate: Scalar = mu
) -> Derivation:
    """What equation (26) gives for π(n, r) with exponential service:

        (r/n) μ^n (-1)^(n - 1)/(n - 1)! · d^(n - 1)/ds^(n - 1) q(n - r, s)  at s = μ.

    q(i, s) is the Laplace transform of the chance of i arrivals in a time that starts at an
    arbitrary instant. `arrivals` is that function, or an interarrival distribution.
    **Only for Poisson arrivals is this the queue's law**; `GM1` gives the true one.

    >>> from busysym import Erlang
    >>> derive_eq26(Erlang(2, 1), n=3, service_rate=1).result
    121/1536
    """
    n, r = _counts(n, r)
    question = _counting(arrivals, n - r, service_rate, (n, r))
    (s,), gaps = question.transform.variables, question.source
    is_poisson = gaps is not None and tidy(gaps._lst(s) - 1 / (1 + s * moment(gaps, 1))) == 0
    return EQ26.derive(question, _arrivals(question), [] if is_poisson else [_NOT_THE_LAW])


def derive_eq30(
    arrivals: TimeLaw | Transforms, i: Scalar, j: Scalar, service_rate: Scalar = mu
) -> Derivation:
    """β_ij, the chance of i arrivals during j + 1 exponential services, equation (30):

        β_ij = μ^(j + 1) (-1)^j/j! · d^j/ds^j q(i, s)  at s = μ.

    `arrivals` is as for `derive_eq26`. The services start at an arbitrary instant.

    >>> from busysym import Exponential
    >>> derive_eq30(Exponential(lamda), 2, 1).result
    3*lamda**2*mu**2/(lamda + mu)**4
    """
    i, j = _count("i", i, 0), _count("j", j, 0)
    question = _counting(arrivals, i, service_rate, (i, j))
    return EQ30.derive(question, _arrivals(question))


def beta_matrix(arrivals: TimeLaw | Transforms, size: int, service_rate: Scalar = mu) -> sp.Matrix:
    """The β_ij of equation (30) for i and j from 0 to `size` - 1. Whole columns sum to 1.

    >>> from busysym import Exponential
    >>> beta_matrix(Exponential(1), 2, service_rate=2)
    Matrix([
    [2/3,  4/9],
    [2/9, 8/27]])
    """
    size, s = inputs.whole("size", size, 1), sp.Dummy("s", positive=True)
    check_limit("matrix_size", size, "size")
    rows = []
    for i in range(size):
        row = _counting(arrivals, sp.Integer(i), service_rate)
        ring, (near,) = expand([row.transform(s)], s, row.rate, size)
        entries = (-series.coefficient(near, j) * ring(-row.rate) ** (j + 1) for j in range(size))
        rows.append([row._rounded(ring.to_sympy(entry)) for entry in entries])
    return sp.Matrix(rows)


def _is_function(arrivals: object) -> bool:
    return isinstance(arrivals, sp.Lambda) or (
        callable(arrivals) and not isinstance(arrivals, sp.Basic)
    )


def _called(name: str, function: Any, count: sp.Expr) -> sp.Lambda:
    """The caller's `function(count, s)` as a function of s."""
    if not _is_function(function):
        raise InputTypeError(
            f"{name} is {inputs.describe(function)}; give a function of (n, s), such as "
            "lambda n, s: (mu/(mu + s))**n"
        )
    s = sp.Dummy("s", positive=True)
    try:
        value = function(count, s)
    except TypeError as reason:
        raise InputTypeError(
            f"{name}({count}, s) failed for a symbolic s ({reason}); give a function of two "
            "arguments that computes with SymPy, such as lambda n, s: sympy.exp(-n*s)"
        ) from reason
    return sp.Lambda(s, inputs.expression(f"{name}({count}, s)", value))


def _check_is_one_at_zero(transform: sp.Lambda) -> None:
    (s,) = transform.variables
    try:
        (mass,) = taylor(transform.expr, s, sp.S.Zero, 1)
    except NotAnalyticError:
        mass = transform(0)
    if mass.is_number and mass is not sp.nan and not abs(mass - 1) <= ROUNDING:
        raise InputError(
            f"block_lst is {inputs.describe(mass)} at s = 0; give the transform E[exp(-s*X)] of "
            "the total time X, which is 1 there"
        )


def _counting(arrivals: Any, i: sp.Expr, rate: Scalar, counts: tuple[Any, ...] = ()) -> Question:
    """A question about i arrivals during services of this rate."""
    rate = inputs.positive("service_rate", rate)
    law = None if _is_function(arrivals) else as_time("arrivals", arrivals)
    if i.is_negative:
        transform = sp.Lambda(sp.Dummy("s"), 0)
    else:
        transform = _called("arrivals", arrivals, i) if law is None else _renewal_counts(law, i)
    return Question(counts=counts, rate=rate, transform=transform, source=law)


def _arrivals(question: Question) -> str:
    if question.source is None:
        return "stationary arrivals"
    return Sentence("an interarrival time that is {law}", law=question.shown(question.source))


def _renewal_counts(gaps: TimeLaw, i: sp.Expr) -> sp.Lambda:
    """The transformed chance of i renewals in a time that starts at an arbitrary instant."""
    if gaps._has_moment(1) is sp.false or moment(gaps, 1) == 0:
        raise InputError(f"arrivals is {gaps!r}; give gaps whose mean is finite and above 0")
    s = sp.Dummy("s", positive=True)
    f, rate = gaps._lst(s), 1 / moment(gaps, 1)
    none, one = tidy(1 / s - rate * (1 - f) / s**2), tidy(rate * (1 - f) ** 2 / s**2)
    some = one * f ** (i - 1)
    if not i.is_Integer and tidy(one / f - none) == 0:
        return sp.Lambda(s, some)
    return sp.Lambda(s, sp.Piecewise((0, i < 0), (none, sp.Eq(i, 0)), (some, True)))
