"""Rewrite a traced formula so that it keeps its digits.

Products, powers and probabilities are carried as a sign and a logarithm. That cannot overflow, and
a number near 1 has a small logarithm, which holds all the digits of its distance from 1. So
log(1 - (1 - exp(-z))**a) becomes, in effect, log1mexp(a * log1mexp(-z)).
"""

import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from stressfit.numerics.arrays import Values
from stressfit.numerics.calculus import log_function
from stressfit.numerics.incomplete import log_betainc, log_gammainc
from stressfit.numerics.signs import Signs, is_whole
from stressfit.numerics.special import LOG_2, log1mexp, logcdf_from_log_hazard, softplus
from stressfit.numerics.tracing import Node, remainder

# By name: the functions whose results overflow, underflow or round to 1.
_EXPONENTIAL = {"exp", "expm1", "pow", "expit", "ndtr", "erf", "erfc"}
_EXPONENTIAL |= {"gammainc", "gammaincc", "betainc"}
_ARITHMETIC = {"add", "sub", "neg", "mul", "truediv", "sqrt", "square", "where"}
# Below this, log(1 + exp(x)) and -log(1 - exp(x)) equal exp(x) to the last digit.
_NEGLIGIBLE_LOG = -40.0


class Signed(NamedTuple):
    """The number sign * exp(log). The sign is 1 or -1, and constant wherever it is known."""

    sign: Node
    log: Node

    def negated(self) -> "Signed":
        """Minus the number."""
        return Signed(-self.sign, self.log)


def _name(node: Node) -> str:
    return "" if node.op is None else str(node.op.__name__)


