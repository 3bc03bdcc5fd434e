"""Cutting text into cells: finding the separator, and telling it from a decimal comma."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from stressfit.data.reading.grid import HEAD_LINES, Options, Row, option, quoted, text_of
from stressfit.data.reading.lines import CAREFUL_LINES, Lines
from stressfit.data.reading.numerals import is_datum, is_numeral
from stressfit.data.reading.spaced import spaced_names, split_spaced
from stressfit.data.reading.table import Grid, Part, Table
from stressfit.progress import progress

# In order of trust: a tab is hardly ever anything but a separator, a comma often is.
_SEPARATORS = "\t;|,"
_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*")
# What may stand before a pasted list: "Data set 1:", "x = [" or "x <- c(".
_LABEL = re.compile(r"\s*(?P<label>[^\W\d][^:=<\t\"]*?)\s*(?::|=|<-)\s*(?:c|np\.array)?(?=.)")
_LIST = re.compile(r"[\s\[({]*(?:[-+−]?\.?\d[\d.eE+-]*[\s,;]+){2}[-+−\d.eE\s,;\])}]*\d[\W]*")


def split_text(content: bytes, options: Options) -> Grid:
    """The rows of UTF-8 text. Its first lines decide how all of them are cut."""
    with progress(len(content), "Reading") as advance:
        lines = Lines(content, advance)
        head = [
            line
            for _, line in itertools.islice(lines, min(options.skip, len(content)) + HEAD_LINES)
        ]
        return _split(head or [""], lines, options)


def _split(head: list[str], lines: Lines, options: Options) -> Grid:
    # Lines that are left out stay as blanks, to keep the numbering.
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', head[0], re.IGNORECASE)
    skip = max(options.skip, 1 if declared else 0)
    head[:skip] = [""] * len(head[:skip])
    title = _take_label(head)
    _blank_rules(head)
    sep = options.sep or (declared[1] if declared else None)
    if sep is None:
        sep = _sniff(head)
        if sep == "," and not _commas_separate(head, options):
            sep = None
    if sep is None or sep == " ":
        grid = split_spaced(head, lines, options)
    else:
        grid = _split_at(head, lines, sep, options)
    if title is None:
        return grid
    rows = sorted([title, *grid.rows], key=lambda row: row.number)
    return Grid(Table(rows), grid.sep, grid.typed)


def _take_label(lines: list[str]) -> Row | None:
    """Move the label of a list, as in "Data: 1.2, 3.4, 5.6", out of its line."""
    for index, line in enumerate(lines):
        label = _LABEL.match(line)
        if label and _LIST.fullmatch(line, label.end()) and "," not in label["label"]:
            rest = "\n".join(lines[index + 1 :])
            # "Date: 1, 2, 2024" above a table is a note, not its first values.
            if re.match(r"\s*[^\W\d]", rest) and not _LABEL.match(rest.lstrip()):
                return None
            lines[index] = line[label.end() :]
            return Row(index + 1, [label["label"]])
        if re.match(r"\W*\d", line):
            break
    return None


def _blank_rules(lines: list[str]) -> None:
    """Drop the lines of dashes that set off a header."""
    for index, line in enumerate(lines):
        if re.match(r"\W*\d", line):
            break
        if _RULE.fullmatch(line):
            lines[index] = ""


def _records(lines: Iterable[tuple[int, str]], sep: str) -> Iterator[tuple[Row, list[str]]]:
    """Each row, blank or not, and the lines that it spans. No line is taken before it is needed."""
    taken: list[tuple[int, str]] = []

    def take() -> Iterator[str]:
        for number, line in lines:
            taken.append((number, line))
            yield line + "\n"

    try:
        for cells in csv.reader(take(), delimiter=sep, skipinitialspace=True):
            yield Row(taken[0][0], [cell.strip() for cell in cells]), [line for _, line in taken]
            taken.clear()
    except csv.Error as error:
        raise _EndlessCellError(taken[0][0], error) from None


class _EndlessCellError(Exception):
    """The number of a row with a cell that is too long for `csv`, and what that said."""


def _rows(lines: list[str], sep: str) -> Iterator[Row]:
    return (row for row, _ in _records(enumerate(lines, 1), sep) if row.width)


def _sniff(lines: list[str]) -> str | None:
    """The most trusted separator that sets numbers apart on most lines, or under a header."""
    for sep in _SEPARATORS:
        # A tab before or after a whole line may be no more than a stray space.
        if not any(sep in line.strip() for line in lines):
            continue
        try:
            rows = list(_rows(lines, sep))
        except _EndlessCellError:
            continue
        digits = sum(any(re.search(r"\d", text_of(cell)) for cell in row.cells) for row in rows)
        numeric = [any(map(is_numeral, row.cells)) for row in rows]
        cut = [len(row.cells) > 1 for row in rows]
        under_header = any(
            cut[i] and not numeric[i] and cut[i + 1] and numeric[i + 1]
            for i in range(len(rows) - 1)
        )
        both = sum(n and c for n, c in zip(numeric, cut, strict=True))
        if any(len(row.filled) > 3 and all(map(is_numeral, row.filled)) for row in rows):
            return sep
        if (both and 2 * both >= digits) or (under_header and 2 * sum(numeric) >= digits):
            return sep
        table = rows[cut.index(True) :] if any(cut) else []
        if (
            len(table) > 1
            and (all(cut) or not any(map(is_datum, table[0].cells)))
            and len({len(row.cells) for row in table}) == 1
            and (sep == "," or _commas_are_decimal(table, all(cut)))
        ):
            return sep  # a regular table, though few of its cells can be read
    return None


def _commas_are_decimal(table: list[Row], is_whole_file: bool) -> bool:
    """Whether any commas in rows cut at another separator stand in numbers, as in "512,5 MPa"."""
    cells = [text_of(cell) for row in table for cell in row.cells if "," in text_of(cell)]
    # Otherwise the line above may be a header between commas.
    headed = is_whole_file or not any("," in text_of(cell) for cell in table[0].cells)
    return not cells or (headed and all(re.fullmatch(r"[^,]*\d,\d[^,]*", cell) for cell in cells))


def _commas_separate(lines: list[str], options: Options) -> bool:
    """Whether the comma in "1,5" stands between two cells or inside one number."""
    rows = list(_rows(lines, ","))
    start = next((i for i, row in enumerate(rows) if any(map(is_numeral, row.cells))), None)
    if start is None:
        return True
    heading = _masked(lines[rows[start - 1].number - 1]) if start else ""
    if re.search(r",(?!\s)", heading.strip()):
        return True
    body = [(row.number, _masked(lines[row.number - 1])) for row in rows[start:]]
    pieces = [re.findall(r"(?:[^\s,;()\[\]{}]|(?<=[^\s,]),(?=[^\s,]))+", line) for _, line in body]
    if pieces[-1]:
        pieces[-1][-1] = pieces[-1][-1].removesuffix(".")
    joined = [piece for line in pieces for piece in line if "," in piece]
    numbers = [piece for piece in joined if is_numeral(piece)]
    if 3 * len(numbers) <= 2 * len(joined):
        return True  # too many are like "1.5,2.5" or "A,3", which no number is
    if "," in (options.decimal, options.thousands):
        return False
    if options.decimal == "." and not all(re.search(r",\d{3}\b", piece) for piece in numbers):
        return True
    if _commas_are_inside(pieces, numbers, heading):
        return False
    number = next(n for (n, _), line in zip(body, pieces, strict=True) if numbers[0] in line)
    inside = [option("decimal", ",")] if numbers[0].count(",") == 1 else []
    if re.search(r",\d{3}\b", numbers[0]):
        inside.append(option("thousands", ","))
    raise options.error(
        number,
        f"{quoted(numbers[0])} could be one number or several. Pass {' or '.join(inside)} "
        f"if it is one, or {option('sep', ',')} if commas separate the values.",
    )


def _masked(line: str) -> str:
    """A line without the commas and spaces that are known to be inside a cell."""
    return re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3})", "'", re.sub(r'"[^"]*"', "a", line))


def _commas_are_inside(pieces: list[list[str]], numbers: list[str], heading: str) -> bool:
    """Whether the lines give good reason to read each of `numbers` as a single number."""
    if any(re.search(r",0\d|'", number) for number in numbers):
        return True  # nobody writes 5 as 05, and 1'234,5 is formatted for the eye
    if all(re.search(r",[01]$", number) for number in numbers):
        return False  # perhaps times and event flags
    if all(re.fullmatch(r"\d{3}(,\d{3}){2,}", number) for number in numbers):
        return False
    counts = [sum(map(is_numeral, line)) for line in pieces]
    if max(counts) > 1:
        return 2 * len(numbers) > sum(counts)
    fractions = [number.rpartition(",")[2] for number in numbers]
    if len(set(map(len, fractions))) > 1 and any(f.endswith("0") for f in fractions if f != "0"):
        return False  # decimals are either padded with zeros or not
    # A short name stands over one column; a title may stand over two.
    if "," not in heading and 0 < len(re.sub(r"[(\[].*| in \S+$", "", heading).split()) < 3:
        return len(pieces) > 1
    # In two columns of unequal length, the rows with one value would all come last.
    has_comma = ["," in "".join(line) for line in pieces]
    return any(later and not earlier for earlier, later in itertools.pairwise(has_comma))


def _split_at(head: list[str], lines: Lines, sep: str, options: Options) -> Grid:
    records = _records(itertools.chain(enumerate(head, 1), lines), sep)
    try:
        top = []
        for row, spanned in records:
            top.append((row, spanned))
            if row.number + len(spanned) > len(head):
                break
        body = [spanned[0].strip() for row, spanned in top if any(map(is_datum, row.cells))]
        typed = sep in ",;" and 2 * sum(f"{sep} " in line for line in body) >= len(body)
        rows = [_checked(*record, sep, typed, options) for record in top if record[0].width]
        if sep == "," and not typed:
            rows = _with_whole_titles(rows, head)
        pieces: list[Row | Part] = [*(_with_spaced_header(rows) if sep == "\t" else rows)]
        while lines.left:
            pieces += lines.blocks(sep)
            stretch = itertools.islice(records, CAREFUL_LINES)
            pieces += (_checked(*record, sep, typed, options) for record in stretch)
    except _EndlessCellError as error:
        number, cause = error.args
        raise options.error(
            number, f"a cell does not end ({cause}). Check the quotation marks and the separator."
        ) from None
    return Grid(Table(pieces), sep, typed)


def _with_spaced_header(rows: list[Row]) -> list[Row]:
    """Cut a header that was typed with spaces, above data between tabs."""
    start = next((i for i, row in enumerate(rows) if any(map(is_datum, row.cells))), 0)
    if start and all(len(row.cells) == 1 for row in rows[:start]):
        line, first = rows[start - 1], rows[start]
        if names := spaced_names(text_of(line.cells[0]), len(first.filled)):
            margin = first.cells[: first.cells.index(first.filled[0])]
            rows[start - 1] = Row(line.number, margin + names)
    return rows


def _with_whole_titles(rows: list[Row], lines: list[str]) -> list[Row]:
    """Rejoin a title such as "Results, rig 2", whose commas are not like those of the data."""
    start = next((i for i, row in enumerate(rows) if any(map(is_datum, row.cells))), 0)
    for index, row in enumerate(rows[:start]):
        line = lines[row.number - 1].strip()
        sentence = any(" " in text_of(cell) for cell in row.cells) and '"' not in line
        if sentence and line.count(",") == line.count(", ") < rows[start].width - 1:
            rows[index] = Row(row.number, [line])
    return rows


def _checked(row: Row, spanned: list[str], sep: str, typed: bool, options: Options) -> Row:
    """The row, unless an unclosed quotation mark or a ditto mark has swallowed others."""
    if any(spanned[1:]) and _swallows_rows(row, spanned, sep, typed):
        raise options.error(
            row.number,
            'a quotation mark (") opens a cell that runs on into the next rows. '
            "Close it or remove it.",
        )
    return row


def _swallows_rows(row: Row, spanned: list[str], sep: str, typed: bool) -> bool:
    """Whether a row of several lines is badly quoted, or its lines look like rows themselves."""
    mark = re.escape(sep)
    cell = rf'(?: *"(?:[^"]|"")*+" *|(?! *")[^{mark}\n]*+)'
    if not re.fullmatch(rf"{cell}(?:{mark}{cell})*+", "\n".join(spanned)):
        return True
    numeric = [index for index, cell in enumerate(row.cells) if is_numeral(cell)]

    def is_row(line: str) -> bool:
        # Where the file has no space after a separator, one with a space is punctuation.
        cells = [cell.strip(' "') for cell in re.split(mark if typed else mark + "(?! )", line)]
        if len(cells) < len(row.cells):
            return False
        return any(map(is_numeral, [cells[index] for index in numeric] or cells))

    # The last line ends as a row does in any case, so it counts only if the first is whole too.
    first_is_whole = len(spanned[0].split(sep)) >= len(row.cells)
    return any(map(is_row, spanned[1 : None if first_is_whole else -1]))
