"""A term of the likelihood, with its exact derivatives, as a program traced from the family."""

import functools

import numpy as np

from stressfit.families.family import Family
from stressfit.likelihood.formulas import log_probability
from stressfit.numerics.calculus import Derivative, total
from stressfit.numerics.program import Program
from stressfit.numerics.tracing import Graph


@functools.lru_cache(maxsize=2048)
def compile_term(
    family: Family, formula: str, free: tuple[bool, ...], unit_weights: bool, order: int
) -> Program | None:
    """The program for one term, or None if the family's formula cannot be traced.

    Its inputs are the family's parameters (search coordinates where `free`, else values), the
    records' ends and their weights. Its outputs are the sum, then up to `order` its gradient and
    the upper triangle of its Hessian.
    """
    graph = Graph()
    leaves = [graph.input(f"parameter {name}") for name in family.parameters]
    ends = tuple(graph.input(f"end {i}", per_unit=True) for i in range(1 + (formula == "between")))
    weights = graph.input("weights", per_unit=True)
    params = {
        name: domain.decode(leaf) if varies else leaf
        for (name, domain), leaf, varies in zip(
            family.parameters.items(), leaves, free, strict=True
        )
    }
    try:
        with np.errstate(all="ignore"):
            nodes = [graph.lift(log_probability(family, formula, ends, params))]
            by = [Derivative(leaf) for leaf, varies in zip(leaves, free, strict=True) if varies]
            slopes = [derive(nodes[0]) for derive in by] if order > 0 else []
            nodes += slopes
            if order > 1:
                nodes += [by[j](slopes[i]) for i in range(len(by)) for j in range(i, len(by))]
            sums = [graph.lift(total(node, weights, unit_weights)) for node in nodes]
        return Program([*leaves, *ends, weights], sums)
    except Exception:
        # A formula may do anything with a stand-in; a real fault shows when it gets numbers.
        return None
