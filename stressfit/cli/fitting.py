"""The commands that fit data: fit, compare and report."""

import re
from argparse import Namespace
from typing import Any

from stressfit.api.comparison import Comparison, _common_formula, compare_samples, default_specs
from stressfit.api.fit_object import Fit
from stressfit.api.fitting import estimate
from stressfit.api.inputs import read_spec
from stressfit.cli import figures
from stressfit.cli.console import Exit, Reply, as_json, check_destination, show_table
from stressfit.cli.sources import read_samples, specs_and_files
from stressfit.errors import InputError, warn
from stressfit.estimation.result import DEFAULT_SEED
from stressfit.hosting.lookup import as_estimator
from stressfit.inference.intervals import check_seed
from stressfit.model.building import build_model


def fit(arguments: Namespace) -> Reply:
    """Fit one model and print its summary."""
    check_destination(arguments.save, arguments.files)
    if arguments.save == "-":
        raise InputError("--save needs a file name; for standard output, use --json.")
    fitted = _fit(arguments, arguments.spec, arguments.files)
    if arguments.save is not None:
        fitted.save(arguments.save)
    quantities, complete = figures.quantities(fitted, arguments)
    tests = figures.tests(fitted, arguments)
    if arguments.format == "json":
        text = as_json(figures.record(fitted, quantities, tests))
    else:
        text = "\n\n".join(str(part) for part in (fitted, quantities, tests) if part)
    missing = not complete or (arguments.gof and tests is None)
    return Reply(text, _verdict(fitted) or (Exit.FAILED if missing else Exit.DONE))


def compare(arguments: Namespace) -> Reply:
    """Fit several models to the same data and rank them."""
    specs, files = specs_and_files(arguments.words)
    check_destination(arguments.output, files)
    comparison = _compare(arguments, specs, files)
    for row in comparison.rows():
        if row["reason"]:
            warn(f"{row['spec']}: {row['reason']}")
    usable = any(fitted._result.usable for fitted in comparison.fits.values())
    text = show_table(comparison, arguments.format, arguments.output)
    return Reply(text, Exit.DONE if usable else Exit.UNTRUSTWORTHY)


def _verdict(fitted: Fit) -> Exit:
    return Exit.DONE if fitted._result.usable else Exit.UNTRUSTWORTHY


def _fit(arguments: Namespace, spec: str, files: list[str]) -> Fit:
    if specs_and_files([spec])[1]:
        raise InputError(f"The spec comes before the files, as in `stressfit fit SPEC {spec}`.")
    parsed, terms = read_spec(spec)
    estimator = as_estimator(arguments.method, _options(arguments))
    seed = check_seed(arguments.seed, DEFAULT_SEED)
    samples = read_samples(arguments, files, parsed)
    result = estimate(build_model(terms, len(samples)), samples, estimator, seed)
    for alert in result.alerts:
        warn(alert)
    return Fit(result)


def _compare(arguments: Namespace, specs: list[str], files: list[str]) -> Comparison:
    seed = check_seed(arguments.seed, DEFAULT_SEED)
    samples = read_samples(arguments, files, _common_formula(specs))
    for sample in samples:
        for alert in sample.alerts:
            warn(alert)
    specs = specs or default_specs()
    comparison = compare_samples(specs, samples, arguments.method, seed, _options(arguments))
    if not comparison.fits:
        comparison[comparison.rows()[0]["spec"]]  # raises that candidate's error
    return comparison


def _options(arguments: Namespace) -> dict[str, Any]:
    """The estimator's options: one prior for all parameters, or a prior for each by name."""
    if not arguments.prior:
        return {}
    named = [re.fullmatch(r"\s*(\w+)\s*=(.*)", prior) for prior in arguments.prior]
    if len(named) == 1 and not named[0]:
        return {"prior": arguments.prior[0]}
    priors = {match[1]: match[2] for match in named if match}
    if len(priors) < len(named):
        raise InputError("Give one --prior for all, or --prior PARAMETER=PRIOR once for each.")
    return {"prior": priors}
