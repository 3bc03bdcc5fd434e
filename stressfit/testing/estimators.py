"""The checks of an estimator plugin."""

import functools
import json
import pickle
from collections.abc import Mapping, Sequence
from typing import Any
from unittest import SkipTest

import numpy as np

from stressfit.api.fit_object import Fit
from stressfit.api.fitting import estimate
from stressfit.data.observations import Observations
from stressfit.data.sample import prepare
from stressfit.errors import InputError
from stressfit.estimation.estimator import CONVERGED, STATUSES, Estimator
from stressfit.estimation.result import Result
from stressfit.hosting.lookup import construct
from stressfit.language.parser import parse_call
from stressfit.likelihood.total import Likelihood
from stressfit.model.building import build_model
from stressfit.numerics.arrays import Array
from stressfit.testing.reference import REFERENCE, TRUTH, Watched
from stressfit.testing.report import require

_UNITS = 400


def _values(seed: int, size: float = 1.0) -> Array:
    hazard = np.random.default_rng(seed).standard_exponential(_UNITS)
    return np.asarray(REFERENCE.inverse_logsf(-hazard, TRUTH["power"], size))


class Trial:
    """An estimator, with its fit to one complete sample."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def run(
        self,
        *values: Array,
        settings: str = "",
        limit: float = np.inf,
        weights: Array | None = None,
    ) -> Result:
        model = build_model([(REFERENCE, parse_call(f"f({settings})", "spec"))], len(values))
        roles = zip("xy", values, strict=False)
        samples = (prepare(role, given, Watched(limit), weights) for role, given in roles)
        return estimate(model, tuple(samples), self.estimator, seed=1)

    @functools.cached_property
    def result(self) -> Result:
        return self.run(_values(1))

    @functools.cached_property
    def likelihood(self) -> tuple[Array, Array]:
        """The likelihood's maximum and its standard errors, by Newton's method from the truth."""
        model = self.result.model
        function = Likelihood(model, self.result.observations)
        point = model.encode(np.array([list(TRUTH.values())]))
        for _ in range(8):
            _, slope, bend = function.derivatives(point, np.zeros(1, dtype=int))
            point = point - np.linalg.solve(bend[0], slope[0])
        return point[0], np.sqrt(np.diag(np.linalg.inv(-bend[0])))


def subject(cls: type[Estimator], examples: Sequence[Mapping[str, Any]] | None) -> list[Trial]:
    """The estimator, made with each set of options."""
    return [Trial(construct(cls, (), options)) for options in examples or [{}]]


def _recovers(result: Result, truth: Mapping[str, float], data: str) -> None:
    found = Fit(result).params
    require(
        result.estimate.status == CONVERGED
        and all(abs(found[name] / value - 1) < 0.2 for name, value in truth.items()),
        f"On {data} with the parameters {truth}, it gave {found} ({result.estimate.status}). "
        "`Estimate.point` is in search coordinates: see Model.encode.",
    )


def estimate_is_well_formed(trials: list[Trial]) -> None:
    for trial in trials:
        found = trial.result.estimate
        require(np.shape(found.point) == (2,), "`point` needs one entry for each free parameter.")
        require(found.status in STATUSES, f"`status` must be one of {', '.join(STATUSES)}.")
        for notes in (found.alerts, found.remarks):
            require(isinstance(notes, tuple), "`alerts` and `remarks` must be tuples of sentences.")
        try:
            json.dumps(dict(found.details))
        except TypeError as error:
            raise AssertionError(f"`details` must be JSON, to be saved: {error}.") from error


def recovers_one_sample(trials: list[Trial]) -> None:
    for trial in trials:
        _recovers(trial.result, TRUTH, f"{_UNITS} values")


def recovers_two_samples(trials: list[Trial]) -> None:
    for trial in trials:
        result = trial.run(_values(2, 2.0), _values(3), settings="power=shared")
        truth = {"power": TRUTH["power"], "size_x": 2.0, "size_y": 1.0}
        _recovers(result, truth, "two samples that share a parameter")


def respects_fixed_parameters(trials: list[Trial]) -> None:
    for trial in trials:
        result = trial.run(_values(4, 3.0), settings=f"power={TRUTH['power']}")
        _recovers(result, {"size": 3.0}, "a model with one parameter fixed")


def allows_for_censoring(trials: list[Trial]) -> None:
    # Evenly spread, since one early value in a random sample can mislead a sound estimator.
    shares = (np.random.default_rng(5).permutation(_UNITS) + 0.5) / _UNITS
    values = np.asarray(REFERENCE.inverse_logsf(np.log(shares), TRUTH["power"], TRUTH["size"]))
    for trial in trials:
        try:
            result = trial.run(values, limit=0.8)
        except InputError as error:
            raise SkipTest(f"It refuses censored samples: {error}") from None
        _recovers(result, TRUTH, "a half-censored sample (raise InputError to refuse one)")


def allows_for_weights(trials: list[Trial]) -> None:
    # A quarter of the values, to be quick, so their standard errors are twice as large.
    values = _values(1)[: _UNITS // 4]
    # Ignoring these weights moves the estimate by several standard errors.
    weights = np.where(values > np.median(values), 3, 1)
    for trial in trials:
        try:
            weighted = trial.run(values, weights=weights).estimate.point
            repeated = trial.run(np.repeat(values, weights)).estimate.point
        except InputError as error:
            raise SkipTest(f"It refuses weights or ties: {error}") from None
        gap = np.abs((weighted - repeated) / (2 * trial.likelihood[1])).max()
        require(
            gap < 1,
            f"Weights and as many repeats give estimates {gap:.2g} standard errors apart. Even a "
            "`complete` sample has `weights`: allow for them, or raise InputError to refuse them.",
        )


def same_seed_same_estimate(trials: list[Trial]) -> None:
    for trial in trials:
        again = Trial(pickle.loads(pickle.dumps(trial.estimator))).result
        require(
            again.estimate.point == trial.result.estimate.point,
            "A pickled copy gave another estimate with the same seed. Draw only from `rng`.",
        )


def refit_matches_estimate(trials: list[Trial]) -> None:
    for trial in trials:
        batch = Observations.exact(np.stack([_values(6, 2.0), _values(1)]))
        found = trial.estimator.refit(trial.result.model, [batch], None, np.random.default_rng(2))
        require(found.points.shape == (2, 2), "refit must give one row of `points` per data set.")
        gap = np.abs((found.points[1] - trial.result.estimate.point) / trial.likelihood[1]).max()
        require(
            gap < (0.5 if trial.estimator.bayesian else 0.01),
            f"On the same data, refit and estimate are {gap:.2g} standard errors apart.",
        )


def covariance_is_plausible(trials: list[Trial]) -> None:
    for trial in trials:
        cov = trial.result.estimate.cov
        if cov is None:
            raise SkipTest("It gives no covariance.")
        require(
            np.shape(cov) == (2, 2) and np.allclose(cov, cov.T) and np.linalg.eigvalsh(cov) > 0,
            "`cov` must be symmetric and positive definite, with a row for each free parameter.",
        )
        ratio = np.sqrt(np.diag(cov)) / trial.likelihood[1]
        require(
            (ratio > 0.8) & (ratio < 3),
            f"Its standard errors are {ratio.round(2)} times the least that are possible. "
            "`cov` is in search coordinates.",
        )


def maximises_if_it_says_so(trials: list[Trial]) -> None:
    for trial in trials:
        if not trial.estimator.maximises_likelihood:
            raise SkipTest("It does not claim to maximise the likelihood.")
        top, errors = trial.likelihood
        gap = np.abs((trial.result.estimate.point - top) / errors).max()
        require(
            gap < 1e-3,
            f"It sets `maximises_likelihood`, but is {gap:.2g} standard errors from the maximum.",
        )


def posterior_follows_likelihood(trials: list[Trial]) -> None:
    for trial in trials:
        if not trial.estimator.bayesian:
            raise SkipTest("It is not Bayesian.")
        result, (top, errors) = trial.result, trial.likelihood
        draws = result.estimate.draws
        require(
            draws is None or (draws.ndim == 3 and draws.shape[2] == 2),
            "`draws` must be shaped (chain, draw, parameter).",
        )
        fit, model = Fit(result), result.model
        centres, spreads = model.decode(top), errors * model.slopes(top)
        for name, centre, spread in zip(model.names, centres, spreads, strict=True):
            mean, sd = fit.estimate(name), fit.stderr(name)
            require(
                abs(mean - centre) < 0.5 * spread and 0.75 < sd / spread < 1.33,
                f"With {_UNITS} values the posterior of {name} should be near {centre:.4g} ± "
                f"{spread:.2g} under a weak prior, but it is {mean:.4g} ± {sd:.2g}.",
            )


CHECKS = (
    estimate_is_well_formed,
    recovers_one_sample,
    recovers_two_samples,
    respects_fixed_parameters,
    allows_for_censoring,
    allows_for_weights,
    same_seed_same_estimate,
    refit_matches_estimate,
    covariance_is_plausible,
    maximises_if_it_says_so,
    posterior_follows_likelihood,
)
