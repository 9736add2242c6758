"""Pictures of laws, moments and comparisons. They need matplotlib, the `plot` extra.

Each function draws on the axes `ax`, or on new ones, and returns them.
"""

from busysym.plots.axes import load_pyplot, save
from busysym.plots.comparisons import plot_comparison
from busysym.plots.laws import plot_law
from busysym.plots.moments import plot_moment

__all__ = ["plot_comparison", "plot_law", "plot_moment", "save"]

_pyplot = load_pyplot
