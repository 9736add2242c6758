"""Numbers from expressions, with every digit right. This room knows no queues.

`lambdify` and `evaluate` are the ways in. `NumericFunction` lets a SymPy function bring its own
numerical method, and `ball_function` compiles an expression for use inside such a method.
"""

from busysym.numeric.balls import ball_function
from busysym.numeric.constants import evaluate
from busysym.numeric.evaluator import lambdify
from busysym.numeric.fixed_point import FixedPoint
from busysym.numeric.function import NumericFunction
from busysym.numeric.values import working_precision

__all__ = [
    "FixedPoint",
    "NumericFunction",
    "ball_function",
    "evaluate",
    "lambdify",
    "working_precision",
]