class Rewriter:
    """Adds the stable forms of nodes to their graph. The `positive` leaves are never negative."""

    def __init__(self, leaf: Node, positive: Iterable[Node]) -> None:
        self._graph, self._known_sign = leaf.graph, Signs(positive)
        self._one = self._signed(1, 0.0)
        self._values: dict[int, Node] = {}
        self._logs: dict[int, Signed] = {}
        self._exponential: dict[int, bool] = {}

    def value(self, node: Node) -> Node:
        """The node's value."""
        if node.index not in self._values:
            self._values[node.index] = self._graph.lift(self._value(node))
        return self._values[node.index]

    def log(self, node: Node) -> Node:
        """The node's logarithm; NaN where it is negative."""
        return self._log_of(self._in_logs(node))

    def complement(self, log_p: Node) -> Node:
        """log(1 - p), from a stable log p."""
        if _name(log_p) == "log1mexp":
            return log_p.args[0]
        if _name(log_p) == "logcdf_from_log_hazard":
            return self._graph.lift(-np.exp(log_p.args[0]))
        if self._known_sign(log_p) < 0:
            # log p may underflow where the log of its size does not.
            return self._graph.lift(logcdf_from_log_hazard(self._in_logs(log_p).log))
        return self._graph.lift(log1mexp(log_p))

    def _signed(self, sign: Values, log: Values) -> Signed:
        return Signed(self._graph.lift(sign), self._graph.lift(log))

    def _log_of(self, number: Signed) -> Node:
        return self._graph.lift(np.where(number.sign > 0, number.log, np.nan))

    def _is_exponential(self, node: Node) -> bool:
        """Whether it is arithmetic on a result that is better held by its logarithm."""
        if node.index not in self._exponential:
            itself = _name(node) in _EXPONENTIAL or log_function(node) is not None
            self._exponential[node.index] = itself or (
                _name(node) in _ARITHMETIC and any(map(self._is_exponential, node.args))
            )
        return self._exponential[node.index]

    def _value(self, node: Node) -> Values:
        # Tests stay as written, so that a value on a knot takes the branch that it always took.
        if node.op is None or node.is_test:
            return node
        name, first, last = _name(node), node.args[0], node.args[-1]
        if name == "log":
            return self.log(first)
        if name == "log1p" and self._is_exponential(first):
            return self.log(1 + first)
        if name == "sub" and 1 in (first.constant, last.constant):
            other, sign = (last, -1) if first.constant == 1 else (first, 1)
            if self._is_exponential(other) and self._in_logs(other).sign.constant == 1:
                return sign * np.expm1(self._in_logs(other).log)
        if name in ("gammainc", "gammaincc", "betainc") or self._magnifies(node):
            number = self._in_logs(node)
            # Where the value can pass through 0, its logarithm has no derivative.
            if number.sign.constant is not None:
                return number.sign * np.exp(number.log)
        return self._graph.apply(node.op, *map(self.value, node.args))

    def _magnifies(self, node: Node) -> bool:
        """Whether the step could meet 0 times infinity, or raise a rounded 1 to a high power."""
        if _name(node) == "pow":
            return self._is_exponential(node.args[0]) or _name(node.args[0]) in ("add", "sub")
        return _name(node) in ("mul", "truediv") and all(map(self._is_exponential, node.args))

    def _in_logs(self, node: Node) -> Signed:
        if node.index not in self._logs:
            found = self._of_arithmetic(node) or self._of_function(node)
            self._logs[node.index] = found or self._as_it_is(self.value(node))
        return self._logs[node.index]

    def _as_it_is(self, value: Node) -> Signed:
        if sign := self._known_sign(value):
            return self._signed(sign, np.log(sign * value))
        return self._signed(np.where(value < 0, -1, 1), np.log(np.abs(value)))

    def _of_arithmetic(self, node: Node) -> Signed | None:
        name, args = _name(node), node.args
        if name == "neg":
            return self._in_logs(args[0]).negated()
        if name == "truediv":
            for whole, part, power in ((args[0], args[1], 1), (args[1], args[0], -1)):
                if part.constant != 1 and (rest := remainder(whole, part)) is not None:
                    ratio = self._in_logs(1 + rest / part)
                    return self._signed(ratio.sign, power * ratio.log)
        if name in ("mul", "truediv"):
            a, b = map(self._in_logs, args)
            sign = 1 if args[0] is args[1] else a.sign * b.sign
            return self._signed(sign, _add(a.log, b.log if name == "mul" else -b.log))
        if name in ("sqrt", "square"):
            return self._power(args[0], self._graph.lift(0.5 if name == "sqrt" else 2.0))
        if name == "pow":
            return self._power(args[0], self.value(args[1]))
        if name == "where":
            a, b = map(self._in_logs, args[1:])
            return self._signed(np.where(args[0], a.sign, b.sign), np.where(args[0], a.log, b.log))
        if name in ("add", "sub"):
            return self._of_sum(args[0], args[1] if name == "add" else -args[1])
        return None

    def _power(self, base: Node, exponent: Node) -> Signed:
        if not is_whole(exponent):
            return self._signed(1, exponent * self.log(base))
        sign, log = self._in_logs(base)
        return self._signed(sign if exponent.label % 2 else 1, exponent * log)

    def _of_sum(self, a: Node, b: Node) -> Signed | None:
        if b.constant in (1, -1):
            a, b = b, a
        if a.constant == 1:
            sign, inner = (-1, b.args[0]) if _name(b) == "neg" else (1, b)
            if _name(inner) == "erf":
                return self._twice_ndtr(sign * self.value(inner.args[0]))
        if self._is_exponential(a) or self._is_exponential(b):
            return self._sum(self._in_logs(a), self._in_logs(b))
        if a.constant not in (1, -1):
            return None
        if self._known_sign(self.value(b)):
            return self._sum(self._in_logs(a), self._in_logs(b))
        excess = a * self.value(b)
        log = np.where(excess > -1, np.log1p(excess), np.log(-1 - excess))
        return self._signed(np.where(excess < -1, -a, a), log)

    def _sum(self, a: Signed, b: Signed) -> Signed:
        alike = a.sign * b.sign
        if alike.constant == 1 and 0 in (a.log.constant, b.log.constant):
            return self._signed(a.sign, softplus(a.log + b.log))
        if alike.constant == 1:
            return self._signed(a.sign, np.logaddexp(a.log, b.log))
        gap = b.log - a.log
        if self._known_sign(gap) > 0:
            a, b, gap = b, a, -gap
        if self._known_sign(gap) < 0:
            return self._signed(
                a.sign, a.log + np.where(alike > 0, softplus(gap), self.complement(gap))
            )
        second = b.log > a.log
        gap = np.where(b.log == -np.inf, -np.inf, np.where(second, -gap, gap))
        rest = np.where(alike > 0, softplus(gap), log1mexp(gap))
        return self._signed(np.where(second, b.sign, a.sign), np.where(second, b.log, a.log) + rest)

    def _twice_ndtr(self, z: Node) -> Signed:
        """1 + erf(z)."""
        return self._signed(1, LOG_2 + special.log_ndtr(np.sqrt(2) * z))

    def _of_function(self, node: Node) -> Signed | None:
        name = _name(node)
        if name in ("gammainc", "gammaincc", "betainc"):
            function = log_betainc if name == "betainc" else log_gammainc
            *shapes, x = node.args
            log = self._graph.apply(function, *map(self.value, shapes), self.log(x))
            return self._signed(1, log1mexp(log) if name == "gammaincc" else log)
        if log_function(node) and self._known_sign(node) > 0:
            return self._signed(1, log_function(node)(*map(self.value, node.args)))
        if len(node.args) != 1 or node.is_test:
            return None
        z = self.value(node.args[0])
        if name == "exp":
            return self._signed(1, z)
        if name == "expm1":
            return self._sum(self._signed(1, z), self._one.negated())
        if name in ("ndtr", "expit"):
            return self._signed(1, special.log_ndtr(z) if name == "ndtr" else -softplus(-z))
        if name == "erfc":
            return self._twice_ndtr(-z)
        if name == "erf":
            size = np.abs(z)
            log = np.where(size < 1, np.log(special.erf(size)), np.log1p(-special.erfc(size)))
            return self._signed(self._as_it_is(z).sign, log)
        if name in ("softplus", "logcdf_from_log_hazard"):
            sign, small = (1, z) if name == "softplus" else (-1, -np.exp(z))
            direct = np.log(sign * self._graph.apply(node.op, z))
            return self._signed(sign, np.where(small < _NEGLIGIBLE_LOG, small, direct))
        return None


def _add(a: Node, b: Node) -> Values:
    """a + b with constants joined first, so that log(1/2) + (log 2 + tiny) is still tiny."""
    for constant, other in ((a, b), (b, a)):
        if constant.constant is not None and other.op is operator.add:
            for inner, rest in (other.args, other.args[::-1]):
                if inner.constant is not None:
                    return (constant + inner) + rest
    return a + b
