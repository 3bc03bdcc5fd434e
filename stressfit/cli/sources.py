"""From files and flags to checked samples."""

import os
import re
from argparse import Namespace
from collections.abc import Sequence

from attrs import evolve

from stressfit.api.inputs import Inputs, takes_stresses
from stressfit.api.specs import read_spec
from stressfit.data.bundled import dataset
from stressfit.data.dataset import Dataset
from stressfit.data.reading import read
from stressfit.data.sample import Sample
from stressfit.errors import InputError, StressfitError
from stressfit.language.parser import Spec

DATA_FLAGS = ("dataset", "x", "y", "groups", "weights", "censoring", "censoring_x", "censoring_y")
_READ_FLAGS = ("sep", "decimal", "thousands", "encoding", "header", "skip", "sheet", "layout")


def specs_and_files(words: list[str]) -> tuple[list[str], list[str]]:
    """Tell the two apart. A mistyped file name still counts as a file, to be reported as one."""
    specs: list[str] = []
    files: list[str] = []
    for word in words:
        like_a_path = word == "-" or re.fullmatch(r"~?[^~]*\.\w+|~?[^~(]*[/\\][^~]*", word)
        is_file = (like_a_path or os.path.exists(word)) and not _is_spec(word)
        (files if is_file else specs).append(word)
    return specs, files


def _is_spec(word: str) -> bool:
    try:
        read_spec(word)
    except StressfitError:
        return False
    return True


def read_samples(
    arguments: Namespace, files: list[str], spec: Spec, covariates: Sequence[str] = ()
) -> tuple[Sample, ...]:
    """The samples that the command names."""
    _check_flags(arguments, files, spec)
    schemes = [arguments.censoring_x, arguments.censoring_y]
    schemes = [arguments.censoring if scheme is None else scheme for scheme in schemes]
    if len(files) == 2:
        return tuple(
            _sample_of_file(arguments, path, role, column, scheme, spec, covariates)
            for path, role, column, scheme in zip(
                files, "xy", (arguments.x, arguments.y), schemes, strict=True
            )
        )
    data = _read(arguments, files[0]) if files else dataset(arguments.dataset)
    groups = _groups(arguments.groups)
    two = _has_two_samples(arguments, data, spec)
    if not two and arguments.censoring_x is not None and any(c.known for c in spec.families[:1]):
        raise InputError("--censoring-x was given, but x is known; use --censoring.")
    if not two and takes_stresses(spec) and arguments.censoring_y is not None:
        schemes = [arguments.censoring_y] * 2
    elif not two and arguments.censoring_y is not None:
        raise InputError("--censoring-y was given, but there is no sample y.")
    censoring = tuple(schemes) if two and schemes[0] != schemes[1] else schemes[0]
    inputs = Inputs(
        arguments.x,
        arguments.y,
        data,
        censoring,
        arguments.weights,
        groups,
        arguments.na,
        covariates,
    )
    return inputs.samples(spec)


def _check_flags(arguments: Namespace, files: list[str], spec: Spec) -> None:
    if not files and any(map(os.path.isfile, arguments.groups or ())):
        raise InputError("--groups takes every word after it as a level. Put files before it.")
    if bool(files) == (arguments.dataset is not None):
        raise InputError(
            "Give either files or --dataset, not both."
            if files
            else "There are no data. Give a file, - for standard input, or --dataset NAME."
        )
    if len(files) > 2:
        raise InputError(
            f"There are {len(files)} files: {', '.join(files)}. Give one, or two (x, then y), "
            "and put quotation marks round a spec that has spaces."
        )
    if files.count("-") > 1:
        raise InputError("Standard input can be read only once; give the other sample as a file.")
    if spec.response is not None and (arguments.x is not None or arguments.y is not None):
        raise InputError("The formula already names the columns; leave out --x and --y.")
    if (
        len(files) < 2
        and arguments.x is None
        and arguments.y is not None
        and not takes_stresses(spec)
    ):
        raise InputError("--y names the stresses; name the strengths too, with --x.")
    if len(files) == 2 and (spec.group is not None or arguments.groups):
        raise InputError("Two files are already the two samples; leave out the group.")


def _has_two_samples(arguments: Namespace, data: Dataset, spec: Spec) -> bool:
    if spec.response is not None:
        return spec.group is not None
    if arguments.x is not None or arguments.y is not None:
        return arguments.x is not None and arguments.y is not None
    values, group = data.layout()
    return group is not None or len(values) == 2


def _groups(given: list[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    levels = given[0].split(",") if len(given) == 1 else given
    return tuple(levels)


def _read(arguments: Namespace, path: str) -> Dataset:
    return read(path, **{name: getattr(arguments, name) for name in _READ_FLAGS})


def _sample_of_file(
    arguments: Namespace,
    path: str,
    role: str,
    column: str | None,
    scheme: str | None,
    spec: Spec,
    covariates: Sequence[str],
) -> Sample:
    data = _read(arguments, path)
    # A file need not have the covariates that only the other sample depends on.
    own = [name for name in (*spec.covariates, *covariates) if name in data]
    inputs = Inputs(column, None, data, scheme, arguments.weights, None, arguments.na, own)
    spec = evolve(spec, families=())
    try:
        sample, *others = inputs.samples(spec)
    except InputError as error:
        # Each file is prepared as a sample of its own, which the library calls x.
        message = re.sub(r"\b([Ss]ample) x\b", rf"\1 {role}", str(error), count=1)
        raise type(error)(message if data.name in message else f"{data.name}: {message}") from None
    if others:
        raise InputError(
            f"{data.name} holds two samples, {sample.label} and {others[0].label}. Give it alone, "
            f"or name one column with --{role}."
        )
    return evolve(sample, role=role, label=column or os.path.basename(data.name))
