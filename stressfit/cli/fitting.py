"""The commands that fit data: fit, compare, plot and report."""

import os
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

from attrs import evolve

from stressfit.api.comparing.candidates import with_pairs
from stressfit.api.comparing.copulas import read_copulas
from stressfit.api.comparison import (
    Comparison,
    common_covariates,
    common_formula,
    compare_samples,
    warn_of_data,
    with_defaults,
)
from stressfit.api.fit_object import Fit
from stressfit.api.fitting import announce, estimate, model_for
from stressfit.api.inputs import doubts
from stressfit.api.specs import read_spec
from stressfit.api.storage import load
from stressfit.cli import comparing, figures
from stressfit.cli.console import Exit, Reply, as_json, check_destination, show_table
from stressfit.cli.settings import read_conditions, read_priors
from stressfit.cli.sources import DATA_FLAGS, read_samples, specs_and_files
from stressfit.data.bundled import dataset
from stressfit.errors import FitWarning, InputError, warn
from stressfit.estimation.result import DEFAULT_SEED
from stressfit.files import is_stream
from stressfit.hosting.copulas import read_copula
from stressfit.hosting.lookup import as_estimator
from stressfit.inference.holder import analysis_of, result_of
from stressfit.inference.intervals import check_level, check_seed
from stressfit.language.parser import ANY_FAMILY
from stressfit.progress import shows_elapsed_time
from stressfit.render.table import one_line

# A command is many steps, each of which may end before its own counter shows.
_counted = shows_elapsed_time("Working")


@_counted
def fit(arguments: Namespace) -> Reply:
    """Fit one model and print its summary."""
    check_destination(arguments.save, arguments.files)
    if arguments.save == "-":
        raise InputError("--save needs a file name; for standard output, use --json.")
    level = _level(arguments)
    fitted = _fit(arguments, arguments.spec, arguments.files)
    if arguments.save is not None:
        fitted.save(arguments.save)
    quantities, complete = figures.quantities(fitted, arguments)
    tests = figures.tests(fitted, arguments)
    basis = figures.basis_values(fitted, arguments)
    if arguments.format == "json":
        record = figures.record(fitted, quantities, tests)
        text = as_json(record | ({"basis": basis.rows()} if basis else {}))
    else:
        parts = (fitted.summary(level), quantities, basis, tests)
        text = "\n\n".join(str(part) for part in parts if part)
    missing = not complete or (arguments.gof and tests is None)
    return Reply(text, _verdict(fitted) or (Exit.FAILED if missing else Exit.DONE))


@_counted
def compare(arguments: Namespace) -> Reply:
    """Fit several models to the same data and rank them."""
    specs, files = specs_and_files(arguments.words)
    check_destination(arguments.output, files)
    comparison = _compare(arguments, specs, files)
    usable = any(result_of(fitted).usable for fitted in comparison.fits.values())
    asked = comparing.intervals(comparison, arguments) if usable else None
    text = show_table(comparison if asked is None else asked, arguments.format, arguments.output)
    if asked is not None and text == str(asked):
        text += f"\n\n{comparison._brief()}"
    reply = Reply(text, Exit.DONE if usable else Exit.UNTRUSTWORTHY)
    for spec, reason in comparison.reasons.items():
        if not reply.carries(reason):
            warn(f"{spec}: {reason}")
    return reply


@_counted
def report(arguments: Namespace) -> Reply:
    """Write one HTML page about the first spec, compared with the others."""
    specs, files = specs_and_files(arguments.words)
    if files and _is_saved(files[0]):
        specs.insert(0, files.pop(0))
    if not specs:
        raise InputError("Give a spec, or a saved fit, to report on.")
    if arguments.output == "-":
        raise InputError("A report needs a file name, as in -o report.html.")
    check_destination(arguments.output, [*specs[:1], *files])
    if specs[1:] and arguments.no_compare:
        raise InputError("Further specs are for the comparison; drop them, or --no-compare.")
    level = _level(arguments)
    # The page is read away from the terminal, so it must repeat how the files were read.
    try:
        with warnings.catch_warnings(record=True) as caught:
            fitted = _fit(arguments, specs[0], files, specs[1:])
    finally:
        for warning in caught:
            warn(str(warning.message))
    messages = dict.fromkeys(str(w.message) for w in caught if w.category is FitWarning)
    notes = _origin(arguments, files)
    notes += [f"Warning: {message}" for message in messages if message not in fitted.warnings]
    others = specs[1:] or not arguments.no_compare
    fitted.report(
        arguments.output,
        quantities=arguments.quantity,
        basis=figures.basis_kinds(arguments),
        at=read_conditions(arguments),
        level=level,
        side=arguments.side,
        compare=others,
        title=arguments.title,
        notes=notes,
    )
    # A stream that holds the page must hold nothing else.
    wrote = "" if is_stream(arguments.output) else f"Wrote {one_line(arguments.output)}"
    return Reply(wrote, _verdict(fitted))


def _level(arguments: Namespace) -> float:
    return 0.95 if arguments.level is None else check_level(arguments.level)


