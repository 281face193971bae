"""Delimited text into cells, with the line on which each row starts.

polars splits the regular lines. Only the others (ragged, oddly quoted, or spanning lines) go
through the csv module, so that one of them costs a large file next to nothing.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import polars as pl

from notchwork.settings.files import FileSettings, InputSettings
from notchwork.sources.files.errors import UnreadableError
from notchwork.sources.files.formats.archives import Source
from notchwork.sources.files.formats.decoding import MAX_CELL_LINES, Decoder
from notchwork.sources.files.formats.grids import (
    BROKEN,
    HEAD_ROWS,
    LINE,
    Grid,
    Row,
    check_width,
    numbered,
)
from notchwork.sources.vendors.official import fred

BLOCK_CHARACTERS = 12_000_000
_HEAD_CHARACTERS = 1 << 15
_MAX_HEAD_LINES = 2_000_000
_MAX_NOTES = 1_000
_FILLED = re.compile(r'[^\s,;|"]')
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
ONE_CELL = "The line has one cell"
_OPEN_QUOTE = "A quote on this line is never closed, or the file is cut off. Fix the line."


def text_grids(source: Source, own: FileSettings, limits: InputSettings) -> Iterator[Grid]:
    """The file under each separator that it may have, the likeliest first."""
    decoder = Decoder(source, own.encoding)
    lines: list[str] = []
    with closing(decoder.blocks(_HEAD_CHARACTERS)) as blocks:
        filled = 0
        while filled < HEAD_ROWS and (text := next(blocks, None)):
            more = text.split("\n")[:-1]
            lines += more
            filled += sum(map(bool, map(_FILLED.search, more[: 4 * HEAD_ROWS])))
            if len(lines) > _MAX_HEAD_LINES:
                raise UnreadableError("It is almost all blank lines. Export the table again.")
    start = "\n".join(lines)
    stated = re.match(r'"?sep=([\t!#-~])', start, re.IGNORECASE)
    given = own.separator or (stated and stated[1])
    if given == " " or (not given and any(map(fred.TEXT_HEADER.fullmatch, lines[:_MAX_NOTES]))):
        yield _aligned_grid(decoder, lines)
        return
    separators = [given] if given else [mark for mark in _SEPARATORS if mark in start] or [","]
    longest = max(lines, key=len, default="")
    check_width(1 + max(map(longest.count, separators)), limits)
    heads = {mark: _head(lines, mark) for mark in separators}
    for mark in sorted(separators, key=lambda mark: -_regularity(heads[mark])):
        form = f"{decoder.encoding}, {_SEPARATORS.get(mark, repr(mark))}-separated"
        yield Grid(form, heads[mark], partial(_body, decoder.blocks, mark, heads[mark]), mark)


def _aligned_grid(decoder: Decoder, lines: list[str]) -> Grid:
    """A table whose columns are set apart by runs of spaces."""

    def tabbed(text: str) -> str:
        return re.sub(r"[ \t]+", "\t", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))

    def blocks(size: int) -> Iterator[str]:
        return map(tabbed, decoder.blocks(size))

    # FRED's notes may be longer than the part of a file in which a header is looked for.
    start = next((at for at, line in enumerate(lines) if fred.TEXT_HEADER.fullmatch(line)), 0)
    notes = [line if fred.stated_series([line]) else "" for line in lines[:start]]
    head = _head([*notes, *map(tabbed, lines[start:])], "\t")
    form = f"{decoder.encoding}, aligned by spaces"
    return Grid(form, head, partial(_body, blocks, "\t", head), "\t")


def _head(lines: Sequence[str], separator: str) -> list[Row]:
    rows: list[Row] = []
    index = 0
    while index < len(lines) and len(rows) < HEAD_ROWS:
        cells, span, _ = _record(lines, index, separator, None)
        if any(cells := [cell.strip() for cell in cells]):
            rows.append(Row(index + 1, cells))
        index += span
    return rows


def _regularity(head: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in head if len(row.cells) > 1)
    return max(widths.values(), default=0)


def _record(
    lines: Sequence[str], index: int, separator: str, widths: range | None
) -> tuple[list[str], int, bool]:
    """The cells of the record that starts here, its lines, and whether its quotes close."""
    line = lines[index]
    if '"' not in line:
        return line.split(separator), 1, True
    following = (lines[i] + "\n" for i in range(index, min(index + MAX_CELL_LINES, len(lines))))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
        if reader.line_num == 1 or widths is None or len(cells) in widths:
            return cells, reader.line_num, True
    except csv.Error:
        pass
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator), 1, False
    return [*cells[:-1], cells[-1].rstrip("\n")], 1, not cells[-1].endswith("\n")


@dataclass(frozen=True)
class _Shape:
    """How many cells a whole line has."""

    separator: str
    width: int
    """The header's cells."""
    usual: int
    """The cells of most lines, which may have a closing separator that the header lacks."""
    allowed: range

    @property
    def pattern(self) -> str:
        mark = f"\\x{ord(self.separator):02x}"
        cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")'
        return f"^(?:{cell}{mark})*{cell}$"


