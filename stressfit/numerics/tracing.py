"""Record a NumPy formula as a graph, by calling it on stand-ins for its arguments."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from stressfit.numerics.arrays import Values


class Untraceable(TypeError):
    """The formula does something that a graph cannot record or differentiate."""


class Graph:
    """Owns the nodes of one formula. Equal expressions are one node, so are computed once."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}
        self._in_order: list[Node] = []

    def _intern(self, op: Any, args: tuple["Node", ...], label: Any, per_unit: bool) -> "Node":
        # As text, a constant NaN equals itself.
        key = (op, repr(label), *[arg.index for arg in args])
        if key not in self.nodes:
            self.nodes[key] = Node(self, len(self.nodes), op, args, label, per_unit)
            self._in_order.append(self.nodes[key])
        return self.nodes[key]

    def input(self, name: str, per_unit: bool = False) -> "Node":
        """A leaf: a parameter, or with `per_unit` an array with one entry per observation."""
        return self._intern(None, (), name, per_unit)

    def lift(self, value: Any) -> "Node":
        """The node for a plain number; for a node or its copy, the graph's own."""
        if isinstance(value, Node):
            if value.graph is not self:
                raise Untraceable("the formula remembers a value from an earlier call")
            return self._in_order[value.index]
        if not isinstance(value, float | int) and np.ndim(value) != 0:
            raise Untraceable("the formula holds an array of its own")
        return self._intern(None, (), float(value), False)

    def reduce(self, op: Callable[..., Any], *args: "Node") -> "Node":
        """Apply a function that sums over the observations."""
        return self._intern(op, args, None, False)

    def apply(self, op: Callable[..., Any], *operands: Any) -> "Node":
        """Apply an elementwise function, dropping the steps that change nothing."""
        args = tuple(self.lift(operand) for operand in operands)
        if op is np.where and any(arg.is_test for arg in args[1:]):
            raise Untraceable("the formula chooses between truth values")
        if op in _AS_LOGIC and all(arg.is_test for arg in args):
            op = _AS_LOGIC[op]
        elif op is not np.where and op.__name__ not in TESTS:
            # Truth values would add and multiply as logic once they are summed or rearranged.
            args = tuple(self.apply(np.where, a, 1, 0) if a.is_test else a for a in args)
        if all(arg.constant is not None for arg in args) and op.__name__ not in TESTS:
            return self.lift(op(*(np.float64(arg.constant) for arg in args)))
        if all(arg.constant is not None for arg in args) and op in _COMPARISONS:
            return self.lift(op(args[0].label, args[1].label))
        simpler = _simplify(op, *args)
        if simpler is not None:
            return self.lift(simpler)
        if op in (operator.add, operator.mul):
            args = tuple(sorted(args, key=lambda arg: arg.index))
        return self._intern(op, args, None, any(arg.per_unit for arg in args))


def _simplify(op: Any, a: "Node", b: Any = None, c: Any = None, *_: Any) -> Values:
    if op is operator.add:
        return b if a.constant == 0 else a if b.constant == 0 else None
    if op is operator.sub:
        return a if b.constant == 0 else -b if a.constant == 0 else None
    if op is operator.mul:
        for one, other in ((a, b), (b, a)):
            if one.constant in (0, 1, -1):
                return 0.0 if one.constant == 0 else other if one.constant == 1 else -other
        # Moving signs outwards lets equal products be recognised.
        if a.op is operator.neg:
            return -(a.args[0] * b)
        return -(a * b.args[0]) if b.op is operator.neg else None
    if op is operator.truediv:
        return 1.0 if a is b else a if a.constant == 0 or b.constant == 1 else None
    if op is operator.pow:
        return a if b.constant == 1 else a * a if b.constant == 2 else None
    if (op is operator.neg and a.op is operator.neg) or (op is np.log and a.op is np.exp):
        return a.args[0]
    if op is np.where and a.constant is not None:
        return b if a.constant else c
    return b if op is np.where and b is c else None


