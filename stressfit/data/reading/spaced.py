"""Cutting text that has no separator but spaces: one column, an aligned table or a pasted list."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable

from stressfit.data.reading import sizes
from stressfit.data.reading.blocks import Block
from stressfit.data.reading.grid import HEAD_LINES, Cell, Options, Row, option, quoted
from stressfit.data.reading.lines import CAREFUL_LINES, Lines
from stressfit.data.reading.numerals import is_datum, is_numeral
from stressfit.data.reading.table import Grid, Table
from stressfit.errors import InputError

# A comma belongs to a word only if something follows it directly, as in 1,5.
_WORD = r'(?:[^\s,;&"\\]|(?<=\S),(?=[^\s,])|(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?![\d.])))+'
_NARROW = re.compile(rf'"[^"]*"|{_WORD}')
# A heading keeps its unit: "Load (N)".
_HEADING = re.compile(rf'"[^"]*"|{_WORD}(?: [(\[][^)\]]*[)\]])?')
_WIDE = re.compile(r"\S+(?: \S+)*")
_SENTENCE = re.compile(
    r"(?i)\s(of|the|in|for|from|and|at|data|are|is)\b|, \w+ \w|[:.]\s*$|^(data ?set|table) "
)


def split_spaced(head: list[str], lines: Lines, options: Options) -> Grid:
    """The rows of text whose cells, if a line has several, stand between spaces."""
    numbered = _filled(enumerate(head, 1))
    blocks: list[Block] = []
    # Lines of one word cannot speak against a single column, so they need no closer look.
    if options.sep is None and lines.left and _begins_as_one_column(numbered, options):
        while lines.left:
            blocks += lines.blocks(None)
            numbered |= _filled(itertools.islice(lines, CAREFUL_LINES))
    with sizes.room_for(sizes.BYTES_PER_LINE * lines.count_left(), options):
        numbered |= _filled(lines)
    above, body, heading = _divided(numbered)
    if not body or (options.sep is None and _is_one_column(body, heading, options)):
        pieces: dict[int, Row | Block] = {n: Row(n, [_whole(line)]) for n, line in numbered.items()}
        pieces |= {int(block.numbers[0]): block for block in blocks if len(block)}
        return Grid(Table(pieces[number] for number in sorted(pieces)), " ")
    if blocks:
        whole = [*head, *(line for _, line in lines.again_after(len(head)))]
        return split_spaced(whole, lines, options)
    pattern = _WIDE if _has_wide_gaps(list(body.values())) else _NARROW
    cut = {number: _cut(line, pattern) for number, line in body.items()}
    width = Counter(map(len, cut.values())).most_common(1)[0][0]
    widths = {width, max(map(len, cut.values()))}
    rows = [Row(number, _heading_cells(line, widths)) for number, line in above.items()]
    named = bool(rows) and len(rows[-1].cells) > 1
    if options.layout != "list" and (named or options.header or options.layout):
        width = len(rows[-1].cells) if named else max(widths)
        return Grid(Table(rows + _aligned(body, pattern, width, options)), " ", typed=True)
    return Grid(Table(rows + [Row(n, cells) for n, cells in cut.items()]), " ", typed=True)


def spaced_names(line: str, width: int) -> list[Cell] | None:
    """The names of so many columns, if that is what the words of a line are, and not a title."""
    names = _heading_cells(line, {width})
    capitals = {str(name)[:1].isupper() for name in names}
    wide = len(_cut(line, _WIDE)) == width
    return names if len(names) == width > 1 and (wide or len(capitals) == 1) else None


def _filled(lines: Iterable[tuple[int, str]]) -> dict[int, str]:
    return {number: line.expandtabs() for number, line in lines if line.strip()}


def _divided(lines: dict[int, str]) -> tuple[dict[int, str], dict[int, str], str]:
    """The lines above the data, those of the data, and the last of the first kind."""
    start = _first_data_line(lines)
    above = {number: line for number, line in lines.items() if number < start}
    body = {number: line for number, line in lines.items() if number >= start}
    return above, body, next(reversed(above.values()), "").lstrip("# ")


def _begins_as_one_column(head: dict[int, str], options: Options) -> bool:
    _, body, heading = _divided(head)
    try:
        return len(body) > 1 and _is_one_column(body, heading, options)
    except InputError:
        return False  # later lines may settle the doubt


def _cut(line: str, pattern: re.Pattern[str]) -> list[Cell]:
    return [word.strip('"').strip() for word in pattern.findall(line)]


def _whole(line: str) -> str:
    text = line.strip().removeprefix("# ").rstrip(",;").strip()
    return text[1:-1].replace('""', '"').strip() if re.fullmatch(r'".*"', text) else text


def _first_data_line(lines: dict[int, str]) -> int:
    """The first line that is mostly numbers, or that has them where most lines at the top do."""
    shapes: dict[int, tuple[bool, ...]] = {}
    for number, line in lines.items():
        if shapes and number >= next(iter(shapes)) + HEAD_LINES // 2:
            break
        if any(shape := tuple(map(is_datum, _cut(line, _NARROW)))):
            shapes[number] = shape
    usual = Counter(reversed(shapes.values())).most_common(1)
    for number, shape in shapes.items():
        if shape == usual[0][0] or 2 * sum(shape) > len(shape):
            return number
    return max(lines, default=0) + 1


def _is_one_column(body: dict[int, str], heading: str, options: Options) -> bool:
    """Whether each line is one cell, although some may hold a space: "1 234" or "2.3 GPa"."""
    words = {number: _cut(line, _NARROW) for number, line in body.items()}
    names = len(_HEADING.findall(heading))
    several = [number for number, cells in words.items() if sum(map(is_datum, cells)) > 1]
    if not several:
        return names == 1 or 2 * sum(len(cells) > 1 for cells in words.values()) < len(words)
    if not all(is_numeral(_whole(body[number])) for number in several):
        return False
    if options.thousands == " " or any(re.search(r"\d 0\d\d", body[n]) for n in several):
        return True
    longest = max(len(words[number]) for number in several)
    if names == 1 and longest == 2 and len(body) > 1:
        return True
    alike = 2 * sum(bool(re.match(r"\s*\d{3} ", body[n])) for n in several) > len(several)
    if longest > 3 or len(body) == 1 or (alike and (names == longest or longest == 3)):
        return False
    raise options.error(
        several[0],
        f"{quoted(body[several[0]].strip())} could be one number or several. Pass "
        f"{option('thousands', 'space')} if it is one, or {option('sep', 'space')} if spaces "
        "separate the values.",
    )


def _has_wide_gaps(lines: list[str]) -> bool:
    """Whether two spaces or more set the cells apart, so that a label may hold one: "20 mm"."""
    cut = [_cut(line, _WIDE) for line in lines]
    if len(set(map(len, cut))) > 1 or len(cut[0]) == 1:
        return False
    cells = [str(cell) for line in cut for cell in line]
    return not any(re.search(r'[\d,;] [-+.]?\d|[,;&"]$', cell) for cell in cells) and all(
        any(map(is_numeral, line)) for line in cut
    )


def _heading_cells(line: str, widths: set[int]) -> list[Cell]:
    """A line above the data: the names of the columns if they are as many, else one title."""
    text = line.strip().removeprefix("# ")
    if len(names := _cut(text, _WIDE)) in widths and len(names) > 1:
        return names
    for pattern in (_HEADING, _NARROW):
        if len(names := _cut(text, pattern)) in widths and not _SENTENCE.search(text):
            return names
    if text.startswith('"') and len(names) + 1 in widths:
        return ["", *names]  # R's write.table has no heading for its row names
    return [_whole(text)]


def _aligned(
    body: dict[int, str], pattern: re.Pattern[str], width: int, options: Options
) -> list[Row]:
    """Rows of a table, with each cell of a short row in the column that it stands under."""
    rows = []
    found = {number: list(pattern.finditer(line)) for number, line in body.items()}
    spans = next(([m.span() for m in line] for line in found.values() if len(line) == width), [])
    for number, matches in found.items():
        cells = _cut(body[number], pattern)
        if len(cells) == width:
            spans = [match.span() for match in matches]
        elif len(cells) < width and any(map(is_datum, cells)):
            under = [
                [i for i, (left, right) in enumerate(spans) if m.start() < right and left < m.end()]
                for m in matches
            ]
            placed = {at[0]: cell for at, cell in zip(under, cells, strict=True) if len(at) == 1}
            if len(placed) < len(cells):
                raise options.error(
                    number,
                    f"there are values for {len(cells)} of the {width} columns, and the spaces "
                    "do not show which. Write NA in each gap, or separate the cells with commas. "
                    f"If all the numbers are one sample, pass {option('layout', 'list')}.",
                )
            cells = [placed.get(index, "") for index in range(width)]
        if cells:
            rows.append(Row(number, cells))
    return rows
