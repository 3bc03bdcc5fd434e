"""Likelihood-ratio tests between nested models."""

import numpy as np
from attrs import evolve, frozen

from stressfit.data.observations import Observations
from stressfit.errors import InputError
from stressfit.estimation.estimator import CONVERGED, NOT_CONVERGED, NOT_IDENTIFIED
from stressfit.estimation.result import Result
from stressfit.families.quantiles import at_log_odds
from stressfit.likelihood.total import Likelihood
from stressfit.model.model import ROLES, Component, Model, Parameter
from stressfit.numerics.special import expit


@frozen
class RatioTest:
    """Twice the gain in log-likelihood, its degrees of freedom and its p-value."""

    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()


def with_model(result: Result, model: Model) -> Result:
    """The same samples and estimator under another model."""
    rng = np.random.default_rng(result.seed)
    estimate = result.estimator.estimate(model, result.observations, None, rng)
    return evolve(result, model=model, estimate=estimate)


def unshared(model: Model) -> Model:
    """The model in which each sample has its own copy of every shared parameter."""
    components = tuple(
        Component(
            component.family,
            {b: f"{n}_{role}" if n in model.shared else n for b, n in component.names.items()},
        )
        for component, role in zip(model.components, ROLES, strict=True)
    )
    parameters: list[Parameter] = []
    for p in model.parameters:
        names = [f"{p.name}_{role}" for role in ROLES] if p.name in model.shared else [p.name]
        parameters += [evolve(p, name=name) for name in names]
    return Model(components, tuple(parameters), model.fixed)


def ratio_test(smaller: Result, larger: Result, edges: int = 0) -> RatioTest:
    """The test of `smaller` within `larger`, in which it puts `edges` parameters on a boundary."""
    from scipy.special import chdtrc, comb

    df = len(larger.model.names) - len(smaller.model.names)
    statistic = max(0.0, 2 * (larger.loglik - smaller.loglik))
    notes = [
        f"The fit of {result.model.spec} has the status {result.estimate.status!r}, so the p-value "
        "is only a guide."
        for result in (smaller, larger)
        if result.estimate.status != CONVERGED
    ]
    if edges:
        notes.append(
            "The smaller model lies on the boundary of the larger, so the p-value comes from a "
            "mixture of chi-squared distributions (Self and Liang, 1987)."
        )
    edges = min(edges, df)
    tails = [chdtrc(df - k, statistic) if k < df else statistic < 1e-8 for k in range(edges + 1)]
    p_value = sum(comb(edges, k) * tail for k, tail in enumerate(tails)) / 2**edges
    return RatioTest(statistic, df, float(p_value), tuple(notes))


def same_data(first: Result, second: Result) -> bool:
    """Whether two fits saw the same units with the same censoring, in whatever order."""

    def records(sample: Observations) -> tuple[np.ndarray, ...]:
        table = np.vstack([sample.lower, sample.upper, sample.entry_times]).T[sample.weights[0] > 0]
        distinct, index = np.unique(table, axis=0, return_inverse=True)
        return distinct, np.bincount(index.ravel(), sample.weights[sample.weights > 0])

    def same(a: Observations, b: Observations) -> bool:
        parts = ("lower", "upper", "weights", "entry_times")
        identical = all(np.array_equal(getattr(a, part), getattr(b, part)) for part in parts)
        return identical or all(map(np.array_equal, records(a), records(b)))

    pairs = zip(first.observations, second.observations, strict=False)
    return len(first.samples) == len(second.samples) and all(same(a, b) for a, b in pairs)


def nested_test(smaller: Result, larger: Result) -> RatioTest:
    """The likelihood-ratio test, after checking that it means something for these two fits."""
    for result in (smaller, larger):
        if not result.estimator.maximises_likelihood:
            raise InputError("anova needs maximum-likelihood fits; fit again without method=.")
        if result.estimate.status in (NOT_CONVERGED, NOT_IDENTIFIED):
            raise InputError(
                f"The fit of {result.model.spec} is {result.estimate.status}, so it cannot be "
                "tested. Its summary says what to try."
            )
    if not same_data(smaller, larger):
        raise InputError(
            "The fits are to different data, so their likelihoods cannot be compared. "
            "Fit both models to the same samples, with the same censoring."
        )
    edges = _edges_of_embedding(smaller, larger)
    if edges is None:
        raise InputError(
            f"{smaller.model.spec} is not nested in {larger.model.spec}: it is not a special case "
            "with fewer parameters. Use stressfit.compare for models that are not nested."
        )
    return ratio_test(smaller, larger, edges)


def _edges_of_embedding(smaller: Result, larger: Result) -> int | None:
    """None unless the larger model can equal the smaller; else how many edges that takes.

    The larger model is fitted to the exact cell probabilities of the smaller, which it reproduces
    only if it contains them. No family has to declare its special cases.
    """
    if len(larger.model.names) <= len(smaller.model.names):
        return None
    odds = np.concatenate([[-np.inf], np.linspace(-9, 9, 37), [np.inf]])
    weights = 1000 * np.diff(expit(odds))
    # Step off any edge that the smaller fit happens to lie on, which is not the hypothesis's doing.
    point = smaller.estimate.point + 0.5 * smaller.batch.edge[0] * smaller.model.folded
    cells = []
    for family, params in smaller.model.members(point):
        cuts = np.concatenate([[-np.inf], at_log_odds(family, odds[1:-1], params), [np.inf]])
        cells.append(Observations.of(cuts[:-1], cuts[1:], weights))
    closest = larger.estimator.estimate(larger.model, cells, None, np.random.default_rng(0))
    shortfall = len(cells) * weights @ np.log(weights / 1000)
    shortfall -= Likelihood(larger.model, cells).value(closest.point[None])[0]
    if not abs(shortfall) < 1e-4:
        return None
    if closest.status != CONVERGED and (closest.edge is None or not closest.edge.any()):
        return 1
    values = larger.model.decode(closest.point)
    return sum(
        bool(p.domain.folded and abs(value - p.domain.nearest_end(value)) < 1e-3) or bool(edge)
        for p, value, edge in zip(
            larger.model.parameters,
            values,
            evolve(larger, estimate=closest).batch.edge[0],
            strict=True,
        )
    )
