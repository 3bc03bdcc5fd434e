"""The report is one page that needs nothing else, and in which names stay text."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import stressfit as sf

T = np.array([1.0, 2, 3, 4, 6, 9, 2.5, 5])
NAME = '<script>alert("$x$")</script> 强度'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = set(), [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


@pytest.mark.filterwarnings("error")
def test_the_page_is_whole_and_leaves_pyplot_alone(tmp_path):
    data = {"t": T, "g": [NAME, "b"] * 4, "w": [1, 1, 1, 1, 3, 1, 1, 1]}
    fit = sf.fit("t ~ exponential | g", data=data, weights="w")
    pyplot.switch_backend("agg")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 7}):
        before = pyplot.get_fignums(), matplotlib.rcParams.copy()
        fit.report(tmp_path / "r.html", compare=["EXP", "weibull"], title=NAME, notes=[NAME])
        assert (pyplot.get_fignums(), matplotlib.rcParams) == before
    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags
    assert f"x ({NAME}) 6 values, complete 0 1.000 4.500 6.000" in page.text
    assert page.text.count("exponential converged") == page.text.count("weibull converged") == 1
    assert "EXP" not in page.text
    assert f"stressfit {sf.__version__}" in page.text and f"numpy {np.__version__}" in page.text
    assert len(page.links) == 9
    assert all(link.startswith("data:image/svg+xml;base64,") for link in page.links)
    drawing = ElementTree.fromstring(base64.b64decode(page.links[1].split(",")[1]))
    assert NAME in "".join(drawing.itertext())


def test_a_bayesian_fit_gets_chains_and_the_default_comparison(tmp_path):
    fit = sf.fit("exponential", T, method="bayes", prior="gamma(2, 1)", draws=1000)
    fit.report(tmp_path / "r.html")
    text = Page(tmp_path / "r.html").text
    assert "The chains should overlap" in text and "weibull converged" in text
    assert "compared at their maximum likelihood" in text


def test_a_comparison_of_other_data_is_refused(tmp_path):
    other = sf.compare(["exponential"], T + 1)
    with pytest.raises(sf.InputError, match="other data"):
        sf.fit("exponential", T).report(tmp_path / "r.html", compare=other)
    assert not list(tmp_path.iterdir())


def test_the_report_gives_the_one_sided_bound(tmp_path):
    fit = sf.fit("PL", sf.dataset("carbon_fibre"))
    fit.report(tmp_path / "r.html", compare=False)
    assert (
        f"R is at least {fit.confint('R', level=0.9).lower:.4f}" in Page(tmp_path / "r.html").text
    )
