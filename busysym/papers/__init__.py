"""The five papers, each in its own notation, and `catalog`, which holds all their equations.

Each is loaded when it is first asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from busysym.papers.catalogue import catalog

__all__ = ["catalog", "enns_wignall", "ferreira", "haight", "mm1_letter", "smith"]


def __getattr__(name: str) -> Any:
    if name == "catalog":
        return import_module(f"{__name__}.catalogue").catalog
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
