"""W. L. Smith, "A note on the joint distribution of the duration of a busy period and the total
queueing time" (1976): the moments E[U^i Z^j] of M/M/1, carried to any order.

The joint transform is a multiple of the continued fraction C(a, b), which obeys equation (3.2),
C(a, b) (a - C(a + b, b)) = 1. Its derivatives at b = 0 are the γ_ij, written in γ = C(a, 0) and
φ = γ²/(γ² - 1).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from itertools import product
from math import comb
from typing import Any

import sympy as sp
from flint import fmpz_poly

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.ring import Ring, square_root, tidy
from busysym.display import (
    Derivation,
    Holds,
    Label,
    Sentence,
    Table,
    claim,
    define,
    equation,
    listed,
    same,
)
from busysym.display.formula import formula_latex
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.numeric import evaluate
from busysym.processes.notation import moment_label
from busysym.queues.mm1 import MM1
from busysym.symbols import mu, phi, rho

__all__ = ["correlation_table", "derive_gamma", "gamma", "moment", "moment_table"]

_STABLE = Form(positive=(1 - rho,))
_PAPERS_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)

Derivatives = Callable[[int, int], Any]


def _second_factor(i: int, j: int, derivative: Derivatives) -> Any:
    """Derivative (i, j) of a - C(a + b, b) at b = 0, for (i, j) other than (0, 0)."""
    shifted = sum(comb(j, m) * derivative(i + m, j - m) for m in range(j + 1))
    return int((i, j) == (1, 0)) - shifted


def _leibniz(i: int, j: int, first: Derivatives, second: Derivatives) -> Iterator[Any]:
    """The terms of derivative (i, j) of a product, from the derivatives of its two factors."""
    for p, q in product(range(i + 1), range(j + 1)):
        yield comb(i, p) * comb(j, q) * first(i - p, j - q) * second(p, q)


def _earlier(i: int, j: int) -> list[tuple[int, int]]:
    """What γ_ij rests on, in the order of solution: by total order, then by rising j."""
    return [(n - q, q) for n in range(i + j + 1) for q in range(min(j, n) + 1)][:-1]


@lru_cache(maxsize=4096)
def _scaled(i: int, j: int) -> fmpz_poly:
    """γ_ij γ^(i + j - 1), which is an integer polynomial in φ."""
    if i == j == 0:
        return fmpz_poly([1])
    if i:
        # One more derivative in a, with dγ/da = φ and dφ/da = 2φ²(1 - φ)/γ.
        lower = _scaled(i - 1, j)
        return fmpz_poly([0, 2 - i - j]) * lower + fmpz_poly([0, 0, 2, -2]) * lower.derivative()

    def known(p: int, q: int) -> fmpz_poly | int:
        return 0 if (p, q) == (i, j) else _scaled(p, q)

    def second(p: int, q: int) -> fmpz_poly | int:
        if (p, q) == (i, j):
            return _second_factor(p, q, known)
        return _scaled_second(p, q) if p or q else 0

    # The unknown enters as γ_ij (1/γ - γ) = -γ_ij γ/φ, and the whole derivative is 0.
    return fmpz_poly([0, 1]) * sum(_leibniz(i, j, known, second))


@lru_cache(maxsize=4096)
def _scaled_second(i: int, j: int) -> fmpz_poly:
    return _second_factor(i, j, _scaled)


def _solved(i: int, j: int) -> fmpz_poly:
    """`_scaled`, reached from below so that the recursion stays shallow."""
    for lower in _earlier(i, j):
        _scaled(*lower)
    return _scaled(i, j)


def _indices(i: int, j: int) -> tuple[int, int]:
    indices = inputs.whole("i", i), inputs.whole("j", j)
    check_limit("joint_order", sum(indices), "the total order")
    return indices


def gamma(i: int, j: int) -> sp.Expr:
    """γ_ij, derivative i in a and j in b of C(a, b) at b = 0, in the symbols `gamma` and `phi`.

    Three of the third-order values in our copy of equation (3.12) differ from these.

    >>> gamma(1, 1)
    4*phi**4/gamma**3
    >>> gamma(1, 2)
    2*phi**5*(50*phi**2 - 43*phi + 5)/gamma**4
    """
    i, j = _indices(i, j)
    ring = Ring([phi, symbols.gamma])
    x, root = ring(phi), ring(symbols.gamma)
    value = ring.polynomial(_solved(i, j).coeffs(), x) * root ** (1 - i - j)
    # From the second order on, the paper writes the factor φ - 1 as φ/γ².
    return ring.to_sympy(value * x / ((x - 1) * root**2) if i + j > 1 else value)


def _moments(keys: list[tuple[int, int]]) -> dict[tuple[int, int], sp.Expr]:
    """E[U^i Z^j] for each key, once the γ_ij below them are solved."""
    ring, found = Ring([rho, mu], _STABLE), {}
    load = ring(rho)
    over_gap, over_rate = cache((load - 1).__pow__), cache((-load * ring(mu)).__pow__)
    for i, j in keys:
        # With φ = ρ/(ρ - 1), 1/φ is 1 - 1/ρ: two reversals and a shift give the numerator in ρ.
        scaled = _scaled(i, j)
        degree, shifted = scaled.degree(), fmpz_poly(scaled.coeffs()[::-1])(fmpz_poly([1, -1]))
        top = ring.polynomial([shifted[degree - power] for power in range(degree + 1)], load)
        found[i, j] = ring.to_sympy(top * over_gap(-degree) * over_rate(-i - j))
    return found


def moment(i: int, j: int) -> sp.Expr:
    """E[U^i Z^j] in `rho` and `mu`, for ρ < 1, by equation (3.14):

        E[U^i Z^j] = (-1)^(i + j) γ_ij / ((λμ)^((i + j)/2) γ),  at γ = sqrt(ρ).

    >>> moment(0, 3)
    6*rho*(8*rho**3 + 35*rho**2 + 16*rho + 1)/(mu**3*(1 - rho)**8)
    """
    i, j = _indices(i, j)
    _solved(i, j)
    return _moments([(i, j)])[i, j]


def moment_table(order: int) -> Table:
    """The dict {(i, j): E[U^i Z^j]} for 1 <= i + j <= `order`, which holds for ρ < 1.

    >>> moment_table(2)[1, 1]
    4*rho/(mu**2*(1 - rho)**4)
    """
    order = inputs.whole("order", order, 1)
    check_limit("joint_order", order, "the order")
    keys = [*_earlier(0, order)[1:], (0, order)]
    return Table(
        _moments(keys),
        {(i, j): moment_label(duration=i, waiting=j) for i, j in keys},
        Sentence("Moments of the duration $U$ and the total waiting $Z$ of the M/M/1 busy period"),
        [
            sp.Lt(rho, 1, evaluate=False),
            Sentence("Here $rho$ is the load and $mu$ the service rate."),
        ],
    )


def correlation_table(loads: Iterable[inputs.Scalar] = _PAPERS_LOADS) -> Table:
    """The dict {ρ: correlation of U and Z}, equation (4.6). At ρ = 1 it gives the limit.

    Exact loads give exact values.

    >>> correlation_table()[0.5]
    0.842700971600384
    """
    first, second = moment(1, 0), moment(0, 1)
    covariance = tidy(moment(1, 1) - first * second, _STABLE)
    spread = tidy((moment(2, 0) - first**2) * (moment(0, 2) - second**2), _STABLE)
    correlation = covariance / square_root(spread, _STABLE)
    values, labels = {}, {}
    for load in inputs.sequence("loads", loads):
        given = inputs.probability("a load", load)
        value = correlation.subs(rho, inputs.exact(given))
        values[load] = evaluate(value) if given.is_Float else value
        shown = inputs.describe(given)
        typeset = shown if given.is_Float else formula_latex(given)
        labels[load] = Label(f"corr(rho = {shown})", rf"\mathrm{{corr}}(#1 = {typeset})", rho)
    title = Sentence("Correlation of the duration and the total waiting in M/M/1 at load $rho$")
    return Table(values, labels, title)


def _label(i: int, j: int) -> sp.Symbol:
    index = f"{i}{j}" if max(i, j) < 10 else f"{i},{j}"
    return Label(f"gamma_{index}", f"#1_{{{index}}}", symbols.gamma) if i or j else symbols.gamma


def derive_gamma(i: int, j: int) -> Derivation:
    """γ_ij step by step: equation (3.2) differentiated, the earlier γ that it uses, the solution.

    >>> steps = derive_gamma(1, 1)
    >>> steps.result, steps.check()
    (4*phi**4/gamma**3, True)
    """
    i, j = _indices(i, j)
    if i == j == 0:
        raise InputError("i and j are both 0, and γ_00 is γ by definition; give one of 1 or more")
    root, unknown, (a, b) = symbols.gamma, _label(i, j), sp.symbols("a b")
    fraction = sp.Function("C")

    def second(p: int, q: int) -> sp.Expr:
        return _second_factor(p, q, _label) if p or q else 1 / root

    leibniz = sp.Add(*map(sp.expand_mul, _leibniz(i, j, _label, second)))
    present = leibniz.free_symbols
    used = [lower for lower in _earlier(i, j)[1:] if _label(*lower) in present]
    result, by_moments = gamma(i, j), Holds(partial(_by_moments, [*used, (i, j)]))
    recurrence = define(
        fraction(a, b) * (a - fraction(a + b, b)),
        1,
        Sentence(
            "The joint transform of the duration and the total waiting is a multiple of the "
            "continued fraction {C} that Smith’s equation (3.2) defines.",
            C=fraction(a, b),
        ),
    )
    at_zero = equation(b, 0)
    solved = claim(
        unknown,
        sp.Mul(phi / root, leibniz.xreplace({unknown: sp.S.Zero})),
        Sentence(
            "Solve for {unknown}, whose factor is {factor}.",
            unknown=unknown,
            factor=equation(1 / root - root, -root / phi),
        ),
        by_moments,
    )
    steps = [
        recurrence,
        claim(
            a - root,
            1 / root,
            Sentence(
                "Write {root}, and put {b} in {it}.",
                root=equation(root, fraction(a, 0)),
                b=at_zero,
                it=recurrence,
            ),
            Holds(partial(_convergent, a), digits=20),
        ),
        define(phi, root**2 / (root**2 - 1), "Smith writes the derivatives with a second letter."),
        claim(
            leibniz,
            0,
            Sentence(
                "Let {general} be the derivative of $C$ of order $i$ in $a$ and $j$ in $b$, at "
                "{b}. Differentiate {it} {times} by Leibniz’s rule, and put {b}.{shift}",
                it=recurrence,
                general=Label("gamma_ij", "#1_{ij}", root),
                times=listed(Sentence.of(_times(k), " in ", x) for k, x in ((i, a), (j, b)) if k),
                b=at_zero,
                shift=Sentence(" The second factor gives a sum, for $b$ is in both its arguments.")
                if j
                else "",
            ),
            by_moments,
        ),
        solved,
    ]
    if used:
        lefts, rights = [_label(*x) for x in used], [gamma(*x) for x in used]
        steps.append(
            claim(lefts, rights, "What comes before is found in the same way.", by_moments)
        )
    tidying = Sentence(
        "Put {these} in {it}, and use {rule}.",
        these="these" if len(used) > 1 else "this",
        it=solved,
        rule=equation(phi - 1, phi / root**2),
    )
    return Derivation(
        Sentence(
            "Smith’s derivative {unknown}, of order {i} in $a$ and {j} in $b$, for the M/M/1 queue",
            unknown=unknown,
            i=str(i),
            j=str(j),
        ),
        [*steps, claim(unknown, result, tidying)] if used else steps,
        result,
        checker=partial(_confirm, result, i, j),
        checked_by="Equation (3.14) must turn it into the moment that M/G/1 gives.",
    )


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _convergent(a: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """A value of a, and C(a, 0) there from the continued fraction itself, to over 30 digits."""
    value = sp.S.Zero
    for _ in range(40):
        value = 1 / (3 - value)
    return {a: sp.Integer(3), symbols.gamma: value}


def _by_moments(indices: Iterable[tuple[int, int]]) -> dict[sp.Symbol, sp.Expr]:
    """Each γ_ij from the moment that the M/G/1 method gives, by equation (3.14) backwards."""
    root = symbols.gamma
    queue = MM1(root**2, 1)
    return {
        _label(i, j): queue.joint_moment(duration=i, waiting=j) * root * (-root) ** (i + j)
        for i, j in indices
    }


def _confirm(value: sp.Expr, i: int, j: int) -> bool:
    (found,), root = _by_moments([(i, j)]).values(), symbols.gamma
    return same(value.subs(phi, root**2 / (root**2 - 1)), found)
