"""The statistics of a log's periods, each beside the interval that the model gives it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from busysym.traces.intervals import mean_interval, share_interval
from busysym.traces.periods import BusyPeriods
from busysym.traces.report import CANNOT_TELL, CONSISTENT, MISMATCH, Row
from busysym.traces.theory import Theory, theory


def judge(
    queue: Any, trace: BusyPeriods, names: Sequence[str], level: float, is_enough: bool
) -> tuple[list[Row], list[str]]:
    """The rows, which split `level` equally, and notes on what cannot be tested."""
    theories = {of: theory(queue, of) for of in names}
    tests = sum(math.isfinite(t.variance) + len(t.thresholds) for t in theories.values())
    tail = level / (2 * max(tests, 1)) if is_enough else None
    duration = theories["duration"]
    sample = _Sample(trace, tail, math.sqrt(duration.variance) / (duration.mean or 1))
    rows = [sample.mean(of, t.mean, t) for of, t in theories.items() if t.mean is not None]
    rows += [row for of, t in theories.items() for row in sample.shares(of, t)]
    return rows, [note for t in theories.values() for note in t.notes]


class _Sample:
    """The periods of a log, and how rounding and the ends of runs may have bent them."""

    def __init__(self, trace: BusyPeriods, tail: float | None, spread: float) -> None:
        self.trace, self.tail, self.split = trace, tail, trace._split
        size = max(len(trace), 1)
        self.joined = trace.ties / size  # Each tie may have joined two periods.
        # A run is likelier to stop in a long period, and that one is left out. With it, the sample
        # would be fair (Wald's identity). Its excess in a measure is at most the measure's standard
        # deviation times `spread`, the duration's coefficient of variation. One run's is too small
        # to matter.
        self.dropped = (int(self.split.last.sum()) - 1) / size if self.split else 0.0
        self.spread = spread if math.isfinite(spread) else math.sqrt(size)

    def values(self, of: str) -> np.ndarray:
        values = getattr(self.trace, of)
        if of == "idle" and self.split:
            return values[~self.split.closed[self.split.kept]]
        return values

    def mean(self, of: str, exact: float, law: Theory) -> Row:
        values = self.values(of)
        observed = float(values.mean()) if len(values) else math.nan
        if self.tail is None or not math.isfinite(law.variance):
            return _row(of, None, exact, observed, None)
        low, high = mean_interval(exact, law.variance, law.skewness, len(values), self.tail)
        # Rounding moves each time by up to a step.
        served = float(self.trace.served.mean())
        times = 0 if law.is_count else {"waiting": served - 1, "area": served}.get(of, 1)
        blur = times * self.trace.resolution + 1e-12 * exact
        low -= blur + self.dropped * self.spread * math.sqrt(law.variance)
        return _row(of, None, exact, observed, (max(0.0, low), (high + blur) * (1 + self.joined)))

    def shares(self, of: str, law: Theory) -> list[Row]:
        if not law.thresholds:
            return []
        values, rows = self.values(of), []
        # One who leaves at the instant of an arrival may really have left after it.
        most_seen = values
        if of == "maximum" and self.split:
            most_seen = self.split.maximum(-2 * self.split.log.noise)
        for x in law.thresholds:
            exact, least, most = law.tail(x)
            if not law.is_count:  # A rounded time may lie on the wrong side of a threshold.
                blur = self.trace.resolution + 1e-6 * x
                least, most = law.tail(x + blur)[1], law.tail(x - blur)[2]
            observed = float((values > x).mean()) if len(values) else math.nan
            interval = None
            if self.tail is not None and not math.isnan(exact):
                low, high = share_interval(least, most, len(values), self.tail)
                hidden = float((most_seen > x).mean()) - observed
                excess = min(1 - exact, self.spread * math.sqrt(exact * (1 - exact)))
                low -= self.joined + hidden + self.dropped * excess
                interval = max(0.0, low), min(1.0, high + self.joined)
            rows.append(_row(of, x, exact, observed, interval))
        return rows


def _row(
    of: str, above: float | None, exact: float, seen: float, interval: tuple[float, float] | None
) -> Row:
    if interval is None:
        verdict = CANNOT_TELL
    else:
        verdict = CONSISTENT if interval[0] <= seen <= interval[1] else MISMATCH
    return Row(of, above, exact, seen, interval, verdict)
