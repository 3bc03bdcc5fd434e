"""One small parser for specs, schemes, priors, losses and quantities. It evaluates nothing."""

import math
import re
from typing import NoReturn, TypeAlias

from attrs import evolve, field, frozen

from stressfit.errors import SpecError
from stressfit.language.place import MOST_NESTING, Place
from stressfit.language.terms import Terms, parse_terms

MOST_CHARACTERS = 100_000
MOST_VALUES = 1_000_000
_SHORT = 100
# In place of a family, it stands for the default candidates of a comparison.
ANY_FAMILY = "*"

_TOKEN = re.compile(
    r"""(?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
      | (?P<name>[^\W\d]\w*(?:[.-]\w+)*)
      | (?P<quoted>`[^`]*`|"[^"]*"|'[^']*')
      | (?P<symbol>[()\[\],=*~|>])
      | (?P<stray>\S)""",
    re.VERBOSE,
)

Value: TypeAlias = "float | Call | Terms | list[Value]"


@frozen
class Call:
    """A name, with the arguments in the brackets after it if there are any."""

    name: str
    args: list[Value] = field(factory=list)
    keywords: dict[str, Value] = field(factory=dict)
    bare: bool = True
    place: Place = field(default=Place(), repr=False)
    keyword_places: dict[str, Place] = field(factory=dict, repr=False)
    # Whether it is a side of a spec that was written as a number, or as known(...).
    known: bool = field(default=False, repr=False)

    def numbers(self, *names: str) -> list[float]:
        """The arguments as numbers, given by position or by these names; all are required."""
        usage = f"Write {self.name}({', '.join(names)})." if names else f"Write just {self.name}."
        given = dict(zip(names, self.args, strict=False)) | self.keywords
        if len(self.args) + len(self.keywords) != len(names) or set(given) != set(names):
            self.place.fail(f"{self.name} takes {len(names)} argument(s). {usage}")
        numbers = [value for name in names if isinstance(value := given[name], float)]
        if len(numbers) != len(names):
            self.place.fail(f"The arguments of {self.name} must be numbers. {usage}")
        return numbers


@frozen
class Spec:
    """`response ~ strength > stress | group`, of which only `strength` is required.

    A side that is a number is a call without a name, whose argument is that number.
    """

    families: tuple[Call, ...]
    response: Call | None = None
    group: Call | None = None
    # Each side as it was typed.
    texts: tuple[str, ...] = field(default=(), eq=False, repr=False)

    @property
    def factors(self) -> set[str]:
        """The columns that are read only as the labels of `factor(column)`."""
        settings = [value for call in self.families for value in call.keywords.values()]
        variables = [v for terms in settings if isinstance(terms, Terms) for v in terms.variables]
        labels = {c for v in variables if v.is_labels for c in v.expression.columns}
        return labels - {c for v in variables if not v.is_labels for c in v.expression.columns}

    @property
    def covariates(self) -> list[str]:
        """The columns that any parameter depends on."""
        return list(dict.fromkeys(column for call in self.families for column in _columns(call)))


def _columns(value: Value) -> list[str]:
    if isinstance(value, Call):
        return [c for inner in (*value.args, *value.keywords.values()) for c in _columns(inner)]
    return value.columns if isinstance(value, Terms) else []


