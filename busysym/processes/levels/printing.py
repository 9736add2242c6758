"""How the functions over levels are printed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from busysym.numeric import NumericFunction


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
