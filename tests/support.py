"""What several test files share."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import stressfit as sf

ROOT = Path(__file__).parents[1]


def reference(name):
    """Rows that were computed independently, in high precision."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def samples(name):
    return sf.dataset(name).samples


def flat(printed):
    """Printed text without its line breaks and padding."""
    return " ".join(str(printed).split())


@contextmanager
def unwarned():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.FitWarning)
        yield
