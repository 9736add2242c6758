"""The M/G/∞ queue: Poisson arrivals, any service time, and a server for everyone."""

from busysym.queues.mginf.model import MGInf

__all__ = ["MGInf"]
