"""Check a simulator, or a measured log, against the exact laws of the busy period."""

from busysym.traces.periods import BusyPeriods, busy_periods

__all__ = ["BusyPeriods", "busy_periods"]
