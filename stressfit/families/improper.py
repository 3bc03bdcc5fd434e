"""Distributions in which some units never fail. Their lifetime is infinite."""

import numpy as np

from stressfit.families.family import Family, Params
from stressfit.families.written import as_given
from stressfit.numerics.arrays import Array, quiet

# A search stops 1e-12 short of a closed end, so a share below this stands for none.
NEGLIGIBLE_SHARE = 2e-12


@quiet
def log_never(family: Family, params: Params) -> Array:
    """The log of the share of units that never fail."""
    if not family.improper:
        return np.array(-np.inf)
    source = as_given(family) if type(as_given(family)).logsf is not Family.logsf else family
    found = source.logsf(np.float64(np.inf), **params)
    if np.isnan(found).any():
        found = np.where(np.isnan(found), family.logsf(np.finfo(float).max, **params), found)
    return np.where(found < np.log(NEGLIGIBLE_SHARE), -np.inf, found)
