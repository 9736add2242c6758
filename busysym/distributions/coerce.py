"""Whatever a caller gives as the distribution of a time, as one of our laws."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import sympy as sp

from busysym.algebra import inputs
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

# By the name of the class in sympy.stats, from its own arguments.
_FAMILIES: dict[str, Callable[..., TimeLaw]] = {
    "ExponentialDistribution": Exponential,
    "GammaDistribution": lambda k, scale: (Erlang if k.is_integer else Gamma)(k, 1 / scale),
    "ChiSquaredDistribution": lambda k: Gamma(k / 2, sp.S.Half),
    "UniformDistribution": Uniform,
    "LogNormalDistribution": Lognormal,
    "ParetoDistribution": lambda minimum, shape: Pareto(shape, minimum),
    "WeibullDistribution": lambda scale, shape: Weibull(shape, scale),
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
    raise InputTypeError(
        f"{name} is {inputs.describe(value)}; give the distribution of a time, such as "
        "Exponential(rate) or Deterministic(value)"
    )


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
        return Discrete(list(chances), list(chances.values()))
    scale, variable = value.as_independent(RandomSymbol, as_Add=False)
    if not isinstance(variable, RandomSymbol) or scale.is_positive is False:
        raise InputError(
            f"{name} is {inputs.describe(value)}; give a sum of positive multiples of different "
            "random variables, or use FromDensity"
        )
    distribution = variable.pspace.distribution
    family = _FAMILIES.get(type(distribution).__name__)
    if family is not None and scale == 1:
        return family(*distribution.args)
    low, high = distribution.set.inf, distribution.set.sup
    if low.is_extended_negative:
        raise InputError(f"{name} is {inputs.describe(value)}, which can be negative; give a time")
    x = inputs.bound_symbol("x", value, positive=True)
    if space.is_Discrete:
        return FromTransform(stats.moment_generating_function(variable)(-scale * x), x)
    return FromDensity(distribution.pdf(x / scale) / scale, x, (low * scale, high * scale))
