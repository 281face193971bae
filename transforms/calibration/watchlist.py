"""Each issuer on the as-of date, beside itself a year earlier and beside its rating class."""

import polars as pl

from notchwork.warehouse.declarations.codes import CLASS_BY_NOTCH
from notchwork.warehouse.declarations.marts.calibration import WATCHED_RATINGS, WATCHLIST


def watchlist(issuers: pl.DataFrame) -> pl.DataFrame:
    """Those that look weakest against their agency rating come first."""
    notches = [f"{model}_notch" for model in WATCHED_RATINGS]
    before = issuers.filter("is_year_before").select(
        "issuer_id", "calibrated_missing", "calibrated_source", *notches
    )
    today = issuers.filter("is_run_date").select(
        name for name in WATCHLIST.names if name in issuers.columns
    )
    # In a back-test, the built-in rating takes over from the user's own fit at the turn of a year.
    is_fitted, was_fitted = (pl.col(f"calibrated_source{s}") == "fitted" for s in ("", "_before"))
    notch, beta = pl.coalesce("agency_notch", "calibrated_notch"), pl.col("debt_beta")
    has_class = pl.col("rating_class").is_not_null()
    listed = (
        today.join(before, on="issuer_id", how="left", suffix="_before")
        .with_columns(
            *(
                (pl.col(name) - pl.col(f"{name}_before")).alias(f"{model}_change_1y")
                for model, name in zip(WATCHED_RATINGS, notches, strict=True)
            ),
            has_other_inputs_1y=pl.col("calibrated_missing").ne_missing(
                pl.col("calibrated_missing_before")
            ),
            gap_notches=pl.col("calibrated_notch") - pl.col("agency_notch"),
            rating_class=notch.replace_strict(CLASS_BY_NOTCH, default=None, return_dtype=pl.String),
        )
        .with_columns(
            pl.when(is_fitted == was_fitted).then("calibrated_change_1y"),
            debt_beta_rank=pl.when(has_class).then(
                beta.rank("min", descending=True).over("rating_class")
            ),
            debt_beta_peers=pl.when(has_class).then(beta.count().over("rating_class")),
        )
        .sort(
            ["gap_notches", "calibrated_change_1y", "issuer_id"],
            descending=[True, True, False],
            nulls_last=True,
        )
    )
    return WATCHLIST.conform(listed)
