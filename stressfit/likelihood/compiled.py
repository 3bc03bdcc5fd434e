"""A term of the likelihood, with its exact derivatives, as a program traced from the family."""

import functools
import threading

import numpy as np

from stressfit.families.family import Family
from stressfit.families.rescue import Rescued
from stressfit.likelihood.formulas import log_probability
from stressfit.numerics.arrays import Values, quiet
from stressfit.numerics.calculus import Derivative, is_smooth, total
from stressfit.numerics.domain import Domain
from stressfit.numerics.program import Program
from stressfit.numerics.rounding import rounding_error
from stressfit.numerics.shortening import shortened
from stressfit.numerics.tracing import Graph, Node, Untraceable

# The rounding error, relative to 1 + |log|, above which a record's log tail is left to the family
# to restore, and above which its log density counts as undefined.
_TAIL_TOLERANCE, _DENSITY_TOLERANCE = 1e-9, 1e-6


# For each parameter: False if it is fixed, True if it is free, or LINKED.
Free = tuple[bool | str, ...]
# A parameter that each record has its own link of. Such a term's outputs are by record, not summed.
LINKED = "linked"


def parameter_value(domain: Domain, given: Values, varies: bool | str) -> Values:
    """A parameter from what a program takes for it: a link, a search coordinate or its value."""
    return domain.unlink(given) if varies == LINKED else domain.decode(given) if varies else given


class TracedTerm:
    """One trace of a record's formula. All its programs come from that trace, so they agree."""

    def __init__(self, family: Family, formula: str, free: Free, unit_weights: bool) -> None:
        graph = Graph()
        leaves = [
            graph.input(f"parameter {name}", per_unit=varies == LINKED)
            for name, varies in zip(family.parameters, free, strict=True)
        ]
        ends = [graph.input(f"end {i}", per_unit=True) for i in range(1 + (formula == "between"))]
        self._inputs = [*leaves, *ends, graph.input("weights", per_unit=True)]
        params = {
            name: parameter_value(domain, leaf, varies)
            for (name, domain), leaf, varies in zip(
                family.parameters.items(), leaves, free, strict=True
            )
        }
        self._node = graph.lift(log_probability(family, formula, tuple(ends), params))
        self._value = self._node
        if isinstance(family, Rescued):
            self._value = with_digits(self._node, formula, list(params.values()))
        self._by = [Derivative(leaf) for leaf, varies in zip(leaves, free, strict=True) if varies]
        self._unit_weights, self._summed = unit_weights, LINKED not in free
        self._programs: dict[int, Program | None] = {}

    def program(self, order: int) -> Program | None:
        """See `compile_term`."""
        if order not in self._programs:
            with _COMPILING:
                self._programs[order] = self._compile(order)
        return self._programs[order]

    @functools.cached_property
    def smooth(self) -> bool:
        """Whether the trace shows that the formula has no kink."""
        program = self.program(0)
        return program is not None and all(map(is_smooth, program.operations))

    @quiet
    def _compile(self, order: int) -> Program | None:
        by, graph = self._by, self._node.graph
        try:
            slopes = [derive(self._node) for derive in by] if order > 0 else []
            nodes = [self._value, *slopes]
            if order > 1:
                nodes += [by[j](slopes[i]) for i in range(len(by)) for j in range(i, len(by))]
            if self._summed:
                nodes = [total(node, self._inputs[-1], self._unit_weights) for node in nodes]
            return Program(self._inputs, shortened([graph.lift(node) for node in nodes]))
        except (Untraceable, RecursionError):
            return None


# Compiling adds to a term's graph, which threads share.
_COMPILING = threading.Lock()


def with_digits(node: Node, formula: str, params: list[Node]) -> Values:
    """The node where rounding has left it its digits. Elsewhere a tail is NaN, a density 0."""
    error = rounding_error(node, params) / (1 + np.abs(node))
    if formula == "logpdf":
        return np.where(error > _DENSITY_TOLERANCE, -np.inf, node)
    return np.where((error < _TAIL_TOLERANCE) & (node > -np.inf), node, np.nan)


@functools.lru_cache(maxsize=1024)
def _slot(*key: object) -> list[TracedTerm | None]:
    """Where a term is kept: a list that is empty until it has been traced."""
    return []


def traced_term(family: Family, formula: str, free: Free, unit_weights: bool) -> TracedTerm | None:
    """The remembered trace of one term, or None if the family's formula cannot be traced."""
    slot = _slot(family, formula, free, unit_weights)
    for term in slot:
        return term
    try:
        with np.errstate(all="ignore"):
            term = TracedTerm(family, formula, free, unit_weights)
    except Exception:
        # A formula may do anything with a stand-in; a real fault shows when it gets numbers.
        term = None
    slot[:] = [term]
    return term


def forget_term(family: Family, formula: str, free: Free, unit_weights: bool) -> None:
    """Have the term traced again when it is next asked for."""
    _slot(family, formula, free, unit_weights).clear()


def compile_term(
    family: Family, formula: str, free: Free, unit_weights: bool, order: int
) -> Program | None:
    """The program for one term, or None if the family's formula cannot be traced.

    Its inputs are the family's parameters (search coordinates where `free`, else values), the
    records' ends and their weights. Its outputs are the sum, then up to `order` its gradient and
    the upper triangle of its Hessian.
    """
    term = traced_term(family._current(), formula, free, unit_weights)
    return None if term is None else term.program(order)
