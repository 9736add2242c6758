"""SciPy's distributions as our laws: exactly where the family is ours, and else from a table."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.distributions.beta import Beta
from busysym.distributions.binomial import Binomial
from busysym.distributions.count import CountLaw
from busysym.distributions.counts import Counts
from busysym.distributions.discrete import Discrete
from busysym.distributions.from_pgf import FromPGF
from busysym.distributions.gamma import Erlang, Exponential, Gamma
from busysym.distributions.geometric import Geometric
from busysym.distributions.late import np
from busysym.distributions.law import Law
from busysym.distributions.lognormal import Lognormal
from busysym.distributions.negative_binomial import NegativeBinomial
from busysym.distributions.pareto import Pareto
from busysym.distributions.poisson import Poisson
from busysym.distributions.tabulated import TabulatedCount, TabulatedTime
from busysym.distributions.uniform import Uniform
from busysym.distributions.weibull import Weibull
from busysym.errors import AccuracyError, InputError
from busysym.numeric.functions.tabulated import packed

# By SciPy's name: the law from its scale and then its shapes.
_FAMILIES: dict[str, Callable[..., Any]] = {
    "expon": lambda c: Exponential(1 / c),
    "gamma": lambda c, a: Gamma(a, 1 / c),
    "erlang": lambda c, a: (Erlang if a.is_Integer else Gamma)(a, 1 / c),
    "chi2": lambda c, df: Gamma(df / 2, 1 / (2 * c)),
    "lognorm": lambda c, s: Lognormal(sp.log(c), s),
    "pareto": lambda c, b: Pareto(b, c),
    "weibull_min": lambda c, shape: Weibull(shape, c),
    "rayleigh": lambda c: Weibull(2, c * sp.sqrt(2)),
    "beta": lambda c, a, b: Beta(a, b, c),
    "powerlaw": lambda c, a: Beta(a, 1, c),
    "poisson": lambda c, mu: Poisson(mu),
    "binom": lambda c, n, p: Binomial(n, p),
    "bernoulli": lambda c, p: Binomial(1, p),
    "geom": lambda c, p: Geometric(p),
    "nbinom": lambda c, n, p: (
        Poisson(0) if p == 1 else NegativeBinomial(mean=n * (1 - p) / p, dispersion=n)
    ),
}
# The names that new-style variables print, where they differ from the old ones.
_RENAMED = {
    "exponential": "expon",
    "chisquared": "chi2",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "binomial": "binom",
    "geometric": "geom",
    "negativebinomial": "nbinom",
}
_LEVELS = (0.001, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999)
# A count is listed until a probability is under the first, and refused past so many values.
_NEGLIGIBLE, _MOST_VALUES = 1e-40, 2**12


class _Numbers(NamedTuple):
    """What both of SciPy's interfaces offer."""

    label: str
    density: Callable[[Any], Any]
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    is_count: bool
    jumps: Any = ()  # of the density, where they are known


def is_scipy(value: object) -> bool:
    """Whether `value` is a distribution of `scipy.stats`, which is slow to import."""
    if "scipy.stats" not in sys.modules or isinstance(value, type):
        return False
    is_theirs = any(cls.__module__.startswith("scipy.stats") for cls in type(value).__mro__)
    return is_theirs and hasattr(value, "cdf") and hasattr(value, "support")


def law_of(name: str, value: Any) -> Law:
    """A frozen distribution or a new-style random variable as a time or a count."""
    if getattr(value, "numargs", 0) and not hasattr(value, "xk"):
        raise InputError(
            f"{name} is SciPy's family {value.name}; give it its parameters, as in "
            f"{value.name}({value.shapes})"
        )
    numbers, (low, high) = _numbers(value), value.support()
    if np.ndim(low) or np.ndim(high) or not low >= 0:
        fault = "is an array of distributions" if np.ndim(low) else "has impossible parameters"
        fault = "can be negative" if np.all(low < 0) else fault
        raise InputError(
            f"{name} is {numbers.label}, which {fault}; give one distribution of a quantity that "
            "is 0 or more"
        )
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The far tail is probed on purpose.
        if hasattr(sample := getattr(value, "dist", value), "xk"):
            return _listed(sample.xk + (low - sample.xk.min()), sample.pk)
        if (law := _exactly(value, numbers)) is not None:
            return law
        try:
            return (_count if numbers.is_count else _time)(numbers, float(low), float(high))
        except AccuracyError as reason:
            remedy = "FromPGF, or fewer values to Counts" if numbers.is_count else "FromDensity"
            raise AccuracyError(
                f"{name} is {numbers.label}, and {reason}; give its formula to {remedy}"
            ) from None


