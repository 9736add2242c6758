"""Random variables of `sympy.stats` as our laws."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import combinations
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.distributions.beta import Beta
from busysym.distributions.count import CountLaw
from busysym.distributions.counts import Counts
from busysym.distributions.discrete import Discrete
from busysym.distributions.from_density import FromDensity
from busysym.distributions.from_pgf import FromPGF
from busysym.distributions.gamma import Erlang, Exponential, Gamma
from busysym.distributions.geometric import Geometric
from busysym.distributions.law import TimeLaw
from busysym.distributions.lognormal import Lognormal
from busysym.distributions.multiple import Multiple
from busysym.distributions.negative_binomial import NegativeBinomial
from busysym.distributions.pareto import Pareto
from busysym.distributions.poisson import Poisson
from busysym.distributions.uniform import Uniform
from busysym.distributions.weibull import Weibull
from busysym.errors import InputError, NotComputableError
from busysym.numeric.closed_form import closed_form

# By the name of the class in sympy.stats: c times the variable, from c and its own arguments.
_TIMES: dict[str, Callable[..., TimeLaw]] = {
    "Exponential": lambda c, rate: Exponential(rate / c),
    "Gamma": lambda c, k, scale: (Erlang if k.is_integer else Gamma)(k, 1 / scale / c),
    "ChiSquared": lambda c, k: Gamma(k / 2, 1 / (2 * c)),
    "LogNormal": lambda c, mu, sigma: Lognormal(mu + sp.log(c), sigma),
    "Pareto": lambda c, minimum, shape: Pareto(shape, c * minimum),
    "Weibull": lambda c, scale, shape: Weibull(shape, c * scale),
    "Beta": lambda c, a, b: Beta(a, b, c),
}
# SymPy's releases differ on which outcome the negative binomial counts, so its P(1)/P(0) decides.
_COUNTS: dict[str, Callable[[Any], CountLaw]] = {
    "Poisson": lambda law: Poisson(law.lamda),
    "Geometric": lambda law: Geometric(law.p),
    "NegativeBinomial": lambda law: NegativeBinomial(
        mean=law.r / (law.r * law.pdf(sp.S.Zero) / law.pdf(sp.S.One) - 1), dispersion=law.r
    ),
}
# Where the set that SymPy declares is not the support of the formula for the density.
_SUPPORTS: dict[str, Callable[..., tuple[sp.Expr, sp.Expr]]] = {
    "Kumaraswamy": lambda a, b: (sp.S.Zero, sp.S.One),
    "Frechet": lambda a, s, m: (m, sp.oo),
    "Dagum": lambda p, a, b: (sp.S.Zero, sp.oo),
}


def is_random(value: object) -> bool:
    """Whether `value` holds a `sympy.stats` variable. That package is slow to import."""
    stats = sys.modules.get("sympy.stats.rv")
    return stats is not None and isinstance(value, sp.Expr) and value.has(stats.RandomSymbol)


def time_of(name: str, value: sp.Expr) -> TimeLaw:
    """The law of a sum of independent terms, each a finite variable or a multiple of another."""
    from sympy.stats.rv import RandomSymbol

    shift, random = value.as_independent(RandomSymbol, as_Add=True)
    terms = sp.Add.make_args(random)
    sources = [_sources(term) for term in terms]
    if any(a & b for a, b in combinations(sources, 2)):
        if all(x.pspace.is_Finite and _is_plain(x) for x in value.atoms(RandomSymbol)):
            return _finite(name, value, Discrete)
        raise InputError(
            f"{name} is {inputs.describe(value)}, whose terms depend on each other; give a sum of "
            "independent variables, or give the density of the sum to FromDensity"
        )
    if len(terms) > 1 and shift.is_negative:
        raise InputError(
            f"{name} is {inputs.describe(value)}; a constant can be taken from one variable only, "
            "so add the terms as distributions, or use FromDensity"
        )
    first, *rest = (_term(name, term, shift if len(terms) == 1 else sp.S.Zero) for term in terms)
    return sum(rest, first) + (shift if rest else 0)


def count_of(name: str, value: sp.Expr) -> CountLaw:
    """The law of a variable whose values are whole numbers."""
    from sympy.stats.rv import RandomSymbol

    variables = value.atoms(RandomSymbol)
    if all(x.pspace.is_Finite for x in variables):
        return _finite(name, value, lambda values, p: Counts(dict(zip(values, p, strict=True))))
    (variable, *others), z = variables, inputs.bound_symbol("z", value, positive=True)
    scale = value.coeff(variable)
    shift = value - scale * variable
    is_whole = all(x.is_integer and x.is_number for x in (scale, shift)) and scale > 0
    if others or not is_whole or not variable.pspace.is_Discrete:
        raise InputError(
            f"{name} is {inputs.describe(value)}; give one discrete variable, which may be "
            "multiplied and shifted by whole numbers, or use FromPGF"
        )
    law = _discrete(name, variable)
    if (scale, shift) == (1, 0):
        return law
    _check_least(name, value, scale * law._support()[0] + shift)
    return FromPGF(z**shift * law._pgf(z**scale), z)._flagged(law.inexact)


def _sources(term: sp.Expr) -> set[sp.Basic]:
    """The symbols of every probability space that `term` draws on."""
    from sympy.stats.rv import RandomSymbol

    found: set[sp.Basic] = set()
    for x in term.atoms(RandomSymbol):
        found |= {getattr(x.symbol, "base", x.symbol)}
        found |= {y.symbol for y in x.pspace.atoms(RandomSymbol)}
        found |= set() if _is_plain(x) else x.pspace.atoms(sp.Symbol)
    return found


def _is_plain(variable: Any) -> bool:
    """Whether the variable has a distribution of its own, with no condition or random parameter."""
    from sympy.stats.rv import RandomSymbol, SinglePSpace

    return isinstance(variable.pspace, SinglePSpace) and not variable.pspace.has(RandomSymbol)


def _finite(name: str, value: sp.Expr, build: Callable[[list[Any], list[Any]], Any]) -> Any:
    from sympy import stats

    table = stats.density(value)
    table = getattr(table, "dict", table)
    if not isinstance(table, Mapping) or not all(isinstance(x, sp.Expr | int) for x in table):
        raise InputError(
            f"{name} is {inputs.describe(value)}, whose values cannot be listed; give a number "
            "for its size, or use FromTransform"
        )
    for x in table:
        _check_least(name, value, sp.S(x))
    # The beta-binomial leaves beta functions, which are ratios of factorials.
    found = map(sp.S, table.values())
    weights = [sp.gammasimp(p.rewrite(sp.gamma)) if p.has(sp.beta) else p for p in found]
    return build(list(table), weights)


def _check_least(name: str, value: sp.Expr, least: sp.Expr) -> None:
    if least.is_extended_negative:
        raise InputError(
            f"{name} is {inputs.describe(value)}, which can be negative; give a variable that is "
            "0 or more"
        )


def _family(name: str, variable: Any) -> tuple[str, Any]:
    """The name of the variable's family, and its distribution with no floats."""
    if not (_is_plain(variable) and hasattr(variable.pspace.distribution, "set")):
        raise InputError(
            f"{name} is {inputs.describe(variable)}, which is conditioned, joint or has a random "
            "parameter; give its density to FromDensity, or use Mixture"
        )
    # Floats are read before any arithmetic: a scale of 0.3 is a rate of 10/3.
    law = variable.pspace.distribution
    return type(law).__name__.removesuffix("Distribution"), inputs.exact(law)


