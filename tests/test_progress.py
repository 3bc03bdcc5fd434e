"""Long work shows that it goes on, where a person is watching, and stops cleanly."""

import io
import sys
import threading

import pytest

import stressfit as sf
from stressfit import progress
from stressfit.cli import main
from stressfit.plugin import POSITIVE, Family


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        self.written.set()
        return count


def watch(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "DELAY", 0.0)
    return terminal


def family_that(act):
    """An exponential family that does something when it is asked for a start."""

    class Acting(Family):
        name, parameters = "acting", {"rate": POSITIVE}

        def logsf(self, x, rate):
            return -rate * x

        def start(self, sketch):
            act()
            return {"rate": 1 / sketch.mean}

    return Acting


def test_a_long_fit_counts_its_seconds_on_a_terminal(monkeypatch):
    terminal = watch(monkeypatch)
    fit = sf.fit(family_that(lambda: terminal.written.wait(60)), [1.0, 2.0, 3.0])
    assert "Fitting: 0 s" in terminal.getvalue()
    assert terminal.getvalue().endswith("\r"), "the line is cleared"
    assert fit.params["rate"] == pytest.approx(0.5)


def test_nothing_is_shown_elsewhere(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0.0)
    sf.fit("weibull", [1.0, 2.0, 3.0]).confint("B10")
    assert capsys.readouterr().err == ""


def test_an_interrupt_stops_the_command_and_its_counter(monkeypatch):
    def interrupt(*arguments):
        terminal.written.wait(60)
        raise KeyboardInterrupt

    terminal = watch(monkeypatch)
    monkeypatch.setattr("stressfit.api.fitting.check_estimator", interrupt)
    assert main(["fit", "weibull", "--dataset", "leukaemia"]) == 130
    assert terminal.getvalue().endswith("Interrupted.\n")
    assert not [t for t in threading.enumerate() if "_count_seconds" in t.name]


def test_a_command_counts_its_seconds_between_its_steps(monkeypatch):
    terminal = watch(monkeypatch)
    monkeypatch.setattr(
        "stressfit.cli.figures.tests", lambda *_: terminal.written.wait(60) and None
    )
    assert main(["fit", "exponential", "--dataset", "leukaemia", "--json"]) == 0
    assert "Working: 0 s" in terminal.getvalue() and "Fitting" not in terminal.getvalue()
