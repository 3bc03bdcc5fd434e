"""The library gives its remedies in Python. Here they become those of the command line."""

import ast
import re
import shlex

from stressfit.errors import BEFORE_COMMAND

_AT = re.compile(r"\bat=(\{'.*?\}|\(\{'.*?\}, \{'.*?\}\))")
_QUANTITY = re.compile(
    r'fit\.(?:confint|predict)\((?:"(?P<name>[^"]+)"|name)(?:, (?P<at>at=.*\}\)?))?\)'
)
_AS_FLAGS = {
    "groups= (--groups)": "--groups",
    'na="drop"': "--na drop",
    "Try method=": "Try --interval ",
    "without method=": "without --method",
    "Bayesian method=": "Bayesian --method",
    "drop censoring=": "drop --censoring",
    "pass log=False": "use --no-log",
    "groups= ": "--groups ",
    "with groups=": "with --groups",
    "matched=True": "--matched",
    "at= ": "--at ",
    "out at=": "out --at",
    "max_n=": "--max-n",
    "(groups=": "(--groups ",
    "fit.gof()": "--gof",
    "call stressfit.anova(fit)": "add --json",
    "stressfit.compare": "`stressfit compare`",
    ".rows() and the exports": "--format csv",
    ".rows() and exports": "--format csv",
    ".rows() and .to_csv()": "--format csv",
}


def in_flags(text: str) -> str:
    """A message with flags in place of calls and keywords. A command at its end stays as it is."""
    message, lead, command = text.partition(BEFORE_COMMAND)
    message = _AT.sub(_at_flags, _QUANTITY.sub(_quantity_flag, message))
    for python, flag in _AS_FLAGS.items():
        message = message.replace(python, flag)
    return message + lead + command


def _quantity_flag(call: re.Match[str]) -> str:
    return " ".join(filter(None, ["-q", shlex.quote(call["name"] or "NAME"), call["at"]]))


def _at_flags(written: re.Match[str]) -> str:
    try:
        at = ast.literal_eval(written[1])
    except (ValueError, SyntaxError):
        return written[0]
    halves = zip(("--at-x", "--at-y"), at, strict=True) if isinstance(at, tuple) else [("--at", at)]
    return " ".join(
        f"{flag} " + shlex.quote(f"{name}={'VALUE' if value is ... else value}")
        for flag, half in halves
        for name, value in half.items()
    )
