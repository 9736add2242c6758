"""Raise the precision until a value has the digits that were asked for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp
from flint import acb

from busysym.errors import AccuracyError
from busysym.numeric.balls import Point
from busysym.numeric.graph import Node
from busysym.numeric.values import Value, working_precision


def refine(node: Node, inputs: Mapping[sp.Symbol, Any], bits: int) -> Value:
    for step in range(8):
        with working_precision((bits + 40) << step):
            value = Point(inputs)(node)
        if value is not None and (type(value) is not acb or value.rel_accuracy_bits() >= bits):
            return value
    raise AccuracyError(f"{node.expr} could not be computed")
