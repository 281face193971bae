"""Finds a table's header among titles, further header rows and the first rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.dates import is_date, period_in
from notchwork.sources.files.cells.missing_values import is_marker
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.cells.units import parse_unit, words
from notchwork.sources.files.formats.grids import Grid, Row, padded
from notchwork.sources.files.tables.blocks import Blocks, find_blocks
from notchwork.sources.files.tables.column_names import (
    header_key,
    header_keys,
    match_header,
    stated_order,
)
from notchwork.sources.vendors.catalog import LAYOUTS
from notchwork.sources.vendors.official.federal_reserve import header_line
from notchwork.warehouse.declarations.table import Dataset

IsKnown = Callable[[str], bool]

_VENDORS_HEADERS = {
    key for layout in LAYOUTS for group in layout.signature for key in header_keys(group)
}
_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Heading:
    """The rows of a grid that come before its data."""

    header: Row
    last_line: int
    sample: list[list[str]]
    """The first rows of data, as wide as the header."""
    above: list[Row] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    """Further header rows, which are skipped."""
    blocks: Blocks | None = None
    """Set where the columns come in blocks. `header` and `sample` are then those of the stack."""

    @property
    def titles(self) -> list[str]:
        return [" ".join(filter(None, row.cells)) for row in (*self.above, *self.below)]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.sample if row[index]]


def find_heading(grid: Grid, dataset: Dataset | None, line: int | None, named: set[str]) -> Heading:
    """`line` is the header's, if the settings give it; `named` the headers that they mention."""

    def is_known(cell: str) -> bool:
        key = header_key(cell)
        return (
            key in named or key in _VENDORS_HEADERS or bool(dataset and match_header(cell, dataset))
        )

    head = grid.head
    if grid.is_typed:
        return _heading(head, 0, None)
    blocks = find_blocks(head, dataset)
    if blocks and line in (None, blocks.header.line):
        header = Row(blocks.header.line, blocks.headers)
        above = [row for row in head if row.line < blocks.first_line]
        sample = blocks.sample([row for row in head if row.line > blocks.last_line])
        return Heading(header, blocks.last_line, sample, above, blocks=blocks)
    if line := line or header_line((row.line, row.cells) for row in head):
        at = next((index for index, row in enumerate(head) if row.line == line), None)
        if at is None:
            raise DataError(f"Line {line} is blank or too far down. Fix the setting header_line.")
    else:
        may_be_statement = dataset is None or dataset.name == "statements"
        at = _period_row(head, is_known) if may_be_statement else None
        at = _header_position(head, dataset, is_known) if at is None else at
    return _heading(head, at, lambda cells: _is_units(cells, dataset))


def _heading(head: list[Row], at: int, is_units: Callable[[list[str]], bool] | None) -> Heading:
    """Without `is_units`, the data start right below the header."""
    width, start = len(head[at].cells), at + 1
    units: list[str] = []
    below = []
    while is_units and start < min(len(head), at + _MOST_HEADER_ROWS):
        if not units and is_units(head[start].cells):
            units = padded(head[start].cells, width)
        elif _is_second_header(head[at], head[start], head[start + 1 :]):
            below.append(head[start])
        else:
            break
        start += 1
    # A header cell may itself run over several lines.
    last = head[start - 1]
    last_line = last.line + sum(cell.count("\n") for cell in last.cells)
    if start < len(head):
        last_line = min(last_line, head[start].line - 1)
    sample = [padded(row.cells, width) for row in head[start:]]
    return Heading(head[at], last_line, sample, head[:at], units, below)


def _is_second_header(header: Row, row: Row, later: list[Row]) -> bool:
    """A row without figures, with words where the rows below it have figures, or with no name."""

    def is_figure(cell: str) -> bool:
        return is_number(cell) or is_date(cell)

    # Under a header of periods, such a row is a line item, as the currency is.
    if any(map(is_figure, row.cells)) or any(map(period_in, header.cells[1:4])):
        return False
    width = len(header.cells)
    rows = [padded(one.cells, width) for one in later[:20]]
    if any(
        cell == cells[at]
        for cells in rows
        for at, cell in enumerate(row.cells[:width])
        if not is_marker(cell)
    ):
        return False
    with_figures = [
        cell
        for index, cell in enumerate(padded(row.cells, width))
        if 2 * sum(is_figure(cells[index]) for cells in rows) > len(rows)
    ]
    in_words = [
        cell for cell in with_figures if not is_marker(cell) and not re.match(r"\W?\d", cell)
    ]
    if not row.cells[0]:
        return bool(with_figures) and all(cells[0] for cells in rows)
    return len(in_words) >= 2 and 2 * len(in_words) > len(with_figures)


