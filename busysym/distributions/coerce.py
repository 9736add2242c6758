"""Whatever a caller gives as the distribution of a time, as one of our laws."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.distributions.count import CountLaw
from busysym.distributions.counts import Counts
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.discrete import Discrete
from busysym.distributions.from_density import FromDensity
from busysym.distributions.from_transform import FromTransform
from busysym.distributions.gamma import Erlang, Exponential, Gamma
from busysym.distributions.law import TimeLaw
from busysym.distributions.lognormal import Lognormal
from busysym.distributions.pareto import Pareto
from busysym.distributions.uniform import Uniform
from busysym.distributions.weibull import Weibull
from busysym.errors import InputError, InputTypeError

# By the name of the class in sympy.stats: c times the variable, from c and its own arguments.
_FAMILIES: dict[str, Callable[..., TimeLaw]] = {
    "ExponentialDistribution": lambda c, rate: Exponential(rate / c),
    "GammaDistribution": lambda c, k, scale: (Erlang if k.is_integer else Gamma)(k, 1 / scale / c),
    "ChiSquaredDistribution": lambda c, k: Gamma(k / 2, 1 / (2 * c)),
    "UniformDistribution": lambda c, low, high: Uniform(c * low, c * high),
    "LogNormalDistribution": lambda c, mu, sigma: Lognormal(mu + sp.log(c), sigma),
    "ParetoDistribution": lambda c, minimum, shape: Pareto(shape, c * minimum),
    "WeibullDistribution": lambda c, scale, shape: Weibull(shape, c * scale),
}


def is_random(value: object) -> bool:
    """Whether `value` holds a `sympy.stats` variable. That package is slow to import."""
    stats = sys.modules.get("sympy.stats.rv")
    return stats is not None and isinstance(value, sp.Expr) and value.has(stats.RandomSymbol)


def as_time(name: str, value: Any) -> TimeLaw:
    """The argument `name` as the law of a time."""
    if isinstance(value, TimeLaw):
        return value
    if is_random(value):
        return _from_random(name, value)
    if inputs.is_scalar(value):
        return Deterministic(inputs.nonnegative(name, value))
    raise InputTypeError(
        f"{name} is {inputs.describe(value)}; give the distribution of a time, such as "
        "Exponential(rate) or Deterministic(value)"
    )


def as_count(name: str, value: Any, minimum: int = 0) -> CountLaw:
    """The argument `name` as the law of a count. With `minimum` 1, it must never be 0."""
    if isinstance(value, CountLaw):
        law = value
    elif inputs.is_scalar(value) and not is_random(value):
        return Counts({inputs.count(name, value, minimum): 1})
    else:
        raise InputTypeError(
            f"{name} is {inputs.describe(value)}; give a whole number, or the distribution of a "
            "count, such as Geometric(probability) or Counts({value: probability})"
        )
    if minimum and (zero := law._at_zero()) != 0 and not zero.has(AppliedUndef, sp.KroneckerDelta):
        raise InputError(
            f"{name} is {inputs.describe(value)}, which can be 0; give a count of 1 or more, "
            "such as Geometric(probability)"
        )
    return law


def _from_random(name: str, value: sp.Expr) -> TimeLaw:
    from sympy import stats
    from sympy.stats.rv import RandomSymbol

    if value.is_Add:
        variables = [x for term in value.args for x in term.atoms(RandomSymbol)]
        if len(variables) == len(set(variables)):
            first, *rest = sorted(value.args, key=is_random, reverse=True)
            return sum(rest, _from_random(name, first))
    space = stats.pspace(value)
    if space.is_Finite:
        chances = stats.density(value)
        chances = getattr(chances, "dict", chances)
        if not isinstance(chances, Mapping) or not all(isinstance(x, sp.Expr) for x in chances):
            raise InputError(
                f"{name} is {inputs.describe(value)}, whose values cannot be listed; give a number "
                "for its size, or use FromTransform"
            )
        return Discrete(list(chances), list(chances.values()))
    scale, variable = value.as_independent(RandomSymbol, as_Add=False)
    if not isinstance(variable, RandomSymbol) or scale.is_positive is False:
        raise InputError(
            f"{name} is {inputs.describe(value)}; give a sum of positive multiples of different "
            "random variables, or use FromDensity"
        )
    distribution = getattr(variable.pspace, "distribution", None)
    if distribution is None or distribution.has(RandomSymbol) or not hasattr(distribution, "set"):
        raise InputError(
            f"{name} is {inputs.describe(value)}, which is conditioned or has a random parameter; "
            "give its density to FromDensity, or use Mixture"
        )
    if (family := _FAMILIES.get(type(distribution).__name__)) is not None:
        # Floats are read before any arithmetic: a scale of 0.3 is a rate of 10/3.
        given = sp.Tuple(scale, *distribution.args)
        return family(*inputs.exact(given))._flagged(given.has(sp.Float))
    low, high = distribution.set.inf, distribution.set.sup
    if low.is_extended_negative:
        raise InputError(f"{name} is {inputs.describe(value)}, which can be negative; give a time")
    x = inputs.bound_symbol("x", value, positive=True)
    if space.is_Discrete:
        return FromTransform(stats.moment_generating_function(variable)(-scale * x), x)
    return FromDensity(distribution.pdf(x / scale) / scale, x, (low * scale, high * scale))
