"""Immutable values that are defined by their parameters: distributions and queues."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce
from inspect import isfunction
from operator import or_
from types import MappingProxyType
from typing import Any, Self

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.form import PLAIN, Form
from busysym.display import text
from busysym.display.formula import formula_latex
from busysym.display.prose import upright
from busysym.errors import InputTypeError
from busysym.numeric import evaluate

_ITEMS_SHOWN = 12


class Parametric:
    """A hashable value that is rebuilt by passing its `parameters` to its class.

    Parameters are held exactly: 0.8 is 4/5. If any came as a float the value is `inexact`, and a
    result that is a plain number is rounded once, at the end. A result that still holds symbols
    stays exact, because rounded coefficients could cancel when numbers go in.

    Subclasses compute in hooks, whose names start with an underscore. Hooks are exact, and call
    other hooks; only public methods check arguments and round.
    """

    _parameters: Mapping[str, Any] = MappingProxyType({})
    inexact: bool = False

    def _set(self, **parameters: Any) -> None:
        """Store checked parameters, under the names that `__init__` gives them."""
        inexact = self.inexact or any(map(_is_inexact, _leaves(tuple(parameters.values()))))
        exact = {name: _map(_exact_expression, value) for name, value in parameters.items()}
        self._store({**self._parameters, **exact}, inexact)
        vars(self).pop("_holders", None)
        inputs.distinct_names(self._symbols())

    def _store(self, parameters: dict[str, Any], inexact: bool) -> None:
        # A parameter named "mean" must not hide the method of that name.
        shown = {
            k: v for k, v in parameters.items() if not isfunction(getattr(type(self), k, None))
        }
        vars(self).update(shown, _parameters=parameters, inexact=inexact)

    @property
    def parameters(self) -> dict[str, Any]:
        """The exact parameters, by name."""
        return dict(self._parameters)

    @cached_property
    def _holders(self) -> list[Any]:
        """The parameters that could hold a symbol. A long sample has none."""
        leaves = _leaves(tuple(self._parameters.values()))
        return [leaf for leaf in leaves if not isinstance(leaf, sp.Rational)]

    def _components(self) -> list[Parametric]:
        return [leaf for leaf in self._holders if isinstance(leaf, Parametric)]

    def _symbols(self) -> set[sp.Symbol]:
        """The free symbols, and any others that results will hold."""
        return self.free_symbols.union(*(part._symbols() for part in self._components()))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the parameters."""
        return set().union(*(getattr(leaf, "free_symbols", ()) for leaf in self._holders))

    @cached_property
    def exact(self) -> Self:
        """The same value, with results that are never rounded."""
        if not self.inexact:
            return self
        unrounded = {name: _map(_exact_part, value) for name, value in self._parameters.items()}
        return _restored(type(self), unrounded, False)

    def subs(self, mapping: Mapping[sp.Symbol, inputs.Scalar]) -> Self:
        """A copy with symbols replaced, all at once. The new parameters are checked.

        >>> from busysym import Erlang
        >>> from busysym.symbols import mu
        >>> Erlang(2, mu).subs({mu: 3})
        Erlang(2, 3)
        """
        if not isinstance(mapping, Mapping):
            raise InputTypeError(
                f"mapping is {inputs.describe(mapping)}; give a dict such as {{mu: 2}}"
            )
        given = {
            inputs.symbol("a key of mapping", key): inputs.expression(f"the value of {key}", value)
            for key, value in mapping.items()
        }
        inputs.distinct_names([*self._symbols(), *given])
        copy = self._substituted({key: inputs.exact(value) for key, value in given.items()})
        inexact = self.inexact or any(_is_inexact(given[x]) for x in self.free_symbols & set(given))
        return copy._flagged(inexact)

    def _flagged(self, inexact: bool) -> Self:
        """The same value, whose results are rounded if `inexact`."""
        return _restored(type(self), self.parameters, inexact)

    def _substituted(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        def replace(leaf: Any) -> Any:
            if isinstance(leaf, Parametric):
                return leaf._substituted(values)
            if isinstance(leaf, sp.Lambda) and any(v.has(*leaf.variables) for v in values.values()):
                leaf = leaf.as_dummy()
            if not isinstance(leaf, sp.Basic):
                return leaf
            return leaf.subs(
                {x: values[x] for x in leaf.free_symbols & set(values)}, simultaneous=True
            )

        return type(self)(**{name: _map(replace, x) for name, x in self._parameters.items()})

    def _form(self, order: int = 0) -> Form:
        """How to write results that hold moments up to `order`."""
        return reduce(or_, (part._form(order) for part in self._components()), PLAIN)

    def _rounded(self, result: sp.Expr, *arguments: sp.Expr) -> sp.Expr:
        """`result` as a float if it is a number and a float went in, here or in `arguments`."""
        return evaluate(result) if self._is_rounded(result, *arguments) else result

    def _is_rounded(self, result: sp.Expr, *arguments: sp.Expr) -> bool:
        inexact = self.inexact or any(map(_is_inexact, arguments))
        return inexact and not (result.free_symbols or result.has(AppliedUndef, sp.DiracDelta))

    def _argument(self, value: sp.Expr) -> sp.Expr:
        """A checked argument of a public method, made exact."""
        if value.free_symbols:
            inputs.distinct_names([*self._symbols(), *value.free_symbols])
        return inputs.exact(value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot change; use subs() for a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return (type(self), self.inexact, *self._parameters.values())

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parametric) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self.parameters, self.inexact)

    @classmethod
    def _restore(cls, parameters: dict[str, Any], inexact: bool) -> Any:
        """The value with these parameters, which were checked before."""
        value = object.__new__(cls)
        value._store(parameters, inexact)
        return value

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        """The positional and the keyword arguments that the display shows."""
        return list(self._parameters.values()), {}

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        """The call that builds this value, with `write` for expressions and `name` for words."""

        def show(value: Any) -> str:
            if isinstance(value, Parametric):
                return value._written(write, name)
            if isinstance(value, tuple | dict):
                more = [name(f"... ({len(value)} in all)")] * (len(value) > _ITEMS_SHOWN)
                first = list(value)[:_ITEMS_SHOWN]
                if isinstance(value, tuple):
                    return f"[{', '.join([*map(show, first), *more])}]"
                pairs = [f"{show(key)}: {show(value[key])}" for key in first]
                return name("{") + ", ".join([*pairs, *more]) + name("}")
            if isinstance(value, sp.Basic):
                return write(_as_decimal(value) if self.inexact else value)
            return name(repr(value))

        positional, keywords = self._call()
        shown = [*map(show, positional), *(f"{name(k)}={show(v)}" for k, v in keywords.items())]
        return f"{name(type(self).__name__)}({', '.join(shown)})"

    def __repr__(self) -> str:
        return self._written(text, str)

    def _latex(self, printer: Any = None) -> str:
        return self._written(formula_latex, upright)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex()}$"


def _restored(cls: Any, parameters: dict[str, Any], inexact: bool) -> Any:
    """What pickles call, so it keeps its name."""
    return cls._restore(parameters, inexact)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _map(function: Callable[[Any], Any], value: Any) -> Any:
    return tuple(_map(function, x) for x in value) if isinstance(value, tuple) else function(value)


def _is_inexact(leaf: Any) -> bool:
    if isinstance(leaf, sp.Basic):
        return bool(leaf.is_Float if leaf.is_Atom else leaf.has(sp.Float))
    return isinstance(leaf, Parametric) and leaf.inexact


def _exact_expression(leaf: Any) -> Any:
    return inputs.exact(leaf) if isinstance(leaf, sp.Basic) else leaf


def _exact_part(leaf: Any) -> Any:
    return leaf.exact if isinstance(leaf, Parametric) else leaf


def _as_decimal(value: sp.Basic) -> sp.Basic:
    """A fraction as the float that means it, if there is one."""
    if value.is_Rational and not value.is_Integer:
        decimal = sp.Float(value, 15)
        return decimal if inputs.exact(decimal) == value else value
    return value
