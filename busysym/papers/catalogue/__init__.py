"""Every equation of the five papers, with what is right about it and a check that shows why.

An entry (`entries/`) states its formula once, in SymPy. A world (`worlds/`) is a queue in which
the paper's symbols get their true values by another method. A check reads the one in the other.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from typing import NamedTuple

from busysym.algebra.inputs import describe
from busysym.errors import UnknownKeyError
from busysym.papers.catalogue.entry import Entry

__all__ = ["catalog"]


class Paper(NamedTuple):
    """A paper, as far as our copy identifies it."""

    name: str
    citation: str


PAPERS = {
    "haight": Paper(
        "Haight",
        "F. A. Haight, “The discrete busy period distribution for various single server queues”, "
        "received 15 March 1964. Our copy names no journal.",
    ),
    "smith": Paper(
        "Smith",
        "W. L. Smith, “A note on the joint distribution of the duration of a busy period and the "
        "total queueing time”, Institute of Statistics Mimeo Series No. 1072, University of North "
        "Carolina at Chapel Hill, June 1976.",
    ),
    "ferreira": Paper(
        "Ferreira",
        "M. A. M. Ferreira, “A M/G/∞ queue busy period distribution characterizing parameter”, "
        "published online on 10 January 2013, doi:10.5539/cis.v6n1p83.",
    ),
    "enns-wignall": Paper(
        "Enns and Wignall",
        "E. G. Enns and T. K. Wignall, “The busy period and the probability that a particular "
        "queue is in service in a single server queueing system with N queues, arbitrary "
        "priorities, and a general probabilistic inter-queue transition matrix”, University of "
        "Calgary. Our copy gives no date or journal, and is badly damaged.",
    ),
    "mm1-letter": Paper(
        "The M/M/1 letter",
        "A letter on Pegden and Rosenshine’s joint probability of i arrivals and j service "
        "completions in M/M/1. Our copy gives no title, author, date or journal, and is badly "
        "damaged.",
    ),
}


@cache
def entries_of(paper: str) -> dict[str, Entry]:
    """The entries of one of `PAPERS` by their keys, in the order of the paper."""
    module = import_module(f"{__name__}.entries.{paper.replace('-', '_')}")
    return {entry.key: entry for entry in module.ENTRIES}


class Catalog(Mapping[str, Entry]):
    """An entry for each numbered equation, theorem and table, and the main unnumbered results.

    >>> catalog["haight:4"].status
    'corrected'
    >>> catalog["smith:4.1"].correct
    Eq(EU, rho/(lamda*(1 - rho)))
    """

    def __getitem__(self, key: str) -> Entry:
        paper = key.partition(":")[0] if isinstance(key, str) else None
        if paper in PAPERS and key in entries_of(paper):
            return entries_of(paper)[key]
        near = self._near(key) if isinstance(key, str) else []
        remedy = f"did you mean {' or '.join(map(repr, near))}?" if near else _KEYS
        raise UnknownKeyError(f"the catalogue has no entry {describe(key)}; {remedy}")

    def __contains__(self, key: object) -> bool:
        paper = key.partition(":")[0] if isinstance(key, str) else None
        return paper in PAPERS and key in entries_of(paper)

    def __iter__(self) -> Iterator[str]:
        return (key for paper in PAPERS for key in entries_of(paper))

    def __len__(self) -> int:
        return sum(len(entries_of(paper)) for paper in PAPERS)

    def __repr__(self) -> str:
        return f"<the catalogue of {', '.join(PAPERS)}; {_KEYS}>"

    def _near(self, key: str) -> list[str]:
        typed = key[:100].lower()
        bare = [known for known in self if known.partition(":")[2] == typed]
        return bare or get_close_matches(typed, list(self))


_KEYS = "keys look like 'haight:4' or 'smith:3.12', and `busysym papers` lists them"

catalog = Catalog()
