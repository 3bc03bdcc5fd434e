"""Exact derivatives of a traced formula by the chain rule, as further nodes of its graph."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from stressfit.numerics.arrays import Values
from stressfit.numerics.special import expit
from stressfit.numerics.tracing import Node, Untraceable, primitive


def _scipy() -> Any:
    import scipy.special

    return scipy.special


def _normal_logpdf(x: Values) -> Values:
    return -0.5 * (x * x) - 0.5 * np.log(2 * np.pi)


@primitive(lambda x, result: -result * (x + result))
def _reverse_hazard(x: Values) -> Values:
    """The normal density over its distribution function, without cancelling in the far tail."""
    return np.sqrt(2 / np.pi) / _scipy().erfcx(-x / np.sqrt(2))


def _power(y: Node, a: Node, b: Node, da: Node, db: Node) -> Values:
    return b * a ** (b - 1) * da + y * (db * np.log(a))


# By function name: (result, *arguments, *their derivatives) -> the result's derivative.
_RULES: dict[str, Callable[..., Values]] = {
    "add": lambda y, a, b, da, db: da + db,
    "sub": lambda y, a, b, da, db: da - db,
    "mul": lambda y, a, b, da, db: da * b + a * db,
    "truediv": lambda y, a, b, da, db: -y * (db / b) if da.constant == 0 else (da - y * db) / b,
    "pow": _power,
    "neg": lambda y, a, da: -da,
    "positive": lambda y, a, da: da,
    "exp": lambda y, a, da: y * da,
    "expm1": lambda y, a, da: np.exp(a) * da,
    "log": lambda y, a, da: da / a,
    "log1p": lambda y, a, da: da / (1 + a),
    "sqrt": lambda y, a, da: 0.5 * da / y,
    "square": lambda y, a, da: 2 * (a * da),
    "sin": lambda y, a, da: np.cos(a) * da,
    "cos": lambda y, a, da: -np.sin(a) * da,
    "sinh": lambda y, a, da: np.cosh(a) * da,
    "cosh": lambda y, a, da: np.sinh(a) * da,
    "tanh": lambda y, a, da: da / np.cosh(a) ** 2,
    "arctan": lambda y, a, da: da / (1 + a * a),
    "absolute": lambda y, a, da: np.where(a < 0, -da, da),
    "maximum": lambda y, a, b, da, db: np.where(a > b, da, db),
    "minimum": lambda y, a, b, da, db: np.where(a < b, da, db),
    "logaddexp": lambda y, a, b, da, db: expit(a - b) * da + expit(b - a) * db,
    "where": lambda y, test, a, b, dtest, da, db: np.where(test, da, db),
    "expit": lambda y, a, da: y * expit(-a) * da,
    "log_expit": lambda y, a, da: expit(-a) * da,
    "gammaln": lambda y, a, da: _scipy().psi(a) * da,
    "psi": lambda y, a, da: a.graph.apply(_trigamma, a) * da,
    "ndtr": lambda y, a, da: np.exp(_normal_logpdf(a)) * da,
    "log_ndtr": lambda y, a, da: _reverse_hazard(a) * da,
}


def _trigamma(x: Values) -> Values:
    return _scipy().zeta(2, x)


class Derivative:
    """Differentiates nodes with respect to one input, remembering what it has done."""

    def __init__(self, variable: Node) -> None:
        self._known = {variable.index: variable.graph.lift(1.0)}

    def __call__(self, node: Node) -> Node:
        """The derivative of `node`. Raises Untraceable if a step has no rule."""
        if node.index not in self._known:
            self._known[node.index] = node.graph.lift(self._derive(node))
        return self._known[node.index]

    def _derive(self, node: Node) -> Values:
        if node.op is None or node.is_test or node.op is np.sign:
            return 0.0
        inner = [self(arg) for arg in node.args]
        if all(change.constant == 0 for change in inner):
            return 0.0
        if hasattr(node.op, "derivative"):
            return node.op.derivative(node.args[0], node) * inner[0]
        if node.op.__name__ not in _RULES:
            raise Untraceable(f"no derivative is known for {node.op.__name__}")
        return _RULES[node.op.__name__](node, *node.args, *inner)


def _sum(values: Values) -> Values:
    return values.sum(axis=-1, keepdims=values.ndim > 1)


def _weighted_sum(values: Values, weights: Values) -> Values:
    return np.vecdot(values, weights)[:, None] if values.ndim > 1 else values @ weights


def total(node: Node, weights: Node, unit_weights: bool) -> Values:
    """The weighted sum of `node` over the observations; `unit_weights` says that all are 1.

    Whatever is the same for all observations moves outside the sum, as one would do by hand.
    """
    graph = node.graph

    def sum_of(part: Node) -> Values:
        if not part.per_unit:
            return part * graph.reduce(_sum, weights)
        if part.op in (operator.add, operator.sub, operator.neg):
            return part.op(*map(sum_of, part.args))
        if part.op in (operator.mul, operator.truediv):
            a, b = part.args
            if not b.per_unit:
                return part.op(sum_of(a), b)
            if part.op is operator.mul and not a.per_unit:
                return a * sum_of(b)
            if part.op is operator.mul and unit_weights:
                return graph.reduce(_weighted_sum, a, b)
        return graph.reduce(_weighted_sum, part, weights)

    return sum_of(node)
