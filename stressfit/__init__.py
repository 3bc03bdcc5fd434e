"""Lifetime distributions and stress-strength reliability for complete and censored samples."""

from stressfit import plots
from stressfit.api.comparison import Comparison, anova, compare
from stressfit.api.fit_object import Fit
from stressfit.api.fitting import fit
from stressfit.api.known import distribution, failure_probability, reliability
from stressfit.api.sampling import censor, sample
from stressfit.api.storage import load
from stressfit.api.studies import simulate
from stressfit.data.bundled import dataset
from stressfit.data.dataset import Dataset
from stressfit.data.reading import read
from stressfit.errors import (
    ComputationError,
    FitWarning,
    InputError,
    PluginError,
    SpecError,
    StressfitError,
)
from stressfit.families.distribution import Distribution
from stressfit.hosting.lookup import scheme
from stressfit.hosting.registry import register
from stressfit.inference.intervals import Interval
from stressfit.render.table import Table

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "ComputationError",
    "Dataset",
    "Distribution",
    "Fit",
    "FitWarning",
    "InputError",
    "Interval",
    "PluginError",
    "SpecError",
    "StressfitError",
    "Table",
    "anova",
    "censor",
    "compare",
    "dataset",
    "distribution",
    "failure_probability",
    "fit",
    "load",
    "plots",
    "read",
    "register",
    "reliability",
    "sample",
    "scheme",
    "simulate",
]
