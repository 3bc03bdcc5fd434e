"""Every bundled plugin passes the conformance suite, and wrong plugins fail the right check."""

import attrs
import numpy as np
import pytest

import stressfit as sf
from stressfit.hosting.registry import SCRIPT, registry
from stressfit.plugin import POSITIVE, Estimate, Family, Observations
from stressfit.testing import check, checks
from stressfit_censoring.progressive import Progressive
from stressfit_censoring.type1 import TypeOne
from stressfit_distributions.loglogistic import Loglogistic
from stressfit_distributions.power_modified_lindley import PowerModifiedLindley
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.mps import ProductOfSpacings

BUNDLED = [
    (entry.plugin.name, entry.kind) for entry in registry().entries if entry.provider != SCRIPT
]


@pytest.mark.parametrize(("name", "kind"), BUNDLED)
def test_bundled_plugins_pass(name, kind):
    report = check(name, kind=kind)
    assert report.ok, report
    assert report.plugin == name
    assert sum(outcome.status == "pass" for outcome in report.outcomes) >= 6


class Equation44(PowerModifiedLindley):
    def log_reliability(self, strength, stress):
        p, q = strength["theta"], stress["theta"]
        first = (p + 1) / (p + q) + 2 * p / (2 * p + q) ** 2 - 1 / (2 * p + q)
        second = (p + 1) / (p + 2 * q) + p / (2 * (p + q) ** 2) - 1 / (2 * (p + q))
        return np.log(1 - p / (p + 1) * first - p * q / ((p + 1) * (q + 1)) * second)


def test_the_published_equation_44_fails_and_nothing_else_does():
    report = check(Equation44)
    assert [outcome.name for outcome in report.failures] == ["reliability_matches_quadrature"]
    assert "but quadrature gives" in report["reliability_matches_quadrature"].message
    assert "FAIL  reliability_matches_quadrature" in str(report)
    assert not report


class Simple(Family):
    name, parameters = "simple", {"rate": POSITIVE}

    def logpdf(self, x, rate):
        return np.log(rate) - rate * x

    def logsf(self, x, rate):
        return -rate * x


class DensityOnly(Family):
    name, parameters, logpdf = "density_only", Simple.parameters, Simple.logpdf


class SurvivalOnly(Family):
    name, parameters, logsf = "survival_only", Simple.parameters, Simple.logsf


@pytest.mark.parametrize("family", [Simple, DensityOnly, SurvivalOnly])
def test_minimal_families_pass(family):
    report = check(family)
    assert report.ok, report
    assert report["reliability_matches_quadrature"].status == "skip"


def in_place(self, x, rate):
    x *= 1.0 + 1e-12
    return -rate * x


def no_removals(self, source, values):
    return self.withdraw(source.failures(self.at_risk()[0] - np.arange(len(self.removals))))


def own_generator(self, source, values):
    return Progressive.simulate(self, attrs.evolve(source, rng=np.random.default_rng()), values)


def sorts_in_place(self, values):
    values.sort()
    return Progressive.observe(self, values)


def changed(change):
    def estimate(self, model, *args):
        found = MaximumLikelihood.estimate(self, model, *args)
        return attrs.evolve(found, **change(model, found))

    return {"estimate": estimate}


def ignores_weights(self, model, samples):
    plain = [sample.reweighted(np.ones_like(sample.weights)) for sample in samples]
    return MaximumLikelihood.objective(self, model, plain)


def ignores_censoring(self, model, samples):
    return MaximumLikelihood.objective(self, model, [Observations.exact(s.lower) for s in samples])


def noisy(self, model, samples, start, rng):
    return Estimate(np.random.default_rng().normal(size=len(model.names)))


