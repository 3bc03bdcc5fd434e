import contextlib
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import stressfit as sf
from stressfit.api.specs import read_spec
from stressfit.language.parser import parse_call, parse_spec
from stressfit.model.building import build_model
from stressfit.model.quantities import quantity
from support import samples

X, Y = samples("carbon_fibre")


@pytest.mark.parametrize(
    ("spec", "free", "fixed"),
    [
        ("pl", "gamma delta_x delta_y", {}),
        (" Power_Lindley ", "gamma delta_x delta_y", {}),
        ("PL(gamma=separate)", "gamma_x gamma_y delta_x delta_y", {}),
        ("PL(delta=shared)", "gamma delta", {}),
        ("PL(delta_y=0.06)", "gamma delta_x", {"delta_y": 0.06}),
        ("PL(gamma_x=4)", "gamma_y delta_x delta_y", {"gamma_x": 4}),
        ("PL(gamma=4)", "delta_x delta_y", {"gamma": 4}),
        ("PL(gamma=4, delta=.05)", "", {"gamma": 4, "delta": 0.05}),
        ("PHL(alpha=shared)", "alpha lam_x lam_y", {}),
        ("weibull > lognormal(sdlog=0.3)", "shape_x scale_x meanlog_y", {"sdlog_y": 0.3}),
        ("weibull(shape=shared) > gamma", "shape scale_x rate_y", {}),
    ],
)
def test_parameters_of_a_spec(spec, free, fixed):
    fit = sf.fit(spec, X, Y)
    assert (list(fit.params), fit.fixed) == (free.split(), fixed)
    assert sf.fit(fit.spec, X, Y).params == fit.params
    pair = fit.distribution("x"), fit.distribution("y")
    assert fit.loglik == approx(pair[0].logpdf(X).sum() + pair[1].logpdf(Y).sum())
    assert "R = P(Y < X)" in str(fit)


def test_two_families_are_fitted_apart():
    fit = sf.fit("normal > lognormal(sdlog=0.3)", X, Y)
    assert list(fit.params.values()) == approx([X.mean(), X.std(), np.log(Y).mean()])
    stress = stats.lognorm(0.3, scale=stats.gmean(Y))
    assert approx(stress.expect(stats.norm(X.mean(), X.std()).sf)) == fit.R


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("weibul", r"Unknown family 'weibul'. Did you mean 'weibull'"),
        ("PL(gama=2)", r"Did you mean 'gamma'.*\n  PL\(gama=2\)\n     \^"),
        ("PL(gamma=shard)", "Did you mean 'shared'"),
        ("PL(gamma=-1)", "must lie in"),
        ("NEB(a=2.5)", r"\[0, 2\]"),
        ("PL(2)", "Name each parameter"),
        ("PL(gamma=1, gamma=2)", "twice"),
        ("PL(gamma=1, gamma_x=2)", "twice"),
        ("PL(shape=shared) > weibull", "no parameter"),
        ("PL(gamma=shared) > weibull", "cannot be shared"),
        ("PL(", "the spec ends"),
        ("PL | gauge", "column of values"),
        ("v ~ PL", "pass data="),
        ("", "Expected a name"),
        ("__import__('os').getcwd()", "Expected the end"),
        ("PL(" + "a(" * 50, "nested at most"),
        ("P" * 200_000, "limit is 100,000"),
    ],
    ids=lambda value: value[:25],
)
def test_spec_errors(spec, message):
    with pytest.raises(sf.SpecError, match=message):
        sf.fit(spec, X, Y)


@pytest.mark.parametrize(
    "text", ["0*999999999999", "0*1e300", "0*600000, 0*600000", "0*2.5", "0*-1"]
)
def test_repeat_counts_are_refused_before_they_are_expanded(text):
    tracemalloc.start()
    with pytest.raises(sf.SpecError, match=r"at most 1,000,000|whole number"):
        parse_call(f"progressive({text})", "scheme")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (20e6 if "600000" in text else 1e5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("survival(2)", "survival_x or survival_y"),
        ("delta", "delta_x or delta_y"),
        ("gama", "'gamma'"),
        ("quantile_x(1.5)", "between 0 and 1"),
        ("R(3, 2)", "s <= k"),
        ("hazard_x", r"Write hazard_x\(x\)"),
    ],
)
def test_quantity_errors(text, message):
    with pytest.raises(sf.SpecError, match=message):
        sf.fit("PL", X, Y).estimate(text)


PIECES = [
    *"()[],=*~|>`'\" .-+e019",
    "PL",
    "NEB",
    "gamma",
    "delta_x",
    "shared",
    "1e999",
    "R",
    "\n",
    "²",
    "٣",
]
PIECES += [
    "progressive",
    "type2",
    "right",
    "interval",
    "hybrid1",
    "n",
    "time",
    "event",
    "inf",
    "scipy.",
]
TEXT = st.text() | st.lists(st.sampled_from(PIECES), max_size=14).map("".join)
ARGUMENT = st.sampled_from(["1", "0*3", "[1, 2]", "[]", "[[1]]", "a", "f(1)", "-2", "inf", "0*0"])
NAMED = st.tuples(
    st.sampled_from(["", "", "n=", "m=", "time=", "limit=", "gamma=", "a="]), ARGUMENT
)
NAMES = "progressive adaptive type1 type2 hybrid2 right left interval complete PL NEB R hazard_x"
CALLS = st.builds(
    lambda name, args: f"{name}({', '.join(map(''.join, args))})",
    st.sampled_from(NAMES.split()),
    st.lists(NAMED, max_size=4),
)


@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(TEXT | CALLS)
def test_arbitrary_text_gets_only_our_own_errors(text):
    with contextlib.suppress(sf.SpecError):
        assert parse_spec(text).families
    with contextlib.suppress(sf.SpecError):
        assert len(build_model(read_spec(text)[1], 2).components) == 2
    with contextlib.suppress(sf.SpecError):
        assert quantity(build_model(read_spec("PL")[1], 2), text).name
    with contextlib.suppress(sf.InputError):
        assert sf.scheme(text).observe(np.array([1.0, 2.0, 3.0])).units[0] >= 3
