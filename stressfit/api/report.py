"""One self-contained HTML page about a fit: the answer first, and then what it rests on."""

import contextlib
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from attrs import evolve, frozen

import stressfit
from stressfit.api import report_plots
from stressfit.api.alternatives import with_same_terms
from stressfit.api.answers import (
    PERCENTILES,
    Question,
    answer,
    estimate_under,
    leading,
    percentile_questions,
    questions,
    with_family,
)
from stressfit.api.comparing.copulas import read_copulas
from stressfit.api.comparing.table import ranking_of
from stressfit.api.comparison import Comparison, compare_samples, default_specs
from stressfit.api.fit_object import Fit
from stressfit.api.prediction import condition_rows
from stressfit.data.summary import is_summary
from stressfit.errors import InputError, warn
from stressfit.estimation.refits import lacks_failures
from stressfit.estimation.result import Result
from stressfit.files import check_writable, write_atomically
from stressfit.hosting.registry import registry
from stressfit.inference import basis as basis_values
from stressfit.inference import separate
from stressfit.inference.affordable import MOST_LIKELIHOOD_WORK, affords_tests
from stressfit.inference.analysis import Analysis
from stressfit.inference.holder import analysis_of, result_of
from stressfit.inference.intervals import check_level, choose
from stressfit.inference.pooling import same_data
from stressfit.language.parser import ANY_FAMILY
from stressfit.model.dependence import dependence_of, described
from stressfit.model.selection import has_reliability
from stressfit.plots import canvas
from stressfit.progress import progress, shows_elapsed_time
from stressfit.render.report import caveats, laws
from stressfit.render.report.answer import Answer, answer_grid, assurance, capitalised, verdict
from stressfit.render.report.candidates import Candidate, better_models, candidate_grid
from stressfit.render.report.data import data_parts
from stressfit.render.report.document import Grid, Part, Prose, Terms, document, words_in
from stressfit.render.report.glossary import methods
from stressfit.render.report.plain import model_title, plain_lines, plain_part
from stressfit.render.summary import findings, kind_of_fit

# A note that begins like this is a caveat.
WARNING = "Warning: "
# So many answers, besides the leading one, get the bound that allows for the family.
_MOST_ACROSS = 12
# The progress bar's steps for each stage, roughly in proportion to their time.
_ANSWERS, _COMPARISON, _EVIDENCE, _PLOTS = 20, 20, 10, 50