def _period_row(head: list[Row], is_known: IsKnown) -> int | None:
    """The row of period ends over a statement whose line items run down the page."""

    def periods(row: Row) -> list[str]:
        beside = [cell for cell in row.cells[1:] if cell and header_key(cell) not in ("ttm", "ltm")]
        found = [period for cell in beside[:100] if (period := period_in(cell))]
        is_wide_enough = 2 * len(found) >= len(beside[:100]) and 3 * len(found) >= min(width, 100)
        return found if is_wide_enough and not period_in(row.cells[0]) else []

    width = max(sum(map(bool, row.cells)) for row in head)
    for at, row in enumerate(head[:30]):
        if sum(map(is_known, row.cells[:100])) >= 2:
            return None
        later = head[at + 1 : at + 11]
        found = periods(row)
        # A caption such as "As at 31 March 2024" may span the periods below it.
        is_caption = len(found) == 1 and found[0] not in row.cells
        if is_caption and later and len(periods(later[0])) > 1 and not is_known(later[0].cells[0]):
            continue
        if found and 2 * sum(bool(periods(one)) for one in later) <= len(later):
            # Fiscal years may be followed by the days on which they ended.
            for offset, one in enumerate(later[:2] if len(found[0]) == 4 else [], 1):
                if re.search("(?i)end", one.cells[0]) and periods(one):
                    return at + offset
            return at
    return None


def _header_position(head: list[Row], dataset: Dataset | None, is_known: IsKnown) -> int:
    def known(row: Row) -> int:
        cells = [cell for cell in row.cells if cell and not is_number(cell)]
        if len(cells) < 2 and len(row.cells) < 2:
            return 0
        count = sum(map(is_known, cells[:100]))
        # A pivot table has an empty corner, with names or periods beside it.
        beside = row.cells[1:]
        is_pivot = not row.cells[0] and all(beside) and len(row.cells) == len(head[-1].cells)
        periods = all(is_date(cell) or re.fullmatch(r"\d{4}", cell) for cell in beside[:100])
        has_periods = periods and len(beside) > 1 and len(row.cells) == len(head[-1].cells)
        is_labelled = has_periods and not is_date(row.cells[0]) and all(map(is_date, beside[:100]))
        return count or int(is_labelled or (is_pivot and (periods or len(cells) == len(beside))))

    def filled(row: Row) -> int:
        return sum(map(bool, row.cells))

    if known(head[0]) >= 2 and filled(head[0]) >= max(map(filled, head)):
        return 0
    # The header comes before the first row that has a name or a date, and numbers beside it.
    typical = sorted(map(filled, head))[len(head) // 2]
    best, best_score = 0, (-1, 0)
    for at, row in enumerate(head[:60]):
        # Currencies under the tickers are units; in fx they are the header.
        is_units = at > 0 and dataset and dataset.name == "prices" and _is_units(row.cells, dataset)
        if 2 * filled(row) >= typical and not (is_units and best_score[0] > 0):
            score = (
                known(row),
                sum(bool(c) and not is_number(c) and not is_date(c) for c in row.cells),
            )
            is_data = any(map(is_number, row.cells)) and best_score[0] > 0 and score[0] < 2
            if score > best_score and not is_data and (score[0] or best_score[0] < 0):
                best, best_score = at, score
    return best


def _is_units(cells: list[str], dataset: Dataset | None) -> bool:
    # Any row of another dataset has digits, but M and USD make an issuer.
    if dataset and not any(column.kind in ("date", "integer") for column in dataset.columns):
        return all(cell in ("", "-", "$", "%") for cell in cells)
    label = header_key(cells[0]) in ("unit", "units", "currency")
    return all(parse_unit(words(cell)) or stated_order(cell) for cell in cells[label:])
