"""Haight's and Smith's derivations, step by step, for a service distribution of your own."""

from sympy import Rational

from busysym import Erlang, Exponential, Mixture
from busysym.papers import haight, smith
from busysym.symbols import mu

# Three jobs in four need one phase of work, and the rest need two.
service = Mixture([Rational(3, 4), Rational(1, 4)], [Exponential(mu), Erlang(2, mu)])

for steps in (haight.derive_eq9(service, n=3), smith.derive_gamma(1, 1)):
    print(steps, end="\n\n")
    print(f"Checked: {steps.check()}. {steps.checked_by}", end="\n\n")
