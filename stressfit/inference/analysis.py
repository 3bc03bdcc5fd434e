"""The questions that can be put to one fit, with the costly answers remembered."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import evolve

from stressfit.data.causes import unknown_share
from stressfit.data.summary import is_summary, needs_values
from stressfit.errors import ComputationError, InputError
from stressfit.estimation.refits import check_failures
from stressfit.estimation.result import Result
from stressfit.hosting.lookup import as_estimator
from stressfit.inference import goodness, intervals, mixtures, nested, posterior
from stressfit.inference.batch import FitBatch
from stressfit.inference.beside_failures import Unfailed
from stressfit.inference.intervals import Interval
from stressfit.inference.wald import delta_method, natural_error
from stressfit.likelihood.compiled import compile_term
from stressfit.model.quantities import Quantity, quantity
from stressfit.numerics.arrays import quiet
from stressfit.progress import shows_elapsed_time

# A quantity that changes by less than this share has reached its limit.
_SETTLED = 1e-3
# How much slower pairs are with censoring, which may need integrals and differences.
_PAIRS_BY_DIFFERENCES = 10


class Analysis:
    """Estimates, errors, intervals and tests for one Result. It returns notes and never warns."""

    def __init__(self, result: Result) -> None:
        self.result, self.fitted = result, FitBatch.of(result)
        self._memo: dict[Any, Any] = {}
        # The quantities whose interval a summary gave up for its length.
        self.too_slow: set[str] = set()

    def quantity(self, given: Any, at: Any = None) -> Quantity:
        """The quantity that the user means. The other methods take one, or its name."""
        return quantity(self.result.model, given, at)

    @cached_property
    def unfailed(self) -> Unfailed:
        """The parts of a fit `without_failures`."""
        return Unfailed(self.result)

    @cached_property
    def _rest(self) -> "Analysis":
        return Analysis(self.unfailed.rest)

    @quiet
    def answering(self, given: Any) -> tuple["Analysis", Quantity]:
        """This analysis and the quantity; or that of the samples with failures, if it is theirs."""
        wanted = self.quantity(given)
        own = self.unfailed.of_rest(wanted) if self.result.partly_without_failures else None
        return (self, wanted) if own is None else (self._rest, own)

    @shows_elapsed_time("Estimating")
    @quiet
    def estimate(self, given: Any, loss: Any = None) -> tuple[float, tuple[str, ...]]:
        """The estimate of a quantity, with any cautions about it."""
        analysis, wanted = self.answering(given)
        if analysis is not self:
            return analysis.estimate(wanted, loss)
        result = self.result
        if result.estimator.bayesian:
            value, notes = posterior.point_estimate(
                result, wanted, "squared" if loss is None else loss
            )
            return value, wanted.notes + notes + self._why_infinite(value)
        if loss is not None:
            raise InputError(
                f"A loss applies to Bayesian fits only, and this one is by {result.estimator.name}."
            )
        if result.without_failures and wanted.parameter not in result.model.fixed:
            where = " in a sample that it depends on" * result.partly_without_failures
            return math.nan, (
                f"No unit failed{where}, so {wanted.name} has a bound but no estimate.",
            )
        if wanted.parameter is not None and wanted.parameter in result.model.names:
            return float(result.values[result.model.names.index(wanted.parameter)]), ()
        value = float(wanted(result.estimate.point[None])[0])
        if math.isnan(value):
            raise ComputationError(
                f"{wanted.name} cannot be computed at these estimates: it is undefined there, or "
                "the fitted distributions lie beyond the range of floating-point numbers."
            )
        return value, wanted.notes + self._why_infinite(value) + self._limit_cautions(wanted, value)

    def _why_infinite(self, value: float) -> tuple[str, ...]:
        model, point = self.result.model, self.result.estimate.point
        return mixtures.never_failing(model, point) if value == math.inf else ()

    def _limit_cautions(self, wanted: Quantity, value: float) -> tuple[str, ...]:
        """At an open end of a domain, a quantity that is still changing has no finite estimate."""
        model, point = self.result.model, self.result.estimate.point
        open_edge = self.fitted.estimates.open_edge(model)[0]
        if not open_edge.any():
            return ()
        further = wanted((point + np.sign(point) * open_edge)[None])[0]
        if np.isclose(further, value, _SETTLED, _SETTLED**2):
            return ()
        return (
            f"{wanted.name} keeps changing as the fit nears its boundary, so {value:.4g} is only "
            "where the search stopped. Use its interval.",
        )

    @quiet
    def stderr(self, given: Any) -> float:
        """The standard error of a quantity, or its posterior standard deviation; NaN if none."""
        analysis, wanted = self.answering(given)
        if analysis is not self:
            return analysis.stderr(wanted)
        if self.result.estimator.bayesian:
            return posterior.standard_deviation(self.result, wanted)
        if wanted.parameter in self.result.model.fixed:
            return 0.0
        if self.result.without_failures:
            return math.nan
        return float(natural_error(wanted, *delta_method(wanted, self.fitted.estimates))[0])

    @shows_elapsed_time("Finding an interval")
    @quiet
    def interval(
        self,
        given: Any,
        method: Any = None,
        level: Any = 0.95,
        side: Any = "two",
        replicates: Any = None,
        resample: Any = "parametric",
        seed: Any = None,
        budget: float = math.inf,
    ) -> Interval:
        """A confidence or credible interval."""
        seed = intervals.check_seed(seed, self.result.seed)
        request = intervals.make_request(level, side, seed, replicates, resample)
        request = evolve(request, budget=budget)
        if self.result.without_failures:
            analysis, wanted = self.answering(given)
            if analysis is self:
                return intervals.bound_without_failures(self.unfailed, wanted, method, request)
            return analysis.interval(
                wanted, method, level, side, replicates, resample, seed, budget
            )
        method = intervals.method_name(method, self.result.estimator, self.result.model)
        has_draws = self.result.estimate.draws is not None
        if error := intervals.obstacle(method, self.result.estimator, has_draws):
            raise error
        wanted, side = self.quantity(given), str(side).strip().lower()
        if method in intervals.CREDIBLE:
            ends, method, notes = posterior.credible_interval(
                self.result, wanted, method, float(level), side
            )
            return Interval(ends, method, wanted.notes + notes)
        compute = partial(intervals.confidence_interval, self.fitted, wanted, method, request, side)
        # A function may give other values next time, so its intervals are not remembered.
        if wanted.key is None:
            return compute()
        key = (wanted.key, wanted.name, method, request, side)
        if key not in self._memo:
            self._memo[key] = compute()
        remembered: Interval = self._memo[key]
        return remembered

    @cached_property
    @quiet
    def by_likelihood(self) -> Result:
        """This fit if it maximises the likelihood, and else the same model fitted that way."""
        check_failures(self.result.model, self.result.samples, "A likelihood's maximum")
        if self.result.estimator.maximises_likelihood:
            return self.result
        return nested.with_model(
            evolve(self.result, estimator=as_estimator(None, {})), self.result.model
        )

    @cached_property
    def tested(self) -> FitBatch:
        """The fit whose distances are tested. Chains are too slow to rerun for each replicate."""
        check_failures(self.result.model, self.result.samples, "A test of fit")
        return FitBatch.of(self.by_likelihood) if self.result.estimator.bayesian else self.fitted

    @cached_property
    @quiet
    def distances(self) -> np.ndarray:
        """KS, CvM and AD for each sample."""
        tested = self.tested
        return np.asarray(goodness.statistics(tested, tested.samples, tested.estimates.points)[0])

    @quiet
    def calibration(self, replicates: int, seed: int) -> goodness.Calibration:
        """The distances with p-values from simulation."""
        *_, last = self.calibrations(replicates, seed)
        return last

    def calibrations(self, replicates: int, seed: int) -> Iterator[goodness.Calibration]:
        """The same from ever more replicates, for a caller that may have to stop early."""
        if all(map(is_summary, self.result.observations)):
            raise needs_values("A test of fit")
        if not self.tested.estimates.has_curve[0]:
            raise ComputationError("The fit has not converged, so it cannot be tested.")
        key = ("calibration", replicates, seed)
        if key in self._memo:
            yield self._memo[key]
            return
        for found in goodness.calibrations(self.tested, replicates, seed):
            yield found
        self._memo[key] = found

    @cached_property
    @quiet
    def hypotheses(self) -> list[nested.Hypothesis]:
        """What is worth testing about how the samples are alike."""
        return nested.hypotheses(self.by_likelihood)

    @cached_property
    @quiet
    def independence(self) -> nested.Hypothesis | None:
        """That the two values of a pair are independent, if there is such a test."""
        paired = self.result.model.copula is not None
        return nested.independence_hypothesis(self.by_likelihood) if paired else None

    @property
    def all_hypotheses(self) -> list[nested.Hypothesis]:
        """Every test that the fit has of its own."""
        return [*self.term_hypotheses, *self.hypotheses, *filter(None, [self.independence])]

    @cached_property
    @quiet
    def term_hypotheses(self) -> list[nested.Hypothesis]:
        """That each term of each linear predictor has no effect."""
        return nested.term_hypotheses(self.by_likelihood)

    @cached_property
    def slowness(self) -> float:
        """Roughly how many times slower a likelihood of this model is than a plain formula's."""
        slowest = 1.0
        for population, sample in zip(
            self.result.model.sampled, self.result.observations, strict=True
        ):
            formula = "logpdf" if sample.complete or is_summary(sample) else "between"
            for family in (own.family for own in population.modes or [population]):
                traced = compile_term(family, formula, (True,) * len(family.parameters), True, 2)
                slowest = max(slowest, family.cost * (1 if traced else 5))
            if population.modes:
                # Each unit counts in every mode, and one of unknown cause in every pair of them.
                apart = sample.only_right_censored and not unknown_share(sample)
                slowest *= len(population.modes) ** (1 if apart and sample.cutoff is None else 2)
        if (copula := self.result.model.copula) is not None:
            plain = all(sample.complete for sample in self.result.observations)
            slowest *= copula.cost * (1 if plain else _PAIRS_BY_DIFFERENCES)
        return slowest
