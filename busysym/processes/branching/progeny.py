"""The total progeny of a Galton-Watson process, by Lagrange's inversion theorem.

With offspring generating function a, one individual's line has the generating function
g = z a(g). Founders with the generating function F have F(g), and

    [z^n] F(g) = (1/n) [y^(n - 1)] F'(y) a(y)^n.
"""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.distributions.count import CountLaw
from busysym.distributions.parametric import Parametric
from busysym.processes.branching import counts
from busysym.processes.branching.counts import Arrivals, Count
from busysym.processes.branching.root import extinction_root, fixed_point


class FamilyTree(Parametric):
    """`founders` and all their descendants, and `extra` more, whose children are founders."""

    offspring: CountLaw
    founders: Count
    extra: int

    def __init__(self, offspring: CountLaw, founders: Count = sp.S.One, extra: int = 0) -> None:
        self._set(offspring=offspring, founders=founders, extra=extra)

    @cached_property
    def slack(self) -> sp.Expr:
        """1 - the mean offspring."""
        return tidy(1 - counts.mean(self.offspring), super()._form(1))

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=(self.slack,))

    @property
    def rate(self) -> sp.Expr:
        """The λ for which a(1 - s/λ) is the transform of a service time, or else 1."""
        return self.offspring.rate if isinstance(self.offspring, Arrivals) else sp.S.One

    def pgf(self, z: sp.Expr) -> sp.Expr:
        g = sp.Dummy("g")
        root = fixed_point(z * self.offspring._pgf(g), g, self.rate)
        return z**self.extra * counts.pgf(self.founders, root)

    def prob_supercritical_ends(self) -> sp.Expr:
        """The probability that it is finite, given that the mean offspring is over 1."""
        w = sp.Dummy("w")
        return counts.pgf(self.founders, extinction_root(self.offspring._pgf(w), w).expr)
