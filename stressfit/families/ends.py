"""Two distributions that crowd against the same end of their supports.

Floats are 1e-16 apart next to 1, and a beta distribution can have a sixth of its probability in
that last gap. There both tails are powers of the distance to the end, so each is a power of the
other, and no x is needed.
"""

import numpy as np
from attrs import frozen

from stressfit.families.family import Family, Params
from stressfit.families.quantiles import evaluate_roughly
from stressfit.numerics.arrays import Array
from stressfit.numerics.special import log1mexp, softplus

# The distances from an end at which the powers are read, as shares of the end. Nearer in, x is
# rounded too much; further out, the tails are not yet pure powers.
_DISTANCES = 2.0 ** np.array([-25, -24, -23])
# The relative change allowed in a power from one pair of distances to the next.
_POWER_TOLERANCE = 2e-6
# If the log chance that both values are so near the end is below this, floats will do.
_NEGLIGIBLE = -60.0


@frozen(eq=False)
class SharedEnd:
    """One end, for a batch of pairs. Arrays have one row for each pair, and one column."""

    # The formula that is small at this end.
    tail: str
    # Whether the pair crowds against it, and follows power laws there.
    crowded: Array
    # The two log tails where the power laws begin, and the ratio of the powers.
    strength: Array
    stress: Array
    ratio: Array
    # The log chance that both values are too near for floats, where no power law was found.
    unresolved: Array

    def mend(self, values: Array, formula: str, odds: Array, rows: Array) -> Array:
        """Correct the strength's `formula` at the stress's quantiles with these log odds."""
        beyond = -softplus(odds if self.tail == "logsf" else -odds) - self.stress[rows]
        small = self.strength[rows] + self.ratio[rows] * beyond
        mended = small if formula == self.tail else log1mexp(small)
        return np.where(self.crowded[rows] & (beyond < 0), mended, values)


def shared_ends(strength: tuple[Family, Params], stress: tuple[Family, Params]) -> list[SharedEnd]:
    """The finite ends other than 0 that any pair has in common. Parameters are flat arrays."""
    found = []
    bounds = [family.bounds(**params) for family, params in (strength, stress)]
    for tail, inwards, end, other in zip(("logcdf", "logsf"), (1, -1), *bounds, strict=True):
        shared = (end == other) & (end != 0) & (abs(end) < np.inf)
        if not np.any(shared):
            continue
        end, shared = np.reshape(end + 0.0 * other, (-1, 1)), np.reshape(shared, (-1, 1))
        x = np.hstack([np.nextafter(end, inwards * np.inf), end + inwards * abs(end) * _DISTANCES])
        logs = np.array(
            np.broadcast_arrays(
                *(
                    evaluate_roughly(family, tail, x, {n: v[:, None] for n, v in params.items()})
                    for family, params in (strength, stress)
                )
            )
        )
        powers = np.diff(logs[:, :, 1:]) / np.diff(np.log(np.abs(x[:, 1:] - end)))
        steady = (np.abs(powers[:, :, 1:] / powers[:, :, :1] - 1) < _POWER_TOLERANCE).all(axis=0)
        first, second = logs[:, :, 1:2]
        crowded = shared & steady & (first + second > _NEGLIGIBLE)
        unresolved = np.where(shared & ~crowded, logs[:, :, :1].sum(axis=0), -np.inf)
        ratio = powers[0, :, :1] / powers[1, :, :1]
        found.append(SharedEnd(tail, crowded, first, second, ratio, unresolved))
    return found
