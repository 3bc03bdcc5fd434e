"""A saved fit comes back as it was, and a file that cannot is refused with the reason."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stressfit as sf
from stressfit.api.storage import checksum
from stressfit.hosting.registry import registry
from stressfit.plugin import POSITIVE, Domain, Family

FIXTURES = Path(__file__).parent / "fixtures"
X, Y = sf.dataset("carbon_fibre").samples
T = np.array([3.1, 0.7, 5.2, 2.4, 8.8, 1.5, 4.4, 6.3, 2.9, 3.8])
FLAGS = ["F", "F", "S", "F", "S", "F", "F", "S", "S", "F"]
SHORT = {"method": "bayes", "draws": 100, "chains": 2}

pytestmark = pytest.mark.filterwarnings("ignore::stressfit.FitWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


@pytest.fixture
def register():
    before = list(registry().entries)
    yield sf.register
    for entry in [entry for entry in registry().entries if entry not in before]:
        registry().remove(entry)


def strict(path):
    return json.loads(path.read_text("ascii"), parse_constant=pytest.fail)


def rewrite(path, change, sign=True):
    record = strict(path)
    change(record)
    path.write_text(json.dumps(record | ({"checksum": checksum(record)} if sign else {})))


def family(domain=POSITIVE, factor=1.0, sharing=()):
    class Decay(Family):
        name = "decay"
        parameters = {"rate": domain}
        shared = sharing

        def logpdf(self, x, rate):
            return np.log(factor * rate) - factor * rate * x

        def logsf(self, x, rate):
            return -factor * rate * x

    return Decay


CASES = {
    "shared": lambda: sf.fit("PL", X[::4], Y[::4], seed=2**100),
    "two families": lambda: sf.fit("weibull > lognormal(sdlog=0.3)", T, T[:6] / 2),
    "one side fixed": lambda: sf.fit("PL(gamma_x=2)", T, T[:6] / 2),
    "all fixed": lambda: sf.fit("exponential(rate=0.3)", T),
    "unsorted removals": lambda: sf.fit("exponential", T, censoring=[1, 0] * 5),
    "hybrid": lambda: sf.fit("exponential", T, censoring="hybrid1(n=15, m=12, time=9)"),
    "table": lambda: sf.fit(
        "right(t, f, entry=e) ~ exponential | g",
        data=pd.DataFrame(
            {"t": [np.nan, *T[1:]], "f": FLAGS, "e": T / 9, "g": ["é$<", "b"] * 5, "w": [1, 3] * 5}
        ),
        weights="w",
        na="drop",
    ),
    "infinite ends": lambda: sf.fit(
        "exponential",
        [-np.inf, 1, 2, 2, 4],
        censoring=sf.scheme("interval", pd.Series([1, 2, 4, 2, np.inf]), inspections=(1, 2, 4)),
    ),
    "tiny": lambda: sf.fit("weibull", T * 1e-200),
    "huge": lambda: sf.fit("weibull", T * 1e200),
    "boundary": lambda: sf.fit("NEB(k=1)", X[::5]),
    "no maximum": lambda: sf.fit("lomax", X[::5]),
    "spacings": lambda: sf.fit("exponential", T, method="mps"),
    "draws": lambda: sf.fit("PL", X[::4], Y[::4], prior={"gamma": "gamma(2, 1)"}, **SHORT),
    "expansion": lambda: sf.fit(
        "exponential", T, T / 2, method="tierney-kadane", prior=stats.gamma(2, scale=0.5)
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_fit_is_the_original(case, path):
    fit = CASES[case]()
    fit.save(path)
    first = strict(path)
    loaded = sf.load(path)
    assert str(loaded) == str(fit)
    for name in ("params", "se", "cov", "fixed", "loglik", "status", "warnings", "n"):
        np.testing.assert_equal(getattr(loaded, name), getattr(fit, name))
    pickle.loads(pickle.dumps(loaded)).save(path)
    assert strict(path) == first


def test_a_loaded_fit_draws_the_same_bootstrap(path):
    fit = sf.fit("weibull", T, censoring=sf.scheme("right", FLAGS), seed=5)
    fit.save(path)
    request = {"quantity": "shape", "method": "percentile", "replicates": 99}
    assert sf.load(path).confint(**request) == fit.confint(**request)


def test_later_changes_to_the_callers_lists_are_not_saved(path):
    flags = [1] * 9 + [0]
    fit = sf.fit("exponential", T, censoring=sf.scheme("right", flags))
    flags[0] = 0
    fit.save(path)
    assert sf.load(path).loglik == pytest.approx(9 * np.log(9 / T.sum()) - 9)


def test_format_1_with_censoring():
    fit = sf.load(FIXTURES / "format1_censored.json")
    # The exponential's estimate is failures over time on test: 3 / 16 and 3 / 7.
    assert fit.params == pytest.approx({"rate_x": 3 / 16, "rate_y": 3 / 7}, rel=1e-7)
    assert fit.se == pytest.approx({"rate_x": 3**0.5 / 16, "rate_y": 3**0.5 / 7}, rel=1e-5)
    assert fit.loglik == pytest.approx(3 * np.log(9 / 112) - 6)
    assert (fit.R, fit.n, fit.status) == (pytest.approx(16 / 23), 10, "converged")
    assert "Dropped 1 row" in fit.warnings[0]
    assert "progressive Type-II" in str(fit) and "x (north)" in str(fit)


def test_format_1_with_draws():
    path = FIXTURES / "format1_bayes.json"
    fit, draws = sf.load(path), np.array(strict(path)["draws"])
    rate_x, rate_y = draws[..., 0], draws[..., 1]
    np.testing.assert_array_equal(fit.draws["rate_y"], rate_y)
    assert fit.params["rate_x"] == pytest.approx(rate_x.mean())
    assert pytest.approx(np.mean(rate_y / (rate_x + rate_y))) == fit.R
    assert fit.method == "bayes" and "gamma(2, 1)" in str(fit)


def test_a_function_prior_is_kept_by_name(path):
    def gentle(rate):
        return -rate

    fit = sf.fit("exponential", T, prior=gentle, **SHORT)
    with pytest.warns(sf.FitWarning, match="function gentle .* is Python code"):
        fit.save(path)
    assert str(sf.load(path)) == str(fit)
    fit = sf.fit("exponential", T, prior=gentle, method="tierney-kadane")
    fit.save(path)
    loaded = sf.load(path)
    assert loaded.params == fit.params
    with pytest.raises(sf.StressfitError, match="gentle.* not saved"):
        loaded.estimate("mean")


def test_a_family_object_saves_and_must_be_registered_to_load(path, register):
    sf.fit(family(), T).save(path)
    with pytest.raises(sf.PluginError, match=r"family 'decay'.*stressfit\.register"):
        sf.load(path)
    register(family())
    assert sf.load(path).params["rate"] == pytest.approx(1 / T.mean())


@pytest.mark.parametrize("domain", [Domain(0, 5), Domain(0, closed=True)])
def test_a_later_release_may_change_a_domain_or_what_is_shared(domain, path, register):
    sf.fit(family(), T, T / 2).save(path)
    register(family(domain, sharing=("rate",)))
    loaded, rate = sf.load(path), 1 / T.mean()
    assert loaded.params == pytest.approx({"rate_x": rate, "rate_y": 2 * rate})
    assert loaded.se["rate_x"] == pytest.approx(rate / 10**0.5, rel=1e-5)


def test_changed_formulas_open_with_a_warning(path, register):
    sf.fit(family(), T).save(path)
    register(family(factor=2.0))
    with pytest.warns(sf.FitWarning, match="formulas of decay"):
        assert sf.load(path).params["rate"] == pytest.approx(1 / T.mean())


@pytest.mark.parametrize(
    ("change", "sign", "message"),
    [
        (lambda r: r.update(format=3), False, "format 3, which is newer"),
        (lambda r: r.pop("format"), False, "no format number"),
        (lambda r: r.pop("checksum"), False, "damaged"),
        (lambda r: r["samples"][0]["values"].__setitem__(0, 3.2), False, "changed since"),
        (lambda r: r["covariance"][0].__setitem__(0, 9.0), False, "changed since"),
        (lambda r: r.pop("samples"), True, "does not follow format 2"),
        (lambda r: r.update(covariance=[1, 2]), True, "does not follow format 2"),
        (lambda r: r["estimator"].update(name="absent"), True, "estimator 'absent'"),
        (lambda r: r["samples"][0]["scheme"].update(name="absent"), True, "scheme 'absent'"),
        (lambda r: r["populations"][0].update(family="weibull"), True, "now has shape, scale"),
        (lambda r: r["populations"][0]["parameters"].update(rate="k"), True, "do not agree"),
        (lambda r: r.update(format=1, spec="weibull"), True, "now has shape, scale"),
    ],
)
def test_a_bad_record_is_refused(change, sign, message, path):
    sf.fit("exponential", T).save(path)
    rewrite(path, change, sign)
    with pytest.raises(sf.StressfitError, match=message):
        sf.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "cut short"),
        (b'{\n "format": 1,\n "stressfit": "0.1.0",\n "spec', "cut short"),
        (b"x,y\n1,2\n", "not a saved fit"),
        (b"[1]", "not a saved fit"),
        (b"\x80\x04\xff", "not a saved fit"),
        (None, "cannot be read"),
    ],
)
def test_other_files_are_refused(content, message, path):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(sf.InputError, match=message):
        sf.load(path)


def test_an_editor_may_change_the_layout(path):
    fit = sf.fit("exponential", T)
    fit.save(path)
    text = json.dumps(strict(path), indent=4, sort_keys=True).replace("\n", "\r\n")
    path.write_bytes(text.encode("utf-8-sig"))
    assert sf.load(path).params == fit.params
