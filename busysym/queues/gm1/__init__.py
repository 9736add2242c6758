"""The G/M/1 queue."""

from busysym.queues.gm1.model import GM1

__all__ = ["GM1"]
