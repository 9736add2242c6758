"""How the functions over levels hold their rules, and how they are printed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy as sp

from busysym.numeric import NumericFunction


class Cases(sp.Function):
    """`Cases((value, condition), ...)` is a `Piecewise` inside a rule, and prints as one.

    `simplify` and `piecewise_fold` pull a true `Piecewise` out of its `Lambda`, which sets the
    level free. They leave this alone.
    """

    is_commutative = True

    def _eval_rewrite_as_Piecewise(self, *args: Any, **hints: Any) -> sp.Expr:
        return sp.Piecewise(*map(tuple, args), evaluate=False)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self._eval_rewrite_as_Piecewise(*self.args))

    _pretty = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._sympystr(printer) + f"^{{{exp}}}" * (exp is not None)


@lru_cache(maxsize=256)
def sealed(rule: sp.Basic) -> sp.Basic:
    """A `Lambda` with `Cases` for each `Piecewise`. Anything else comes back as it is."""
    if not (isinstance(rule, sp.Lambda) and rule.has(sp.Piecewise)):
        return rule
    return rule.replace(sp.Piecewise, lambda *args: Cases(*(sp.Tuple(*x) for x in args)))


@lru_cache(maxsize=256)
def unsealed(rule: sp.Basic) -> sp.Basic:
    """The inverse of `sealed`."""
    if not (isinstance(rule, sp.Lambda) and rule.has(Cases)):
        return rule
    return rule.replace(Cases, lambda *args: sp.Piecewise(*map(tuple, args), evaluate=False))


class Lettered(NumericFunction):
    """A function that no formula stands for. LaTeX gives it a letter, which a page explains."""

    letter: ClassVar[str]
    words: ClassVar[str]

    def _shown(self) -> Sequence[sp.Basic]:
        """The arguments that a reader sees. A `Lambda` shows as its body."""
        return self.args

    def glossary(self) -> tuple[str, str, str]:
        return type(self).__name__, self.letter, self.words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        bodies = (x.expr if isinstance(x, sp.Lambda) else x for x in self._shown())
        power = f"^{{{exp}}}" * (exp is not None)
        return rf"{self.letter}{power}\left({', '.join(map(printer._print, bodies))}\right)"
