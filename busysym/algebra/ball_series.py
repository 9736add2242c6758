"""Taylor series of elementary functions in Arb's balls, for orders that exact series find slow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import acb, acb_series, ctx


def constants(f: sp.Expr, s: sp.Symbol) -> list[sp.Expr] | None:
    """The largest parts of `f` without `s`, or None if `f` is not elementary in `s`."""
    if s not in f.free_symbols:
        return [f]
    if not (f == s or isinstance(f, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log)):
        return None
    found: list[sp.Expr] = []
    for argument in f.args:
        if (inner := constants(argument, s)) is None:
            return None
        found += inner
    return list(dict.fromkeys(found))


@contextmanager
def series_length(count: int) -> Iterator[None]:
    """Let FLINT's series have `count` terms inside the block."""
    before, ctx.cap = ctx.cap, count
    try:
        yield
    finally:
        ctx.cap = before


def ball_series(f: sp.Expr, known: Mapping[sp.Expr, acb | acb_series]) -> acb_series:
    """The series of `f`, from that of its variable and the values of its `constants`."""
    if f in known:
        return known[f]
    parts = [ball_series(argument, known) for argument in f.args]
    if f.is_Add or f.is_Mul:
        return reduce(add if f.is_Add else mul, parts)
    if f.is_Pow:
        return acb_series(parts[0]) ** parts[1]
    return parts[0].exp() if isinstance(f, sp.exp) else parts[0].log()
