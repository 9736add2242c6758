"""What a family, a queue or a process of your own is made from. See docs/architecture.md."""

from busysym.algebra import inputs, tidy
from busysym.display import Sentence
from busysym.distributions.coerce import as_count, as_time
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.process import BranchingProcess
from busysym.processes.levels.process import BirthDeathProcess
from busysym.processes.measure import BusyCount, BusyTime
from busysym.processes.process import Process
from busysym.queues.queue import Queue

__all__ = [
    "BirthDeathProcess",
    "BranchingProcess",
    "BusyCount",
    "BusyTime",
    "CountLaw",
    "Job",
    "Process",
    "Queue",
    "Sentence",
    "TimeLaw",
    "as_count",
    "as_time",
    "inputs",
    "tidy",
]
