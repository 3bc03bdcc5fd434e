"""What `fit` returns."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from stressfit.data.columns import as_numbers
from stressfit.errors import InputError, warn
from stressfit.estimation.result import Result
from stressfit.families.distribution import Distribution
from stressfit.inference import goodness, posterior
from stressfit.inference.analysis import Analysis
from stressfit.inference.criteria import criteria
from stressfit.inference.intervals import Interval, check_count, check_seed, choose
from stressfit.model.model import ROLES
from stressfit.numerics.arrays import Array, quiet
from stressfit.numerics.linalg import diagonal
from stressfit.render.page import Page
from stressfit.render.posterior import diagnostics_table, predictive_table
from stressfit.render.summary import calibration_notes, summarise
from stressfit.render.table import Column, Table


class Unavailable(InputError, AttributeError):
    """This kind of fit has no such figure. As an AttributeError it also works with `hasattr`."""


class Fit:
    """A fitted model. Print it for the summary. Costly figures are computed on demand."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._result,)

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._result)

    @property
    def spec(self) -> str:
        """The model, as a spec."""
        return self._result.model.spec

    @property
    def method(self) -> str:
        """The estimator's name."""
        return self._result.estimator.name

    @property
    def status(self) -> str:
        """One of "converged", "boundary", "no maximum", "not identified" and "not converged"."""
        return self._result.estimate.status

    @property
    def warnings(self) -> tuple[str, ...]:
        """The bad news that leads the summary."""
        return self._result.alerts

    @property
    def n(self) -> int:
        """The number of units on test."""
        return self._result.units

    @property
    def params(self) -> dict[str, float]:
        """The free parameters' estimates; in a Bayesian fit, their posterior means."""
        return dict(zip(self._result.model.names, self._result.values.tolist(), strict=True))

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that the spec fixes."""
        return dict(self._result.model.fixed)

    @property
    @quiet
    def se(self) -> dict[str, float]:
        """Standard errors, or posterior standard deviations; NaN where there is none."""
        result = self._result
        if result.estimator.bayesian:
            return {name: self._analysis.stderr(name) for name in result.model.names}
        errors = np.sqrt(diagonal(result.batch.cov[0])) * np.abs(self._slopes())
        return dict(zip(result.model.names, errors.tolist(), strict=True))

    @property
    @quiet
    def cov(self) -> Array:
        """The covariance of the estimates, in the order of `params`; NaN where there is none."""
        draws = self._result.estimate.draws
        if draws is not None:
            return np.atleast_2d(np.cov(draws.reshape(-1, draws.shape[2]), rowvar=False))
        return np.asarray(self._result.batch.cov[0] * np.outer(self._slopes(), self._slopes()))

    def _slopes(self) -> Array:
        slopes = self._result.model.slopes(self._result.estimate.point)
        return np.where(self._result.batch.edge[0], np.nan, slopes)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, without combinatorial constants."""
        return self._result.loglik

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return criteria(self._result)["aic"]

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction of Hurvich and Tsai."""
        return criteria(self._result)["aicc"]

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion."""
        return criteria(self._result)["bic"]

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn information criterion."""
        return criteria(self._result)["hqic"]

    @property
    def dic(self) -> float:
        """The deviance information criterion of a fit with draws."""
        return self._of_draws(posterior.criteria)["dic"]  # type: ignore[no-any-return]

    @property
    def waic(self) -> float:
        """The widely applicable information criterion of a fit with draws, as a deviance."""
        return self._of_draws(posterior.criteria)["waic"]  # type: ignore[no-any-return]

    @property
    def draws(self) -> dict[str, Array]:
        """Posterior draws (chain, draw) by name, "R" included."""
        return dict(self._of_draws(posterior.named_draws))

    @quiet
    def _of_draws(self, function: Any) -> Any:
        if self._result.estimate.draws is None:
            raise Unavailable(f"A fit by {self.method} has no posterior draws; use a sampler.")
        return function(self._result)

    @property
    def R(self) -> float:
        """The reliability P(Y < X)."""
        return self._of_two_samples("R")

    @property
    def Pf(self) -> float:
        """The failure probability P(X <= Y), computed for itself and never as 1 - R."""
        return self._of_two_samples("Pf")

    def _of_two_samples(self, name: str) -> float:
        if len(self._result.samples) == 1:
            raise Unavailable(f"{name} needs two samples, strength x and stress y; this has one.")
        return self.estimate(name)

    def estimate(self, quantity: Any = "R", loss: str | None = None) -> float:
        """The estimate of a quantity; a Bayesian fit takes a `loss`, by default "squared"."""
        value, notes = self._analysis.estimate(quantity, loss)
        for note in notes:
            warn(note)
        return value

    def stderr(self, quantity: Any = "R") -> float:
        """A quantity's standard error by the delta method, or its posterior standard deviation."""
        error = self._analysis.stderr(quantity)
        if np.isnan(error):
            warn(f"There is no standard error for {quantity} in this fit ({self.status}).")
        return error

    def confint(
        self,
        quantity: Any = "R",
        method: str | None = None,
        level: float = 0.95,
        side: str = "two",
        *,
        replicates: int | None = None,
        resample: str = "parametric",
        seed: Any = None,
    ) -> Interval:
        """The interval (lower, upper) for a quantity.

        The default method is rstar for maximum likelihood and hpd for a posterior. `side="lower"`
        gives "at least", with the top of the range as the other end. The result's `.method` says
        what was used, and each of its `.notes` is also a FitWarning.
        """
        found = self._analysis.interval(quantity, method, level, side, replicates, resample, seed)
        for note in found.notes:
            warn(note)
        return found

    def gof(self, replicates: int = goodness.REPLICATES, seed: Any = None) -> Table:
        """KS, Cramér-von Mises and Anderson-Darling tests, calibrated by simulation."""
        count = check_count(replicates, "replicates", 19)
        found = self._analysis.calibration(count, check_seed(seed, self._result.seed))
        rows = [
            {
                "sample": sample.role,
                "test": test,
                "statistic": float(statistic),
                "p_calibrated": float(p),
                "p_known_parameters": (
                    goodness.textbook_p_value(sample.observations, statistic)
                    if test == "KS"
                    else None
                ),
            }
            for sample, observed, p_values in zip(
                self._result.samples, found.observed[0], found.p_values[0], strict=True
            )
            for test, statistic, p in zip(goodness.TESTS, observed, p_values, strict=True)
        ]
        notes = [f"p_calibrated comes from {count} simulated and refitted samples."]
        notes += calibration_notes(int(found.failed[0]), count)
        if any(row["p_known_parameters"] is not None for row in rows):
            notes.append(
                "p_known_parameters assumes that nothing was estimated, so it is too high."
            )
        return Table(rows, [Column(key, decimals=4) for key in rows[0]], notes=notes)

    def distribution(self, sample: str | None = None) -> Distribution:
        """The fitted distribution of sample "x" or "y"; in a Bayesian fit, at the means."""
        component = self._result.model.components[ROLES.index(self._role(sample))]
        for note in posterior.plug_in_cautions(self._result):
            warn(note)
        return Distribution(component.family, component.pick(self.params | self.fixed))

    def _role(self, sample: str | None) -> str:
        roles = ROLES[: len(self._result.samples)]
        if sample is None and len(roles) == 2:
            raise InputError('Say which distribution: "x" for strength or "y" for stress.')
        return choose(sample or "x", roles, "sample")

    def predictive(self, times: Any, sample: str | None = None, level: float = 0.95) -> Table:
        """A new unit's posterior chance of surviving each time, with an equal-tailed band."""
        if not self._result.estimator.bayesian:
            raise Unavailable(f"A fit by {self.method} has no posterior; use fit.distribution().")
        moments = as_numbers([times] if np.ndim(times) == 0 else times, "times")
        if not np.isfinite(moments).all():
            raise InputError("times must be finite numbers, with none missing.")
        suffix = f"_{self._role(sample)}" * (len(self._result.samples) == 2)
        table = predictive_table(self._analysis, f"survival{suffix}", moments.tolist(), level)
        for note in table.notes:
            warn(note)
        return table

    def diagnostics(self, *quantities: Any) -> Table:
        """R-hat, effective draws and Monte Carlo error; by default of the parameters and R."""
        names = quantities or self._of_draws(posterior.named_draws)
        table: Table = self._of_draws(lambda _: diagnostics_table(self._analysis, list(names)))
        return table

    def summary(self) -> Page:
        """The summary: text, which a notebook shows as HTML."""
        return self._summary

    @cached_property
    def _summary(self) -> Page:
        return summarise(self._analysis)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def plot(self, kind: str | None = None, *args: Any, **options: Any) -> Any:
        """Draw the panel of diagnostic plots, or one `kind` of plot; see `stressfit.plots`."""
        from stressfit import plots

        return plots.draw(self, kind, *args, **options)

    def report(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write one self-contained HTML page with the summary, plots and a comparison."""
        from stressfit.api.report import write_report

        write_report(self, path, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, as JSON that `stressfit.load` reads."""
        from stressfit.api.storage import save_result

        save_result(self._result, path)