def _discrete(name: str, variable: Any) -> CountLaw:
    family, law = _family(name, variable)
    _check_least(name, variable, law.set.inf)
    if family in _COUNTS:
        return _COUNTS[family](law)._flagged(variable.has(sp.Float))
    z, n = inputs.bound_symbol("z", law, positive=True), sp.Dummy("n", integer=True, positive=True)
    if (pgf := law._moment_generating_function(sp.log(z))) is None:
        pgf = closed_form(sp.Sum(law.pdf(n) * z**n, (n, law.set.inf, law.set.sup)))
    if pgf is not None:
        with suppress(InputError):  # Its series at 0 may be out of reach, which is no fault of it.
            return FromPGF(pgf, z)._flagged(variable.has(sp.Float))
    raise NotComputableError(
        f"{name} is {inputs.describe(variable)}, for which no generating function was found that "
        "can be expanded; give one to FromPGF, or give the probabilities that matter to Counts"
    )


def _term(name: str, term: sp.Expr, given_shift: sp.Expr) -> TimeLaw:
    """The law of `term` plus a constant."""
    from sympy.stats.rv import RandomSymbol

    value = term + given_shift
    if all(x.pspace.is_Finite for x in term.atoms(RandomSymbol)):
        return _finite(name, value, Discrete)
    scale, variable = term.as_independent(RandomSymbol, as_Add=False)
    if not isinstance(variable, RandomSymbol):
        raise InputError(
            f"{name} is {inputs.describe(value)}; give a sum of multiples of independent random "
            "variables, or use FromDensity"
        )
    family, law = _family(name, variable)
    scale, shift = inputs.exact(sp.Tuple(scale, given_shift))
    ends = _SUPPORTS[family](*law.args) if family in _SUPPORTS else (law.set.inf, law.set.sup)
    low, high = (scale * x + shift for x in ends[:: -1 if scale.is_negative else 1])
    _check_least(name, value, low)
    is_forward = not (scale.is_negative or shift.is_negative)
    found: TimeLaw
    if variable.pspace.is_Discrete and is_forward:
        found = Multiple(_discrete(name, variable), scale) + shift
    elif variable.pspace.is_Discrete:
        found = Multiple(count_of(name, variable + shift / scale), scale)
    elif family == "Uniform":
        found = Uniform(low, high)
    elif family in _TIMES and is_forward:
        found = _TIMES[family](scale, *law.args) + shift
    else:
        x = inputs.bound_symbol("x", value, positive=True)
        size = -scale if scale.is_negative else scale
        found = FromDensity(law.pdf((x - shift) / scale) / size, x, (low, high))
    return found._flagged(value.has(sp.Float))
