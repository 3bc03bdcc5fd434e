"""Parameter values at which to try a family when nobody has given any."""

import numpy as np

from stressfit.families.family import Family, Params


def trial_parameters(family: Family) -> list[Params]:
    """Up to three moderate sets of parameters, the same every time."""
    rng, trials = np.random.default_rng(0), list[Params]()
    for centre in (0.6, -0.2, 0.9) * 20 + (-1.8,) * 3:
        params = {
            name: np.float64(domain.unlink(centre + rng.uniform(-0.4, 0.4)))
            for name, domain in family.parameters.items()
        }
        if len(trials) < 3 and np.less(*family.bounds(**params)) and not family.conflict(params):
            trials.append(params)
    return trials
