"""The columns that travel with a row between reading and validation, and notes on files."""

from collections import defaultdict

import polars as pl

from notchwork.warehouse.declarations.table import SOURCE_FILE

FILE = SOURCE_FILE.name
FAULTS = "_faults"
"""The row's unreadable cells, as a list of (column, value, message). Absent if no row has any."""
MERGES = "_merges"
"""True where the row is one part of a record."""
DOUBT = "_doubt of "
"""Before an item's name: the rank of its caption, if that can mean something else too."""

Notes = defaultdict[str, list[str]]
"""What to say about each file in `quality.files`."""


def has_fault(rows: pl.DataFrame) -> pl.Expr:
    return pl.col(FAULTS).is_not_null() if FAULTS in rows else pl.lit(False)


def note_dropped(notes: Notes, dropped: pl.DataFrame, reason: str) -> None:
    for file, count in dropped.group_by(FILE, maintain_order=True).len().iter_rows():
        notes[file].append(f"{count:,} rows skipped, as {reason}")
