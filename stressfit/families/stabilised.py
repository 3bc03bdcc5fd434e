"""Programs for a family's log density and log tails, rewritten from its traced formulas."""

from collections.abc import Mapping

from attrs import frozen

from stressfit.families.family import Family
from stressfit.families.written import Trace
from stressfit.numerics.arrays import quiet
from stressfit.numerics.calculus import Derivative
from stressfit.numerics.program import Program
from stressfit.numerics.rounding import rounding_error
from stressfit.numerics.tracing import Graph, Node, Untraceable

OTHER_TAIL = {"logsf": "logcdf", "logcdf": "logsf"}


@frozen(eq=False)
class Stabilised:
    """Two programs of x and the parameters: for a formula's value, and for that and its error."""

    value: Program
    with_error: Program


@quiet
def stabilise(
    family: Family, methods: Mapping[str, str], traces: Mapping[str, Trace]
) -> dict[str, Stabilised]:
    """Those of "logpdf", "logsf" and "logcdf" that follow from the traced ones.

    `methods` is the result of `written_methods`, and `traces` has the same keys or fewer.
    """
    from stressfit.numerics.rewriting import Rewriter

    graph = Graph()
    x = graph.input("x", per_unit=True)
    leaves = [x, *(graph.input(f"parameter {name}") for name in family.parameters)]
    domains = [family.support, *family.parameters.values()]
    rewriter = Rewriter(x, [n for n, d in zip(leaves, domains, strict=True) if d.lower >= 0])
    written: dict[str, Node] = {}
    logs: dict[str, Node] = {}
    for formula, found in traces.items():
        (node,) = Program(found.leaves, [found.result]).record(graph, *leaves)
        written[formula] = node
        logs[formula] = (rewriter.value if methods[formula] == formula else rewriter.log)(node)
    tails = [tail for tail in OTHER_TAIL if tail in logs]
    if tails and OTHER_TAIL[tails[0]] not in methods:
        logs[OTHER_TAIL[tails[0]]] = rewriter.complement(logs[tails[0]])
    if tails and "logpdf" not in methods:
        tail = tails[0]
        try:
            slope = Derivative(x)(written[tail])
            log_slope = rewriter.log(-slope if tail == "logsf" else slope)
            logs["logpdf"] = log_slope + logs[tail] if methods[tail] == tail else log_slope
        except Untraceable:
            pass
    return {
        formula: Stabilised(Program(leaves, [node]), Program(leaves, [node, rounding_error(node)]))
        for formula, node in logs.items()
    }
