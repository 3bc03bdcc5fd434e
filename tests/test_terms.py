"""Terms are read and coded as R does it."""

import json

import numpy as np
import pytest
from pytest import approx

import stressfit as sf
from stressfit.data.columns import as_column
from stressfit.data.covariates import Covariates
from stressfit.language.terms import parse_terms
from stressfit.model.matrix import Coding
from support import ROOT

FROM_R = json.loads((ROOT / "tests/reference/covariates.json").read_text())
TABLE = FROM_R["table"] | {"y": np.random.default_rng(0).weibull(2, 24), "zero": np.arange(24.0)}
TABLE["Intercept"] = TABLE["a"]


def bare(name):
    """A column's name without the marks in which R's differ."""
    return "".join(c for c in name if c not in "[]() ")


@pytest.mark.parametrize("text", FROM_R["matrices"])
def test_design_matrices_are_those_of_r(text):
    table = Covariates({name: as_column(cells, name) for name, cells in TABLE.items()})
    coding, expected = Coding.of(parse_terms(text)[0], table), FROM_R["matrices"][text]
    assert [bare(column.name) for column in coding.columns()] == list(map(bare, expected))
    assert coding.matrix(table)[0].T == approx(np.array(list(expected.values())), rel=1e-13)


def test_coefficients_have_the_documented_names():
    fit = sf.fit("y ~ weibull(scale ~ factor(s) + arrhenius(a), shape ~ m)", data=TABLE)
    assert list(fit.params) == [
        "shape.Intercept",
        "shape.m[Old]",
        "shape.m[Mid]",
        "scale.Intercept",
        "scale.factor(s)[60]",
        "scale.arrhenius(a)",
    ]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("a + I(2 * a)", r"collinear: I\(2 ?\* ?a\) follows from a"),
        ("s + factor(s)", r"collinear: factor\(s\)\[60\] follows from Intercept and s"),
        ("I(a - a)", "same in every row"),
        ("log(zero)", r"log\(zero\) is -inf at position 1, where zero = 0"),
        ("sqrt(a - 2)", "is nan at position"),
        ("temperature", "temperature"),
        ("log(m)", "'m'.*'New'"),
        ("a^2", r"inside I\(\)"),
        ("a - offset(log(b))", r"offset\(-log"),
        ("a * b - a:bb", "removes an earlier term"),
        ("a + (b - 1)", "removes an earlier term"),
        ("I(a * 1e200)", "another unit"),
        ("m:k", "a:b - 1"),
        ("Intercept", "Two coefficients"),
        ("a +", "Expected"),
        ("a b", "backticks"),
        ("sin(a)", "sin"),
        ("__import__(a)", "__import__"),
        ("0", "no coefficient"),
        ("a:offset(b)", "offset"),
        ("(" * 500 + "a" + ")" * 500, "deep|nested|long"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises((sf.InputError, sf.SpecError), match=message):
        sf.fit(f"y ~ weibull(scale ~ {terms})", data=TABLE)
