"""The results of M/G/1/K, as SymPy functions that write themselves out when that is quick.

Each takes the transform of the service time as a `Lambda`, the arrival rate, the room K and the
number r present at the start.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from flint import acb
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.ring import total
from busysym.algebra.series import ZERO
from busysym.algebra.taylor import expand, settled
from busysym.errors import InputError, LimitError
from busysym.limits import check_limit
from busysym.numeric.arb.values import whole
from busysym.numeric.functions.expansion import Terms, composed, no_series
from busysym.processes.levels import expansions, room_series
from busysym.processes.levels.printing import Lettered
from busysym.processes.levels.room_series import Service

# For a rational transform with symbols: the most that is written out of the room times the order
# of a moment, of the room in a transform, and of the room times n in a probability.
_MOMENT, _TRANSFORM, _PATHS = 1_000, 20, 400
# The same in rational numbers, where only time sets the bound.
_RATIONAL = 4_000

_ARGUMENTS = "for the transform of a service, the arrival rate, the room, the start and "


class _InRoom(Lettered):
    """A function of (transform, rate, K, r, ...). A subclass says how it follows from a(y)."""

    # The most that `_size` may be for exact work with a rational transform that holds symbols.
    _most: int

    @classmethod
    def _needs(cls, *own: Any) -> tuple[sp.Expr, int, list[sp.Expr]] | None:
        """Its s, the terms of a(y) that it needs beyond K, and its other inputs, once known."""
        raise NotImplementedError

    @classmethod
    def _size(cls, room: int, *own: Any) -> int:
        return room

    @classmethod
    def _value(
        cls, service: Service, numbers: Sequence[Any], room: int, start: int, *own: Any
    ) -> Any:
        """The result. `numbers` are the rate and then the other inputs."""
        raise NotImplementedError

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        return cls.written_out(*map(inputs.exact, args))

    @classmethod
    def of(cls, form: Form, *args: Any, most: int = 0) -> sp.Expr:
        """The function, written out in this `form`, and for a room of up to `most` in any case."""
        args = tuple(map(sp.sympify, args))
        found = cls.written_out(*args, form=form, most=most)
        return cls(*args, evaluate=False) if found is None else found

    @classmethod
    def written_out(cls, *args: Any, form: Form = PLAIN, most: int = 0) -> sp.Expr | None:
        h, rate, room, start, *own = args
        if not (room.is_Integer and start.is_Integer) or (needs := cls._needs(*args)) is None:
            return None
        (s, more, others), (x,) = needs, h.variables
        _check_sizes(int(room), int(start))
        is_fraction = h.expr.is_rational_function(x)
        if is_fraction:
            is_plain = all(y.is_Rational for y in (h(sp.S.One), rate, s, *others))
            is_quick = cls._size(int(room), *own) <= (_RATIONAL if is_plain else cls._most)
        else:
            terms = expansions.terms_written_out(h)
            is_quick = room + more <= terms and cls._size(int(room), *own) <= 8 * terms
        if not (is_quick or room <= most):
            return None
        top, bottom = h.expr.as_numer_denom() if is_fraction else (h.expr, sp.S.One)
        degree = max(sp.degree(part, x) for part in (top, bottom)) if is_fraction else room
        size = int(min(room, degree + 2))
        with suppress(*(() if h.has(AppliedUndef) else (LimitError,))):
            count = (int(room) if cls is RoomPaths else size) + more
            # A moment divides by a_0, so it reads best in powers of exp(ρ), not of exp(-ρ).
            also = [rate, *others, *[1 / h(rate)] * (cls is RoomMoment and h.expr.func is sp.exp)]
            ring, found = expand([h.expr, bottom], x, s + rate, count, also, form)
            a, below = ([c * ring(-rate) ** i for i, c in enumerate(row)] for row in found)
            service = Service(a, below if size < room else None, size)
            numbers = [ring(y) for y in (rate, *others)]
            return ring.to_sympy(cls._value(service, numbers, int(room), int(start), *own))
        return None

    def _inputs(self) -> list[sp.Expr]:
        """The arguments, beyond the first four, that are numbers, and what `_needs` adds."""
        raise NotImplementedError

    def ball_inputs(self) -> list[sp.Expr]:
        return [*self.args[1:4], *self._inputs(), *sp.ordered(self.args[0].free_symbols)]

    def _in_balls(
        self, inputs: Sequence[acb], s: Any, more: int, others: Sequence[Any], *own: Any
    ) -> acb:
        rate, room, start = inputs[0], whole(inputs[1]), whole(inputs[2])
        if room is None or start is None:
            return acb("nan")
        _check_sizes(room, start)
        symbols = list(sp.ordered(self.args[0].free_symbols))
        values = dict(zip(symbols[::-1], inputs[::-1], strict=False))
        a = expansions.in_balls(self.args[0], s + rate, -rate, room + more, values)
        return acb(self._value(Service(a, None, room), [rate, *others], room, start, *own))


def _check_sizes(room: int, start: int) -> None:
    check_limit("capacity", room, "capacity")
    if not 1 <= start <= room:
        raise InputError(
            f"initial is {start} and capacity is {room}; give 1 <= initial <= capacity"
        )


class RoomMoment(_InRoom):
    """`RoomMoment(h, rate, K, r, terms, moments)` is a sum of means in M/G/1/K.

    Each of `terms` is (c, i, j, l), for c E[U^i/i! C(N, j) C(L, l)]. `moments` has those of the
    service time, from order 0.
    """

    _most = _MOMENT
    letter = r"\mathcal{M}"
    words = f"a sum of binomial moments in a finite room, {_ARGUMENTS}each multiple with its orders"

    def _shown(self) -> Sequence[sp.Basic]:
        return *self.args[:4], *self.args[4]

    @classmethod
    def _needs(cls, *args: Any) -> tuple[sp.Expr, int, list[sp.Expr]]:
        return sp.S.Zero, _orders(args[4])[0], list(args[5])

    @classmethod
    def _size(cls, room: int, *own: Any) -> int:
        return room * max(sum(_orders(own[0])), prod(k + 1 for k in _orders(own[0])) // 4)

    @classmethod
    def _value(
        cls, service: Service, numbers: Sequence[Any], room: int, start: int, *own: Any
    ) -> Any:
        orders = _orders(own[0])
        cost = room * prod((k + 1) * (k + 2) // 2 for k in orders)
        check_limit("terms", cost, "the cost of this moment, in terms,")
        found = room_series.moments(service, numbers[0], numbers[1:], orders, room, start)
        return total([int(c) * found[tuple(map(int, index))] for c, *index in own[0]])

    def _inputs(self) -> list[sp.Expr]:
        return list(self.args[5])

    def ball(self, *inputs: acb) -> acb:
        terms, raw = self.args[4], inputs[3 : 3 + len(self.args[5])]
        return self._in_balls(inputs, 0, _orders(terms)[0], raw, terms)


def _orders(terms: sp.Tuple) -> tuple[int, ...]:
    return tuple(int(max(column)) for column in zip(*terms, strict=True))[1:]


class RoomTransform(_InRoom):
    """`RoomTransform(h, rate, K, r, s, z, w)` is E[exp(-sU) z^N w^L] in M/G/1/K."""

    _most = _TRANSFORM
    letter = r"\mathcal{T}"
    words = (
        f"the joint transform in a finite room, {_ARGUMENTS}the marks of the duration, the number "
        "served and the number lost"
    )

    @classmethod
    def _needs(cls, *args: Any) -> tuple[sp.Expr, int, list[sp.Expr]]:
        h, rate, _, _, s, z, w = args
        return s, 0, [z, w, _at(h, s + rate - rate * w)]

    @classmethod
    def written_out(cls, *args: Any, **options: Any) -> sp.Expr | None:
        if args[5].is_zero:
            return sp.S.Zero
        if args[6].is_zero and args[4].is_zero and args[5] == 1:
            return RoomPaths(*args[:4], 0, 0, 1)
        if args[4].is_zero and args[5] == args[6] == 1 and _at(args[0], sp.S.Zero) == 1:
            return sp.S.One
        return super().written_out(*args, **options)

    @classmethod
    def _value(
        cls, service: Service, numbers: Sequence[Any], room: int, start: int, *own: Any
    ) -> Any:
        _, z, w, whole = numbers
        return room_series.transform(service, z, w, whole, room, start)

    def _inputs(self) -> list[sp.Expr]:
        return [self.args[4], *self._needs(*self.args)[2]]

    def ball(self, *inputs: acb) -> acb:
        return self._in_balls(inputs, inputs[3], 0, inputs[4:7])

    def is_exact_at(self, x: sp.Symbol, at: sp.Expr) -> bool:
        return not any(y.has(x) for y in self.args[:4]) and self.subs(x, at) == 1

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """About the origin, its coefficients are the moments."""
        if not self.is_exact_at(x, sp.S.Zero):
            return super().expansion(x, count, side)
        h, (s, z, w) = self.args[0], self.args[4:]
        near = composed(h.expr.subs(h.variables[0], x), x, count, 1)
        if not all(power.is_Integer for power in near):
            raise no_series(self, "a moment of the service time is infinite")
        raw = sp.Tuple(
            *((-1) ** k * sp.factorial(k) * near.get(k, 0) for k in map(sp.S, range(count)))
        )
        steps = (-s, z - 1, w - 1)
        terms = [
            RoomMoment(*self.args[:4], sp.Tuple((1, *k)), raw) * sp.Mul(*map(sp.Pow, steps, k))
            for k in product(*(range(count if y != 0 else 1) for y in steps))
            if 0 < sum(k) < count
        ]
        return composed(sp.Add(1, *terms), x, count, side)


def _at(h: sp.Lambda, s: sp.Expr) -> sp.Expr:
    """h(s), also where its formula is 0/0 at s = 0."""
    value = h(s)
    if s != 0:
        return value
    return sp.S.One if value.has(sp.nan, sp.zoo, sp.Integral, AppliedUndef) else settled(value)


class RoomPaths(_InRoom):
    """`RoomPaths(h, rate, K, r, low, high, is_lost)` is P(low <= count <= high) in M/G/1/K.

    The count is the number lost, or else the number served.
    """

    _most = _PATHS
    letter = r"\mathcal{R}"
    words = (
        f"the probability of a count in a finite room, {_ARGUMENTS}the two bounds, with a last 1 "
        "for the number lost"
    )

    @classmethod
    def _needs(cls, *args: Any) -> tuple[sp.Expr, int, list[sp.Expr]] | None:
        h, *_, low, high, is_lost = args
        if not (low.is_Integer and high.is_Integer):
            return None
        check_limit("n", int(high), "n in this probability")
        return sp.S.Zero, max(int(high * is_lost), 0), [_at(h, sp.S.Zero)]

    @classmethod
    def _size(cls, room: int, *own: Any) -> int:
        high = max(int(own[1]), 1)
        return room * high * (1 + high * int(own[2]) // 20)

    @classmethod
    def _value(
        cls, service: Service, numbers: Sequence[Any], room: int, start: int, *own: Any
    ) -> Any:
        low, high, is_lost = map(int, own)
        if high < 0:
            return ZERO
        if is_lost:
            check_limit("terms", room * high**2 // 20, "the cost of this probability, in terms,")
            found = room_series.lost(service, room, start, high)
        else:
            # No level above `high` is met in time.
            found = room_series.served(
                service.arrivals, numbers[1], min(room, max(high + 1, start)), start, high
            )
        return total(found[max(low, 0) :])

    def _inputs(self) -> list[sp.Expr]:
        return [*self.args[4:6], _at(self.args[0], sp.S.Zero)]

    def ball(self, *inputs: acb) -> acb:
        low, high, is_lost = whole(inputs[3]), whole(inputs[4]), int(self.args[6])
        if low is None or high is None:
            return acb(0)
        check_limit("n", high, "n in this probability")
        return self._in_balls(inputs, 0, max(high * is_lost, 0), inputs[5:6], low, high, is_lost)
