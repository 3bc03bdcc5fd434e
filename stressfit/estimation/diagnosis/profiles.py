"""Points of a profile of the search's objective, for the probes."""

from stressfit.estimation.search import Search
from stressfit.numerics.arrays import Array
from stressfit.numerics.newton import Optima, maximise

# Newton iterations for a point of a profile. A refit gets fewer, since there are thousands.
_THOROUGH_ITERATIONS = 100
_REFIT_ITERATIONS = 30


def profile(search: Search, rows: Array, starts: Array, held: Array) -> Optima:
    """Points of the profile: maximise from `starts`, with the `held` coordinates kept there."""
    iterations = _THOROUGH_ITERATIONS if search.thorough else _REFIT_ITERATIONS
    return maximise(search.objective, starts, rows, held, iterations)
