"""Adds up the lots of a position that several files hold, as with one file for each account."""

import polars as pl

from notchwork.sources.files.combining.marks import has_fault
from notchwork.sources.vendors.positions import LOTS
from notchwork.warehouse.declarations.datasets import HOLDINGS


def with_lots_added(rows: pl.DataFrame) -> pl.DataFrame:
    """Files that share a lot repeat or correct each other, so their rows stay apart."""
    if LOTS not in rows:
        return rows
    key, par, lots = list(HOLDINGS.key), pl.col("par_amount"), pl.col(LOTS).explode()
    is_readable = pl.all_horizontal(pl.col(*key, "par_amount").is_not_null()) & ~has_fault(rows)
    are_parts = (is_readable.all() & (lots.drop_nulls().n_unique() == lots.len())).over(key)
    return (
        rows.with_columns(_are_parts=are_parts)
        .with_columns(pl.when("_are_parts").then(par.sum().over(key)).otherwise(par))
        .filter(~pl.col("_are_parts") | pl.struct(key).is_first_distinct())
    )
