"""The command line."""

import argparse
import gc
import sys
import warnings
from collections.abc import Sequence

from stressfit.cli import console
from stressfit.cli.arguments import parse
from stressfit.cli.console import Exit, Reply
from stressfit.cli.wording import in_flags
from stressfit.errors import FitWarning, InputError
from stressfit.render.table import reworded

__all__ = ["main"]

_ALLOCATIONS_PER_COLLECTION = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if argv is None:
        # As the program: scanning the modules for garbage, also at exit, is a tenth of a short run.
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    arguments = argparse.Namespace(traceback=False)
    problem = ""
    with warnings.catch_warnings(record=True) as caught, reworded(in_flags):
        warnings.simplefilter("always", FitWarning)
        try:
            arguments = parse(sys.argv[1:] if argv is None else list(argv))
            reply: Reply = arguments.run(arguments)
            console.write(sys.stdout, reply.text)
        except KeyboardInterrupt:
            reply, problem = Reply("", Exit.INTERRUPTED), "Interrupted."
        # SystemExit too: a plugin must not end the run with a code of its own.
        except (Exception, SystemExit) as error:
            if arguments.traceback:
                raise
            code = Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILED
            reply, problem = Reply("", code), console.explain(error)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if not reply.carries(message):
            console.tell("warning", in_flags(message))
    if problem:
        console.tell("error", problem)
    return int(reply.code)
