"""A table's rows of data: without blank rows, repeated headers and the footer."""

import re
from collections.abc import Iterator

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.dates import is_date
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.formats.grids import BROKEN, LINE, Grid, Row
from notchwork.sources.files.tables.header_detection import Heading

_FOOTER_ROWS = 50
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean|count):?", re.IGNORECASE)
_NOTE = re.compile(
    r"(sources?|notes?|quelle|disclaimer|last updated)\s*:|(data from|copyright|generated|exported"
    r"|downloaded|end of)\b.* |[*©`]|#(?!n/?a)|[-=_]{3}|\(?\d+ (rows|records)",
    re.IGNORECASE,
)


def table_rows(
    grid: Grid, heading: Heading, dates: list[int], footers: list[str]
) -> Iterator[pl.DataFrame]:
    """The body in batches, with a column for each header. The footer's text joins `footers`.

    `dates` are the positions of the date columns, by which a firm called Total is no sum.
    """
    if grid.is_typed:
        yield from grid.body(heading.header, heading.last_line)
    elif blocks := heading.blocks:
        dates = [at for index in dates for at in blocks.sources(index)]
        batches = grid.body(blocks.header, heading.last_line)
        yield from map(blocks.stacked, _data_rows(batches, blocks.header, dates, footers))
    else:
        batches = grid.body(heading.header, heading.last_line)
        yield from _data_rows(batches, heading.header, dates, footers)


def _data_rows(
    batches: Iterator[pl.DataFrame], header: Row, dates: list[int], footers: list[str]
) -> Iterator[pl.DataFrame]:
    held = None
    for batch in batches:
        batch = _without_repeats(_without_blanks(batch), header)
        if held is not None and held.height > _FOOTER_ROWS:
            yield held.head(-_FOOTER_ROWS)
            held = held.tail(_FOOTER_ROWS)
        held = batch if held is None else pl.concat([held, batch])
    if held is not None:
        footer = _footer(held.tail(_FOOTER_ROWS + 1), dates)
        footers[:] = footer
        yield held.head(held.height - len(footer))


def _without_blanks(batch: pl.DataFrame) -> pl.DataFrame:
    if batch["0"].str.contains(r"\S").fill_null(False).all():
        return batch
    is_filled = pl.any_horizontal(pl.exclude(LINE, BROKEN).str.contains(r"\S"))
    # What a long line holds beyond the header's width is not among the cells.
    return batch.filter(is_filled | pl.col(BROKEN).str.contains("Quote cells"))


def _without_repeats(batch: pl.DataFrame, header: Row) -> pl.DataFrame:
    """Files that were joined end to end repeat the header."""
    names = [cell for cell in header.cells if cell and not is_number(cell)]
    if len(header.cells) < 2:
        return batch
    is_header = batch["0"].is_in(names)
    if not is_header.any():
        return batch
    is_header = (is_header & batch["1"].is_in(names)).fill_null(False)
    for *cells, line, _ in batch.filter(is_header).iter_rows():
        if [(cell or "").strip() for cell in cells] != header.cells:
            raise DataError(f"Line {line} starts a table with other columns. Give it its own file.")
    return batch.filter(~is_header)


def _footer(tail: pl.DataFrame, dates: list[int]) -> list[str]:
    """The last rows that are sums or notes. A short line without words is a cut-off row."""
    rows = tail.rows()
    texts: list[str] = []
    length = 0
    for at in reversed(range(len(rows))):
        *cells, line, broken = rows[at]
        first, *others = [cell.strip() for cell in cells if cell and cell.strip()] or [""]
        has_date = any(is_date((cells[index] or "").strip()) for index in dates)
        is_total = _TOTAL.fullmatch(first) and others and all(map(is_number, others))
        is_apart = at > 0 and line > rows[at - 1][-2] + 1
        is_prose = (is_apart or " " in first) and not others and len(cells) > 1
        is_prose |= bool(broken and re.search(r"\w [a-z]{2,} \w", first))
        is_note = _NOTE.match(first) and (broken or not others or re.search(" |:$", first))
        if has_date or not (is_total or is_prose or is_note or broken or not others):
            break
        texts.append(" ".join([first, *others]))
        if is_total or is_prose or is_note:
            length = len(texts)
    return texts[:length][::-1]
