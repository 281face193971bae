"""Chooses among an agency's several long-term ratings of one issuer."""

from datetime import date

import polars as pl

from notchwork.sources.files.combining.marks import Notes, has_fault, note_dropped
from notchwork.sources.vendors.layout import RATING_TYPE
from notchwork.warehouse.declarations.codes import NOT_RATED

_SERIES = ("issuer_id", "agency")
_DAY = (*_SERIES, "date")


def of_best_type(rows: pl.DataFrame, notes: Notes, years: int | None) -> pl.DataFrame:
    """Keeps a rating unless one of a better type is in force, and at most so many years old.

    Where the better one is withdrawn and a lesser one stands, the lesser one takes over.
    """
    if RATING_TYPE not in rows or rows[RATING_TYPE].n_unique() < 2 or "rating" not in rows:
        return rows
    rank, rating = pl.col(RATING_TYPE), pl.col("rating")
    ranks = rows[RATING_TYPE].drop_nulls().unique().sort()
    # The rating of each type as it stands at the end of the row's day.
    latest = [pl.col(f"_type {one}") for one in ranks]
    stands = [found != NOT_RATED for found in latest]
    oldest = pl.col("date").dt.offset_by(f"-{years}y") if years else pl.lit(date.min)
    ordered = (
        rows.with_row_index("_position")
        .sort("date", "_position")
        .with_columns(
            pl.when(pl.when(rank == one).then("date").forward_fill() >= oldest)
            .then(pl.when(rank == one).then(rating).forward_fill())
            .over(_SERIES)
            .alias(f"_type {one}")
            for one in ranks
        )
        .with_columns(one.last().over(_DAY) for one in latest)
        .with_columns(
            _best=pl.coalesce(
                pl.when(is_in).then(one) for is_in, one in zip(stands, ranks, strict=True)
            ),
            _in_force=pl.coalesce(
                pl.when(is_in).then(one) for is_in, one in zip(stands, latest, strict=True)
            ),
        )
        .sort("_position")
    )
    best = pl.col("_best")
    hands_over = (rank < best) & (rating == NOT_RATED)
    is_kept = (rank == best) | (hands_over & ~(rank == best).any().over(_DAY))
    ordered = ordered.with_columns(
        _is_kept=is_kept.fill_null(True) | has_fault(rows),
        rating=pl.when(hands_over).then("_in_force").otherwise(rating),
    )
    reason = "a better type of rating is in force. The setting keep chooses another type"
    note_dropped(notes, ordered.filter(~pl.col("_is_kept")), reason)
    return ordered.filter("_is_kept").select(rows.columns)
