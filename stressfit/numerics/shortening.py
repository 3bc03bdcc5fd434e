"""Shorten a traced formula once its derivatives are taken.

They are full of negations, so signs move outwards through products and sums, which changes no
digit. And `softplus` and its derivatives come to share one exponential.
"""

import operator
from collections.abc import Sequence

import numpy as np

from stressfit.numerics.special import expit, softplus, softplus_given_exp
from stressfit.numerics.tracing import Node

_EXPIT, _SOFTPLUS = expit.__wrapped__, softplus.__wrapped__  # type: ignore[attr-defined]


def shortened(outputs: Sequence[Node]) -> list[Node]:
    """Nodes with the same values as `outputs`, and fewer steps."""
    known: dict[int, tuple[Node, bool]] = {}

    def signed(node: Node) -> tuple[Node, bool]:
        """A node that equals this one or its negative, and whether it is the negative."""
        if node.index not in known:
            known[node.index] = (node, False) if node.op is None else rebuilt(node)
        return known[node.index]

    def whole(node: Node) -> Node:
        part, negative = signed(node)
        return node.graph.apply(operator.neg, part) if negative else part

    def rebuilt(node: Node) -> tuple[Node, bool]:
        if node.op is operator.neg:
            part, negative = signed(node.args[0])
            return part, not negative
        if node.op in (operator.mul, operator.truediv):
            (a, minus_a), (b, minus_b) = map(signed, node.args)
            return node.with_step(node.op, a, b), minus_a != minus_b
        if node.op in (operator.add, operator.sub):
            (a, minus_a), (b, minus_b) = map(signed, node.args)
            if minus_a == (minus_b != (node.op is operator.sub)):
                return node.with_step(operator.add, a, b), minus_a
            return node.with_step(operator.sub, *((b, a) if minus_a else (a, b))), False
        if node.op is _SOFTPLUS:
            x = whole(node.args[0])
            return node.with_step(softplus_given_exp, x, node.with_step(np.exp, x)), False
        if node.op is _EXPIT:
            x, negative = signed(node.args[0])
            growth = node.graph.apply(np.exp, x)
            return node.graph.lift(1 / (1 + (growth if negative else 1 / growth))), False
        return node.with_step(node.op, *map(whole, node.args)), False

    return [whole(node) for node in outputs]
