"""From a spec, true values, sizes and schemes to something that can be sampled."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stressfit.api.specs import read_spec
from stressfit.data.sample import MOST_EXPANDED
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.inference.intervals import check_count
from stressfit.language.parser import Spec
from stressfit.likelihood.design import Design
from stressfit.model.arrangement import Conditions, Side
from stressfit.model.building import build_model
from stressfit.model.population import ROLES
from stressfit.study.plan import Scenario
from stressfit.study.sizes import check_units

# The column of levels, if the spec names none.
GROUP = "group"


def scenario(spec: Any, truth: Any, n: Any, censoring: Any, number: int = 0) -> Scenario:
    """One true model with its designs."""
    parsed, sides = read_spec(spec)
    if parsed.response is not None and not (parsed.group and parsed.response.bare):
        parsed.response.place.fail("There are no columns here: give the spec without `values ~`.")
    names = [*map(str, truth if isinstance(truth, Mapping) else ()), *sides[0][1].keywords]
    conditions = _groups(parsed, names, n) or [{}] * _sample_count(sides, names, n, censoring)
    model, count = build_model(sides, conditions), len(conditions)
    values = model.read_values(truth, "truth")
    if np.isnan(values).any():
        lacking = ", ".join(np.array(model.names)[np.isnan(values)])
        raise InputError(f"truth has no value for {lacking}; give every free parameter one.")
    n = list(n.values()) if isinstance(n, Mapping) else n
    sizes = list(n) if isinstance(n, tuple | list) else [n] * count
    if len(sizes) != count:
        raise InputError(
            f"n has {len(sizes)} part(s) for {count} sample(s); give one number, or one for each."
        )
    schemes = lookup.per_sample(censoring, count, "censoring")
    designs = tuple(map(_design, [population.key for population in model.sampled], sizes, schemes))
    written = [
        given if isinstance(given, str) else _write(design)
        for given, design in zip(schemes, designs, strict=True)
    ]
    units = tuple(design.units for design in designs)
    check_units(sum(units))
    labels = {
        "spec": model.spec,
        "parameters": ", ".join(f"{k}={v:.10g}" for k, v in zip(model.names, values, strict=True)),
        "n": units if count > 1 else units[0],
        "censoring": "; ".join(dict.fromkeys(written)),
    }
    return Scenario(
        number, model, dict(zip(model.names, values.tolist(), strict=True)), designs, labels
    )


def _groups(spec: Spec, names: list[str], n: Any) -> list[Conditions]:
    """The levels that `n` names, or the parameters, as in scale[Acme]; else 1, 2, 3 and so on."""
    levels = [name.partition("[")[2][:-1] for name in names if name.endswith("]")]
    if isinstance(n, Mapping):
        levels = list(map(str, n))
    elif not levels and isinstance(n, tuple | list) and (spec.group or len(n) > len(ROLES)):
        levels = [str(place + 1) for place in range(len(n))]
    if spec.group is not None and not levels:
        spec.group.place.fail('Name the levels, as in n={"A": 10, "B": 10, "C": 10}.')
    return [{spec.group.name if spec.group else GROUP: level} for level in dict.fromkeys(levels)]


def _sample_count(sides: Sequence[Side], names: list[str], n: Any, censoring: Any) -> int:
    """There are two samples if any argument comes as a pair."""
    pairs = (isinstance(n, tuple | list) and len(n) > 1) or (
        lookup.is_per_sample(censoring) and len(censoring) > 1
    )
    if any(call.known for _, call in sides):
        return 1 + pairs
    suffixes = tuple(f"_{role}" for role in ROLES)
    suffixed = any(name.endswith(suffixes) and name not in sides[0][0].parameters for name in names)
    return 1 + (pairs or suffixed or len(sides) == 2)


def _design(role: str, size: Any, given: Any) -> Design:
    scheme = lookup.as_scheme(given)
    if size is None and scheme.units is None:
        raise InputError(f"Give n, the number of units in sample {role}.")
    units = check_count(scheme.units if size is None else size, "n", 1, MOST_EXPANDED)
    if scheme.units not in (None, units):
        raise InputError(
            f"Sample {role} has n = {units}, but its {scheme.name} scheme puts {scheme.units} "
            "units on test. Make them agree, or leave n out to take it from each scheme."
        )
    return Design(scheme, units)


def _write(design: Design) -> str:
    """A scheme as it could have been typed."""

    def show(value: Any) -> str:
        if np.ndim(value) == 0:
            return f"{value:g}" if isinstance(value, int | float) else str(value)
        runs = [(item, len(list(run))) for item, run in itertools.groupby(value)]
        return f"[{', '.join(show(item) + f'*{count}' * (count > 1) for item, count in runs)}]"

    arguments = ", ".join(f"{name}={show(v)}" for name, v in design.scheme.arguments.items())
    return f"{design.scheme.name}({arguments})" if arguments else design.scheme.name
