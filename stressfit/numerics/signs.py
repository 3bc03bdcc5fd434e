"""The sign of a traced expression, where it follows from the expression's form alone."""

from collections.abc import Iterable

from stressfit.numerics.calculus import log_function
from stressfit.numerics.tracing import Node

# By function name.
_POSITIVE = {"exp", "sqrt", "square", "absolute", "cosh", "softplus", "expit", "ndtr", "erfc"}
_POSITIVE |= {"gammainc", "gammaincc", "betainc"}
_NEGATIVE = {"log1mexp", "logcdf_from_log_hazard", "log_ndtr", "log_expit"}
_NEGATIVE |= {"log_gammainc", "log_betainc"}
_KEEP_SIGN = {"expm1", "log1p", "sinh", "tanh", "arctan", "arcsinh", "erf"}


def is_whole(node: Node) -> bool:
    """Whether it is a constant whole number: the only kind of power that a negative base has."""
    return node.constant is not None and node.constant.is_integer()


class Signs:
    """Gives 1 for a node that is never negative, -1 if it is never positive, and 0 if unknown."""

    def __init__(self, positive: Iterable[Node]) -> None:
        self._known = {node.index: 1 for node in positive}

    def __call__(self, node: Node) -> int:
        if node.index not in self._known:
            self._known[node.index] = self._infer(node)
        return self._known[node.index]

    def _infer(self, node: Node) -> int:
        if node.op is None:
            return 0 if node.constant is None else -1 if node.constant < 0 else 1
        name, first, last = node.op.__name__, self(node.args[0]), self(node.args[-1])
        if name in _POSITIVE or name in _NEGATIVE:
            return 1 if name in _POSITIVE else -1
        if name in _KEEP_SIGN or name == "neg":
            return -first if name == "neg" else first
        if name in ("mul", "truediv"):
            return 1 if node.args[0] is node.args[1] else first * last
        if name in ("add", "sub"):
            return first if first == (last if name == "add" else -last) else 0
        if name == "pow":
            odd = is_whole(node.args[1]) and node.args[1].label % 2 == 1
            return first if odd else 1
        if log_function(node):
            return int(first == last == 1)
        return 0
