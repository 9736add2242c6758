"""Check a simulator, or a measured log, against the exact laws of the busy period."""

from busysym.traces.comparison import compare
from busysym.traces.periods import BusyPeriods, busy_periods
from busysym.traces.planning import periods_needed
from busysym.traces.report import Comparison, Rate, Row

__all__ = ["BusyPeriods", "Comparison", "Rate", "Row", "busy_periods", "compare", "periods_needed"]
