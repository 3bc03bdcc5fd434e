"""The checks of a censoring plugin."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from unittest import SkipTest

import numpy as np
from attrs import evolve

from stressfit.api.fitting import fit
from stressfit.data.observations import Observations
from stressfit.data.scheme import Scheme, Source, is_equivariant
from stressfit.errors import StressfitError
from stressfit.hosting.lookup import construct
from stressfit.language.parser import Call
from stressfit.likelihood.design import source
from stressfit.likelihood.total import Likelihood
from stressfit.model.building import build_model
from stressfit.numerics.arrays import Array
from stressfit.testing.reference import REFERENCE, TRUTH
from stressfit.testing.report import require

_UNITS = 20
_SLOWER = 4
_MODEL = build_model([(REFERENCE, Call(REFERENCE.name))], 1)
_POINT = _MODEL.encode(np.array(list(TRUTH.values())))


def subject(cls: type[Scheme], examples: Sequence[Mapping[str, Any]] | None) -> list[Scheme]:
    """The scheme, made with each set of example arguments."""
    try:
        return [construct(cls, (), example) for example in examples or cls.examples]
    except StressfitError as error:
        raise AssertionError(
            f"{error} Give the class `examples`, a tuple of dicts of arguments that suit "
            "lifetimes around 1."
        ) from error


def _simulate(
    scheme: Scheme, rows: int, values: Array | None = None, seed: int = 1
) -> Observations:
    if type(scheme).simulate is Scheme.simulate:
        raise SkipTest("There is no `simulate`, so no bootstrap, rstar or calibrated test either.")
    rng = np.random.default_rng(seed)
    return scheme.simulate(source(REFERENCE, TRUTH, rows, scheme.units or _UNITS, rng), values)


def _recorded(scheme: Scheme, rows: int = 1) -> Iterator[tuple[Observations, Array, Scheme]]:
    """Simulated samples, each with the values and the scheme that a user would give for it."""
    batch = _simulate(scheme, rows)
    for row in range(rows):
        sample = batch.take(slice(row, row + 1))
        yield sample, *scheme.as_input(sample)


def _batches(scheme: Scheme, rows: int) -> Iterator[tuple[str, Observations]]:
    yield f"Simulating {scheme!r} without data", _simulate(scheme, rows)
    _, values, recorded = next(_recorded(scheme))
    yield f"Simulating {scheme!r} from data", _simulate(recorded, rows, values, seed=2)


def _logliks(sample: Observations) -> Array:
    """The log-likelihood of a batch of one at three points."""
    return Likelihood(_MODEL, [sample]).value(_POINT + np.array([[0, 0], [0.3, 0], [0, 0.3]]))


def records_are_valid(schemes: list[Scheme]) -> None:
    for scheme in schemes:
        for doing, batch in _batches(scheme, 50):
            require(isinstance(batch, Observations), f"{doing} must give Observations.")
            require(len(batch) == 50, f"{doing} gave {len(batch)} samples for source.rows = 50.")
            require(
                (batch.lower <= batch.upper) & (batch.lower < np.inf) & (batch.upper > 0),
                f"{doing} gave a record whose ends are NaN, impossible or in the wrong order.",
            )
            require(batch.weights >= 0, f"{doing} gave a weight that is negative or NaN.")
            units = scheme.units or _UNITS
            require(
                np.isclose(batch.units, units),
                f"{doing} gave weights that add up to {batch.units[0]:g}, for {units} units on "
                "test. Every unit needs a record, and `units` must state a number that is fixed. "
                "If one value makes several records, give their shares of n as `counts`.",
            )


def same_seed_same_samples(schemes: list[Scheme]) -> None:
    for scheme in schemes:
        for (doing, first), (_, again) in zip(
            _batches(scheme, 5), _batches(scheme, 5), strict=True
        ):
            require(
                np.array_equal(first.lower, again.lower)
                and np.array_equal(first.upper, again.upper),
                f"{doing} twice with one seed gave different samples. Draw only from the source.",
            )


def simulation_matches_likelihood(schemes: list[Scheme]) -> None:
    """Bartlett's identities: the score has mean 0, and its variance is the information."""
    rows = 4000
    for scheme in schemes:
        for doing, batch in _batches(scheme, rows):
            points = np.tile(_POINT, (rows, 1))
            _, score, hessian = Likelihood(_MODEL, [batch]).derivatives(points, np.arange(rows))
            excess = (score[:, :, None] * score[:, None, :] + hessian).reshape(rows, -1)
            for what, terms in (("mean", score), ("variance", excess)):
                errors = np.abs(terms.mean(axis=0) / terms.std(axis=0) * np.sqrt(rows)).max()
                require(
                    errors < 5,
                    f"{doing}: the {what} of the score at the true parameters is {errors:.1f} "
                    "standard errors from what the likelihood implies. The records do not describe "
                    "how the samples are drawn: check the numbers at risk and of survivors.",
                )


