"""From a spec, true values, sizes and schemes to something that can be sampled."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from stressfit.api.inputs import read_spec
from stressfit.data.sample import MOST_EXPANDED
from stressfit.errors import InputError
from stressfit.hosting import lookup
from stressfit.inference.intervals import check_count
from stressfit.likelihood.simulation import Design
from stressfit.model.building import build_model
from stressfit.model.model import ROLES
from stressfit.study.plan import Scenario


def scenario(spec: Any, truth: Any, n: Any, censoring: Any, number: int = 0) -> Scenario:
    """One true model with its designs. There are two samples if any argument comes as a pair."""
    parsed, terms = read_spec(spec)
    if parsed.response is not None:
        parsed.response.place.fail("There are no columns here: give the spec without `values ~`.")
    names = [*(truth if isinstance(truth, Mapping) else ()), *terms[0][1].keywords]
    suffixed = [name for name in names if name not in terms[0][0].parameters]
    count = 1 + (
        len(terms) == 2
        or (isinstance(n, tuple | list) and len(n) > 1)
        or (lookup.is_per_sample(censoring) and len(censoring) > 1)
        or any(str(name).endswith(("_x", "_y")) for name in suffixed)
    )
    model = build_model(terms, count)
    values = model.read_values(truth, "truth")
    if np.isnan(values).any():
        lacking = ", ".join(np.array(model.names)[np.isnan(values)])
        raise InputError(f"truth has no value for {lacking}; give every free parameter one.")
    sizes = list(n) if isinstance(n, tuple | list) else [n] * count
    if len(sizes) != count:
        raise InputError(f"n has {len(sizes)} part(s); give one number, or a pair (for x, for y).")
    schemes = lookup.per_sample(censoring, count, "censoring")
    designs = tuple(map(_design, ROLES, sizes, schemes))
    written = [
        given if isinstance(given, str) else _write(design)
        for given, design in zip(schemes, designs, strict=True)
    ]
    units = tuple(design.units for design in designs)
    labels = {
        "spec": model.spec,
        "parameters": ", ".join(f"{k}={v:.10g}" for k, v in zip(model.names, values, strict=True)),
        "n": units if count == 2 else units[0],
        "censoring": "; ".join(dict.fromkeys(written)),
    }
    return Scenario(
        number, model, dict(zip(model.names, values.tolist(), strict=True)), designs, labels
    )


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
