"""Fit each of SciPy's own test distributions to 200 of its values.

python tests/benchmarks/scipy_families.py [NAME ...]

A fit counts if, within the limit of CPU time, it claims a maximum that is at least as likely as the
truth, or makes another statement that can be checked: see `verdict`. Needs POSIX timers.
"""

import signal
import sys
import time
import warnings
from collections import Counter

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import stressfit as sf

LEFT_OUT = {"levy_stable", "studentized_range", "ksone", "kstwo"}
SIZE, SECONDS = 200, 10


class OutOfTime(BaseException):
    """Not an Exception, which the code under test might catch."""


def interrupt(*_):
    raise OutOfTime


def verdict(name, shapes) -> tuple[str, bool]:
    """What happened, and whether it counts."""
    truth = getattr(stats, name)(*shapes)
    x = truth.rvs(SIZE, random_state=np.random.default_rng(1))
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
    try:
        fit = sf.fit(f"scipy.{name}", x)
    except sf.SpecError:
        # A whole-number shape, or a periodic density.
        return "refused", True
    except sf.StressfitError as error:
        return f"error: {error}", False
    except OutOfTime:
        return "too slow", False
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    if fit.status == "not converged":
        return fit.status, False
    # A supremum, too, must be at least as high as the truth.
    if fit.loglik < truth.logpdf(x).sum() - 1e-4:
        return f"{fit.status}, below the truth", False
    return fit.status, True


def main(names) -> None:
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGVTALRM, interrupt)
    # A few are listed more than once; the last entry is used.
    cases = {n: shapes for n, shapes in distcont if n not in LEFT_OUT and (n in names or not names)}
    tally, good = Counter(), 0
    for name, shapes in cases.items():
        started = time.process_time()
        outcome, counts = verdict(name, shapes)
        seconds = time.process_time() - started
        tally[outcome] += 1
        good += counts
        if outcome != "converged" or seconds > 2 or names:
            print(f"{name:20} {outcome:32} {seconds:5.1f} s", flush=True)
    print(f"{good} of {len(cases)}: {dict(tally)}")


if __name__ == "__main__":
    main(sys.argv[1:])