def observe_matches_simulation(schemes: list[Scheme]) -> None:
    for scheme in schemes:
        for sample, values, recorded in _recorded(scheme, 20):
            observed = recorded.observe(values.copy())
            found, expected = _logliks(observed), _logliks(sample)
            require(
                np.isclose(found, expected, rtol=1e-9),
                f"For {scheme!r}, a simulated sample has log-likelihood {expected[0]:.8g}, but "
                f"{found[0]:.8g} once it has been through as_input and observe. All three methods "
                "must describe one design.",
            )
            require(
                observed.non_iid == sample.non_iid,
                f"For {scheme!r}, observe and simulate must both call as_non_iid, or neither.",
            )
            require(
                not recorded.independent or observed.lower.shape == (1, len(values)),
                f"{scheme!r} says it is `independent`, so observe must give one record per value.",
            )


def _slower(usual: Source) -> Source:
    return evolve(
        usual,
        hazard=lambda times: usual.cumulative_hazard(np.divide(times, _SLOWER)),
        at_hazard=lambda hazards: _SLOWER * usual.at_cumulative_hazard(hazards),
    )


def equivariant_if_it_says_so(schemes: list[Scheme]) -> None:
    """With the same random numbers, other lifetimes must give the same records on their scale."""
    declared = list(filter(is_equivariant, schemes))
    if not declared:
        raise SkipTest("It is not `equivariant`, so it gets no exact intervals.")
    for scheme in declared:
        usual = source(REFERENCE, TRUTH, 200, scheme.units or _UNITS, np.random.default_rng(1))
        first, second = _simulate(scheme, 200), scheme.simulate(_slower(usual), None)
        ends = ("lower", "upper", "entry_times", "cutoff_times")
        require(
            np.array_equal(first.weights, second.weights)
            and all(
                np.allclose(_SLOWER * getattr(first, end), getattr(second, end)) for end in ends
            ),
            f"{scheme!r} says it is `equivariant`, but lifetimes {_SLOWER} times as long are "
            "recorded differently. A design that refers to any time has no exact interval.",
        )


def leaves_values_unchanged(schemes: list[Scheme]) -> None:
    for scheme in schemes:
        _, values, recorded = next(_recorded(scheme))
        if not recorded.independent:
            values = values[::-1]
        given = values.copy()
        try:
            recorded.observe(given)
        except StressfitError:
            continue  # A scheme may insist on ordered values.
        require(given == values, "observe changes the values in place; use np.sort, not .sort().")


def can_be_rebuilt(schemes: list[Scheme]) -> None:
    """Saved fits use `arguments`, and worker processes use pickling."""
    for scheme in schemes:
        _, values, recorded = next(_recorded(scheme))
        for how, rebuilt in (
            ("from its arguments", type(recorded)(**recorded.arguments)),
            ("by pickling", pickle.loads(pickle.dumps(recorded))),
        ):
            require(
                _logliks(rebuilt.observe(values)) == _logliks(recorded.observe(values)),
                f"{scheme!r} is another design once it is rebuilt {how}.",
            )
        for name in scheme.per_value:
            require(
                hasattr(scheme, name),
                f"{name!r} is in `per_value`, so __init__ must keep it as self.{name}.",
            )


def fit_reaches_the_maximum(schemes: list[Scheme]) -> None:
    for scheme in schemes:
        sample, values, recorded = next(_recorded(scheme))
        found = fit(REFERENCE, values, censoring=recorded)
        require(
            found.loglik >= _logliks(sample)[0] - 1e-6,
            f"A fit under {scheme!r} ended below the true parameters' likelihood ({found.status}).",
        )


CHECKS = (
    records_are_valid,
    same_seed_same_samples,
    simulation_matches_likelihood,
    observe_matches_simulation,
    equivariant_if_it_says_so,
    leaves_values_unchanged,
    can_be_rebuilt,
    fit_reaches_the_maximum,
)
