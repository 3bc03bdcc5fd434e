"""What must be said, or refused, about a model with components or with units that never fail."""

import numpy as np

from stressfit.errors import InputError
from stressfit.estimation.collapse import failures_by_component
from stressfit.families.improper import log_never
from stressfit.inference.batch import FitBatch
from stressfit.model.components import components_of
from stressfit.model.model import Model
from stressfit.numerics.arrays import Array

# A component is poorly determined if it accounts for fewer failures than this,
_FEW_FAILURES = 10
# or if the standard error of the log of their number, over and above chance, is more than this.
_WIDE_ERROR = 0.25
# The step, in standard errors, by which that number is differenced.
_STEP = 1e-3


def check_components(smaller: Model, larger: Model) -> None:
    """Refuse a likelihood-ratio test of the number of components."""
    counts = {one.index: len(one.family.parts) for one in components_of(smaller)}
    for one in components_of(larger):
        index = min(one.index, len(smaller.sampled) - 1)
        if len(one.family.parts) > counts.get(index, 1):
            raise InputError(
                f"{larger.spec} has more components than {smaller.spec}. Without the extra one, "
                "its parameters mean nothing, so the likelihood ratio is not chi-squared "
                "(Hartigan, 1985). Choose by BIC in stressfit.compare, or test the smaller fit "
                "with its gof()."
            )


def component_cautions(fitted: FitBatch) -> tuple[str, ...]:
    """A warning for a single fit's intervals, if the data hardly tell its components apart."""
    point, cov = fitted.estimates.points[0], np.nan_to_num(fitted.estimates.cov[0])
    for one in components_of(fitted.model):
        variances, axes = np.linalg.eigh(cov)
        moves = _STEP * (axes * np.sqrt(np.abs(variances))).T
        points = np.vstack([point, point + moves])
        counts = failures_by_component(one, fitted.samples[one.index], points).sum(axis=2)
        errors = np.linalg.norm(np.log(counts[:, 1:] / counts[:, :1]), axis=1) / _STEP
        if counts[:, 0].min() < _FEW_FAILURES or not errors.max() < _WIDE_ERROR:
            return (
                "A component has few failures, or the data hardly tell it from another. The "
                "likelihood may have other peaks, so this interval may be too narrow.",
            )
    return ()


def never_failing(model: Model, point: Array) -> tuple[str, ...]:
    """Why a quantile or a mean is infinite, if that is because some units never fail."""
    for population in model.populations:
        if not population.family.improper:
            continue
        shares = np.exp(log_never(*model.member(population, point)))
        if shares.max() > 0:
            share = f"{100 * float(shares.max()):.4g} %" if shares.size == 1 else "some"
            return (
                f"In this fit {share} of the units never fail, so the mean is infinite, and so is "
                "any quantile beyond the share that can. Ask for an earlier one, or for cdf(t).",
            )
    return ()
