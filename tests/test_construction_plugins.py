"""Constructions as plugins, and bundled names that yield."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.cli import main
from stressfit.hosting.registry import make_entry, registry
from stressfit.plugin import POSITIVE, Construction, Family
from stressfit.testing import check, checks
from support import samples

X = samples("carbon_fibre")[0]


@pytest.fixture(autouse=True)
def _forget_registered():
    before = list(registry().entries)
    yield
    for entry in [entry for entry in registry().entries if entry not in before]:
        registry().remove(entry)


class Larger(Construction):
    name, takes = "larger", (2, 2)

    def logcdf(self, x, **params):
        return sum(part.logcdf(x, **self.of_part(params, i)) for i, part in enumerate(self.parts))


class Mine(Family):
    name, parameters = "mine", {"rate": POSITIVE}

    def cdf(self, x, rate):
        return 1 - np.exp(-rate * x)


class Newer(Mine):
    yields_name = True

    def cdf(self, x, rate):
        return 1 - np.exp(-rate * x * x)


def test_a_construction_of_a_users_family_needs_no_code():
    sf.register(Mine)
    fit = sf.fit("exponentiated(mine)", X)
    power, _, _, scale = stats.exponweib.fit(X, 50, f1=1, floc=0, scale=0.5)
    assert fit.params == approx({"rate": 1 / scale, "power": power}, 1e-3)


def test_parts_are_numbered_and_take_their_own_settings(tmp_path):
    sf.register(Larger)
    fit = sf.fit("larger(weibull(shape=6, scale=2), exponentiated(exponential(rate=2)))", X)
    assert fit.fixed == {"shape_1": 6, "scale_1": 2, "rate_2": 2}
    expected = stats.weibull_min.cdf(2, 6, scale=2) * (1 - np.exp(-4)) ** fit.params["power_2"]
    assert fit.estimate("cdf(2)") == approx(expected)
    fit.save(tmp_path / "fit.json")
    copies = sf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)), sf.fit(fit.spec, X)
    assert all((copy.spec, copy.params) == (fit.spec, fit.params) for copy in copies)


def test_a_part_may_have_covariates():
    table = {"t": X, "z": np.arange(len(X)) % 3}
    whole = sf.fit("t ~ exponentiated(weibull(scale ~ z), power=1)", data=table)
    assert whole.params == approx(sf.fit("t ~ weibull(scale ~ z)", data=table).params, abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("exponentiated", "takes one family in its brackets"),
        ("exponentiated(weibull, normal)", "and it has 2"),
        ("exponentiated(weibull, 2)", "families, or settings by name"),
        ("exponentiated(weibul)", "Did you mean 'weibull'"),
        ("exponentiatd(weibull)", "Did you mean 'exponentiated'"),
        ("exponentiated(weibull(shap=1))", "weibull has no parameter 'shap'"),
        ("exponentiated(weibull(shape=1), shape=2)", "set twice"),
    ],
)
def test_bad_constructions_are_named(spec, message):
    with pytest.raises(sf.SpecError, match=message):
        sf.fit(spec, X)


def test_a_newer_name_yields_and_saved_fits_keep_their_provider(tmp_path):
    bundled, theirs = make_entry(Newer, "bundle (a)"), make_entry(Mine, "theirs (b)")
    rates = {"bundled": 1 / np.mean(X * X), "theirs": 1 / X.mean()}
    for name, entry in (("bundled", bundled), ("theirs", theirs)):
        registry().add(entry)
        sf.fit("mine", X).save(tmp_path / name)
    for name, rate in rates.items():
        assert sf.load(tmp_path / name).params == approx({"rate": rate})
    registry().remove(theirs)
    with pytest.raises(sf.PluginError, match="'mine' from theirs"):
        sf.load(tmp_path / "theirs")


def test_the_listing_shows_constructions_and_yielded_names(capsys):
    sf.register(type("Theirs", (Mine,), {"name": "sev"}))
    assert main(["plugins"]) == 0
    listing = " ".join(capsys.readouterr().out.split())
    assert "'sev' means sev from stressfit.register; sev from stressfit" in listing
    assert "transmuted family, skew" in listing and "Warning" not in listing


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"name": "my-larger"}, "single words"),
        ({"takes": 2}, "the fewest and the most"),
        ({"takes": (0, 1)}, "the fewest and the most"),
        ({"adds": ("power",)}, "needs a Domain"),
        ({"adds": {"x": POSITIVE}}, "cannot have a parameter called 'x'"),
        ({"parameters": {"power": POSITIVE}}, "Declare its own ones in `adds`"),
        ({"logcdf": Family.logcdf}, "has no formula"),
        ({"logcdf": lambda self, x, power: x}, "logcdf must take the parameters of any part"),
    ],
)
def test_bad_declarations_are_named(fault, message):
    with pytest.raises(sf.PluginError, match=message):
        sf.register(type("Wrong", (Larger,), fault))


class Unscaled(Construction):
    name, adds = "unscaled", {"links": POSITIVE}

    def logsf(self, x, **params):
        return params["links"] * self.parts[0].logsf(x, **self.of_part(params))

    def logpdf(self, x, **params):
        (part,), own = self.parts, self.of_part(params)
        return part.logpdf(x, **own) + (params["links"] - 1) * part.logsf(x, **own)


def test_a_wrong_construction_is_caught_except_where_it_is_right():
    def total(*args):
        return next(c for c in checks(*args) if c.name == "density_integrates_to_one").run()

    assert "unscaled(positive_part)" in total(Unscaled).message
    assert total(Unscaled, [{"links": 1}]).status == "pass"
    assert total(Larger).status == "pass"


def test_a_construction_is_checked_with_the_parts_that_are_named():
    report = check("transmuted(rayleigh)")
    assert report.ok and (report.plugin, report.kind) == ("transmuted(rayleigh)", "distribution")