@shows_elapsed_time("Reporting")
def write_report(
    fit: Fit,
    path: str | os.PathLike[str],
    *,
    quantities: Any = None,
    basis: Any = None,
    at: Any = None,
    level: float = 0.95,
    side: str | None = None,
    compare: Any = True,
    title: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write the answer, its caveats, how the data were read, the evidence and the methods.

    The first of the `quantities`, or else of the `basis` values, leads; by default R or B10 does.
    `at` gives the conditions of use. `side` is by default the safe one for each quantity.
    `compare` is True for the default candidates, False for none, a list of specs, or a Comparison
    of the same data. `notes` are paragraphs to stand under the `title`.
    """
    if os.path.splitext(str(path))[1].lower() in (".pdf", ".docx", ".xlsx", ".png"):
        raise InputError("A report is an HTML page: name it .html, and print it from a browser.")
    check_writable(path)
    level = check_level(level)
    side = None if side is None else choose(side, ("two", "lower", "upper"), "side")
    if basis and level != basis_values.LEVEL:
        raise InputError("A basis value has 95 % confidence. At another level, ask for B10 or B1.")
    at = None if isinstance(at, dict | tuple | list) and not at else at
    asked = questions(analysis_of(fit), quantities, basis, at)
    canvas.matplotlib()
    lines = [str(note) for note in ([notes] if isinstance(notes, str) else notes)]
    with progress(_ANSWERS + _COMPARISON + _EVIDENCE + _PLOTS, "Writing the report") as advance:
        page = _page(_Request(fit, asked, at, level, side, advance), compare, title, lines)
    write_atomically(path, page.encode(errors="backslashreplace"))


@frozen(eq=False)
class _Request:
    fit: Fit
    asked: list[Question]
    at: Any
    level: float
    side: str | None
    advance: Callable[[int], object]

    @property
    def analysis(self) -> Analysis:
        return analysis_of(self.fit)

    def each(self, work: Callable[[Any], Any], items: Sequence[Any], steps: int) -> list[Any]:
        """The work for each item, with a stage's steps of progress shared out among them."""
        done, count = [], max(1, len(items))
        for index, item in enumerate(items):
            done.append(work(item))
            self.advance(steps * (index + 1) // count - steps * index // count)
        return done

    def answers(self, asked: Sequence[Question], steps: int) -> list[Answer]:
        return self.each(lambda q: answer(self.analysis, q, self.level, self.side), asked, steps)


def _page(request: _Request, compare: Any, title: str | None, notes: list[str]) -> str:
    analysis, level, result = request.analysis, request.level, request.analysis.result
    warnings = [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
    trusted = result.usable or result.without_failures
    answers = request.answers(request.asked * trusted, _ANSWERS // 2)
    first, rivals = leading(request.asked, answers) if answers else (0, 0)
    # The plots and the candidates are for one condition: of several, that of the answer.
    at, *further = condition_rows(analysis, request.at)
    at = request.asked[first].at if further else at
    comparison, own, why_not = _comparison(request.fit, compare, at)
    request.advance(_COMPARISON // 2)
    if comparison is not None:
        chosen = [i for i in range(len(answers)) if i < _MOST_ACROSS or i == first]
        for index in chosen:
            answers[index] = with_family(answers[index], request.asked[index], comparison, level)
    request.advance(_COMPARISON // 2)
    lead = answers[first] if answers else None
    ranked = _ranked(comparison, own, lead, request.asked[first] if lead else None)
    score = "WAIC" if comparison and "waic" in ranking_of(comparison)[0] else "AIC"
    decisive, noticeable = better_models(ranked, score)
    checks = _checks(analysis)
    doubts = [*caveats.doubts(analysis, lead, warnings), *laws.doubts(checks), *decisive]
    blocks = findings(analysis, level)
    cautions = [*caveats.caveats(analysis, lead, answers, warnings, blocks), *noticeable]
    cautions += laws.caveats(result, checks) + caveats.of_family(result, lead, answers, why_not)
    evidence = [plain_part(block, cautions) for block in blocks] + laws.grid(checks)
    request.advance(_EVIDENCE)
    percentiles = _percentiles(request, cautions) if trusted else []

    about_r = lead is not None and lead.subject.is_of_interference
    drawings = report_plots.of_fit(request.fit, at, level, about_r)
    rivalry = report_plots.of_candidates(comparison, own, at) if comparison else []
    if comparison and lead and lead.across:
        moves = report_plots.of_families(comparison, own, request.asked[first], level, lead.side)
        rivalry.insert(0, moves)
    pictures = request.each(report_plots.Drawing.part, [*drawings, *rivalry], _PLOTS)
    compared: list[Part] = []
    if comparison is not None:
        subject = lead.subject.words + lead.place if lead and not lead.wanted.parameter else ""
        grid = candidate_grid(ranked, len(comparison) - len(ranked), subject, score)
        if own is not request.fit and score == "AIC":
            note = "The candidates are compared at their maximum likelihood."
            grid = evolve(grid, notes=[*grid.notes, note])
        if lead and lead.across:
            grid = evolve(grid, notes=[*grid.notes, *plain_lines(lead.across.notes, cautions)])
        compared = [grid, *pictures[len(drawings) :]]

    opening: list[Part] = [
        verdict(result, lead, rivals, level, doubts),
        *pictures[: len(drawings)][:1],
    ]
    opening += [answer_grid(answers, assurance(result, level))] if len(answers) > 1 else []
    assumed = caveats.assumptions(result) * trusted
    sections: dict[str, Sequence[Part]] = {
        "What to keep in mind": [Prose([*cautions, *assumed], listed=True)],
        "How the data were read": data_parts(analysis),
        "Percentiles": percentiles,
        "The evidence": [*evidence, *pictures[1 : len(drawings)]],
        "The choice of model": compared,
    }
    text = words_in([*opening, *(part for parts in sections.values() for part in parts)])
    fits = comparison.fits.values() if comparison else ()
    families = [p.family for each in fits for p in result_of(each).model.sampled]
    sections["Methods and terms"] = [Terms(methods(result, families, text))]
    sections["To repeat this"] = [_versions(result)]
    under = [
        f"Model: {model_title(result.model)}{laws.in_words(result.model)}.",
        *(n for n in notes if not n.startswith(WARNING)),
    ]
    title = f"{kind_of_fit(result.model)} report" if title is None else str(title)
    return document(title, under, opening, sections)


def _checks(analysis: Analysis) -> list[separate.Check]:
    result = analysis.result
    testable = result.usable and not lacks_failures(result.model, result.samples)
    if not (result.model.columns and testable and affords_tests(analysis)):
        return []
    return separate.checks(analysis.by_likelihood)


def _percentiles(request: _Request, said: list[str]) -> list[Part]:
    """A table for each distribution, if there are few."""
    result, parts = request.analysis.result, list[Part]()
    tables = percentile_questions(request.analysis, request.at)
    for asked in tables:
        answers = request.answers(asked, _ANSWERS // 2 // len(tables))
        subject, where = answers[0].subject, answers[0].where
        noun = subject.words.split()[-1] + f" ({subject.unit})" * bool(subject.unit)
        title = capitalised(noun) + f" for {where}" * bool(where)
        grid = answer_grid(answers, assurance(result, request.level))
        shares = [f"{share} %" for share in PERCENTILES]
        heading = "Failed" if subject.words.endswith("life") else "Share below"
        strips = [evolve(grid.strips[0], heading=heading, cells=shares, is_text=False)]
        strips += grid.strips[1:]
        notes = [*grid.notes, *caveats.of_percentiles(answers, said)]
        parts.append(Grid(strips, title, notes))
    return parts


def _comparison(fit: Fit, given: Any, at: Any) -> tuple[Comparison | None, Fit, str]:
    """The candidates and the fit that stands for this one among them, or why there are none."""
    result = result_of(fit)
    if isinstance(given, Comparison):
        _check_same_data(result, list(given.fits.values()))
        same = (
            own for own in given.fits.values() if (own.spec, own.copula) == (fit.spec, fit.copula)
        )
        if (own := next(same, None)) is not None:
            return given, own, ""
        given = list(given.fits.values())
    if given is False or given is None:
        return None, fit, "No other type of distribution was tried."
    if lacks_failures(result.model, result.samples):
        return None, fit, "There are too few failures to compare types of distribution."
    if given is True and (reason := _why_not_unasked(result)):
        return None, fit, reason
    specs = given
    if given is True:
        specs = with_same_terms(result.model) if result.model.columns else [ANY_FAMILY]
    specs = list(specs) if isinstance(specs, list | tuple) else [specs]
    _check_same_data(result, [spec for spec in specs if isinstance(spec, Fit)])
    own, *specs = (_by_likelihood(spec) for spec in (fit, *specs))
    at = at if at is not None and has_reliability(result.model, at) else None
    compared = partial(
        compare_samples, samples=result.samples, method=None, seed=result.seed, options={}, at=at
    )
    copulas = list(filter(None, [dependence_of(result.model)]))
    if given is True and copulas:
        # Pairs are fitted jointly, which is slow, so margins and copulas are varied in turn.
        others = compared([own, own.spec], copulas=read_copulas(ANY_FAMILY)).fits.values()
        specs = [*(other for other in others if other is not own), *default_specs()]
    comparison = compared([own, *specs], copulas=copulas)
    for row in ranking_of(comparison) if given is not True else []:
        if row["spec"] not in comparison.fits:
            warn(f"{row['spec']} could not be compared: {row['reason']}")
    return comparison, own, ""


def _by_likelihood(spec: Any) -> Any:
    if not isinstance(spec, Fit) or result_of(spec).estimator.maximises_likelihood:
        return spec
    return Fit(analysis_of(spec).by_likelihood)


def _why_not_unasked(result: Result) -> str:
    if result.model.columns and not with_same_terms(result.model):
        return (
            "The terms of this model do not carry over to other distributions, so none was tried."
        )
    if result.units > MOST_LIKELIHOOD_WORK:
        return "The samples are large, so no other distribution was tried."
    if any(map(is_summary, result.observations)):
        return "No other distribution can be fitted to a summary."
    return ""


def _check_same_data(result: Result, fits: list[Fit]) -> None:
    if not all(same_data(result, result_of(fit)) for fit in fits):
        raise InputError("compare= holds fits to other data; compare models of this fit's data.")


def _ranked(
    comparison: Comparison | None, own: Fit, lead: Answer | None, question: Question | None
) -> list[Candidate]:
    if comparison is None:
        return []
    ranked = []
    for row in ranking_of(comparison):
        if row["delta"] is not None:
            fit = comparison[row["spec"]]
            estimate = estimate_under(analysis_of(fit), lead, question) if lead and question else ""
            ranked.append(
                Candidate(result_of(fit), row["delta"], row["weight"], estimate, fit is own)
            )
    return ranked


def _versions(result: Result) -> Terms:
    import platform
    from importlib.metadata import PackageNotFoundError, version

    used: list[object] = [p.family for p in (*result.model.populations, *result.model.modes)]
    used += [type(plugin) for plugin in (result.estimator, *(s.scheme for s in result.samples))]
    providers = [entry.package for entry in registry().entries if entry.plugin in used]
    found = {"stressfit": stressfit.__version__, "Python": platform.python_version()}
    for package in ("numpy", "scipy", "matplotlib", *providers):
        with contextlib.suppress(PackageNotFoundError):
            found.setdefault(package, version(package))
    listing = ", ".join(f"{name} {number}" for name, number in found.items())
    model = ("The model, in stressfit's notation", described(result.model))
    return Terms([model, ("Software", listing), ("Random seed", str(result.seed))])
