"""Entries gathered into documents: the errata, or any part of the catalogue."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from busysym.display.blocks import Heading, Paragraph, blocks
from busysym.papers.catalogue import PAPERS, entries_of
from busysym.papers.catalogue.check import Check
from busysym.papers.catalogue.entry import STATUSES, Entry
from busysym.papers.catalogue.notes import prose

_INTRODUCTION = (
    "Every numbered equation, theorem and table in these papers, and their main unnumbered "
    "results, was set against an independent method: counting paths, a Markov chain, quadrature "
    "or an exact identity. Those that do not simply hold are listed here, each with its "
    "counterexample unless it was merely illegible. The notation is that of each paper.",
    "Our copies are machine transcriptions, so a slip “in our copy” may well be the copy’s and "
    "not the author’s. We lay a fault to a paper only where it is one of reasoning, or carries "
    "into later results.",
    "This page is written by busysym from its catalogue, and the command “busysym papers --check” "
    "repeats every check. A heading gives the paper, the number of the equation and its status:",
)


def is_erratum(entry: Entry) -> bool:
    """Whether the entry claims something that does not simply hold."""
    return entry.status not in ("holds", "definition")


def tally(entries: Sequence[Entry]) -> str:
    """How many have each status, as in "holds 3, corrected 1"."""
    counts = Counter(entry.status for entry in entries)
    return ", ".join(f"{status} {counts[status]}" for status in STATUSES if counts[status])


def listing(
    entries: Sequence[Entry], checks: Mapping[str, Check], brief: bool = False
) -> list[Any]:
    """The entries under their papers, each with its check if it is in `checks`."""
    page: list[Any] = []
    for paper, group in groupby(entries, lambda entry: entry.key.partition(":")[0]):
        page += [Heading(PAPERS[paper].name, 1), Paragraph(prose(PAPERS[paper].citation))]
        page.append(Paragraph(prose(PAPERS[paper].notation)))
        if brief:
            whole = list(entries_of(paper).values())
            page.append(Paragraph(f"Its {len(whole)} entries by status: {tally(whole)}."))
        for entry in group:
            page += entry._blocks_(brief) + (blocks(checks[entry.key]) if checks else [])
    return page


def errata(entries: Sequence[Entry], checks: Mapping[str, Check]) -> list[Any]:
    """A document that stands alone, of entries that do not simply hold."""
    used = {entry.status for entry in entries}
    return [
        Heading("Errata to papers on the busy period of a queue", 1),
        *map(Paragraph, _INTRODUCTION),
        *(Paragraph(f"{name.title()}: {text}") for name, text in STATUSES.items() if name in used),
        *listing(entries, checks, brief=True),
    ]