@_counted
def plot(arguments: Namespace) -> Reply:
    """Draw one plot of the first spec into a .png, .svg or .pdf file."""
    from stressfit.cli import plotting
    from stressfit.plots.panels import leading_kind

    specs, files = specs_and_files(arguments.words)
    if files and _is_saved(files[0]):
        specs.insert(0, files.pop(0))
    plotting.form_of(arguments.output)
    check_destination(arguments.output, [*specs[:1], *files])
    kind = plotting.kind_of(arguments)
    if not specs:
        raise InputError("Give a spec, or a saved fit, to plot.")
    if specs[1:] and kind not in plotting.OF_COMPARISONS:
        raise InputError("Several specs need --kind candidates or families; or keep only one.")
    fitted = _fit(arguments, specs[0], files, specs[1:])
    kind = kind or leading_kind(fitted, read_conditions(arguments))
    options = plotting.options_of(arguments, kind)
    subject: Fit | Comparison = fitted
    if kind in plotting.OF_COMPARISONS:
        subject, options["fit"] = _rivals(fitted, specs[1:], options["at"]), fitted
    plotting.write(partial(plotting.KINDS[kind], subject, **options), arguments.output)
    return Reply(f"Wrote the {kind} plot to {arguments.output}", _verdict(fitted))


def _rivals(fitted: Fit, specs: list[str], at: Any) -> Comparison:
    """A fit beside other specs, or else the default candidates, all by maximum likelihood."""
    result = result_of(fitted)
    if result.model.columns and not specs:
        raise InputError("The default candidates ignore covariates; name specs with their terms.")
    by_likelihood = result.estimator.maximises_likelihood
    own = fitted if by_likelihood else Fit(analysis_of(fitted).by_likelihood)
    comparison = compare_samples(
        [own, *(specs or [ANY_FAMILY])], result.samples, None, result.seed, {}, at
    )
    for spec, reason in comparison.reasons.items() if specs else ():
        if spec not in comparison.fits:
            warn(f"{spec} could not be compared: {reason}")
    return comparison


def _origin(arguments: Namespace, files: list[str]) -> list[str]:
    if arguments.dataset is not None:
        data = dataset(arguments.dataset)
        return [f"Data: {data.description} ({data.credit})."]
    names = ["standard input" if name == "-" else os.path.basename(name) for name in files]
    return [f"Data: {' and '.join(names)}."] if names else []


def _verdict(fitted: Fit) -> Exit:
    result = result_of(fitted)
    return Exit.DONE if result.usable or result.without_failures else Exit.UNTRUSTWORTHY


def _is_saved(word: str) -> bool:
    """Whether a word names a saved fit, rather than a spec or a file of data."""
    if not os.path.isfile(word):
        return word.lower().endswith(".json")
    with open(word, "rb") as stream:
        return word.lower().endswith(".json") or b'"stressfit":' in stream.read(100)


def _saved(arguments: Namespace, path: str, files: list[str]) -> Fit:
    flags = (*DATA_FLAGS, "method", "prior", "seed")
    if files or any(getattr(arguments, flag) is not None for flag in flags):
        raise InputError(f"{path} brings its own data and method; give no others with it.")
    fitted = load(path)
    for alert in fitted.warnings:
        warn(alert)
    return fitted


def _fit(arguments: Namespace, spec: str, files: list[str], others: Sequence[str] = ()) -> Fit:
    if specs_and_files([spec])[1]:
        if _is_saved(spec):
            return _saved(arguments, spec, files)
        if os.path.exists(spec):
            raise InputError(f"The spec comes before the files, as in `stressfit fit SPEC {spec}`.")
    parsed, sides = read_spec(spec)
    if (formula := common_formula([spec, *others])).response is not None:
        parsed = evolve(parsed, response=formula.response, group=formula.group)
    estimator = as_estimator(arguments.method, _options(arguments))
    seed = check_seed(arguments.seed, DEFAULT_SEED)
    copula, *more = arguments.copula or [None]
    if more:
        raise InputError("A fit has one copula. For several, use `stressfit compare`.")
    dependence = read_copula(copula)
    samples = read_samples(arguments, files, parsed, [spec, *others])
    result = estimate(
        model_for(sides, samples, dependence), samples, estimator, seed, allow_bounds=True
    )
    return announce(result, doubts(sides, samples))


def _compare(arguments: Namespace, specs: list[str], files: list[str]) -> Comparison:
    seed = check_seed(arguments.seed, DEFAULT_SEED)
    candidates, written = with_pairs([*specs, *comparing.by_side(arguments)])
    formula = common_formula(written)
    samples = read_samples(arguments, files, formula, specs, common_covariates(written))
    warn_of_data(with_defaults(candidates), samples)
    comparison = compare_samples(
        candidates,
        samples,
        arguments.method,
        seed,
        _options(arguments),
        read_conditions(arguments),
        copulas=read_copulas(arguments.copula),
    )
    if not comparison.fits:
        comparison[comparison.rows()[0]["spec"]]  # raises that candidate's error
    return comparison


def _options(arguments: Namespace) -> dict[str, Any]:
    return {"prior": read_priors(arguments.prior)} if arguments.prior else {}
