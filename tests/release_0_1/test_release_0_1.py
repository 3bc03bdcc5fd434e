"""What was written against release 0.1, or saved by it, keeps working."""

import json
import shutil

import numpy as np
import old_plugins
import pytest
import record
from record import HERE

import stressfit as sf
from stressfit.hosting.registry import Registry, registry
from stressfit.testing import check
from support import samples, unwarned

INTERFACE = json.loads((HERE / "interface.json").read_text())
FLAGS, PLUGINS = INTERFACE.pop("flags"), INTERFACE.pop("plugins")
FIGURES = json.loads((HERE / "figures.json").read_text())
STUDY = FIGURES.pop("study")
OLD = (old_plugins.Quadratic, old_plugins.BurntIn, old_plugins.ByHand, old_plugins.OwnSearch)


@pytest.fixture(autouse=True)
def old_plugins_registered():
    before = list(registry().entries)
    for plugin in OLD:
        sf.register(plugin)
    yield
    for entry in [entry for entry in registry().entries if entry not in before]:
        registry().remove(entry)


def takes_the_old_calls(old, new):
    old, new = ([tuple(argument.split(" ", 2)) for argument in each] for each in (old, new))
    positional = [[a[0] for a in each if a[1].startswith("POSITIONAL")] for each in (old, new)]
    now = {name: (kind, default) for name, kind, default in new}
    added = [a for a in new if a[0] not in {name for name, *_ in old} and "VAR" not in a[1]]
    return (
        positional[1][: len(positional[0])] == positional[0]
        and all(name in now for name, *_ in old)
        and all(default in ("required", now[name][1]) for name, _, default in old)
        and all(default != "required" for *_, default in added)
    )


def test_names_and_arguments():
    now = record.python_interface()
    assert [name for name in INTERFACE if name not in now] == []
    changed = [n for n, old in INTERFACE.items() if old and not takes_the_old_calls(old, now[n])]
    assert changed == []


def test_flags():
    now = record.flags()
    assert {command: set(flags) - set(now[command]) for command, flags in FLAGS.items()} == {
        command: set() for command in FLAGS
    }


def test_bundled_plugins_keep_their_names_and_arguments():
    now = record.plugins()
    for name, (aliases, takes) in PLUGINS.items():
        assert set(aliases) <= set(now[name][0]) and now[name][1][: len(takes)] == takes, name


def assert_same_figures(fit, name, rel):
    found, wanted = record.figures(fit), dict(FIGURES[name])
    assert found.pop("numbers") == pytest.approx(wanted.pop("numbers"), rel=rel, nan_ok=True)
    assert found == wanted


@pytest.mark.parametrize("name", FIGURES)
def test_a_saved_fit_opens_whole_and_can_be_saved_again(name, tmp_path):
    with unwarned():
        fit = sf.load(HERE / "saved" / f"{name}.json")
        assert_same_figures(fit, name, rel=1e-6)
        fit.save(tmp_path / "again.json")
        again = sf.load(tmp_path / "again.json")
        assert (again.params, again.loglik) == (fit.params, fit.loglik)
        # A summary refits 999 times, which that fit's estimator does one at a time.
        assert name == "plugins" or str(again) == str(fit)


def test_the_same_calls_give_the_same_fits():
    with unwarned():
        for name, fit in record.fits().items():
            # Chains, and a search that never ends, depend on the last bits of the arithmetic.
            if fit.method != "bayes" and name != "no_maximum":
                assert_same_figures(fit, name, rel=1e-4)


@pytest.mark.parametrize("finished", [1, None])
def test_a_checkpoint_resumes(finished, tmp_path):
    path = shutil.copy(HERE / "checkpoint.jsonl", tmp_path / "study.jsonl")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: finished and 1 + finished]))
    rows = json.loads(json.dumps(sf.simulate(**record.STUDY, checkpoint=path).rows()))
    for found, wanted in zip(rows, STUDY, strict=True):
        for key, value in wanted.items():
            close = pytest.approx(value, rel=1e-3) if isinstance(value, float) else value
            assert found[key] == close, key
    assert path.read_text().splitlines(keepends=True)[1] == lines[1]


def test_the_hooks_load():
    own = Registry()
    own.load("old", lambda: old_plugins)
    assert own.failures == [] and len(own.entries) == len(OLD)
    assert own.find("distribution", "old_found").name == "old_quadratic"


@pytest.mark.parametrize("plugin", OLD, ids=lambda plugin: plugin.name)
def test_old_plugins_conform(plugin):
    assert check(plugin).ok


@pytest.mark.parametrize("method", ["mle", "old_by_hand", "old_own_search"])
def test_old_plugins_together_give_the_closed_form(method):
    both = samples("carbon_fibre")
    fit = sf.fit("old_quadratic", *both, censoring="old_burnt_in(1, 3)", method=method)
    rates = [(s < 3).sum() / (np.minimum(s, 3) ** 2 - 1).sum() for s in both]
    assert list(fit.params.values()) == pytest.approx(rates, rel=1e-6)
    assert fit.R == pytest.approx(rates[1] / sum(rates), rel=1e-6)


def test_a_plugins_family_is_an_instance_of_its_class():
    assert isinstance(sf.distribution("old_quadratic", rate=1).family, old_plugins.Quadratic)