def _shape(separator: str, header: Row, rows: list[Row]) -> _Shape:
    width = len(header.cells)
    named = max((i + 1 for i, cell in enumerate(header.cells) if cell), default=width)
    closed = sum(len(row.cells) == width + 1 and not row.cells[-1] for row in rows)
    whole = sum(len(row.cells) == width for row in rows)
    if closed > whole:
        return _Shape(separator, width, width + 1, range(named, width + 2))
    usual = named if sum(len(row.cells) == named for row in rows) > whole else width
    return _Shape(separator, width, usual, range(named, width + 1))


def _body(
    blocks: Callable[[int], Iterator[str]], separator: str, head: list[Row], header: Row, after: int
) -> Iterator[pl.DataFrame]:
    shape = _shape(separator, header, [row for row in head if row.line > after])
    line = 1
    for text in blocks(BLOCK_CHARACTERS):
        if line <= after:
            *passed, text = text.split("\n", after - line + 1)
            line += len(passed)
        if text:
            content = text.encode()
            count = content.count(b"\n")
            frame = _all_regular(content, count, line, shape)
            yield _some_irregular(content, line, shape) if frame is None else frame
            line += count


def _split(content: bytes, shape: _Shape) -> pl.DataFrame:
    schema = {str(index): pl.String for index in range(shape.usual)}
    # The added header keeps polars from taking the first cell for a packed file's signature.
    header = shape.separator.join(schema).encode() + b"\n"
    return pl.read_csv(header + content, separator=shape.separator, schema=schema)


def _fitted(frame: pl.DataFrame, shape: _Shape) -> pl.DataFrame:
    """A batch with exactly the header's columns."""
    if shape.usual == shape.width:
        return frame
    if shape.usual > shape.width:
        beyond = pl.col(str(shape.width)).str.strip_chars() != ""
        message = pl.lit(_ragged(shape.usual, shape.width))
        frame = frame.with_columns(pl.when(beyond).then(message).alias(BROKEN))
    cells = (
        pl.col(str(index)) if index < shape.usual else pl.lit(None, pl.String).alias(str(index))
        for index in range(shape.width)
    )
    return frame.select(*cells, LINE, BROKEN)


def _all_regular(content: bytes, count: int, line: int, shape: _Shape) -> pl.DataFrame | None:
    """polars refuses a long line, so the right total of separators rules out a short one."""
    if b'"' in content or content.count(shape.separator.encode()) != count * (shape.usual - 1):
        return None
    try:
        frame = _split(content, shape)
    except pl.exceptions.PolarsError:
        return None
    return _fitted(numbered(frame, line), shape) if frame.height == count else None


def _some_irregular(content: bytes, line: int, shape: _Shape) -> pl.DataFrame:
    lines = pl.read_lines(b"\n" + content).to_series()[1:]
    has_quotes = b'"' in content
    bare = lines.str.replace_all('"[^"]*"', "") if has_quotes else lines
    is_regular = bare.str.count_matches(shape.separator, literal=True) == shape.usual - 1
    if has_quotes:
        is_regular &= lines.str.contains(shape.pattern)
    is_filled = lines != ""
    others, inside = _irregular(lines, (is_filled & ~is_regular).arg_true(), line, shape)
    is_regular &= is_filled
    if inside:
        is_regular.scatter(inside, False)
    if not is_regular.any():
        return others
    if not is_regular.all():
        content = (lines.filter(is_regular).str.join("\n").item() + "\n").encode()
    numbers = (is_regular.arg_true().cast(pl.Int32) + line).alias(LINE)
    regular = _fitted(numbered(_split(content, shape), 0).with_columns(numbers), shape)
    return pl.concat([regular, others]).sort(LINE) if others.height else regular


def _irregular(
    lines: pl.Series, starts: pl.Series, line: int, shape: _Shape
) -> tuple[pl.DataFrame, list[int]]:
    """The records that start at these positions, and the further lines that they take up."""
    texts = lines.to_list() if len(starts) else []
    rows, end = [], 0
    inside: list[int] = []
    for index in starts:
        if index < end:
            continue
        cells, span, is_closed = _record(texts, index, shape.separator, shape.allowed)
        end = index + span
        inside += range(index + 1, end)
        problem = None if is_closed else _OPEN_QUOTE
        if is_closed and (len(cells) not in shape.allowed or "".join(cells[shape.width :]).strip()):
            problem = _ragged(len(cells), shape.width)
        padded = [cell or None for cell in cells[: shape.width]]
        rows.append((*padded, *[None] * (shape.width - len(padded)), line + index, problem))
    schema = pl.Schema({str(index): pl.String for index in range(shape.width)})
    schema.update({LINE: pl.Int32(), BROKEN: pl.String()})
    return pl.DataFrame(rows, schema=schema, orient="row"), inside


def _ragged(found: int, expected: int) -> str:
    fix = "Quote cells that hold the separator" if found > expected else "It may be cut off"
    has = ONE_CELL if found == 1 else f"The line has {found} cells"
    return f"{has} where the header has {expected}. {fix}; fix the line."
