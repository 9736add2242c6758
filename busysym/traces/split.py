"""A log cut into busy periods, and the measures of each."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from busysym.traces import occupancy
from busysym.traces.log import Log
from busysym.traces.outcomes import Outcome

# An idle time of over four hours and 40 medians is a night: an exponential one has odds of 2^-40.
_CLOSED_SECONDS, _CLOSED_MEDIANS = 4 * 3600, 40


class Split:
    """Every period of a log, complete or not. `kept` marks those that count."""

    def __init__(self, log: Log) -> None:
        self.log, stays = log, log.stays
        empty_at = np.maximum.accumulate(stays.departure)
        self.pauses = stays.arrival[1:] - empty_at[:-1]
        opening = np.append(True, self.pauses > log.noise)
        self.period = np.cumsum(opening) - 1  # of each stay
        self.opens = np.flatnonzero(opening)
        self.begin = stays.arrival[self.opens]
        self.end = empty_at[np.append(self.opens[1:], len(empty_at)) - 1]
        self.run = stays.run[self.opens]
        self.last = np.append(np.diff(self.run) != 0, True)
        self.first = np.append(True, self.last[:-1])
        self.early = self._began_earlier()
        self.cut = self.early & ~self.last
        self.kept = ~self.last & ~self.cut

    @cached_property
    def first_start(self) -> np.ndarray:
        """When the first service of each period starts."""
        spells, first = self.log.services, self.end.copy()
        assert spells is not None
        np.minimum.at(first, self.period[spells.stay], spells.start)
        return first

    def _began_earlier(self) -> np.ndarray:
        """A run's first customers wait for someone unseen, unless most periods open with a wait."""
        if self.log.services is None:
            return np.zeros_like(self.first)
        delayed = self.first_start > self.begin + self.log.slack
        prompt = np.cumsum(~delayed)
        leading = prompt == np.maximum.accumulate(np.where(self.first, prompt - ~delayed, 0))
        others = ~self.first
        return leading & (2 * delayed[others].sum() <= others.sum())

    @cached_property
    def counted(self) -> np.ndarray:
        """For each row, False if a server may have been busy with someone whom the log lacks."""
        spells, counted = self.log.services, np.ones(len(self.log.place), dtype=bool)
        if spells is not None:
            starts = spells.start[np.lexsort((spells.start, spells.ready))]
            # Out of order, those who came before or after the log may be served at any time.
            is_in_order = (np.diff(starts) >= -self.log.slack).all()
            unsure = self.early if is_in_order else self.early | self.first | self.last
            counted[spells.row] = ~unsure[self.period[spells.stay]]
        return counted

    @cached_property
    def closed(self) -> np.ndarray:
        """The periods after which the queue seems to have been shut, as for the night."""
        idle = np.where(self.last, 0, np.roll(self.begin, -1) - self.end)
        if not self.log.stamped or self.last.all():
            return np.zeros_like(self.last)
        return idle > max(_CLOSED_SECONDS, _CLOSED_MEDIANS * np.median(idle[~self.last]))

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each period of a value for each stay."""
        return np.add.reduceat(values.astype(np.result_type(values, np.int64)), self.opens)

    def maximum(self, leeway: float) -> np.ndarray:
        """The most present in each period that counts, as `occupancy.present` counts them."""
        return np.maximum.reduceat(occupancy.present(self.log, leeway), self.opens)[self.kept]

    def measures(self, from_service: bool = False) -> dict[str, Any]:
        """The measures of the periods that count, from their first arrival or first service."""
        log, stays, spells = self.log, self.log.stays, self.log.services
        begin = self.first_start if from_service else self.begin
        before = np.maximum(np.minimum(begin[self.period], stays.departure) - stays.arrival, 0)
        stay, gave_up = stays.departure - stays.arrival, stays.outcome == Outcome.ABANDONED
        times = {"duration": self.end - begin, "idle": np.roll(begin, -1) - self.end}
        if log.complete:
            times["area"] = self.total(stay - before)
        if log.complete and spells is not None and not log.interrupted:
            waits = np.bincount(spells.stay, spells.start - spells.ready, len(stay))
            waits = np.where(gave_up, stay - self.time_in_service, waits)
            times["waiting"] = self.total(waits - before)
        counts = {"served": self.total(stays.outcome == Outcome.SERVED)}
        if gave_up.any():
            counts["abandoned"] = self.total(gave_up)
        if len(log.lost.row):
            counts["lost"] = np.bincount(self._lost_in[self._lost_in >= 0], minlength=len(begin))
        return {
            "waiting": None,
            "maximum": self.maximum(log.noise) if log.complete else None,
            **{name: values[self.kept] / log.unit for name, values in times.items()},
            **{name: values[self.kept] for name, values in counts.items()},
        }

    @cached_property
    def time_in_service(self) -> np.ndarray:
        """For each stay."""
        spells = self.log.services
        assert spells is not None
        return np.bincount(spells.stay, spells.end - spells.start, len(self.period))

    @cached_property
    def _lost_in(self) -> np.ndarray:
        """The period in which each was lost, or -1."""
        came, noise = self.log.lost.arrival, self.log.noise
        period = np.searchsorted(self.begin, came + noise, side="right") - 1
        return np.where(came <= self.end[period] + noise, period, -1)

    def gaps(self) -> np.ndarray:
        """The times between arrivals, lost ones too, within a run and its opening hours."""
        stays, lost = self.log.stays, self.log.lost
        came = np.append(stays.arrival, lost.arrival)
        order = np.argsort(came, kind="stable")
        nights = np.searchsorted(self.end[self.closed], came[order], side="left")
        same = (np.diff(np.append(stays.run, lost.run)[order]) == 0) & (np.diff(nights) == 0)
        return np.diff(came[order])[same] / self.log.unit

    def service_times(self) -> np.ndarray | None:
        """The whole time in service of each who was served."""
        if self.log.services is None:
            return None
        return self.time_in_service[self.log.stays.outcome == Outcome.SERVED] / self.log.unit

    def overtaking(self) -> bool:
        """Whether anyone is served to the end before someone who came earlier."""
        stays = self.log.stays
        left = stays.departure[stays.outcome == Outcome.SERVED]
        return self.log.interrupted or bool((np.diff(left) < -self.log.slack).any())

    def ties(self) -> int:
        """Arrivals at the instant when a period that counts would have ended."""
        return int(np.sum((np.abs(self.pauses) <= self.log.noise) & self.kept[self.period[1:]]))

    def notes(self) -> list[str]:
        """What is known of the servers, and every row that is in no period."""
        notes = [*self.log.notes, *occupancy.describe_servers(self.log, self.counted)]
        if self.cut.any():
            rows = self.log.stays.row[self.cut[self.period]]
            notes.append(
                "The first period began before the log, since its first customer waits, and is "
                f"left out. Rows in it: {len(rows)} ({self.log.place.listed(rows)})."
            )
        runs, rest = self.last.sum(), self.last[self.period].sum()
        if runs > 1:
            notes.append(
                f"The {runs} runs are split apart and their periods pooled. The last period of "
                f"each may be cut short, and is left out. Rows in them: {rest}."
            )
        else:
            notes.append(
                "The last period may be cut short by the end of the log, and is left out. "
                f"Rows in it: {rest}."
            )
        if outside := np.sum((self._lost_in < 0) | ~self.kept[self._lost_in]):
            notes.append(f"Lost customers who came in no complete period: {outside}.")
        if self.closed.any():
            notes.append(
                "Idle times so long that the queue is taken to have been shut, which are not "
                f"among the gaps and are not compared: {self.closed.sum()}."
            )
        if ties := self.ties():
            notes.append(
                f"Arrivals that continue a period at the instant when it would end: {ties}."
            )
        return notes