# The functions that give truth values.
TESTS = {
    "less",
    "less_equal",
    "greater",
    "greater_equal",
    "equal",
    "not_equal",
    "isfinite",
    "isinf",
}
TESTS |= {
    "isnan",
    "logical_and",
    "logical_or",
    "logical_not",
}
TESTS |= {"logical_xor", "signbit"}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)
_AS_LOGIC: dict[Any, Any] = {operator.add: np.logical_or, operator.mul: np.logical_and}
# Python's operators are ten times quicker than the ufuncs on scalars.
_OPERATORS: dict[Any, Any] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.float_power: operator.pow,
    # A constant True is kept as 1.0, which only the logical functions take.
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.invert: np.logical_not,
}


class Node(np.lib.mixins.NDArrayOperatorsMixin):
    """One step of a formula. It behaves like an array and records what is done to it.

    A formula only ever holds copies of the graph's nodes. An operation in place changes the copy,
    so every name for it sees the change, as with an array, and equal expressions elsewhere do not.
    """

    def __init__(
        self,
        graph: Graph,
        index: int,
        op: Any,
        args: tuple["Node", ...],
        label: Any,
        per_unit: bool,
    ) -> None:
        self.graph, self.index, self.op, self.args = graph, index, op, args
        self.label, self.per_unit = label, per_unit
        self.is_test = op is not None and op.__name__ in TESTS
        self.constant: float | None = label if isinstance(label, float) else None

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> "Node":
        (out,) = options.pop("out", (None,))
        # `^` is nearly always a mistyped power, which a call on numbers then shows.
        refused = options or ufunc is np.bitwise_xor
        if method != "__call__" or refused or not isinstance(out, Node | None):
            raise Untraceable(f"{ufunc.__name__}.{method} cannot be recorded")
        result = self.graph.apply(_OPERATORS.get(ufunc, ufunc), *args)
        if out is None or out is self.graph.lift(out):
            return result.copy()
        out.__dict__ = result.__dict__
        return out

    def copy(self) -> "Node":
        """The same step as another object."""
        twin = object.__new__(Node)
        twin.__dict__ = self.__dict__
        return twin

    def with_step(self, op: Any, *args: "Node") -> "Node":
        """Another step of the same shape in its graph, just as it is given."""
        if op in (operator.add, operator.mul):
            args = tuple(sorted(args, key=lambda arg: arg.index))
        return self.graph._intern(op, args, None, self.per_unit)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> "Node":
        if function is np.where and len(args) == 3:
            return self.graph.apply(np.where, *args).copy()
        if function is np.clip and len(args) == 3 and not options:
            x, lower, upper = args
            x = x if lower is None else np.maximum(x, lower)
            clipped: Node = x if upper is None else np.minimum(x, upper)
            return clipped
        raise Untraceable(f"{function.__name__} cannot be recorded")

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise Untraceable("the formula needs real arrays")

    def __bool__(self) -> NoReturn:
        raise Untraceable("the formula branches on a value")


def remainder(whole: Node, part: Node) -> Values | None:
    """whole - part without subtracting, if every term of `part` is a term of the sum `whole`.

    A ratio of the two, such as a / (a + b), cancels near 1 unless it is written with this.
    """

    def terms(node: Node) -> list[Node]:
        return [t for arg in node.args for t in terms(arg)] if node.op is operator.add else [node]

    rest = {term.index: term for term in terms(whole)}
    taken = [rest.pop(term.index, None) for term in terms(part)]
    repeats = len(rest) + len(taken) != len(terms(whole))
    return sum(rest.values()) if rest and not repeats else None


DerivativeRule = Callable[[Values, Values], Values]


def primitive(
    derivative: DerivativeRule,
) -> Callable[[Callable[[Values], Values]], Callable[[Values], Values]]:
    """Record a one-argument function as one step, differentiated by `derivative(x, result)`."""

    def decorate(function: Callable[[Values], Values]) -> Callable[[Values], Values]:
        function.derivative = derivative  # type: ignore[attr-defined]

        @functools.wraps(function)
        def wrapper(x: Values) -> Values:
            return x.graph.apply(function, x).copy() if isinstance(x, Node) else function(x)

        return wrapper

    return decorate
