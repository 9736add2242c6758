"""The Galton-Watson branching process."""

from __future__ import annotations

from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.coerce import as_count
from busysym.distributions.count import CountLaw
from busysym.processes.branching.counts import Count, at_least_one
from busysym.processes.branching.galton_watson import GaltonWatson
from busysym.queues.queue import Queue


class Branching(Queue):
    """An outbreak or a family tree: each individual has an independent number of `offspring`.

    It begins with `initial` founders, a whole number or a count law. `size` is the number who ever
    live and `generations` the number of generations; both count the founders. `load` is the mean
    offspring. From r founders, P(size = n) is r/n times the probability that n individuals have
    n - r offspring in all (Otter, 1949; Dwass, 1969).

    >>> from busysym import Poisson
    >>> from busysym.symbols import rho
    >>> outbreak = Branching(Poisson(rho))
    >>> outbreak.size.mean(), outbreak.size.pmf(3)
    (1/(1 - rho), 3*rho**2*exp(-3*rho)/2)
    >>> outbreak.generations.cdf(1)
    exp(-rho)
    """

    notation, servers, measures = "branching", None, ("size", "generations")

    offspring: CountLaw
    initial: Count

    def __init__(self, offspring: CountLaw, initial: CountLaw | Scalar = 1) -> None:
        self._set(
            offspring=as_count("offspring", offspring), initial=at_least_one("initial", initial)
        )

    def _declare(self) -> GaltonWatson:
        return GaltonWatson(self.offspring, self.initial)

    def _description(self) -> str:
        said = Sentence("the branching process whose number of offspring is {x}", x=self.offspring)
        if self.initial == 1:
            return said
        return said + Sentence(" and whose number of founders is {x}", x=self.initial)
