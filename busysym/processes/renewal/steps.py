"""The derivations of G/M/1 results."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from busysym.display import (
    Derivation,
    Label,
    Sentence,
    claim,
    define,
    equation,
    expectation,
    listed,
    probability,
)
from busysym.distributions.law import moment
from busysym.processes.chain import free_symbol
from busysym.processes.notation import (
    Orders,
    letters,
    moment_label,
    pgf_label,
    pmf_label,
    transform_label,
    variable,
)
from busysym.processes.process import Model
from busysym.processes.renewal import ballot, checks, idle, passage
from busysym.processes.renewal.moments import Expansion
from busysym.processes.sampled import Sampled, derivation

_BY_SERIES = (
    "Finding the series of the root term by term, and dividing out the generating function over "
    "all starts, to 20 digits, at sample values of any symbols"
)
_BY_PATHS = "Following the queue length from arrival to arrival, at sample values of any symbols"
_BY_FIRST_STEPS = (
    "Solving the equations of one gap on the first few levels, with no root, at sample values of "
    "any symbols"
)
_BY_QUADRATURE = "Integrating over the tail of a gap numerically, at sample values of any symbols"
# Past this order the formula for any gaps fills pages, as do the moments below it.
_ORDER_WRITTEN_OUT = 4

_A, _F1, _H = sp.Function("A"), Label("f_1", "f_{1}"), Label("H", "H")
_U, _N, _I = (variable(name) for name in ("duration", "served", "idle"))
_ZERO, _ONE = sp.S.Zero, sp.S.One


class Steps:
    """The steps to the transform in the root, and on from there to a result."""

    def __init__(self, queue: Model, name: str, *context: sp.Expr) -> None:
        self.queue, self.stream = queue, queue._process
        self.context = (*context, *self.stream._symbols())
        self.s, self.z, self.v, self.w = map(self.letter, "szvw")
        if self.s.name != "s":  # The caller has that letter.
            self.s = self.letter("theta")
        self.has_idle = name in ("idle", "cycle")
        self.names = ("duration", "served", *(("idle", name) if self.has_idle else ()))
        stream, s, z, w, u = self.stream, self.s, self.z, self.w, self.letter("u")
        self.theta = s + stream.rate * (1 - w)
        self.steps = [
            define(
                _A(u),
                stream.gap._lst(u),
                Sentence("Let {A} be the transform of a gap between two arrivals.", A=_A(u)),
            ),
            define(
                w,
                z * _A(self.theta),
                Sentence(
                    "Let {s} and {z} be the marks, or variables of the transform, for time and for "
                    "customers. Let {w} be the root of this equation in the unit disc.",
                    s=s,
                    z=z,
                    w=w,
                ),
            ),
        ]
        self.transform = self._with_idle() if self.has_idle else self._from_start()

    def letter(self, name: str) -> sp.Symbol:
        return free_symbol(name, *self.context)

    def _first_steps(self, label: Label, v: sp.Expr, is_usual: bool) -> Sampled:
        routes = {
            self.z: checks.SMALL_Z,
            self.w: partial(checks.root, self.s, checks.SMALL_Z),
            label: partial(checks.by_first_steps, self.s, v, is_usual),
        }
        return Sampled(self.stream, routes, (self.s, v), checks.FIRST_STEP_DIGITS)

    def _looking_ahead(self, label: Label, exponent: sp.Expr, more: str = "") -> Sentence:
        return Sentence(
            "Let {it} be {mean} from one customer who has just arrived{more}. Looking ahead to the "
            "next arrival gives the generating function over all starts as a fraction. It is "
            "finite in the unit disc, so its numerator vanishes at {w}, where its denominator has "
            "its one zero there, by Rouché’s theorem.",
            it=label,
            mean=expectation(self.z**_N * sp.exp(exponent)),
            more=more,
            w=self.w,
        )

    def _from_start(self) -> Label:
        stream, s, z = self.stream, self.s, self.z
        first = stream.rate * (z - self.w) / self.theta
        by = self._first_steps(_F1, _ZERO, True)
        self.steps.append(claim(_F1, first, self._looking_ahead(_F1, -s * _U), by))
        if stream.is_simple:
            return _F1
        (alpha, beta), label = passage.transform_weights(stream, s, z), Label("f", "f")
        reason = Sentence(
            "Let {f} be the same for the start of this queue. The same look ahead gives the "
            "transform from each number present in turn.",
            f=label,
        )
        if stream.is_stationary:
            u = self.letter("u")
            reason += Sentence(
                " From an arbitrary instant, look ahead once more, over a first gap with the "
                "transform {first}.",
                first=(1 - _A(u)) / (u * moment(stream.gap, 1)),
            )
        self.steps.append(
            claim(label, alpha + beta * _F1, reason, self._first_steps(label, _ZERO, False))
        )
        return label

    def _with_idle(self) -> Label:
        v, theta = self.v, self.theta
        more = Sentence(", where {v} marks the idle time that follows", v=v)
        reason = self._looking_ahead(_H, -self.s * _U - v * _I, more)
        value = self.z * self.stream.rate * (_A(v) - _A(theta)) / (theta - v)
        self.steps.append(claim(_H, value, reason, self._first_steps(_H, v, True)))
        return _H

    def _put(self, s: sp.Expr, z: sp.Expr, v: sp.Expr) -> Sentence:
        values = {self.s: s, self.z: z} | ({self.v: v} if self.has_idle else {})
        return Sentence(
            "Put {these}.", these=listed(equation(*x) for x in values.items() if x[0] != x[1])
        )

    def done(self, checked_by: str, second: Sampled | None = None) -> Derivation:
        return derivation(self.queue, self.steps, checked_by, letters(*self.names), second)

    def to_transform(
        self, label: Label, result: sp.Expr, s: sp.Expr, z: sp.Expr, v: sp.Expr
    ) -> None:
        """On to `label`, which is the transform at these values of its three marks."""
        stream, also = self.stream, (s, z, v)
        if s == 0 and z == 1:
            if stream.stability is sp.false:
                reason = Sentence(
                    "Put {z}, and let {s} fall to 0. The queue is not stable, so {w} rises to 1. "
                    "Divide by the probability that the period ends.",
                    z=equation(self.z, z),
                    s=self.s,
                    w=self.w,
                )
                routes = {label: partial(checks.idle_given_end, v)}
                self.steps.append(
                    claim(
                        label,
                        result,
                        reason,
                        Sampled(stream, routes, also, checks.FIRST_STEP_DIGITS),
                    )
                )
                return
            root = stream.root.expr
        else:
            root = passage.root(stream, s, z)
        given = abs(z) < 1 if z.free_symbols else sp.true
        by = Sampled(stream, also=also, test=partial(checks.is_root, s, z), given=given)
        self.steps.append(claim(self.w, root, self._put(s, z, v) + " This is the root there.", by))
        marks = {x: y for x, y in zip((self.s, self.z, self.v), also, strict=True) if x != y}
        by = Sampled(stream, marks | {label: self.transform}, also, given=given)
        reason = Sentence("Put it into {it}.", it=self.steps[-2])
        self.steps.append(claim(label, result, reason, by))

    def sigma(self) -> sp.Symbol:
        """The step that gives σ."""
        sigma = self.letter("sigma")
        reason = Sentence(
            "At {point} the root is {sigma}, the least solution in (0, 1).",
            point=listed([equation(self.s, _ZERO), equation(self.z, _ONE)]),
            sigma=sigma,
        )
        by = Sampled(self.stream, test=partial(checks.is_root, _ZERO, _ONE))
        self.steps.append(claim(sigma, self.stream.root.expr, reason, by))
        return sigma

    def finish(self, label: Label, in_root: sp.Expr, sigma: sp.Symbol, by: Sampled) -> None:
        result = self.stream.with_root(in_root, sigma)
        reason: str = Sentence("Put in {sigma}.", sigma=sigma)
        if (
            result == in_root.xreplace({sigma: self.stream.root.expr})
            and self.steps[-1].equation.lhs == label
        ):
            # An implicit root keeps its letter on the page, so the step would only be repeated.
            reason = self.steps.pop().reason
        self.steps.append(claim(label, result, reason, by))


def of_moment(queue: Model, orders: Orders) -> Derivation:
    """A moment of the duration, the number served, both, or the cycle."""
    found, label = Steps(queue, next(iter(orders))), moment_label(**orders)
    stream, sigma, order = found.stream, found.sigma(), orders.total
    finite = stream.gap._has_moment(orders["cycle"]) if "cycle" in orders else sp.true
    by = Sampled(stream, {label: partial(checks.power_moment, orders)}, given=finite)
    exact, h = Expansion(stream, orders, sigma), found.letter("h")
    delta = stream.rate * (1 - sigma)
    lagrange = Sentence(
        "{first}Write the argument of $A$ as {theta}. The equation of the root then makes the "
        "marks explicit in {h}, so Lagrange’s inversion theorem gives the series of {it} in them.",
        first=Sentence(
            "The cycle is the period and its idle time, so put {it}. ",
            it=equation(found.v, found.s),
        )
        if found.has_idle
        else "",
        theta=sp.Add(delta, h, evaluate=False),
        h=h,
        it=found.transform,
    )
    if order <= _ORDER_WRITTEN_OUT and (count := order - 1):
        c = [Label(f"c_{j}", f"c_{{{j}}}") for j in range(1, count + 1)]
        routes = {x: partial(checks.coefficient, j) for j, x in enumerate(c, 1)}
        reason = Sentence(
            "Expand {A} in {h}. The constant is {sigma}; call the next {these}.",
            A=_A(sp.Add(delta, h, evaluate=False)),
            h=h,
            sigma=sigma,
            these=listed(c),
        )
        values = exact.coefficients()[:count]
        found.steps.append(claim(c, values, reason, Sampled(stream, routes)))
        # The highest coefficient drops out.
        general = Expansion(stream, orders, sigma, c).moment()
        found.steps.append(claim(label, general, lagrange, by))
        lagrange = Sentence("Put in {these}.", these=listed(c))
    found.steps.append(claim(label, in_root := exact.moment(), lagrange, by))
    found.finish(label, in_root, sigma, by)
    return found.done(_BY_SERIES, by)


def of_idle_moment(queue: Model, order: int) -> Derivation:
    """A moment of the idle time."""
    found = Steps(queue, "idle")
    stream, v, label = found.stream, found.v, moment_label(idle=order)
    shown = [k for k in range(1, order + 1) if k < _ORDER_WRITTEN_OUT or k == order]
    routes = {moment_label(idle=k): partial(checks.idle_moment, k) for k in shown}
    by = Sampled(stream, routes, digits=15, given=stream.gap._has_moment(order))
    transform = transform_label("idle", v)
    if stream.stability is sp.false:
        found.to_transform(transform, (1 - _A(v)) / (v * moment(stream.gap, 1)), _ZERO, _ONE, v)
        reason = Sentence("Compare the coefficients of {power}.", power=v**order)
        found.steps.append(claim(label, idle.exact_moment(stream, order), reason, by))
        return found.done(_BY_QUADRATURE, by)
    sigma = found.sigma()
    marks = {found.s: _ZERO, found.z: _ONE, found.w: sigma, transform: _H}
    value = stream.rate * (_A(v) - sigma) / (stream.rate * (1 - sigma) - v)
    reason = Sentence("There {it} is the transform of the idle time alone.", it=_H)
    found.steps.append(claim(transform, value, reason, Sampled(stream, marks, (v,))))
    values = idle.moments_in_root(stream, order, sigma)
    reason = Sentence(
        "Clear the denominator, and compare the coefficients of each power of {v}.", v=v
    )
    left, right = ([*routes], [values[k - 1] for k in shown]) if order > 1 else (label, values[0])
    found.steps.append(claim(left, right, reason, by))
    found.finish(label, values[-1], sigma, by)
    return found.done(_BY_QUADRATURE, by)


def of_transform(queue: Model, name: str, x: sp.Expr, result: sp.Expr) -> Steps:
    """The steps to the transform of a time, or to the generating function of the count."""
    # The caller's own symbol may serve as the mark, unless it would stand for another one.
    mark = {"served": "z", "idle": "v"}.get(name, "s")
    found = Steps(queue, name, *([] if x == free_symbol(mark) else [x]))
    marks = {"duration": (x, _ONE, _ZERO), "served": (_ZERO, x, _ZERO), "idle": (_ZERO, _ONE, x)}
    label = (pgf_label if name == "served" else transform_label)(name, x)
    found.to_transform(label, result, *marks.get(name, (x, _ONE, x)))
    return found


def derive_transform(queue: Model, name: str, x: sp.Expr, result: sp.Expr) -> Derivation:
    return of_transform(queue, name, x, result).done(_BY_FIRST_STEPS)


def of_pmf(queue: Model, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The probability `result` that n are served."""
    found, label = Steps(queue, "served", n), pmf_label("served", n)
    stream, z = found.stream, found.z
    m = sp.Symbol(found.letter("m").name, integer=True, positive=True)
    tail = Label(f"T_{m}", "T_{#1}", m)
    reason = Sentence(
        "Put {s}, and let {T} be {tail} from one customer who has just arrived. These have the "
        "generating function {one}, whose coefficients Lagrange’s inversion theorem gives.",
        s=equation(found.s, _ZERO),
        T=tail,
        tail=probability(m < _N),
        one=equation((1 - _F1) / (1 - z), 1 / (1 - found.w)),
    )
    by = Sampled(stream, {tail: partial(checks.usual_tail, m)}, (m,))
    found.steps.append(claim(tail, ballot.tail(stream, m), reason, by))
    reason = Sentence(
        "Their differences are the coefficients of {f}. Collect the power {n} of {z} in {it}.",
        f=_F1,
        n=n,
        z=z,
        it=found.transform,
    )
    by = Sampled(stream, {label: partial(checks.pmf, n)}, (n,), 30)
    if n.free_symbols and stream.present < 5:
        by = replace(by, given=n > stream.present)
    found.steps.append(claim(label, result, reason, by))
    return found.done(_BY_PATHS, by)
