"""Run chosen nodes of a graph as a straight list of NumPy calls."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from stressfit.numerics.arrays import Values
from stressfit.numerics.tracing import Graph, Node

# One step that is not plain arithmetic, such as exp or `log1mexp`, is worth this many that are.
_CALLS_PER_UFUNC, _CALLS_PER_FUNCTION = 3, 12


def _calls_in(op: Any) -> int:
    if isinstance(op, np.ufunc):
        return _CALLS_PER_UFUNC
    return (
        _CALLS_PER_FUNCTION
        if getattr(op, "__module__", "").endswith(("special", "incomplete"))
        else 1
    )


class Program:
    """Computes `outputs` from `inputs`, freeing each temporary after its last use."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> None:
        ordered: dict[int, Node] = {}

        # Depth first, so that a value is used soon after it is made, while still in the cache.
        def visit(node: Node) -> None:
            if node.index not in ordered:
                for arg in node.args:
                    visit(arg)
                ordered[node.index] = node

        for node in (*inputs, *outputs):
            visit(node)
        slot = {index: place for place, index in enumerate(ordered)}
        last_user = {arg.index: node.index for node in ordered.values() for arg in node.args}
        kept = {node.index for node in outputs}
        self._outputs = [slot[node.index] for node in outputs]
        self._blank: list[Any] = [
            None if node.constant is None else np.float64(node.constant)
            for node in ordered.values()
        ]
        spent: dict[int, list[int]] = {index: [] for index in ordered}
        for index, user in last_user.items():
            if ordered[index].per_unit and index not in kept:
                spent[user].append(slot[index])
        # Unpacked here, since on a small sample the loop over the steps costs as much as they do.
        self._steps = []
        self._per_unit = [
            any(arg.per_unit for arg in node.args) for node in ordered.values() if node.op
        ]
        for index, node in ordered.items():
            if node.op is not None:
                args = [slot[arg.index] for arg in node.args]
                step = (slot[index], node.op, len(args), args[0], args[-1], args, spent[index])
                self._steps.append(step)

    @cached_property
    def calls(self) -> tuple[int, int]:
        """About how many NumPy calls it makes on parameters alone, and on every observation."""
        return self._count_calls(False), self._count_calls(True)

    def _count_calls(self, per_unit: bool) -> int:
        steps = zip(self._steps, self._per_unit, strict=True)
        return sum(_calls_in(step[1]) for step, own in steps if own == per_unit)

    @property
    def operations(self) -> set[Any]:
        """The functions that it calls."""
        return {op for _, op, *_ in self._steps}

    def __call__(self, *inputs: Values) -> list[Values]:
        """The outputs' values, given the inputs' in the same order as at construction."""
        values = [*inputs, *self._blank[len(inputs) :]]
        for target, op, count, first, last, args, spent in self._steps:
            if count == 2:
                values[target] = op(values[first], values[last])
            elif count == 1:
                values[target] = op(values[first])
            else:
                values[target] = op(*[values[arg] for arg in args])
            if spent:
                for place in spent:
                    values[place] = None
        return [values[place] for place in self._outputs]

    def record(self, graph: Graph, *inputs: Values) -> list[Node]:
        """Add the same steps to another graph, and give the outputs' nodes there."""
        values = [*inputs, *self._blank[len(inputs) :]]
        for target, op, *_, args, _ in self._steps:
            values[target] = graph.apply(op, *[values[arg] for arg in args])
        return [graph.lift(values[place]).copy() for place in self._outputs]
