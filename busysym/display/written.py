"""Pickling that keeps a formula as it is written."""

from __future__ import annotations

import io
import pickle
from functools import partial
from typing import Any

import sympy as sp


class _AsWritten(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        evaluates = isinstance(obj, sp.Rel | sp.Add | sp.Mul | sp.Pow | sp.Function)
        kind: Any = type(obj)
        if evaluates and (kind.__module__ or "").startswith("sympy."):
            return partial(kind, evaluate=False), obj.args
        return NotImplemented


def dumps(obj: object) -> bytes:
    """A pickle of `obj`. A plain one evaluates when it is opened, so an equation may turn True."""
    stream = io.BytesIO()
    _AsWritten(stream).dump(obj)
    return stream.getvalue()
