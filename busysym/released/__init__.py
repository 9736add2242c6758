"""The module paths that earlier releases wrote into pickles and Python modules.

Nothing here is public. `paths` says where each stored name went, `laws` rebuilds the laws whose
classes are gone, and `checks` stands in for the second routes of pickled derivations.
"""

from __future__ import annotations

import pkgutil
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from busysym.released.paths import MOVED


def keep_old_paths() -> None:
    """Make each path of `MOVED` importable. A name is looked up when it is first asked for."""
    for path, names in MOVED.items():
        vars(_module(f"busysym.{path}"))["__getattr__"] = partial(_moved, path, names)


def _module(path: str) -> ModuleType:
    """The module at `path` if there still is one, or else an empty one in its place."""
    if path in sys.modules:
        return sys.modules[path]
    above, _, name = path.rpartition(".")
    parent = _module(above)
    if hasattr(parent, "__path__") and find_spec(path):
        return import_module(path)
    module = sys.modules[path] = ModuleType(path, "A path of an earlier release.")
    vars(parent).setdefault(name, module)
    return module


def _moved(path: str, names: dict[str, str], name: str) -> Any:
    if name not in names:
        raise AttributeError(f"module 'busysym.{path}' has no attribute {name!r}")
    return pkgutil.resolve_name(f"busysym.{names[name]}")
