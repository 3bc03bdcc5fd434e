"""The conformance suite for plugins: `check` gives a report, and `checks` suits pytest."""

from stressfit.testing.report import Check, Outcome, Report
from stressfit.testing.suite import check, checks

__all__ = ["Check", "Outcome", "Report", "check", "checks"]
