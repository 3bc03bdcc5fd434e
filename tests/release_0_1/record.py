"""Record what release 0.1 (commit e49908f) promises. Run it with that release installed only."""

import contextlib
import importlib
import inspect
import io
import json
import re
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import stressfit as sf
from stressfit.cli import main

HERE = Path(__file__).parent
MODULES = [f"stressfit{end}" for end in ("", ".plots", ".plugin", ".testing", "_estimators")]
COMMANDS = ("fit", "compare", "simulate", "report", "check", "plugins", "datasets")
STUDY = {
    "spec": "weibull(shape=shared)",
    "truth": {"shape": 2, "scale_x": 2, "scale_y": 1},
    "n": (12, 12),
    "censoring": [None, "type2(m=8)", "right(limit=3)"],
    "intervals": ["transformed", "rstar"],
    "quantities": ["R", "shape"],
    "replicates": 30,
    "seed": 5,
}


def arguments(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = (type(None), bool, int, float, str, tuple)
    return [
        f"{p.name} {p.kind.name} "
        + ("required" if p.default is p.empty else repr(p.default) * isinstance(p.default, plain))
        for p in found
    ]


def python_interface():
    """Each public name and member, with its arguments if it can be called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}:{name}"
            ours = getattr(thing, "__module__", "").startswith("stressfit")
            found[path] = arguments(thing) if ours else None
            if ours and isinstance(thing, type):
                for member in (m for m in dir(thing) if not m.startswith("_")):
                    value = getattr(thing, member)
                    found[f"{path}.{member}"] = arguments(value) if callable(value) else None
    return found


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main(list(words))
    return text.getvalue()


def flags():
    pattern = r"(?<![\w-])--?[a-z][a-z-]*"
    return {c: sorted(set(re.findall(pattern, printed(c, "--help")))) for c in COMMANDS}


def plugins():
    rows = json.loads(printed("plugins", "--json"))["plugins"]
    return {f"{row['kind']} {row['name']}": [row["aliases"], row["takes"]] for row in rows}


def fits():
    import old_plugins as old

    for plugin in (old.Quadratic, old.BurntIn, old.OwnSearch):
        sf.register(plugin)
    x, y = (sample[::3] for sample in sf.dataset("carbon_fibre").samples)
    table = {
        "hours": [120, 340, 560, 700, 700, 910, None, 150, 260, 300, 410, 480],
        "failed": [1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 1],
        "since": [0, 100, 0, 200, 0, 300, 0, 0, 0, 50, 0, 100],
        "count": [1, 2, 1, 3, 1, 1, 1, 2, 1, 1, 1, 1],
        "line": ["new"] * 7 + ["old"] * 5,
    }
    inspected = {"from": [0, 100, 200, 300], "to": [100, 200, 300, np.inf], "n": [3, 9, 7, 11]}
    priors = {"shape": stats.gamma(5), "scale": lambda value: -value / 10}
    return {
        "one_sample": sf.fit("weibull", x),
        "shared": sf.fit("PL", x, y),
        "fixed": sf.fit("PL(gamma=separate, delta_y=0.06)", x, y),
        "two_families": sf.fit("weibull > lognormal(sdlog=0.2)", x, y),
        "fixed_stress": sf.fit("weibull > normal(mean=2.2, sd=0.4)", x, y),
        "nothing_free": sf.fit("weibull(shape=5, scale=2.6)", x),
        "scipy": sf.fit("scipy.fisk", x),
        "formula": sf.fit(
            "right(hours, failed, entry=since) ~ weibull(shape=shared) | line",
            data=table,
            weights="count",
            na="drop",
        ),
        "progressive": sf.fit("weibull", sf.dataset("insulating_fluid")),
        "type1_type2": sf.fit("gamma", x, y, censoring=("type1(n=30, time=4)", "type2(n=25)")),
        "hybrid_adaptive": sf.fit(
            "weibull",
            x,
            y[:10],
            censoring=("hybrid1(n=30, m=25, time=4)", "adaptive(1*10, time=2)"),
        ),
        "left": sf.fit("lognormal", np.maximum(x, 2), censoring="left(limit=2)"),
        "interval": sf.fit("interval(from, to) ~ weibull", data=inspected, weights="n"),
        "boundary": sf.fit("NEB", sf.dataset("capacity_factor")),
        "no_maximum": sf.fit("lomax", sf.dataset("covid_moldova")),
        "mps": sf.fit("weibull", x, y, method="mps"),
        "bayes": sf.fit("PL", x, y, method="bayes", prior="gamma(1, 0.1)", draws=60, chains=2),
        "own_priors": sf.fit("weibull", x, method="bayes", prior=priors, draws=60, chains=2),
        "lindley": sf.fit("weibull", x, y, method="lindley"),
        "tierney_kadane": sf.fit("weibull", x, y, method="tierney-kadane"),
        "plugins": sf.fit(
            "old_quadratic", x, y, censoring="old_burnt_in(1, 3)", method="old_own_search"
        ),
    }


def figures(fit):
    """What a user could read from a fit."""
    found = {name: getattr(fit, name) for name in ("spec", "method", "status", "n", "warnings")}
    found["numbers"] = numbers = {"loglik": fit.loglik, "bic": fit.bic} | fit.params | fit.fixed
    numbers |= {f"se {name}": value for name, value in fit.se.items()}
    numbers |= {name: getattr(fit, name) for name in ("R", "Pf", "waic") if hasattr(fit, name)}
    if fit.status == "converged" and fit.params and fit.method in ("mle", "mps"):
        numbers["lower"], numbers["upper"] = fit.confint(next(iter(fit.params)))
    return json.loads(json.dumps(found))


def write(name, content):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    assert sf.__version__ == "0.1.0"
    warnings.simplefilter("ignore")
    write("interface.json", python_interface() | {"flags": flags(), "plugins": plugins()})
    made = fits()
    for name, fit in made.items():
        fit.save(HERE / "saved" / f"{name}.json")
    study = sf.simulate(**STUDY, checkpoint=HERE / "checkpoint.jsonl").rows()
    write("figures.json", {name: figures(fit) for name, fit in made.items()} | {"study": study})
