"""Lifetime distributions and stress-strength reliability for complete and censored samples."""

from stressfit.errors import FitWarning, StressfitError

__all__ = ["FitWarning", "StressfitError"]
