"""Turns the rows that files give into a step's tables, without ever holding many of them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import polars as pl

from notchwork.flows.graph.partitions import by_partition
from notchwork.flows.graph.step import Tables, stored_files
from notchwork.flows.graph.stored import StoredFile, StoredTable
from notchwork.sources.files.assembly import joined, with_marks
from notchwork.sources.files.combining.marks import FILE, MERGES
from notchwork.sources.files.combining.price_spans import span_of
from notchwork.sources.files.conversion import Part
from notchwork.sources.files.row_buffer import RowBuffer
from notchwork.warehouse.declarations.datasets import PRICES

PRICE_SPANS = "price_spans"
_BATCH_ROWS = 750_000


class RowTables:
    """Gives `rows/<dataset>`, but prices as `rows/prices/<partition>` with their `price_spans`."""

    def __init__(self, scratch: Path, starts: list[str]) -> None:
        self._scratch, self._starts = scratch, starts
        self._waiting: dict[str, list[pl.DataFrame]] = {}
        """The rows of small files, which are stored together."""

    def new_buffer(self, name: str, dataset: str, merges: bool) -> RowBuffer:
        return _StoringBuffer(self._scratch, self._starts, Part(name, dataset, merges))

    def add(self, part: Part) -> Tables:
        """Takes the rows of a file that has been read whole, and gives the tables that are full."""
        if isinstance(part.rows, _StoringBuffer) and part.rows.stored:
            yield from self.flush(part.dataset)
            yield from part.rows.stored
        waiting = self._waiting.setdefault(part.dataset, [])
        waiting += (with_marks(batch, part) for batch in part.rows.in_memory)
        if sum(map(len, waiting)) >= _BATCH_ROWS:
            yield from self.flush(part.dataset)

    def flush(self, dataset: str) -> Tables:
        return _tables(dataset, self._waiting.pop(dataset, []), self._starts)


class _StoringBuffer(RowBuffer):
    """Writes each full batch to disk as the step's result will have it, so it is written once.

    Prices that are read back keep their order only within each partition.
    """

    def __init__(self, scratch: Path, starts: list[str], part: Part) -> None:
        super().__init__()
        self._scratch, self._starts, self._part = scratch, starts, part
        self.stored: list[tuple[str, StoredFile]] = []

    def append(self, rows: pl.DataFrame) -> None:
        super().append(rows)
        if sum(map(len, self.in_memory)) < _BATCH_ROWS:
            return
        batches = [with_marks(batch, self._part) for batch in self.in_memory]
        self.in_memory = []
        for table, file in stored_files(_tables(self._part.dataset, batches, self._starts)):
            path = self._scratch / uuid4().hex
            path.write_bytes(file.content())
            self.stored.append((table, replace(file, location=path)))

    def __iter__(self) -> Iterator[pl.DataFrame]:
        files = tuple(file for table, file in self.stored if table != PRICE_SPANS)
        yield from (rows.drop(FILE, MERGES, strict=False) for rows in StoredTable(files).frames())
        yield from self.in_memory


def _tables(dataset: str, batches: list[pl.DataFrame], starts: list[str]) -> Tables:
    if not batches:
        return
    rows = joined(batches)
    if dataset != PRICES.name:
        yield f"rows/{dataset}", rows
        return
    yield PRICE_SPANS, span_of(rows)
    for number, own in by_partition(rows, "issuer_id", starts).items():
        yield f"rows/{dataset}/{number}", own
