"""Holds a table's rows until all of it is read."""

from collections.abc import Callable, Iterator

import polars as pl


class RowBuffer:
    """Batches of rows, in order. The last line of a file can still change how the first is read."""

    def __init__(self) -> None:
        self.columns: set[str] = set()
        """Those of any batch."""
        self.in_memory: list[pl.DataFrame] = []

    def append(self, rows: pl.DataFrame) -> None:
        self.columns.update(rows.columns)
        self.in_memory.append(rows)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return iter(self.in_memory)


NewBuffer = Callable[[str, str, bool], RowBuffer]
"""Makes a buffer, given the `name`, `dataset` and `merges` of its `Part`."""


def buffer_in_memory(name: str, dataset: str, merges: bool) -> RowBuffer:
    return RowBuffer()
