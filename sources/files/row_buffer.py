"""Holds a table's rows until all of it is read, on disk once they are many."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import polars as pl

MOST_ROWS_IN_MEMORY = 1_000_000


class RowBuffer:
    """Batches of rows, in order. The last line of a file can still change how the first is read."""

    def __init__(self, spill_folder: Path | None = None) -> None:
        self.columns: set[str] = set()
        """Those of any batch."""
        self._spill_folder = spill_folder
        self._batches: list[pl.DataFrame | tuple[int, pl.DataFrame]] = []
        """A frame; or the length of its bytes in the spill file, and a row of its labels."""
        self._rows = 0
        self._spill: IO[bytes] | None = None

    def append(self, rows: pl.DataFrame) -> None:
        self.columns.update(rows.columns)
        self._rows += rows.height
        if self._rows <= MOST_ROWS_IN_MEMORY or rows.is_empty():
            self._batches.append(rows)
            return
        if self._spill is None:
            # It has no name, so it is gone as soon as the buffer is, or the process.
            self._spill = TemporaryFile(dir=self._spill_folder, buffering=0)  # noqa: SIM115
        # Labels go as their codes, which is many times faster. The row kept keeps those valid.
        start, labels = self._spill.tell(), rows.select(pl.col(pl.Categorical).gather([0]))
        rows.with_columns(pl.col(labels.columns).to_physical()).write_ipc(self._spill)
        self._batches.append((self._spill.tell() - start, labels))

    def __iter__(self) -> Iterator[pl.DataFrame]:
        if self._spill:
            self._spill.seek(0)
        for batch in self._batches:
            if isinstance(batch, pl.DataFrame):
                yield batch
            elif self._spill:
                length, labels = batch
                rows = pl.read_ipc(self._spill.read(length))
                yield rows.with_columns(pl.col(labels.columns).cat.to(pl.Categorical))
