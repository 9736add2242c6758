"""Going: use `busysym.distributions.gamma.gamma_in_floats`."""

from busysym.distributions.gamma import gamma_in_floats as Gamma

__all__ = ["Gamma"]
