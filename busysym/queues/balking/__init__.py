"""The M/M/1 queue with balking, and M/M/1/K."""

from busysym.queues.balking.model import Balking

__all__ = ["Balking"]
