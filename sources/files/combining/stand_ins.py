"""Rows and items that count only as long as no other file gives a better one."""

from collections.abc import Sequence

import polars as pl

from notchwork.sources.files.combining.marks import DOUBT, FILE, Notes, note_dropped
from notchwork.sources.vendors.layout import STAND_IN


def without_replaced(rows: pl.DataFrame, key: Sequence[pl.Expr], notes: Notes) -> pl.DataFrame:
    """Drops stand-ins that an ordinary row replaces. Among stand-ins, the last file's counts."""
    if STAND_IN not in rows or not rows[STAND_IN].any():
        return rows
    key = [part.alias(f"_key{number}") for number, part in enumerate(key)]
    is_stand_in = pl.col(STAND_IN).fill_null(False)
    is_last = pl.col(FILE) == pl.col(FILE).last()
    is_kept = rows.select(~is_stand_in | (is_stand_in.all() & is_last).over(key)).to_series()
    note_dropped(notes, rows.filter(~is_kept), "another file has the same record")
    return rows.filter(is_kept)


def without_doubtful_items(
    parts: pl.DataFrame, key: Sequence[pl.Expr], notes: Notes
) -> pl.DataFrame:
    """Blanks an item such as "Interest paid" where another part has it under a better name."""
    key = [part.alias(f"_key{number}") for number, part in enumerate(key)]
    marks = [mark for mark in parts.columns if mark.startswith(DOUBT)]
    for name in (name for name in parts.columns if DOUBT + name in marks):
        rank = pl.when(pl.col(name).is_not_null()).then(pl.col(DOUBT + name).fill_null(-1))
        is_worse = parts.select((rank > rank.min().over(key)).fill_null(False)).to_series()
        for file in parts[FILE].filter(is_worse).unique(maintain_order=True):
            notes[file].append(f"Its {name} gives way where another file has a surer name for it")
        parts = parts.with_columns(pl.when(~is_worse).then(name).alias(name))
    return parts.drop(marks)
