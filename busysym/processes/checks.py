"""Second routes to a result, for `Derivation.check`. They are slow, and share no formula."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import expand
from busysym.display import Meanings
from busysym.limits import check_limit
from busysym.numeric.agreement import agree
from busysym.processes.samples import count_points


def matches_at_points(
    result: sp.Expr,
    route: Callable[..., sp.Expr],
    arguments: Sequence[sp.Basic],
    n: sp.Expr,
    r: sp.Expr,
) -> bool:
    """Whether `route(*arguments)` gives `result` at three exact points.

    Symbols in the counts n and r become whole numbers, with n above r.
    """
    symbols = set().union(*(argument.free_symbols for argument in arguments))
    return all(
        agree(worked_out(result.subs(point)), route(*(x.subs(point) for x in arguments)))
        for point in count_points(symbols, n, r)
    )


def worked_out(value: sp.Expr) -> sp.Expr:
    """`value` with its finite sums, and its derivatives of a whole order, worked out."""
    return Meanings().value(value) if value.has(sp.Sum, sp.Subs) else value


def count_paths(transform: sp.Lambda, rate: sp.Expr, n: sp.Expr, r: sp.Expr) -> sp.Expr:
    """P(N = n) in M/G/1 from r present, by following the queue length from service to service."""
    check_limit("symbolic_n", int(n), "n in a check by counting paths")
    if n < r:
        return sp.S.Zero
    s, spare = sp.Dummy("s"), int(n - r) + 1
    ring, (near,) = expand([transform(s)], s, rate, spare)
    arrivals = [c * ring(-rate) ** i for i, c in enumerate(near)]
    # The chance of each total of arrivals so far, on paths that have not emptied the queue.
    alive = [series.ONE]
    for done in range(1, int(n)):
        alive = series.multiply(alive, arrivals, spare)
        alive = [p if int(r) + total > done else series.ZERO for total, p in enumerate(alive)]
    return ring.to_sympy(series.product_coefficient(alive, arrivals, spare - 1))


def differentiate(f: sp.Lambda, rate: sp.Expr, m: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """scale (-rate)**m/m! times derivative m of f at `rate`, by differentiating m times."""
    check_limit("symbolic_n", int(m), "the order of a derivative in a check")
    if m < 0:
        return sp.S.Zero
    s = sp.Dummy("s", positive=True)
    derivative = f(s)
    for _ in range(m):
        derivative = tidy(derivative.diff(s))
    return scale * (-rate) ** m / sp.factorial(m) * derivative.subs(s, rate)
