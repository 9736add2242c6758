"""Forge each step of a derivation, and see that its check notices."""

import pickle
from dataclasses import replace

import sympy as sp

from busysym.display import equation
from busysym.display.blocks import sides


def _wrong(value):
    if isinstance(value, sp.Tuple):
        return sp.Tuple(*value[:-1], _wrong(value[-1]))
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(_wrong)
    if value.is_infinite:
        return sp.Integer(7)
    rest = [x for x in sp.Add.make_args(value) if x.is_Order]
    kept = sp.Add(*(x for x in sp.Add.make_args(value) if not x.is_Order))
    return sp.Add(kept * sp.Rational(8, 7) + sp.Rational(1, 11), *rest, evaluate=not rest)


def forgeries(step):
    """The step with each of its lines made wrong in turn."""
    if step.shown and not step.shown.defines:
        yield from (replace(step, shown=x) for x in forgeries(step.shown))
    if step.defines:
        return
    if not isinstance(step.equation, sp.Eq):
        yield replace(step, equation=step.equation.negated)
        return
    lines = sides(step.equation)
    for i in range(len(lines)):
        rights = [_wrong(right) if i == j else right for j, (_, right) in enumerate(lines)]
        yield replace(step, equation=equation([left for left, _ in lines], rights))


def _only_read(step):
    return replace(step, defines=True, shown=step.shown and _only_read(step.shown))


def assert_checked(derivation):
    """It holds, also after pickling, and each forged claim is the first thing that fails."""
    assert pickle.loads(pickle.dumps(derivation)).failures() == []
    steps = derivation.steps
    assert all(step.defines or step.verifier for step in steps), "a step is not marked"
    assert not steps[-1].defines
    for i, step in enumerate(steps):
        for forged in forgeries(step):
            # The steps before it are known to hold, so they are only read.
            before = [*map(_only_read, steps[:i])]
            found = replace(derivation, steps=[*before, forged], checker=None)._failures()
            assert next(found).step == i + 1, f"step {i + 1} can be forged"
