"""A bound on the rounding error of a traced formula, as further nodes of its graph.

This is a running error analysis (Higham, Accuracy and Stability of Numerical Algorithms, 3.3): each
step passes on its arguments' errors, times its slopes, and adds one rounding of its own.
"""

import operator
from collections.abc import Iterable

import numpy as np

from stressfit.numerics.arrays import Values
from stressfit.numerics.calculus import chain_rule
from stressfit.numerics.tracing import Node, Untraceable

_ROUNDING = float(np.finfo(float).eps)
# Steps that round nothing, and pass on the error of one argument.
_EXACT = (operator.neg, np.absolute)
# Their slopes in the shapes are costly, and moderate. Only the last argument's error is counted.
_INCOMPLETE = ("log_gammainc", "log_betainc", "gammainc", "gammaincc", "betainc")


def rounding_error(result: Node, exact: Iterable[Node] = ()) -> Values:
    """The absolute error of `result`, to first order, if the leaves and `exact` have none."""
    graph = result.graph
    known = {node.index: graph.lift(0.0) for node in exact}

    def roundings(node: Node) -> Node:
        if node.index not in known:
            known[node.index] = graph.lift(of_step(node))
        return known[node.index]

    def of_step(node: Node) -> Values:
        if node.op is None or node.is_test:
            return 0.0
        if node.op in _EXACT:
            return roundings(node.args[0])
        if node.op is np.where:
            return np.where(node.args[0], *map(roundings, node.args[1:]))
        total = np.abs(node)
        places = range(len(node.args))
        for place in places[-1:] if node.op.__name__ in _INCOMPLETE else places:
            error = roundings(node.args[place])
            if error.constant != 0:
                total = total + np.abs(_slope(node, place)) * error
        return total

    return _ROUNDING * roundings(result)


def _slope(node: Node, place: int) -> Values:
    """The partial derivative of one step; 0 if it is unknown, which leaves its own rounding."""
    try:
        return chain_rule(node, [node.graph.lift(i == place) for i in range(len(node.args))])
    except Untraceable:
        return 0.0
