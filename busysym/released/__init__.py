"""The module paths that earlier releases wrote into pickles and Python modules.

Nothing here is public. `paths` says where each stored name went, `laws` rebuilds the laws whose
classes are gone, and `checks` stands in for the second routes of pickled derivations.
"""

from __future__ import annotations

import pkgutil
import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from busysym.released.paths import MOVED


def keep_old_paths() -> None:
    """Make each path of `MOVED` importable. A name is looked up when it is first asked for."""
    for path, names in MOVED.items():
        vars(_module(f"busysym.{path}"))["__getattr__"] = partial(_moved, path, names)


def _module(path: str) -> ModuleType | None:
    """The module at `path`, or an empty one if it is gone. None if it waits to be imported."""
    if path in sys.modules:
        return sys.modules[path]
    if Path(__file__).parents[2].joinpath(*path.split("."), "__init__.py").is_file():
        return None
    module = sys.modules[path] = ModuleType(path, "A path of an earlier release.")
    above, _, name = path.rpartition(".")
    if parent := _module(above):
        vars(parent).setdefault(name, module)
    return module


def _moved(path: str, names: dict[str, str], name: str) -> Any:
    if name not in names:
        raise AttributeError(f"module 'busysym.{path}' has no attribute {name!r}")
    return pkgutil.resolve_name(f"busysym.{names[name]}")
