"""How many units to test."""

import math
from collections.abc import Mapping
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from attrs import frozen

from stressfit.api.scenarios import scenario
from stressfit.data.scheme import MOST_UNITS, Scheme, is_equivariant
from stressfit.errors import ComputationError, InputError, warn
from stressfit.estimation.result import DEFAULT_SEED
from stressfit.hosting import lookup
from stressfit.inference import intervals
from stressfit.inference.intervals import check_count
from stressfit.model import quantities
from stressfit.numerics.arrays import quiet
from stressfit.progress import shows_elapsed_time
from stressfit.render.page import Lines, Page
from stressfit.render.table import Column, Table, figure
from stressfit.study.plan import Scenario
from stressfit.study.power import Power, Trial

# Standard errors are measured at this size and at ten times it, for a first guess.
_PILOT = 200
# A first guess this many times the limit is not worth simulating.
_HOPELESS = 2
# Above this share of tests without a bound, the plan warns.
_MANY_FAILED = 0.05
# With fewer failures than this before a time limit, their count is too coarse for r*.
_FEW_FAILURES = 3
# Probabilities that differ by less than this share of themselves are equal but for rounding.
_ROUNDING = 1e-12


def _between(given: Any, what: str, lower: float, upper: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not lower < float(given) < upper:
        span = "lie between 0 and 1, as in 0.9" if upper == 1 else "be a positive number"
        span = "be a finite number" if lower < 0 else span
        raise InputError(f"{what} must {span}, not {given!r}.")
    return float(given)


@quiet
def demonstration(
    reliability: float,
    level: float = 0.95,
    failures: int = 0,
    lifetimes: float = 1,
    shape: float | None = None,
) -> int:
    """The fewest units that show `reliability` at this `level`, if at most `failures` of them fail.

    Each unit is tested for `lifetimes` times the life that the reliability is for. Unless that is
    1, the answer rests on a Weibull life of this `shape`, by default 1 with a warning.
    """
    from scipy.special import betaincc

    reliability, level = _between(reliability, "reliability", 0, 1), _between(level, "level", 0, 1)
    failures = check_count(failures, "failures", 0, 10**9)
    length = np.float64(_between(lifetimes, "lifetimes", 0, math.inf))
    if shape is None and length != 1:
        warn("No shape is given, so this assumes a constant hazard (shape=1). Give the shape.")
    shape = 1 if shape is None else shape
    hazard = -math.log(reliability) * length ** _between(shape, "shape", 0, math.inf)

    def suffices(n: int) -> bool:
        # The binomial chance that a product which only just has the reliability passes.
        passes = betaincc(failures + 1, n - failures, -np.expm1(-hazard))
        return bool(passes <= (1 - level) * (1 + _ROUNDING))

    too_few, enough = failures, MOST_UNITS
    if not suffices(enough):
        raise InputError(
            f"This needs over {MOST_UNITS:.0e} units. Test for longer, or lower the reliability."
        )
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return enough


@frozen(repr=False)
class Plan:
    """The size of a test: `n` units in each sample, which show the target with this `power`.

    `power_se` is the Monte Carlo standard error of the power, `method` is the kind of bound, and
    `table` has the power at every size that was tried.
    """

    n: int
    power: float
    power_se: float
    method: str
    table: Table
    _heading: tuple[str, ...]

    def _page(self) -> Page:
        return Page.of([Lines(self._heading, "title"), self.table])

    def __repr__(self) -> str:
        return str(self._page())

    def _repr_html_(self) -> str:
        return self._page()._repr_html_()


@shows_elapsed_time("Planning")
@quiet
def plan(
    spec: Any,
    truth: Mapping[str, float],
    *,
    quantity: Any = "R",
    at_least: float | None = None,
    at_most: float | None = None,
    level: float = 0.95,
    power: float = 0.8,
    censoring: Any = None,
    data: Any = None,
    at: Any = None,
    interval: str | None = None,
    replicates: int = 1000,
    max_n: int = 2000,
    seed: Any = None,
) -> Plan:
    """The fewest units whose one-sided bound shows that a quantity is `at_least` or `at_most` this.

    Tests are simulated from `truth` and fitted by maximum likelihood, and a share `power` of them
    must succeed. The bound is the default of `Fit.confint`, unless `interval` names another.
    `censoring` is a scheme that leaves the number of units open, or a function from n to one.
    `data` and `at` are as in `simulate`. Sizes above `max_n` are not tried.
    """
    if (at_least is None) == (at_most is None):
        raise InputError("Give the target as one of at_least= and at_most=.")
    side, word = ("lower", "at_least") if at_most is None else ("upper", "at_most")
    target = _between(at_least if at_most is None else at_most, word, -math.inf, math.inf)
    request = intervals.make_request(level, side, intervals.check_seed(seed, DEFAULT_SEED))
    goal, replicates = _between(power, "power", 0, 1), check_count(replicates, "replicates", 20)
    max_n = check_count(max_n, "max_n", 1, 10**6)
    if replicates * (1 - goal) < 5 - _ROUNDING:
        raise InputError(
            f"{replicates:,} replicates cannot measure a power of {goal:g}; give at least "
            f"{math.ceil(round(5 / (1 - goal), 6)):,}."
        )

    @cache
    def of_size(n: int) -> Scenario:
        return scenario(spec, truth, n, _schemes(censoring, n), data, prefer_known=True)

    true, estimator = of_size(max_n), lookup.as_estimator(None, {})
    if not true.model.names:
        raise InputError("The spec fixes every parameter, so a test would show nothing; free one.")
    wanted = quantities.quantity(true.model, quantity, at)
    claim = f"{wanted.name} is {word.replace('_', ' ')} {target:.10g}"
    value = _check_reachable(true, wanted, target, side, claim)
    method = intervals.method_name(interval, estimator, true.model)
    if error := intervals.obstacle(method, estimator):
        raise error
    trial = Trial(of_size, estimator, quantity, at, target, method, request, replicates, goal)

    found = _search(trial, max_n, claim, value)
    each = " at each condition" if data is not None else " in each sample" * (len(true.designs) > 1)
    heading = (
        f"Test {found.n:,} unit{'s' * (found.n > 1)}{each}.",
        f"Their {100 * level:.10g} % {side} bound ({method}) shows that {claim} with a power of "
        f"{found.share:.3f} (Monte Carlo error {found.se:.3f}).",
        f"That assumes {true.model.spec} with {true.labels['parameters']}, where {wanted.name} is "
        f"{figure(value)}; censoring {of_size(found.n).labels['censoring']}.",
    )
    return Plan(found.n, found.share, found.se, method, _table(trial, found, wanted.notes), heading)


def _schemes(censoring: Any, n: int) -> Any:
    """The censoring of a test of n units."""
    if callable(censoring) and not isinstance(censoring, Scheme | type):
        return censoring(n)
    for given in censoring if lookup.is_per_sample(censoring) else [censoring]:
        if (scheme := lookup.as_scheme(given)).units is not None:
            raise InputError(
                f"The {scheme.name} scheme puts {scheme.units} units on test, but their number is "
                "what a plan finds. Leave n out of it, or give a function from n to a scheme."
            )
    return censoring


def _check_reachable(
    true: Scenario, wanted: quantities.Quantity, target: float, side: str, claim: str
) -> float:
    """The quantity's true value, if that meets the target with something to spare."""
    value = true.values.get(wanted.parameter or "", float(wanted(true.point[None])[0]))
    if not wanted.domain.lower < target < wanted.domain.upper:
        raise InputError(f"The target must lie inside {wanted.domain}, and it is {target:g}.")
    if not math.isfinite(value):
        raise InputError(f"{wanted.name} is {value} at the true values; plan for another quantity.")
    if (value - target) * (1 if side == "lower" else -1) <= _ROUNDING * abs(target):
        raise InputError(
            f"No number of units can show that {claim}: at the truth it is {figure(value, 6)}, so "
            "a test would pass only by error. Change the target or the design."
        )
    return value


def _search(trial: Trial, max_n: int, claim: str, value: float) -> Power:
    """The smallest size that reaches the power, or an error that says why there is none."""
    least = _least_size(trial, max_n)
    small = max(least, min(_PILOT, max_n // 4))
    large = min(max_n, 10 * small)
    early, guess = trial.large_sample_size(small), trial.large_sample_size(large)
    # Where a test ends at a fixed failure, more units bring no more precision, and may cost some.
    stalls = guess > early * math.sqrt(large / small) and large > small
    remedy = f"At the truth it is {figure(value, 6)}. Raise max_n=, or ask for less."
    if guess > _HOPELESS * max_n and not stalls:
        raise ComputationError(
            f"Showing that {claim} takes roughly {float(f'{guess:.2g}'):,.0f} units, and sizes "
            f"above {max_n:,} are not simulated. {remedy}"
        )
    first = least if stalls or math.isnan(guess) else min(max(round(guess), least), max_n)
    if (found := trial.smallest(first, least, max_n)) is not None:
        return found
    if 2 * trial.tried[max_n].failed > trial.tried[max_n].replicates:
        remedy = "Most tests had too few failures or no maximum: test for longer, or fix a shape."
    elif stalls:
        remedy = "Under this censoring more units add little or nothing: wait for more failures."
    best = max(trial.tried.values(), key=lambda each: (each.share, each.n))
    raise ComputationError(
        f"No size up to {max_n:,} shows that {claim} with a power of {trial.goal:g}; the best "
        f"found is {best.share:.2f}, with {best.n:,} units. {remedy}"
    )


def _least_size(trial: Trial, allowed: int) -> int:
    """The fewest units that the design can be run with. It must allow the size that is given."""
    trial.draw(trial.scenario(allowed), 1, np.random.default_rng(0))
    refused = 0
    while allowed - refused > 1:
        middle = (refused + allowed) // 2
        try:
            trial.draw(trial.scenario(middle), 1, np.random.default_rng(0))
            allowed = middle
        except InputError:
            refused = middle
    return allowed


def _table(trial: Trial, found: Power, cautions: tuple[str, ...]) -> Table:
    rows = [
        {"n": n, "power": each.share, "power_se": each.se}
        | {"replicates": each.replicates, "no_bound": each.failed}
        for n, each in sorted(trial.tried.items())
    ]
    alerts = list(cautions)
    if found.failed > _MANY_FAILED * found.replicates:
        alerts.append(
            f"{found.failed} of {found.replicates} tests of {found.n} units gave no bound, for too "
            "few failures or no maximum, and count as not showing the target. Test for longer, or "
            "fix a shape in the spec."
        )
    timed = not all(is_equivariant(design.scheme) for design in trial.scenario(found.n).designs)
    if timed and (failures := trial.mean_failures(found.n)) < _FEW_FAILURES:
        alerts.append(
            f"A test of {found.n} units has only {failures:.1f} failures on average. The power "
            "then jumps with n, and a bound after a failure or two can be optimistic. For a test "
            "with a pass mark, plan a success run (demonstration) instead."
        )
    for alert in alerts:
        warn(alert)
    close = [n for n, p in sorted(trial.tried.items()) if abs(p.share - trial.goal) < 2 * p.se]
    notes = [
        f"The power is within two Monte Carlo errors of {trial.goal:g} at n = "
        f"{', '.join(map(str, close))}, so another seed may give a slightly different size; raise "
        "replicates to settle it."
    ] * bool(close)
    columns = [Column("n"), Column("power", decimals=3), Column("power_se", "std. error", 3)]
    columns += [Column("replicates")] + [Column("no_bound")] * any(r["no_bound"] for r in rows)
    return Table(rows, columns, notes=[*alerts, *notes])
