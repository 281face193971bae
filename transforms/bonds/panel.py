"""Each bond's last quote of a month, joined to its issuer's ratings and betas on that day."""

from dataclasses import dataclass

import polars as pl

from notchwork.models.credit.beta import debt_beta
from notchwork.settings.measures import FreshnessSettings
from notchwork.transforms.bonds.labels import first_label
from notchwork.transforms.bonds.terms import years_to_maturity
from notchwork.transforms.common.columns import (
    AGENCY_NOTCHES,
    keep_where,
    with_agency_rating,
    with_arrays,
)
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.transforms.measures.data_warnings import with_bond_warnings
from notchwork.warehouse.declarations.marts.bonds import CARRIED_MEASURES, PANEL_ROWS, QUOTE_VALUES

_SHORTEST_YEARS, _LONGEST_YEARS = 1, 30
_TERMS_USED = (
    "coupon_pct",
    "coupon_frequency",
    "day_count",
    "maturity_date",
    "first_coupon_date",
    "call_date",
    "call_price",
)
_BETA_INPUTS = (
    "issuer_currency",
    "equity_total_vol_weekly",
    "equity_residual_vol_weekly",
    "market_cap",
    "book_debt",
)
ISSUER_COLUMNS = (
    "issuer_id",
    "as_of_date",
    *AGENCY_NOTCHES,
    *(column.name for column in CARRIED_MEASURES),
    *_BETA_INPUTS,
)
"""The columns of marts.issuer_measures that bonds need."""


@dataclass(frozen=True)
class IssuerData:
    """What is joined to the bonds of some issuers."""

    measures: pl.DataFrame
    """`ISSUER_COLUMNS` of marts.issuer_measures."""
    curves: Curves
    doubts: pl.DataFrame
    """Rows of quality.doubted_inputs."""
    freshness: FreshnessSettings


def bond_observations(
    quotes: pl.DataFrame, holdings: pl.DataFrame, bonds: pl.DataFrame
) -> pl.DataFrame:
    """The (issuer_id, as_of_date) pairs that the panel and the portfolios need, sorted.

    It reads only `bond_id` and `date` of the first two, and `issuer_id` of the bonds.
    """
    days = [last_of_month(quotes.select("bond_id", "date")), holdings.select("bond_id", "date")]
    pairs = pl.concat(days).join(bonds.select("bond_id", "issuer_id"), on="bond_id")
    return pairs.select("issuer_id", as_of_date="date").unique().sort(pl.all())


def month_number(day: pl.Expr) -> pl.Expr:
    return day.dt.year() * 12 + day.dt.month() - 1


def last_of_month(quotes: pl.DataFrame) -> pl.DataFrame:
    """Each bond's last row in each month, of rows in order of bond and date."""
    bond, month = pl.col("bond_id"), month_number(pl.col("date"))
    return quotes.filter(bond.ne_missing(bond.shift(-1)) | month.ne_missing(month.shift(-1)))


def panel_rows(yields: pl.DataFrame, data: IssuerData) -> pl.DataFrame:
    """The panel before its fits, from the rows of marts.bond_yields of any set of bonds."""
    return PANEL_ROWS.conform(_with_issuer_values(last_of_month(yields), "date", data))


def bonds_on_dates(
    wanted: pl.DataFrame,
    terms: pl.DataFrame,
    yields: pl.DataFrame,
    data: IssuerData,
    quote_days: int,
) -> pl.DataFrame:
    """Adds to each (bond_id, as_of_date) the bond's last quote by then, and `ISSUER_VALUES`.

    The ratings of a quote that is older than `quote_days` give way to the issuer's.
    """
    facts = terms.select("bond_id", "issuer_id", "currency", "maturity_date", "assumed_terms")
    quotes = yields.drop("issuer_id", "currency", "assumed_terms", "years_to_maturity")
    age = (pl.col("as_of_date") - pl.col("date")).dt.total_days()
    no_quote = pl.lit("no_quote", pl.Categorical)
    bonds = (
        wanted.sort("bond_id", "as_of_date", maintain_order=True)
        .join(facts, on="bond_id", maintain_order="left")
        .join_asof(
            quotes, left_on="as_of_date", right_on="date", by="bond_id", check_sortedness=False
        )
        .with_columns(
            *keep_where(age <= quote_days, AGENCY_NOTCHES),
            *(
                pl.col(c.name).fill_null(no_quote)
                for c in QUOTE_VALUES
                if c.name.endswith("status")
            ),
            quote_age_days=age,
            is_old_quote=(age > quote_days).fill_null(False),
            years_to_maturity=years_to_maturity("as_of_date"),
        )
    )
    return _with_issuer_values(bonds, "as_of_date", data)


def _with_issuer_values(bonds: pl.DataFrame, day: str, data: IssuerData) -> pl.DataFrame:
    """Adds `ISSUER_VALUES` as of the date in the column `day`. A quote's own ratings come first."""
    measures = data.measures.select(ISSUER_COLUMNS).cast(
        {c.name: c.dtype for c in CARRIED_MEASURES}
    )
    joined = bonds.join(
        measures.rename({"as_of_date": day}),
        on=["issuer_id", day],
        how="left",
        suffix="_issuer",
        maintain_order="left",
    )
    is_rated = {
        source: pl.any_horizontal(pl.col(name + suffix).is_not_null() for name in AGENCY_NOTCHES)
        for source, suffix in (("quote", ""), ("issuer", "_issuer"))
    }
    rated = joined.with_columns(
        *(pl.when(is_rated["quote"]).then(n).otherwise(f"{n}_issuer") for n in AGENCY_NOTCHES),
        agency_source=first_label(is_rated),
    )
    rated = _with_own_beta(with_agency_rating(rated), day, data.curves)
    if data.doubts.is_empty():
        return rated
    as_text = rated.cast({"currency": pl.String, "data_warnings": pl.String})
    warned = with_bond_warnings(as_text, data.doubts, data.freshness, "date", _TERMS_USED)
    return rated.with_columns(warned["data_warnings"].cast(pl.Categorical))


def _with_own_beta(bonds: pl.DataFrame, day: str, curves: Curves) -> pl.DataFrame:
    years = bonds["years_to_maturity"].fill_null(_LONGEST_YEARS)
    horizon = floats_of(years.clip(_SHORTEST_YEARS, _LONGEST_YEARS))
    rate = curves.rate(bonds["issuer_currency"], days_of(bonds[day]), horizon, "government", "swap")
    fit = debt_beta(
        equity_beta=floats_of(bonds["equity_beta"]),
        equity_total_vol_weekly=floats_of(bonds["equity_total_vol_weekly"]),
        equity_residual_vol_weekly=floats_of(bonds["equity_residual_vol_weekly"]),
        market_cap=floats_of(bonds["market_cap"]),
        debt=floats_of(bonds["book_debt"]),
        rate=rate,
        horizon_years=horizon,
    )
    # The two betas have the same inputs, so whatever stops the main one stops this one.
    main, beta = pl.col("debt_beta_status"), pl.col("debt_beta_own_maturity")
    has_inputs = main.is_in(["ok", "not_converged"])
    solved = first_label({"ok": beta.is_not_null()}, "not_converged")
    return with_arrays(bonds, {"debt_beta_own_maturity": fit.beta}).with_columns(
        debt_beta_own_maturity=pl.when(has_inputs).then(beta).otherwise("debt_beta"),
        debt_beta_own_maturity_status=pl.when(has_inputs).then(solved).otherwise(main),
    )
