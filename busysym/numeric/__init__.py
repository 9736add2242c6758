"""Numbers from expressions, with every digit right. This room knows no queues.

`lambdify` and `evaluate` are the ways in. `NumericFunction` lets a SymPy function bring its own
numerical method, and `ball_function` compiles an expression for use inside such a method.
"""

from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.arb.values import working_precision
from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.fixed_point import FixedPoint

__all__ = [
    "FixedPoint",
    "NumericFunction",
    "ball_function",
    "evaluate",
    "lambdify",
    "working_precision",
]