def _numbers(value: Any) -> _Numbers:
    if hasattr(value, "icdf"):
        is_count = any(cls.__name__ == "DiscreteDistribution" for cls in type(value).__mro__)
        label = " ".join(inputs.describe(value).split())
        return _Numbers(
            label, value.pmf if is_count else value.pdf, value.cdf, value.icdf, is_count
        )
    given = [*map(str, getattr(value, "args", ()))]
    given += [f"{key}={x}" for key, x in getattr(value, "kwds", {}).items()]
    label, is_count = f"{_family_name(value)}({', '.join(given)})", hasattr(value, "pmf")
    density, jumps = value.pmf if is_count else value.pdf, _bin_edges(value)
    return _Numbers(label, density, value.cdf, value.ppf, is_count, jumps)


def _bin_edges(value: Any) -> Any:
    """The inner edges of a histogram. They are only a hint: without it the table finds them."""
    if len(edges := getattr(getattr(value, "dist", value), "_hbins", ())) < 3:
        return ()
    shift, scale = _parameters(value)[1]
    return shift + scale * edges[1:-1]


def _family_name(value: Any) -> str:
    family = getattr(value, "dist", value)
    return type(family).__name__ if family.name == "Distribution" else family.name


def _parameters(value: Any) -> tuple[str, list[Any]]:
    """The name of the family, and its shapes, location and scale."""
    if not hasattr(value, "icdf"):
        family = getattr(value, "dist", value)
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1} | dict(zip(names, getattr(value, "args", ()), strict=False))
        given |= getattr(value, "kwds", {})
        return family.name, [given[x] for x in names]
    # SciPy has no public way to read these, so the law that they give is checked against it.
    inner, place = value, [0, 1]
    if type(value).__name__ == "ShiftedScaledDistribution":
        inner, place = value._dist, [value.loc, value.scale]
    name, _, shown = str(inner).lower().partition("(")
    shapes = [getattr(inner, pair.partition("=")[0]) for pair in shown.split(", ") if "=" in pair]
    if name == "uniform" and shapes:
        shapes, place = [], [place[0] + place[1] * shapes[0], place[1] * (shapes[1] - shapes[0])]
    return _RENAMED.get(name, name), shapes + place


def _exactly(value: Any, numbers: _Numbers) -> Law | None:
    """Our own family, if it has the same cdf. A user's class may bear the name of another."""
    with suppress(AttributeError, InputError, KeyError, TypeError):
        family, raw = _parameters(value)
        given = sp.Tuple(*(inputs.real("a parameter", x) for x in raw))
        *shapes, shift, scale = inputs.exact(given)
        law: Any = (
            Uniform(shift, shift + scale)
            if family == "uniform"
            else _FAMILIES[family](scale, *shapes)
        )
        if numbers.is_count and shift != 0:
            z = sp.Dummy("z", dummy_index=0, positive=True)
            law = (
                Geometric(shapes[0], 1 + shift)
                if family == "geom"
                else FromPGF(z**shift * law._pgf(z), z)
            )
        elif family != "uniform" and shift != 0:
            law = law + shift
        x = numbers.ppf(np.array(_LEVELS))
        if np.abs(law._numeric().cdf(x).value - numbers.cdf(x)).max() < 1e-9:
            return law._flagged(given.has(sp.Float))
    return None


def _listed(values: Any, probabilities: Any) -> Law:
    if (values == np.floor(values)).all():
        return Counts(dict(zip(map(int, values), probabilities, strict=True)))
    return Discrete(values, probabilities)


def _count(numbers: _Numbers, low: float, high: float) -> CountLaw:
    values = low + np.arange(min(high - low + 1, _MOST_VALUES))
    found = numbers.density(values)
    if values[-1] < high and not (found[-1] < _NEGLIGIBLE and found.sum() > 0.5):
        raise AccuracyError(f"it has more than {_MOST_VALUES} values that matter")
    table = {
        int(n): p
        for n, p in zip(values, found, strict=True)
        if p > _NEGLIGIBLE * (high == math.inf)
    }
    return TabulatedCount(numbers.label, table) if high == math.inf else Counts(table)


def _time(numbers: _Numbers, low: float, high: float) -> TabulatedTime:
    from busysym.numeric.floats.panels import fit

    marks = numbers.jumps if len(numbers.jumps) else numbers.ppf(np.array(_LEVELS))
    rows = fit(numbers.density, numbers.cdf, np.unique([low, *marks, high]))
    index = sp.oo
    if high == math.inf:
        # A power tail has the same slope, in logarithms, at two places near the end of the table.
        x = rows[-1, 0] * np.exp2([-24.0, -16, -8])
        near, far = -np.diff(np.log2(numbers.density(x))) / 8
        if x[0] > rows[np.argmax(rows[:, 2]), 1] and abs(far - near) < 1e-7 * far:
            index = sp.Rational(f"{far - 1:.9g}")
    end = sp.oo if high == math.inf else sp.Float(high)
    return TabulatedTime(numbers.label, packed(rows), end, index)
