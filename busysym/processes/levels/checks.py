"""What the letters in a derivation for a birth-death chain stand for, by a second route.

The falls from each level to the next are found as power series, from the rates themselves, in
balls and at sample values of any symbols. No recurrence of the derivations is used.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import product
from math import factorial, prod
from typing import Any

import sympy as sp
from flint import acb, acb_series
from sympy.core.function import AppliedUndef

from busysym.algebra.ball_series import series_length
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric import ball_function, working_precision
from busysym.numeric.agreement import sample_point
from busysym.numeric.arb.values import to_mpf
from busysym.processes import samples
from busysym.processes.levels.chain import COUNTS, BirthDeathChain
from busysym.processes.levels.rates import Balls
from busysym.processes.notation import Orders

DIGITS = 20
_BITS = 256
# A claim about every level is tried at those up to here.
LEVELS_TRIED = 2

Case = dict[Any, Any]


def sampled(
    queue: Any, accept: Callable[[Any], Any] | None, *arguments: sp.Expr
) -> tuple[Case, Any]:
    """Values for the symbols and stand-ins for unknown functions, and the model with those values.

    The model is one for which `accept` is not false. A count among `arguments` is above its start.
    """
    x, unknown = sp.Dummy("x"), {}
    for name, rule in queue.parameters.items():
        for call in rule.atoms(AppliedUndef) if isinstance(rule, sp.Lambda) else ():
            unknown[call.func] = sp.Lambda(x, x + 1 if name == "deaths" else 1 / (x + 2))

    def is_good(copy: Any, _: Any) -> bool:
        with suppress(NotComputableError):
            return accept is None or not queue._symbols() or accept(copy) not in (False, sp.false)
        return False

    found = samples.sample(queue, order=2, accept=is_good)
    case, start = dict(found.values), getattr(found.model, "initial", None)
    for argument in arguments:
        if (rest := put_in(argument, case)).is_integer:
            case |= samples.counts_reaching(
                rest, 2 + (start if isinstance(start, sp.Integer) else 1)
            )
        else:
            case |= sample_point(rest.free_symbols)
    return case | unknown, found.model


def is_stable(queue: Any) -> sp.Basic:
    return queue.stability


def put_in(expr: Any, case: Case) -> Any:
    """`expr` with the values and the stand-ins of a case."""
    for function in (x for x in case if not isinstance(x, sp.Basic)):
        expr = expr.replace(function, case[function])
    return expr.subs({x: y for x, y in case.items() if isinstance(x, sp.Basic)})


def as_float(value: acb) -> sp.Expr:
    """The midpoint of a ball, with twice the digits that are compared."""
    parts = (
        sp.S.Zero if x.contains(0) else sp.Float(to_mpf(x), 2 * DIGITS)
        for x in (value.real, value.imag)
    )
    return next(parts) + sp.I * next(parts)


class Falls:
    """The transforms of the falls of `chain`, with the values of a `case`."""

    def __init__(self, chain: BirthDeathChain, case: Case) -> None:
        self._chain, self._case, self.start = chain, case, int(put_in(chain.initial, case))
        self._balls = cache(lambda rule: Balls(put_in(rule, case)))
        self.products = cache(self._products)

    def _products(
        self, names: tuple[str, ...], points: Callable[[], list[Any]], size: int
    ) -> list[Any]:
        """y_q from level 0 up, as series. `points()` has the x of each reward."""
        births, before = self._balls(self._chain.births), None
        wanted = max(self.start, LEVELS_TRIED + 2)
        top = wanted + 16
        with working_precision(_BITS + 4 * size), series_length(size):
            while True:
                check_limit("terms", top, "the number of levels in this check")
                ups, is_full = births.reachable(self.start, min(top, births.known or top))
                falls = self._falls(ups, names, points())
                found = [acb_series([1])]
                for fall in [*falls, *[0] * wanted][:wanted]:
                    found.append(found[-1] * fall)
                value = acb_series(found[self.start])[size - 1]
                is_settled = before is not None and abs(before - value) < abs(value) / 10 ** (
                    DIGITS + 12
                )
                is_nothing = value.is_zero() and top > 4 * size + 200
                if is_full or len(ups) == births.known or is_settled or is_nothing:
                    return found
                before, top = value, 2 * top

    def _falls(self, ups: list[acb], names: Sequence[str], points: list[Any]) -> list[acb_series]:
        downs = self._balls(self._chain.deaths).listed(len(ups))
        rates = [self._balls(self._chain.rate(name)).listed(len(ups)) for name in names]
        # A measure that never grows is 0 on the paths that leave the levels too.
        fall, found = acb_series([int(all(map(self._chain.is_zero, names)))]), []
        for q in reversed(range(len(ups))):
            top, bottom = acb_series([downs[q]]), downs[q] + ups[q] * (1 - fall)
            for name, rate, x in zip(names, rates, points, strict=True):
                top, bottom = (
                    (top + x * rate[q], bottom) if COUNTS.get(name) else (top, bottom - x * rate[q])
                )
            found.append(fall := top / bottom)
        return found[::-1]

    def coefficient(self, names: Sequence[str], is_raw: bool, *arguments: Any) -> sp.Expr:
        """G(orders..., level), or with `is_raw` the moment over the factorials of its orders.

        Along x_m = c_m t, the coefficient of a power of t is a polynomial in the c_m, whose own
        coefficients come from its values at roots of unity.
        """
        *orders, level = map(int, arguments)
        if min(orders) < 0:
            return sp.S.Zero
        size, total = sum(orders) + 1, acb(0)
        with working_precision(_BITS + 4 * size):
            for turns in product(range(size), repeat=len(orders) - 1):
                points = _along(tuple(names), is_raw, turns, size)
                value = acb_series(self.products(tuple(names), points, size)[level])[size - 1]
                total += value * _root(
                    -sum(a * b for a, b in zip(turns, orders[1:], strict=True)), size
                )
            return as_float(acb(total.real) / size ** (len(orders) - 1))

    def moment(self, orders: Orders) -> sp.Expr:
        value = self.coefficient(list(orders), True, *orders.values(), self.start)
        return value * prod(map(factorial, orders.values()))

    def probability(self, name: str, n: Any, level: Any) -> sp.Expr:
        """P(count = n) from `level`."""
        if n < 0:
            return sp.S.Zero
        check_limit("n", int(n), "n in this check")
        return as_float(acb_series(self.products((name,), _about_zero, int(n) + 1)[level])[int(n)])

    def transform(self, name: str, argument: sp.Expr, level: Any) -> sp.Expr:
        """The transform of a time at s = `argument`, or that of a count at z, from `level`."""
        x = put_in(argument - 1 if name in COUNTS else -argument, self._case)
        return as_float(acb_series(self.products((name,), _at(x), 1)[level])[0])


def _root(turn: int, size: int) -> acb:
    return (acb(2 * turn) / size).exp_pi_i()


@cache
def _along(names: tuple[str, ...], is_raw: bool, turns: tuple[int, ...], size: int) -> Any:
    def points() -> list[acb_series]:
        lines = [acb_series([0, _root(turn, size)]) for turn in (0, *turns)]
        return [
            x.exp() - 1 if is_raw and y in COUNTS else x for x, y in zip(lines, names, strict=True)
        ]

    return points


def _about_zero() -> list[acb_series]:
    return [acb_series([-1, 1])]


@cache
def _at(x: sp.Expr) -> Any:
    return lambda: [ball_function([], x)()]


def for_moment(queue: Any, chain: BirthDeathChain, orders: Orders, g: Any, label: sp.Expr) -> Case:
    """The meanings of the coefficients `g` and of the moment `label`."""
    case, falls = _prepared(queue, chain, is_stable)
    return case | {g: partial(falls.coefficient, list(orders), False), label: falls.moment(orders)}


def for_probability(law: Any, n: sp.Expr, p: Any, label: sp.Expr) -> Case:
    """The meanings of p(n, q), and of the probability `label`."""
    case, falls = _prepared(law.queue, law.chain, None, n)
    value = falls.probability(law.name, put_in(n, case), falls.start)
    return case | {p: partial(falls.probability, law.name), label: value}


def for_transform(law: Any, x: sp.Expr, y: Any, label: sp.Expr) -> Case:
    """The meanings of the transform y(q) at x, and of that from the start, which is `label`."""
    case, falls = _prepared(law.queue, law.chain, None, x)
    found = partial(falls.transform, law.name, x)
    return case | {y: found, label: found(falls.start)}


# Each step of a derivation asks again.
@lru_cache(maxsize=8)
def _prepared(
    queue: Any, chain: BirthDeathChain, accept: Any, *arguments: sp.Expr
) -> tuple[Case, Falls]:
    case, _ = sampled(queue, accept, *arguments)
    return case, Falls(chain, case)
