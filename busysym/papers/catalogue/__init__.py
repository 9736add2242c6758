"""Every equation of the five papers, with what is right about it and a check that shows why.

An entry (`entries/`) states its formula once, in SymPy. An oracle (`oracles/`) is a queue in which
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
    notation: str


PAPERS = {
    "haight": Paper(
        "Haight",
        "F. A. Haight, “The discrete busy period distribution for various single server queues”, "
        "received 15 March 1964. Our copy names no journal.",
        "Here $pi(n, r)$ is the probability that a busy period serves $n$ when $r$ are present at "
        "its start, $Pi$ its generating function, and $M(r)$ and $M_2(r)$ its first two moments. "
        "The arrival rate is $lamda$, the service rate $mu$, and $rho = lamda/mu$; an Erlang time "
        "has $k$ phases, and the $X_i$ are the gaps between arrivals. The probability of $n$ "
        "arrivals in a time $t$ is $q(n, t)$, and that of $i$ arrivals during $j + 1$ services is "
        "$beta_ij$. A service time has the density $h$, a wait $w$, and $n$ dependent services "
        "$h_n$. A departure leaves $n$ with probability $p(n)$. With balking, $c_n$ is the product "
        "of the first $n$ probabilities of joining; with feedback, a customer returns with "
        "probability $P = 1 - Q$. A bar marks a Laplace transform, and a star a convolution.",
    ),
    "smith": Paper(
        "Smith",
        "W. L. Smith, “A note on the joint distribution of the duration of a busy period and the "
        "total queueing time”, Institute of Statistics Mimeo Series No. 1072, University of North "
        "Carolina at Chapel Hill, June 1976.",
        "The queue is M/M/1 with arrival rate $lamda$, service rate $mu$ and $rho = lamda/mu$. A "
        "busy period has the duration $U$ and the total waiting $Z$, and $M(x)$ is the mean of "
        "$exp(-alpha*Z - beta*U)$ when the first service takes $x$. A superscript 0 marks a "
        "Laplace transform, and $J$ is Bessel’s function. The function $g(x)$ is "
        "$exp((mu - alpha)*x)$ times the integral of $exp(-mu*y)*M(y)$ from $x$ on. With "
        "$theta = (lamda + mu + beta)/alpha$, $a = (lamda + mu + beta)/sqrt(lamda*mu)$ and "
        "$b = alpha/sqrt(lamda*mu)$, the continued fraction $C(a, b)$ has the value $gamma$ and "
        "the derivatives $gamma_ij$ at $b = 0$, and $phi = gamma**2/(gamma**2 - 1)$.",
    ),
    "ferreira": Paper(
        "Ferreira",
        "M. A. M. Ferreira, “A M/G/∞ queue busy period distribution characterizing parameter”, "
        "published online on 10 January 2013, doi:10.5539/cis.v6n1p83.",
        "The arrival rate is $lamda$. A service time has the distribution function $G$ and the "
        "mean $alpha$, and $rho = lamda*alpha$. A busy period has the length $B$ and the density "
        "$b$, and a bar marks its transform, whose value at $1/alpha$ is the peakedness $p$. The "
        "function $C$ is that of equation (2), and $eta$ the parameter of (12).",
    ),
    "enns-wignall": Paper(
        "Enns and Wignall",
        "E. G. Enns and T. K. Wignall, “The busy period and the probability that a particular "
        "queue is in service in a single server queueing system with $N$ queues, arbitrary "
        "priorities, and a general probabilistic inter-queue transition matrix”, University of "
        "Calgary. Our copy gives no date or journal, and is badly damaged.",
        "There are $N$ queues. Queue $i$ has the arrival rate $lamda_i$, and a service time with "
        "the mean $a_i$ and the transform $h_i$; it is in service with probability $theta_i$. The "
        "routing matrix $P$ has the entries $p_ij$, and $A$ is the diagonal matrix of the $a_i$. A "
        "busy period that starts in queue $i$ has the distribution $G_i$, the transform $g_i$ and "
        "the mean $B_i$, and $BP$ is the mean of all busy periods. A star marks a transform, and a "
        "letter without its index is the vector.",
    ),
    "mm1-letter": Paper(
        "The M/M/1 letter",
        "A letter on Pegden and Rosenshine’s joint probability of $i$ arrivals and $j$ service "
        "completions in M/M/1. Our copy gives no title, author, date or journal, and is badly "
        "damaged.",
        "The arrival rate is $lamda$ and the service rate $mu$. From an empty queue, $P_ij(t)$ is "
        "the probability of $i$ arrivals and $j$ departures by time $t$, and $b_j(t)$ is the "
        "density of a busy period that serves $j$.",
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
