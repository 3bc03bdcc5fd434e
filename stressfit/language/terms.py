"""The right side of `parameter ~ terms`: R's form of Wilkinson and Rogers' (1973) notation."""

import itertools
import math
import re
from typing import NoReturn

from attrs import field, frozen

from stressfit.errors import suggest
from stressfit.language.place import MOST_NESTING, Place

FUNCTIONS = ("I", "log", "log10", "sqrt", "exp", "arrhenius")
FACTOR, OFFSET = "factor", "offset"
MOST_TERMS = 200
# Operators in one variable, which is evaluated by recursion.
_MOST_OPERATORS = 100

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
      | (?P<name>[^\W\d][\w.]*)
      | (?P<quoted>`[^`]*`|"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|\S)
      | (?P<end>$))""",
    re.VERBOSE,
)


@frozen
class Expression:
    """An operator or a function with its arguments, or else a number or a column's name."""

    operation: str
    arguments: tuple["Expression", ...] = ()
    value: float | str = ""

    @property
    def columns(self) -> list[str]:
        """The columns that it reads."""
        if self.operation == "column":
            return [str(self.value)]
        return [column for argument in self.arguments for column in argument.columns]


@frozen
class Variable:
    """A column or a function of columns. `name` is as typed, and `text` would parse again."""

    expression: Expression
    name: str = field(eq=False)
    text: str = field(eq=False)

    @property
    def is_labels(self) -> bool:
        """Whether it is `factor` of just a column."""
        expression = self.expression
        return expression.operation == FACTOR and expression.arguments[0].operation == "column"


# The variables that are multiplied together. The intercept has none.
Term = tuple[Variable, ...]


@frozen
class Terms:
    """A linear predictor: terms in R's order, with the intercept first, and offsets."""

    terms: tuple[Term, ...]
    offsets: tuple[Variable, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        """Each variable once."""
        return list(dict.fromkeys(itertools.chain(*self.terms, self.offsets)))

    @property
    def columns(self) -> list[str]:
        """The columns that it reads."""
        return list(dict.fromkeys(c for each in self.variables for c in each.expression.columns))

    def __str__(self) -> str:
        parts = [":".join(variable.text for variable in term) for term in self.terms if term]
        text = " + ".join([*parts, *(offset.text for offset in self.offsets)])
        return (text or "1") if () in self.terms else f"{text} - 1"


def parse_terms(text: str, start: int = 0) -> tuple[Terms, int]:
    """Read terms from `start` up to a comma or a closing bracket, and say where they end."""
    reader = _Reader(text, start)
    place, found = reader.place, reader.sum([frozenset()], 0)
    if reader.word not in (",", ")", ""):
        reader.expected(
            "+, -, * or : (backticks quote a name with spaces, and I() does arithmetic)"
        )
    order = reader.variables.index
    ordered = [tuple(sorted(term, key=order)) for term in sorted(found, key=len)]
    offsets = [term for term in ordered if any(v.expression.operation == OFFSET for v in term)]
    if any(len(term) > 1 for term in offsets):
        place.fail("An offset has no coefficient, so it cannot be part of an interaction.")
    terms = tuple(term for term in ordered if term not in offsets)
    if not terms:
        place.fail("There is no coefficient to estimate; add a term, or keep the intercept.")
    return Terms(terms, tuple(term[0] for term in offsets)), reader.place.offset


_Sets = list[frozenset[Variable]]


class _Reader:
    """Recursive descent, for the terms and for the arithmetic inside a variable."""

    def __init__(self, text: str, start: int) -> None:
        self.text, self.end, self.operators = text, start, 0
        self.variables: list[Variable] = []
        self.advance()

    def advance(self) -> None:
        match = _TOKEN.match(self.text, self.end)
        assert match is not None and match.lastgroup is not None
        self.kind, self.previous_end, self.end = match.lastgroup, self.end, match.end()
        self.word, self.place = match[self.kind], Place(self.text, match.start(self.kind))

    def accept(self, *symbols: str) -> str:
        word = self.word if self.kind == "symbol" and self.word in symbols else ""
        if word:
            self.advance()
        return word

    def expected(self, wanted: str) -> NoReturn:
        found = "the spec ends" if self.kind == "end" else f"found {self.word[:30]!r}"
        self.place.fail(f"Expected {wanted}, but {found}.")

    def close(self) -> None:
        if not self.accept(")"):
            self.expected("')'")

    def check_depth(self, depth: int) -> None:
        if depth > MOST_NESTING:
            self.place.fail(f"Brackets may be nested at most {MOST_NESTING} deep.")

    def distinct(self, terms: _Sets) -> _Sets:
        if len(terms := list(dict.fromkeys(terms))) > MOST_TERMS:
            self.place.fail(f"A parameter may have at most {MOST_TERMS} terms.")
        return terms

    def sum(self, found: _Sets, depth: int) -> _Sets:
        self.check_depth(depth)
        sign = self.accept("+", "-") or "+"
        while sign:
            place = self.place
            if self.word == "0":
                self.advance()
                terms, sign = [frozenset[Variable]()], "+" if sign == "-" else "-"
            else:
                terms = self.product(depth)
            if sign == "+":
                found = self.distinct(found + terms)
            # R ignores the removal of a term that is not there, which hides a slip.
            elif any(term in found or not (term or depth) for term in terms):
                found = [term for term in found if term not in terms]
            else:
                place.fail(
                    "A minus sign removes an earlier term, and this is not one. To subtract, put "
                    "the sign inside, as in I(a - b) or offset(-log(a)); write - 1 last."
                )
            sign = self.accept("+", "-")
        return found

    def product(self, depth: int) -> _Sets:
        found = self.interaction(depth)
        while self.accept("*"):
            other = self.interaction(depth)
            found = self.distinct([*found, *other, *(a | b for a in found for b in other)])
        return found

    def interaction(self, depth: int) -> _Sets:
        found = self.term(depth)
        while self.accept(":"):
            other = self.term(depth)
            found = self.distinct([a | b for a in found for b in other])
        return found

    def term(self, depth: int) -> _Sets:
        if self.word == "1":
            self.advance()
            found = [frozenset[Variable]()]
        elif self.accept("("):
            found = self.sum([], depth + 1)
            self.close()
        elif self.kind in ("name", "quoted"):
            found = [frozenset([self.variable(depth)])]
        else:
            self.expected("a column, a function of one, or 1 (I() does arithmetic)")
        # R would read x^2 as x, without a word.
        if self.word in ("^", "**", "/"):
            self.place.fail(
                "Put arithmetic inside I(), as in I(x^2) or I(1/x). For R's (a + b)^2 write a * b, "
                "and for its a/b write a + a:b."
            )
        return found

    def variable(self, depth: int) -> Variable:
        start, self.operators = self.place.offset, 0
        expression = self.atom(depth, (*FUNCTIONS, FACTOR, OFFSET))
        text = self.text[start : self.previous_end]
        found = Variable(expression, str(expression.value) or text, text)
        if found not in self.variables:
            self.variables.append(found)
        return self.variables[self.variables.index(found)]

    def apply(self, operation: str, *arguments: Expression) -> Expression:
        self.operators += 1
        if self.operators > _MOST_OPERATORS:
            self.place.fail(f"A term may have at most {_MOST_OPERATORS} operations.")
        return Expression(operation, arguments)

    def arithmetic(self, depth: int) -> Expression:
        found = self.quotient(depth)
        while symbol := self.accept("+", "-"):
            found = self.apply(symbol, found, self.quotient(depth))
        return found

    def quotient(self, depth: int) -> Expression:
        found = self.power(depth)
        while symbol := self.accept("*", "/"):
            found = self.apply(symbol, found, self.power(depth))
        return found

    def power(self, depth: int) -> Expression:
        self.check_depth(depth)
        if symbol := self.accept("+", "-"):
            return self.apply(symbol, Expression("number", value=0.0), self.power(depth + 1))
        found = self.atom(depth, FUNCTIONS)
        return self.apply("^", found, self.power(depth + 1)) if self.accept("^", "**") else found

    def atom(self, depth: int, functions: tuple[str, ...]) -> Expression:
        kind, word, place = self.kind, self.word, self.place
        if self.accept("("):
            inner = self.arithmetic(depth + 1)
            self.close()
            return inner
        if kind not in ("number", "name", "quoted"):
            self.expected("a number, a column or a function")
        self.advance()
        if kind == "number":
            if not math.isfinite(float(word)):
                place.fail("This number is too large; the limit is about 1e308.")
            return Expression("number", value=float(word))
        if kind == "quoted" or not self.accept("("):
            return Expression("column", value=word[1:-1] if kind == "quoted" else word)
        spellings = {name.lower(): name for name in functions}
        if word.lower() not in spellings:
            place.fail(
                f"{word!r} is not a function that can stand here. {suggest(word, functions)} "
                "Backticks quote a column's name that has brackets."
            )
        argument = self.arithmetic(depth + 1)
        self.close()
        if not argument.columns and FACTOR in functions and word.lower() != OFFSET:
            place.fail("This term reads no column, so it is the intercept again; remove it.")
        return self.apply(spellings[word.lower()], argument)