WRONG = [
    (Simple, {"logpdf": lambda self, x, rate: -rate * x}, "density_integrates_to_one"),
    (Simple, {"logsf": lambda self, x, rate: -x / rate}, "density_matches_survival"),
    (Simple, {"logsf": lambda self, x, rate: rate * x}, "survival_falls_from_one_to_zero"),
    (Simple, {"logsf": lambda self, x, rate: -rate * x - 1}, "survival_falls_from_one_to_zero"),
    (Simple, {"logsf": lambda self, x, rate: np.log(np.exp(-rate * x))}, "tails_stay_finite"),
    (Simple, {"logsf": lambda self, x, rate: np.log1p(np.expm1(-rate * x))}, "tails_stay_finite"),
    (Simple, {"logsf": lambda s, x, rate: -rate * x if rate > 0 else x}, "parameters_broadcast"),
    (Simple, {"logsf": in_place}, "parameters_broadcast"),
    (Simple, {"logcdf": lambda self, x, rate: -rate / x}, "cdf_matches_survival"),
    (Simple, {"inverse_logsf": lambda self, logsf, rate: -logsf * rate}, "quantiles_invert"),
    (Simple, {"moment": lambda self, order, rate: rate**-order}, "moments_match_quadrature"),
    (Simple, {"tail_index": lambda self, rate: rate}, "moments_match_quadrature"),
    (Loglogistic, {"tail_index": lambda self, shape, scale: 2 * shape}, "moments_match_quadrature"),
    (Simple, {"start": lambda self, sketch: {"rate": -sketch.mean}}, "start_is_possible"),
    (Simple, {"logpdf": lambda self, x, rate: -rate * x}, "fit_recovers_parameters"),
    (Simple, {}, "survives_pickling"),
    (PowerModifiedLindley, {"reliability_needs": ()}, "reliability_matches_quadrature"),
    (Progressive, {"simulate": no_removals}, "simulation_matches_likelihood"),
    (Progressive, {"simulate": own_generator}, "same_seed_same_samples"),
    (Progressive, {"observe": sorts_in_place}, "leaves_values_unchanged"),
    (Progressive, {"withdraw": lambda self, t: Observations.exact(t)}, "records_are_valid"),
    (Progressive, {"examples": ({},)}, "records_are_valid"),
    (TypeOne, {"observe": lambda self, v: Observations.exact(v)}, "observe_matches_simulation"),
    (MaximumLikelihood, changed(lambda m, e: {"point": m.decode(e.point)}), "recovers_one_sample"),
    (MaximumLikelihood, changed(lambda m, e: {"cov": e.cov / 4}), "covariance_is_plausible"),
    (MaximumLikelihood, changed(lambda m, e: {"point": e.point + 0.01}), "refit_matches_estimate"),
    (MaximumLikelihood, changed(lambda m, e: {"status": "done"}), "estimate_is_well_formed"),
    (MaximumLikelihood, {"objective": ignores_censoring}, "allows_for_censoring"),
    (MaximumLikelihood, {"objective": ignores_weights}, "allows_for_weights"),
    (ProductOfSpacings, {"maximises_likelihood": True}, "maximises_if_it_says_so"),
]


@pytest.mark.parametrize(("base", "fault", "name"), WRONG, ids=[row[2] for row in WRONG])
def test_wrong_plugins_are_caught(base, fault, name):
    (found,) = (each for each in checks(type("Wrong", (base,), fault)) if each.name == name)
    with pytest.raises(AssertionError, match=r"\w+ \w+ \w+"):
        found()


class Noisy(MaximumLikelihood):
    estimate = noisy


def test_an_estimator_with_its_own_generator_is_caught():
    assert "Draw only from `rng`" in check(Noisy)["same_seed_same_estimate"].message


def test_an_error_that_surfaces_in_the_core_is_placed_in_the_plugin():
    def objective(self, model, samples):
        ((family, params),) = model.members(np.zeros((3, 2)))
        return family.logsf(samples[0].lower, **params)

    found = checks(type("Wrong", (MaximumLikelihood,), {"objective": objective}))[0].run()
    assert "(in objective, " in found.message and "test_conformance.py" in found.message


def test_an_error_in_a_plugin_is_a_failure_that_gives_its_place():
    report = check(type("Wrong", (Simple,), {"logpdf": lambda self, x, rate: {}["oops"]}))
    assert "KeyError" in report["density_integrates_to_one"].message
    assert "test_conformance.py" in report["density_integrates_to_one"].message


def test_examples_and_instances_choose_what_is_checked():
    assert "theta=7" in check(Equation44, [{"alpha": 1, "theta": 7}]).failures[0].message
    assert check(sf.scheme("right", limit=1, entry=0.2)).ok


def test_unknown_names():
    with pytest.raises(sf.SpecError, match="Did you mean 'progressive'"):
        check("progresive")
