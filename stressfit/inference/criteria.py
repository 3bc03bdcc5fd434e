"""Information criteria, in which n is the number of units on test."""

import math

from stressfit.estimation.result import Result


def criteria(result: Result) -> dict[str, float]:
    """AIC, AICc, BIC and HQIC. AICc is infinite where there are too few units to define it."""
    k, n, deviance = len(result.model.names), result.units, -2 * result.loglik
    small_sample = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    return {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k + small_sample,
        "bic": deviance + k * math.log(n),
        "hqic": deviance + 2 * k * math.log(math.log(n)) if n > 1 else math.nan,
    }
