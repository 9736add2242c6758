"""One server for several queues, with routing between them."""

from busysym.queues.network.model import Network

__all__ = ["Network"]
