"""Tables with two header rows: a block of the same columns for each security or year.

The blocks are stacked, with their labels in a new first column, and then read like any table.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import polars as pl

from notchwork.sources.files.cells.dates import is_date, period_in
from notchwork.sources.files.cells.missing_values import is_marker
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.formats.grids import BROKEN, HEAD_ROWS, LINE, Row, blank, padded
from notchwork.sources.files.tables.column_names import header_key, match_header
from notchwork.sources.vendors.commercial import bloomberg, refinitiv, yahoo
from notchwork.warehouse.declarations.datasets import PRICES, STATEMENTS
from notchwork.warehouse.declarations.table import Dataset

_DATASETS = ("prices", "market_index", "statements", "bond_quotes", "governance")
_DATE_HEADERS = ("date", "dates", "datetime", "timestamp")
_ROWS_SEARCHED = 30
_ROWS_TO_LABELS = 6


@dataclass(frozen=True)
class Blocks:
    header: Row
    """The row of column names, as the file has it."""
    first_line: int
    last_line: int
    headers: list[str]
    """The headers of the stack. The first is that of the labels."""
    shared: dict[str, int]
    """The position of each column that all blocks share, by header."""
    own: dict[str, dict[str, int]]
    """For each label, the position of its own columns."""

    def sources(self, index: int) -> set[int]:
        """The file's columns that make up a column of the stack."""
        name = self.headers[index]
        return {at[name] for at in (self.shared, *self.own.values()) if name in at}

    def sample(self, rows: list[Row]) -> list[list[str]]:
        """Some rows of every block."""
        width, each = len(self.header.cells), max(HEAD_ROWS // len(self.own), 2)
        lines = [padded(row.cells, width) for row in rows[:each]]
        positions = {label: self.shared | own for label, own in self.own.items()}
        return [
            [label, *(cells[at[name]] if name in at else "" for name in self.headers[1:])]
            for label, at in positions.items()
            for cells in lines
        ]

    def stacked(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A batch of the file's rows as a batch of the stack's."""
        nothing = blank("", batch.height)
        positions = [self.shared | own for own in self.own.values()]
        repeats = pl.int_range(batch.height * len(positions), dtype=pl.UInt32, eager=True)
        columns = [pl.Series(list(self.own)).gather(repeats // max(batch.height, 1))]
        columns += [
            pl.concat([batch[str(at[name])] if name in at else nothing for at in positions])
            for name in self.headers[1:]
        ]
        stack = pl.DataFrame([cells.alias(str(index)) for index, cells in enumerate(columns)])
        stack = stack.hstack(batch.select(LINE, BROKEN)[repeats % max(batch.height, 1)])
        # Blocks with their own dates differ in length.
        own = [str(i) for i, name in enumerate(self.headers) if i and name not in self.shared]
        return stack.filter(pl.coalesce(*own, BROKEN).is_not_null())


def find_blocks(head: list[Row], dataset: Dataset | None) -> Blocks | None:
    if dataset and dataset.name not in _DATASETS:
        return None
    head = head[:_ROWS_SEARCHED]
    return next(chain(_yfinance(head), _datastream(head), _labelled(head, dataset)), None)


def _yfinance(head: list[Row]) -> Iterator[Blocks]:
    """Fields and tickers, in either order, over a row that holds only the word Date."""
    for at, row in enumerate(head[2:10], 2):
        if header_key(row.cells[0]) in _DATE_HEADERS and not any(row.cells[1:]):
            for fields, tickers in ((head[at - 2], head[at - 1]), (head[at - 1], head[at - 2])):
                if {"close", "adjclose"} & set(map(header_key, fields.cells)):
                    names, labels = ["Date", *fields.cells[1:]], ["", *tickers.cells[1:]]
                    lines = (head[at - 2].line, row.line)
                    yield from _blocks(fields, lines, yahoo.TICKER_ROW, labels, names)


def _datastream(head: list[Row]) -> Iterator[Blocks]:
    """A row of codes such as U:IBM(RI), between rows of names and of currencies."""
    first = next((at for at, row in enumerate(head) if is_date(row.cells[0]) and at), 0)
    for row in head[:first]:
        codes = [re.fullmatch(refinitiv.DATASTREAM_CODE, cell) for cell in row.cells[1:]]
        if row.cells[0] == "Code" and any(codes):
            labels = ["", *(code[1] if code else "" for code in codes)]
            names = ["Date", *(_data_type(code) if code else "" for code in codes)]
            lines = (row.line, head[first].line - 1)
            yield from _blocks(row, lines, "Datastream code", labels, names)


def _data_type(code: re.Match[str]) -> str:
    """A series' header: MV, or MV (USD) if it is converted."""
    _, name, currency = code.groups()
    currency = refinitiv.DATASTREAM_CURRENCIES.get(currency, currency)
    return f"{name} ({currency})" if currency else name


def _labelled(head: list[Row], dataset: Dataset | None) -> Iterator[Blocks]:
    """A header whose names repeat, under a row that labels the start of each block."""
    for at, row in enumerate(head[1:-1], 1):
        names = list(row.cells)
        filled = list(filter(None, names))
        if any(is_number(name) or is_date(name) for name in filled):
            continue
        if not any(is_number(cell) or is_date(cell) for cell in head[at + 1].cells):
            continue
        if not names[0] and is_date(head[at + 1].cells[0]):
            names[0] = "Date"
        has_dates = any(header_key(name) in _DATE_HEADERS for name in names)
        for above in reversed(head[max(at - _ROWS_TO_LABELS, 0) : at]):
            labels = [
                "" if is_marker(c) and c != "NA" else c for c in padded(above.cells, len(names))
            ]
            title, labels = _labels(labels, names, has_dates)
            if title == "Security" or (
                title and len(set(labels) - {""}) > 1 and _repeat(filled, dataset)
            ):
                yield from _blocks(row, (above.line, row.line), title, labels, names)


def _repeat(names: list[str], dataset: Dataset | None) -> bool:
    """Whether a column of figures is named twice. A row of currencies repeats too."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    datasets = [dataset] if dataset else [PRICES, STATEMENTS]
    return any(
        header_key(name) in ("rank", "prank") or any(match_header(name, one) for one in datasets)
        for name in repeated
    )


def _labels(cells: list[str], names: list[str], has_dates: bool) -> tuple[str | None, list[str]]:
    """What a row's cells are labels of, if anything, and the label of each column."""
    securities = [cell if re.fullmatch(bloomberg.SECURITY, cell) else "" for cell in cells]
    periods = [period_in(cell) or "" for cell in cells]
    if has_dates and any(securities):
        title, labels = "Security", securities
    elif has_dates and not any(periods):
        title, labels = "Ticker", cells
    elif not has_dates and any(periods):
        title, labels = "Year" if len(max(periods, key=len)) == 4 else "Date", periods
    else:
        return None, []
    dates = [index for index, name in enumerate(names) if header_key(name) in _DATE_HEADERS]
    labels = list(labels)
    if title == "Ticker" and dates == [0]:
        labels[0] = ""
    # A block that has its own dates starts with them, wherever its label stands.
    for index in dates if len(dates) > 1 else ():
        labels[index] = labels[index] or padded(labels, index + 2)[-1]
    for index in range(1, len(labels)):
        labels[index] = labels[index] or labels[index - 1]
    return title, labels


def _blocks(
    header: Row, lines: tuple[int, int], title: str, labels: list[str], names: list[str]
) -> Iterator[Blocks]:
    """The blocks, unless one of them would have a column twice."""
    columns: dict[str, dict[str, int]] = {}
    for index, (label, name) in enumerate(zip(padded(labels, len(names)), names, strict=True)):
        if name and columns.setdefault(label, {}).setdefault(name, index) != index:
            return
    shared = columns.pop("", {})
    own = dict.fromkeys(name for positions in columns.values() for name in positions)
    if own and not own.keys() & shared.keys():
        yield Blocks(header, *lines, [title, *shared, *own], shared, columns)