class _Parser:
    def __init__(self, text: object, what: str) -> None:
        if not isinstance(text, str):
            raise SpecError(f"A {what} must be text, not {type(text).__name__}.")
        if len(text) > MOST_CHARACTERS:
            raise SpecError(
                f"The {what} has {len(text):,} characters and the limit is {MOST_CHARACTERS:,}. "
                "Write repeats as value*count, or pass a list."
            )
        self.text, self.what, self.at, self.values = text, what, 0, 0
        self.tokens = [(m.lastgroup, m.group(), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens += [("end", "", len(text))] * 2

    @property
    def place(self) -> Place:
        return Place(self.text, self.tokens[self.at][2])

    def accept(self, symbol: str) -> bool:
        found = self.tokens[self.at][:2] == ("symbol", symbol)
        self.at += found
        return found

    def expected(self, wanted: str) -> NoReturn:
        kind, word, _ = self.tokens[self.at]
        found = f"the {self.what} ends" if kind == "end" else f"found {word[:30]!r}"
        self.place.fail(f"Expected {wanted}, but {found}.")

    def finish(self) -> None:
        if self.tokens[self.at][0] != "end":
            self.expected(f"the end of the {self.what} (backticks quote a name with spaces)")

    def name(self) -> str:
        kind, word, _ = self.tokens[self.at]
        if kind not in ("name", "quoted"):
            self.expected("a name")
        self.at += 1
        return word[1:-1] if kind == "quoted" else word

    def call(self, depth: int = 0) -> Call:
        place, name = self.place, self.name()
        if not self.accept("("):
            return Call(name, place=place)
        call = Call(name, bare=False, place=place)
        while not self.accept(")"):
            following = self.tokens[self.at + 1][:2]
            if following in (("symbol", "="), ("symbol", "~")):
                place, key = self.place, self.name()
                if key in call.keywords:
                    place.fail(f"{key} is given twice; keep one.")
                if self.accept("="):
                    values = self.repeated(depth + 1)
                    call.keywords[key] = values[0] if len(values) == 1 else values
                else:
                    call.keywords[key] = self.terms()
                call.keyword_places[key] = place
            else:
                call.args.extend(self.repeated(depth + 1))
            self.separator(")")
        return call

    def terms(self) -> Terms:
        """What follows a `~`, which has its own grammar: there, `-` and `*` are operators."""
        if self.what != "spec":
            self.place.fail("`parameter ~ terms` belongs in a family's brackets, in a spec.")
        terms, end = parse_terms(self.text, self.place.offset + 1)
        while self.tokens[self.at][2] < end:
            self.at += 1
        return terms

    def side(self) -> Call:
        place = self.place
        if self.accept(ANY_FAMILY):
            return Call(ANY_FAMILY, place=place)
        if self.tokens[self.at][0] == "number":
            return Call("", [self.value(0)], place=place, known=True)
        call = self.call()
        if call.name.lower() != "known" or len(call.args) != 1 or call.keywords:
            return call
        if isinstance(call.args[0], Call):
            return evolve(call.args[0], known=True)
        return Call("", [*call.numbers("value")], place=place, known=True)

    def separator(self, closing: str) -> None:
        if not self.accept(",") and self.tokens[self.at][1] != closing:
            self.expected(f"',' or '{closing}' (backticks quote a name with spaces)")

    def repeated(self, depth: int) -> list[Value]:
        value, count, place = self.value(depth), 1.0, self.place
        if isinstance(value, float) and self.accept("*"):
            place = self.place
            given = self.value(depth)
            if not isinstance(given, float) or given < 0 or not given.is_integer():
                place.fail("A repeat count must be a whole number, as in 0*19.")
            count = given
        self.values += int(count)
        if self.values > MOST_VALUES:
            place.fail(f"A {self.what} may expand to at most {MOST_VALUES:,} values.")
        return [value] * int(count)

    def value(self, depth: int) -> Value:
        if depth > MOST_NESTING:
            self.place.fail(f"Brackets may be nested at most {MOST_NESTING} deep.")
        kind, word, _ = self.tokens[self.at]
        if kind == "number":
            if not math.isfinite(float(word)):
                self.place.fail("This number is too large; the limit is about 1e308.")
            self.at += 1
            return float(word)
        if self.accept("["):
            items: list[Value] = []
            while not self.accept("]"):
                items += self.repeated(depth + 1)
                self.separator("]")
            return items
        if kind not in ("name", "quoted"):
            self.expected("a number or a name")
        return self.call(depth)


def _is_plain_name(text: object) -> bool:
    """Most texts are, and they need no tokens."""
    return isinstance(text, str) and text.isascii() and text.isidentifier() and len(text) < _SHORT


def parse_call(text: str, what: str) -> Call:
    """Read `name` or `name(arguments)`; `what` says in errors what the text should be."""
    if _is_plain_name(text):
        return Call(text, place=Place(text, 0))
    parser = _Parser(text, what)
    call = parser.call()
    parser.finish()
    return call


def parse_spec(text: str) -> Spec:
    """Read a model spec."""
    if _is_plain_name(text):
        return Spec((parse_call(text, "spec"),), texts=(text,))
    parser = _Parser(text, "spec")
    texts = []

    def side() -> Call:
        start, call = parser.place.offset, parser.side()
        texts.append(text[start : parser.place.offset].strip())
        return call

    response, families = None, [side()]
    if parser.accept("~"):
        if families[0].known:
            families[0].place.fail("Name the column of values before `~`; backticks quote a name.")
        response, families = families[0], [side()]
    if parser.tokens[parser.at][1] in ("+", ":", "*") and response is not None:
        parser.place.fail(
            "The right of `~` names a family, and covariates go in its brackets, as in "
            "`values ~ family(scale ~ a + b)`."
        )
    if parser.accept(">"):
        families.append(side())
    group = None
    if parser.accept("|"):
        place = parser.place
        group = Call(parser.name(), place=place)
    parser.finish()
    return Spec(tuple(families), response, group, tuple(texts[-len(families) :]))


def write_name(name: object) -> str:
    """A column's name as a formula must have it."""
    text = str(name)
    if re.fullmatch(r"[^\W\d]\w*", text):
        return text
    return next((f"{mark}{text}{mark}" for mark in "`\"'" if mark not in text), text)


def write_call(call: Value) -> str:
    """Text that would be parsed as this again."""
    if isinstance(call, list):
        return f"[{', '.join(map(write_call, call))}]"
    if not isinstance(call, Call):
        return repr(call).removesuffix(".0") if isinstance(call, float) else str(call)
    arguments = [*map(write_call, call.args)]
    arguments += [f"{key}={write_call(value)}" for key, value in call.keywords.items()]
    # Nothing between backticks would be hard to read.
    return (write_name(call.name) if call.name else '""') + (
        "" if call.bare else f"({', '.join(arguments)})"
    )
