"""The study `bond_panel`: the spread regression and bond picking of `systematic_risk`, monthly."""

import math
from collections.abc import Iterator

import polars as pl

from notchwork.settings.studies import StudySettings, SystematicRiskSettings
from notchwork.transforms.bonds.cells import with_cells
from notchwork.transforms.bonds.panel import month_number
from notchwork.transforms.common.market_data import ExchangeRates
from notchwork.transforms.common.timeline import days_of
from notchwork.transforms.studies import ratings
from notchwork.transforms.studies.bond_panel.picking import pick_bonds
from notchwork.transforms.studies.regression import Regression
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import ROW, Sample, Screen, rated_bond_screens
from notchwork.transforms.studies.systematic_risk.regressions import CONTROLS, LABELS
from notchwork.transforms.studies.verdicts import Hypothesis, assess
from notchwork.warehouse.declarations.codes import AGENCIES
from notchwork.warehouse.declarations.datasets import CLAUSE_FLAGS
from notchwork.warehouse.declarations.quotes import IS_PRICE_IN_DOUBT
from notchwork.warehouse.declarations.results.fit_tables import ROW_KEYS

STUDY_COLUMNS = (
    "bond_id",
    "issuer_id",
    "date",
    "currency",
    "years_to_maturity",
    "spread_government_bp",
    "quote_warning",
    *(f"{agency}_notch" for agency in AGENCIES),
    "is_defaulted",
    "market_cap_usd",
    "debt_beta",
    "debt_beta_own_maturity",
)
"""The columns of marts.bond_panel that the study reads."""

_SHORTEST_YEARS = 1
_TITLES = {"panel_spreads": "Monthly spread over government, in basis points, on debt beta"}
_LABELS = {**LABELS, "debt_beta_own_maturity": "Debt beta at the bond's maturity"}
_HYPOTHESIS = Hypothesis(
    "panel_spreads_price_beta",
    "among outstanding bonds of one rating, a higher debt beta goes with a higher spread",
    "debt_beta",
    "above",
    "basis points per unit of debt beta",
)
_FIXES = {
    "spread_government_bp": "spread_government_status in marts.bond_panel says why.",
    "debt_beta": "debt_beta_status in marts.bond_panel says which bonds lack it, and why.",
}


def in_months_studied(rows_by_date: pl.DataFrame, most_rows: int) -> pl.Expr:
    """Keeps every k-th month back from the latest, so that about so many rows at most are left.

    `rows_by_date` counts the panel's rows, as `date` and `len`.
    """
    step = max(math.ceil(rows_by_date["len"].sum() / most_rows), 1)
    month = month_number(pl.col("date"))
    months = rows_by_date.select(month.unique().sort(descending=True)).to_series()
    return month.is_in(months.gather_every(step).implode())


def study_bond_panel(
    panel: pl.DataFrame,
    whole_panel_rows: int,
    bonds: pl.DataFrame,
    issuers: pl.DataFrame,
    fx: ExchangeRates,
    settings: StudySettings,
) -> dict[str, pl.DataFrame]:
    """The study's rows of the result tables, from the panel's rows `in_months_studied`.

    `bonds` and `issuers` are the datasets.
    """
    rows = _variables(panel, bonds, issuers, fx, settings.systematic_risk)
    keys = rows.select(pl.col(column.name).cast(column.dtype) for column in ROW_KEYS)
    results, own = ResultStore(keys, settings.inference), settings.systematic_risk
    study = Study(results, "bond_panel", own.star_levels, _LABELS, _TITLES)
    funnel = [("monthly quotes", whole_panel_rows)]
    if rows.height < whole_panel_rows:
        funnel.append(("in evenly spaced months, for bonds.study_rows", rows.height))
    sample = study.funnel("main", Sample(rows, tuple(funnel)).screened(_screens(own)))

    # Clustering by a handful of months would leave the tests almost no degrees of freedom.
    is_long = sample.rows["month"].n_unique() >= settings.inference.min_clusters
    clusters = ("issuer_id", "month") if is_long else ("issuer_id",)
    for spec, heading, term in (
        ("panel_spread_beta", "Debt beta", "debt_beta"),
        ("panel_spread_beta_own_maturity", "At own maturity", "debt_beta_own_maturity"),
    ):
        fitted = study.fit(sample, _regression(spec, heading, term, clusters))
        if term == _HYPOTHESIS.term:
            assess(study, _HYPOTHESIS, fitted)
    picking = pick_bonds(study, sample, own.picking)
    return results.tables() | picking


def _regression(spec: str, heading: str, term: str, clusters: tuple[str, ...]) -> Regression:
    return Regression(
        spec=spec,
        family="panel_spreads",
        heading=heading,
        outcome="spread_government_bp",
        terms=(term,),
        controls=tuple(CONTROLS),
        dummies=("rating",),
        effects=("month", "currency", "country"),
        clusters=clusters,
        defining=(term,),
        fixes=_FIXES,
    )


def _screens(settings: SystematicRiskSettings) -> Iterator[Screen]:
    yield from rated_bond_screens(settings)
    years = pl.col("years_to_maturity")
    if settings.exclude_perpetual:
        yield Screen("not perpetual", years.is_not_null())
    yield Screen("more than a year from maturity", (years > _SHORTEST_YEARS).fill_null(True))
    yield Screen("issuer not in default", ~pl.col("is_defaulted").fill_null(False))
    yield Screen("price not in doubt", ~IS_PRICE_IN_DOUBT)


def _variables(
    panel: pl.DataFrame,
    bonds: pl.DataFrame,
    issuers: pl.DataFrame,
    fx: ExchangeRates,
    settings: SystematicRiskSettings,
) -> pl.DataFrame:
    flags = ("is_callable", "is_convertible", *(flag.name for flag in CLAUSE_FLAGS))
    rows = (
        panel.join(
            bonds.select("bond_id", "coupon_type", "amount", "amount_currency", *flags),
            on="bond_id",
        )
        .join(issuers.select("issuer_id", "country", "is_financial"), on="issuer_id")
        .with_columns(pl.col("currency").cast(pl.String), as_of_date="date")
        .sort("bond_id", "date")
        .with_row_index(ROW)
    )
    currency = rows["amount_currency"].fill_null(rows["currency"])
    to_usd = pl.Series(fx.convert(currency, "USD", days_of(rows["date"])), nan_to_null=True)
    return with_cells(rows, settings.short_years).with_columns(
        month=pl.col("date").dt.month_end(),
        rating=ratings.symbol("notch"),
        ln_amount_usd=(pl.col("amount") * to_usd).log(),
        ln_maturity_years=pl.col("years_to_maturity").log(),
        ln_market_cap_usd=pl.col("market_cap_usd").log(),
    )
