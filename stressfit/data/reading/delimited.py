"""Cutting text into cells: finding the separator, and telling it from a decimal comma."""

import csv
import itertools
import re
from collections.abc import Iterator

from stressfit.data.reading.grid import Grid, Options, Row, option, quoted, text_of
from stressfit.data.reading.numerals import is_datum, is_numeral
from stressfit.data.reading.spaced import split_spaced

# In order of trust: a tab is hardly ever anything but a separator, a comma often is.
_SEPARATORS = "\t;|,"
_LINES_TO_SNIFF = 2000
_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*")
# What may stand before a pasted list: "Data set 1:", "x = [" or "x <- c(".
_LABEL = re.compile(r"\s*(?P<label>[^\W\d][^:=<\t\"]*?)\s*(?::|=|<-)\s*(?:c|np\.array)?(?=.)")
_LIST = re.compile(r"[\s\[({]*(?:[-+−]?\.?\d[\d.eE+-]*[\s,;]+){2}[-+−\d.eE\s,;\])}]*\d[\W]*")


def split_text(text: str, options: Options) -> Grid:
    """The rows of a text file. Lines that are left out stay as blanks, to keep the numbering."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    skip = max(options.skip, 1 if declared else 0)
    lines[:skip] = [""] * len(lines[:skip])
    lines = ["" if line.startswith("```") else line for line in lines]  # copied from Markdown
    title = _take_label(lines)
    _blank_rules(lines)
    sep = options.sep or (declared[1] if declared else None)
    if sep is None:
        sep = _sniff(lines[: skip + _LINES_TO_SNIFF])
        if sep == "," and not _commas_separate(lines, options):
            sep = None
    if sep is None or sep == " ":
        grid = split_spaced(lines, options)
    else:
        grid = _split_at(lines, sep, options)
    if title is None:
        return grid
    above = [row for row in grid.rows if row.number < title.number]
    return Grid([*above, title, *grid.rows[len(above) :]], grid.sep, grid.typed)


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


def _rows(lines: list[str], sep: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=sep, skipinitialspace=True)
    start = 1
    for cells in reader:
        row = Row(start, [cell.strip() for cell in cells])
        if any(row.cells):
            yield row
        start = reader.line_num + 1


def _sniff(lines: list[str]) -> str | None:
    """The most trusted separator that sets numbers apart on most lines, or under a header."""
    for sep in _SEPARATORS:
        # A tab before or after a whole line may be no more than a stray space.
        if not any(sep in line.strip() for line in lines):
            continue
        try:
            rows = list(_rows(lines, sep))
        except csv.Error:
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
        if (
            len(rows) > 1
            and all(cut)
            and len({len(row.cells) for row in rows}) == 1
            and (sep == "," or not any("," in line for line in lines))
        ):
            return sep  # a regular table, though few of its cells can be read
    return None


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


def _split_at(lines: list[str], sep: str, options: Options) -> Grid:
    try:
        rows = list(_rows(lines, sep))
    except csv.Error as error:
        raise options.error(
            next((n for n, line in enumerate(lines, 1) if line.count('"') % 2), 1),
            f"a cell does not end ({error}). Check the quotation marks and the separator.",
        ) from None
    for row, following in itertools.zip_longest(rows, rows[1:]):
        end = following.number - 1 if following else len(lines)
        if lines[row.number - 1].count('"') % 2 and any(lines[row.number : end]):
            _check_quotes(row, sep, options)
    body = [lines[row.number - 1].strip() for row in rows if any(map(is_datum, row.cells))]
    typed = sep in ",;" and 2 * sum(f"{sep} " in line for line in body) >= len(body)
    if sep == "," and not typed:
        rows = _with_whole_titles(rows, lines)
    return Grid(rows, sep, typed)


def _with_whole_titles(rows: list[Row], lines: list[str]) -> list[Row]:
    """Rejoin a title such as "Results, rig 2", whose commas are not like those of the data."""
    start = next((i for i, row in enumerate(rows) if any(map(is_datum, row.cells))), 0)
    for index, row in enumerate(rows[:start]):
        line = lines[row.number - 1].strip()
        sentence = any(" " in text_of(cell) for cell in row.cells) and '"' not in line
        if sentence and line.count(",") == line.count(", ") < rows[start].width - 1:
            rows[index] = Row(row.number, [line])
    return rows


def _check_quotes(row: Row, sep: str, options: Options) -> None:
    """A quotation mark that is not closed, or a ditto mark, swallows the rows below it."""
    for line in "\n".join(map(text_of, row.cells)).splitlines():
        cells = [cell.strip() for cell in line.split(sep)]
        if len(cells) >= max(2, len(row.cells)) and any(map(is_numeral, cells)):
            raise options.error(
                row.number,
                'a quotation mark (") opens a cell that runs on into the next rows. '
                "Close it or remove it.",
            )
