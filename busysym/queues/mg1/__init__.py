"""The M/G/1 queue: Poisson arrivals, any service time, one server."""

from busysym.queues.mg1.model import MG1

__all__ = ["MG1"]
