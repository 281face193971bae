"""A run's issuers and bonds beside the last run's, and the form of an alert about them."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from notchwork.transforms.calibration.built_in_inputs import SOURCE_COLUMNS
from notchwork.warehouse.declarations.codes import AGENCIES
from notchwork.warehouse.declarations.marts.bonds import BOND_WATCHLIST
from notchwork.warehouse.declarations.marts.wide import ISSUER_MEASURES
from notchwork.warehouse.declarations.table import Table

_RATINGS = (*(f"{agency}_notch" for agency in AGENCIES), "agency_notch", "agency_rating")
QUOTE_COLUMNS = (
    "date",
    "years_to_maturity",
    "workout_date",
    "spread_government_bp",
    "spread_swap_bp",
)

ISSUERS = Table(
    "compared_issuers",
    "The columns of an issuer on the as-of date that are compared",
    tuple(
        map(
            ISSUER_MEASURES.column,
            (
                *SOURCE_COLUMNS,
                *_RATINGS,
                "issuer_name",
                "calibrated_score",
                "calibrated_notch",
                "calibrated_rating",
                "calibrated_status",
                "pd_1y",
                "is_defaulted",
                "default_date",
                "data_warnings",
            ),
        )
    ),
)
BONDS = Table(
    "compared_bonds",
    "The columns of the bond watchlist that are compared",
    tuple(
        map(
            BOND_WATCHLIST.column,
            (
                "bond_id",
                "issuer_id",
                *_RATINGS,
                "agency_source",
                *QUOTE_COLUMNS,
                "quote_warning",
                "is_defaulted",
                "data_warnings",
            ),
        )
    ),
)


@dataclass(frozen=True)
class Snapshot:
    """What a run knew on its as-of date, as rows of `ISSUERS` and `BONDS`."""

    as_of: date
    issuers: pl.DataFrame
    bonds: pl.DataFrame
    is_back_dated: bool = False
    """One of the runs shortly before it was as of a later date."""

    @property
    def is_of_first_release(self) -> bool:
        """That release had another rating model, and no PD, defaults or `data_warnings`."""
        return self.issuers.height > 0 and self.issuers["is_defaulted"].null_count() > 0


def before(name: str) -> pl.Expr:
    return pl.col(f"{name}_before")


def side_by_side(now: pl.DataFrame, last: pl.DataFrame, key: str) -> pl.DataFrame:
    """The rows of this run, with the last run's columns for `before`. These are NULL if new."""
    now, last = (rows.with_columns(pl.col(pl.Categorical).cast(pl.String)) for rows in (now, last))
    last = last.select(pl.all().name.suffix("_before"))
    return now.join(last, left_on=key, right_on=f"{key}_before", how="left", coalesce=False)


def alerts_of(
    rows: pl.DataFrame,
    kind: pl.Expr | str,
    measure: pl.Expr | str,
    message: pl.Expr,
    values: tuple[pl.Expr, pl.Expr] | None = None,
    size: pl.Expr | None = None,
) -> pl.DataFrame:
    """An alert for each row. `values` are before and now, and `size` orders alerts of one kind.

    The rows may have a `cause` other than new data, a `note` that follows the message, and
    `is_slight` for an alert that rounding alone raised.
    """
    blank = pl.lit(None, pl.String)
    optional = {
        "bond_id": blank,
        "note": blank,
        "cause": pl.lit("new_data"),
        "is_slight": pl.lit(False),
    }
    rows = rows.with_columns(
        **{name: value for name, value in optional.items() if name not in rows}
    )
    previous, value = values or (pl.lit(None), pl.lit(None))
    found = {
        "kind": pl.lit(kind) if isinstance(kind, str) else kind,
        "measure": pl.lit(measure) if isinstance(measure, str) else measure,
        "message": pl.concat_str(message, "note", separator=" ", ignore_nulls=True),
        "previous_value": previous.cast(pl.Float64),
        "value": value.cast(pl.Float64),
        "size": (value - previous if size is None else size).cast(pl.Float64),
    }
    return rows.with_columns(**found).select(
        "issuer_id", "bond_id", "cause", "is_slight", "data_warnings", *found
    )


def day_text(day: pl.Expr) -> pl.Expr:
    return day.dt.to_string("%-d %B %Y")
