"""Plots hold the right numbers, and draw for any scale, censoring and name."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import stressfit as sf

matplotlib.use("agg")

T = np.array([1.0, 2, 3, 4, 6, 9])
FAILED = [1, 0, 1, 1, 0, 1]
# Kaplan-Meier by hand: 5/6, then 3/4 and 2/3 of that, then none.
SURVIVAL = np.array([1, 5 / 6, 5 / 8, 5 / 12, 0])
RATE = 4 / 25


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def censored():
    return sf.fit("exponential", T, censoring=sf.scheme("right", FAILED))


@pytest.fixture(scope="module")
def pair():
    return sf.fit("exponential", T, T / 3)


@pytest.fixture(scope="module")
def sampled():
    return sf.fit("exponential", T, T / 3, method="bayes", prior="gamma(2, 1)", draws=1000)


def band_at(ax, time):
    corners = ax.collections[0].get_paths()[0].vertices
    nearest = corners[np.argmin(np.abs(corners[:, 0] - time)), 0]
    heights = corners[corners[:, 0] == nearest, 1]
    return nearest, [heights.min(), heights.max()]


def test_positions_are_the_middles_of_kaplan_meier_steps(censored):
    middles, failures = 1 - (SURVIVAL[1:] + SURVIVAL[:-1]) / 2, np.array([1, 3, 4, 9])
    expected = {
        "pp": (1 - np.exp(-RATE * failures), middles),
        "qq": (-np.log1p(-middles) / RATE, failures),
        "probability": (failures, np.log(-np.log1p(-middles))),
    }
    for kind, points in expected.items():
        ax = Figure().subplots()
        assert censored.plot(kind, ax=ax) is ax
        np.testing.assert_allclose(ax.lines[0].get_data(), points, rtol=1e-6)


def test_the_bands_of_survival_and_hazard_are_the_chi_squared_ones():
    # r* is within 0.3 % of the exact limits here, and the delta method is 10 % off.
    fit, rates = sf.fit("exponential", T), stats.chi2(12).ppf([0.05, 0.95]) / (2 * T.sum())
    time, limits = band_at(fit.plot("survival", level=0.9, ax=Figure().subplots()), 4)
    assert -np.log(limits[::-1]) / time == pytest.approx(rates, rel=0.005)
    _, limits = band_at(fit.plot("hazard", level=0.9, ax=Figure().subplots()), 4)
    assert limits == pytest.approx(rates, rel=0.005)


def test_the_limits_of_kaplan_meier_are_greenwoods(censored, ax):
    censored.plot("survival", level=0.9, ax=ax)
    limits = [line.get_ydata()[:3] for line in ax.lines if line.get_label() == "_Limit"]
    data = stats.CensoredData.right_censored(T, np.equal(FAILED, 0))
    with pytest.warns(RuntimeWarning, match="undefined"):
        expected = stats.ecdf(data).sf.confidence_interval(0.9, method="log-log")
    np.testing.assert_allclose(limits, [own.evaluate([1, 3, 4]) for own in expected], rtol=1e-9)


def test_a_bayesian_band_is_the_posteriors(sampled, ax):
    _, limits = band_at(sampled.plot("hazard", "x", ax=ax), 4)
    assert limits == pytest.approx(stats.gamma(8, scale=1 / 26).ppf([0.025, 0.975]), rel=0.15)


def test_the_histogram_holds_only_the_mass_that_was_seen(ax):
    sf.fit("exponential", T, censoring="type2(n=24)").plot("density", ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(6 / 24)


def test_truncated_curves_are_conditional_on_the_first_entry(ax):
    fit = sf.fit("exponential", T + 10, censoring=sf.scheme("right", entry=[10.0] * 6))
    fitted = fit.plot("pp", ax=ax).lines[0].get_xdata()
    np.testing.assert_allclose(fitted, 1 - np.exp(-T / T.mean()), rtol=1e-6)


def test_the_shaded_area_is_the_failure_probability(pair, ax):
    across, up = pair.plot(ax=ax).collections[-1].get_paths()[0].vertices.T
    assert abs(np.trapezoid(up, across)) == pytest.approx(1 / 4, rel=0.02)


def test_the_profile_of_one_parameter_is_its_likelihood(censored, ax):
    rates, heights = censored.plot("profile", ax=ax).lines[0].get_data()
    np.testing.assert_allclose(heights, 4 * np.log(rates) - 25 * rates, atol=1e-5)


def test_contours_lie_where_r_has_their_level(pair, ax):
    lines = pair.plot("contour", "rate_x", "rate_y", ranges={"rate_x": (0.1, 0.4)}, ax=ax)
    lines = lines.collections[1]
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        rate_x, rate_y = path.vertices.T
        np.testing.assert_allclose(rate_y / (rate_x + rate_y), level, atol=0.01)
    assert ax.get_xlim() == (0.1, 0.4)


def test_traces_and_densities_show_every_chain(sampled, ax):
    sampled.plot("trace", "mean_x", ax=ax)
    np.testing.assert_allclose([n.get_ydata() for n in ax.lines], 1 / sampled.draws["rate_x"])
    figure = sampled.plot("chains", ax=Figure().subplots(3, 2))
    assert [axis.get_xlabel() for axis in figure.axes[1::2]] == ["rate_x", "rate_y", "R"]


def test_an_axis_is_not_named_for_the_start_of_an_interval(ax):
    sf.fit("interval(start, end) ~ weibull", data={"start": T, "end": T + 2}).plot(
        "survival", ax=ax
    )
    assert ax.get_xlabel() == "Value"


def test_candidates_are_overlaid_on_each_sample():
    comparison = sf.compare(["exponential", "weibull", "absent"], T, T / 3)
    figure = comparison.plot(ax=Figure().subplots(1, 2))
    for axis in figure.axes:
        assert [text.get_text() for text in axis.get_legend().get_texts()] == list(comparison.fits)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("spec", "values", "censoring"),
    [
        ("weibull", T * 1e-9, [1, 0, 0, 2, 0, 3]),
        ("weibull", (T - 1) * 1e9, sf.scheme("interval", np.append(T[:-1] + 1, np.inf) * 1e9)),
        ("normal", T - 4, sf.scheme("left", [0, 1, 1, 0, 1, 1])),
        ("lognormal", np.exp(3 * T), None),
        ("exponential(rate=1)", [2.0], None),
    ],
)
def test_the_panel_draws(spec, values, censoring):
    figure = sf.fit(spec, values, censoring=censoring).plot(ax=Figure().subplots(2, 3))
    figure.draw_without_rendering()
    for axis in figure.axes:
        points = np.vstack([axis.transData.transform(line.get_xydata()) for line in axis.lines])
        assert any(map(axis.bbox.contains, *points.T)), axis.get_title()


def test_names_are_never_mathematics(ax):
    names = [r"$\nosuch{$", "_a $x^2$"]
    fit = sf.fit("t ~ exponential | g", data={"t": T, "g": names * 3})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        fit.plot("density", ax=ax).figure.savefig(drawing := io.StringIO(), format="svg")
    assert all(f"({name})" in drawing.getvalue() for name in names)


def test_an_unreliable_fit_says_so(ax):
    with pytest.warns(sf.FitWarning):
        fit = sf.fit("lomax", T)
    assert "no maximum" in fit.plot("survival", ax=ax).get_title()


def test_without_axes_a_pyplot_figure_is_made(pair):
    from matplotlib import pyplot

    figure = pair.plot()
    assert len(figure.axes) == 6 and pyplot.fignum_exists(figure.number)
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("survivl",), "Did you mean 'survival'"),
        (("interference",), "needs two samples"),
        (("trace",), "no posterior draws"),
        (("qq", "y"), "Unknown sample"),
        (("contour", "rat"), "R needs two samples"),
    ],
)
def test_a_plot_that_does_not_apply_is_an_error(censored, arguments, message):
    with pytest.raises(sf.InputError, match=message):
        censored.plot(*arguments)


def test_matplotlib_is_an_extra(pair, monkeypatch):
    code = "import sys, stressfit as sf; sf.plots.qq; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(sf.StressfitError, match=r"\[plot\] extra"):
        pair.plot()
