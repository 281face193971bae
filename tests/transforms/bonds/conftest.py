"""A small invented bond market, as the frames that the bond transforms take."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pytest

from notchwork.settings.bonds import BondSettings
from notchwork.settings.measures import FreshnessSettings
from notchwork.transforms.bonds.panel import ISSUER_COLUMNS, IssuerData, panel_rows
from notchwork.transforms.bonds.peers import peer_inputs, peer_values
from notchwork.transforms.bonds.terms import bond_terms
from notchwork.transforms.bonds.yields import bond_yields
from notchwork.transforms.common.market_data import Curves
from notchwork.warehouse.declarations.codes import SYMBOL_BY_NOTCH
from notchwork.warehouse.declarations.marts.bonds import CARRIED_MEASURES
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS, ISSUER_MEASURES
from support.markets import core_of

MONTH_ENDS = [date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 28)]


@dataclass
class Market:
    core: dict
    terms: pl.DataFrame
    yields: pl.DataFrame
    data: IssuerData
    rows: pl.DataFrame
    inputs: pl.DataFrame
    panel: pl.DataFrame


def issuer_measures(rows):
    """The columns of the issuer measures that bonds read, NULL unless given."""
    types = {**ISSUER_MEASURES.schema, **{c.name: c.dtype for c in CARRIED_MEASURES}}
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(types[name]).alias(name)
        for name in ISSUER_COLUMNS
    )


def invented_datasets():
    """Forty issuers with three bonds each. ln spread rises with the rating and the debt beta."""
    rng = np.random.default_rng(0)
    firms = pl.DataFrame(
        {
            "issuer_id": [f"I{n:02}" for n in range(40)],
            "sp_notch": rng.integers(5, 13, 40),
            "debt_beta": rng.uniform(0.01, 0.3, 40),
        }
    ).with_columns(currency=pl.lit("USD"), country=pl.lit("US"))
    bonds = firms.join(pl.DataFrame({"years": [3, 7, 20]}), how="cross").with_columns(
        bond_id=pl.format("{}-{}", "issuer_id", "years"),
        issue_date=date(2020, 6, 15),
        maturity_date=pl.date(2024 + pl.col("years"), 6, 15),
        coupon_pct=5.0,
        coupon_type=pl.lit("fixed"),
        amount=5e8,
    )
    days = pl.DataFrame({"date": MONTH_ENDS, "level": [0.0, 0.2, 0.5]})
    quotes = bonds.join(days, how="cross")
    ln_spread = (
        0.2 * (pl.col("sp_notch") - 9)
        + 0.6 * pl.col("debt_beta").sqrt()
        + 0.15 * pl.col("years").log()
        + pl.col("level")
    )
    noise = pl.Series(rng.normal(0, 0.02, quotes.height))
    quotes = quotes.select(
        "bond_id",
        "date",
        true_spread_bp=80 * ln_spread.exp(),
        spread_bp=80 * (ln_spread + noise).exp(),
        rating_sp=pl.col("sp_notch").replace_strict(SYMBOL_BY_NOTCH),
    )
    observed = pl.DataFrame(
        {"as_of_date": pl.date_range(date(2024, 1, 1), date(2024, 12, 31), eager=True)}
    )
    measures = firms.join(observed, how="cross").with_columns(
        calibrated_score=pl.col("sp_notch").cast(pl.Float64),
        calibrated_notch="sp_notch",
        issuer_currency="currency",
        market_cap_usd=1e10,
        market_cap=1e10,
        book_debt=8e9,
        equity_beta=1.2,
        equity_total_vol_weekly=0.05,
        equity_residual_vol_weekly=0.04,
        debt_beta_status=pl.lit("ok"),
        pd_1y=pl.col("sp_notch") / 1000,
        is_defaulted=False,
    )
    rates = observed.select(
        date="as_of_date",
        currency=pl.lit("USD"),
        curve=pl.lit("government"),
        tenor_years=5,
        rate_pct=4,
    )
    return {
        "issuers": firms.select("issuer_id", "currency", "country"),
        "bonds": bonds.drop("sp_notch", "debt_beta", "country", "years"),
        "bond_quotes": quotes,
        "rates": rates,
        "measures": measures,
    }


def market_of(datasets, settings=None, doubts=None):
    settings = settings or BondSettings()
    core = core_of(**datasets)
    terms, curves = bond_terms(core["bonds"], core["issuers"]), Curves(core["rates"], 10)
    yields = bond_yields(core["bond_quotes"], terms, curves, settings.yields)
    doubts = DOUBTED_INPUTS.empty() if doubts is None else doubts
    data = IssuerData(issuer_measures(datasets["measures"]), curves, doubts, FreshnessSettings())
    rows = panel_rows(yields, data)
    inputs = peer_inputs(rows, terms)
    panel = rows.drop("workout_date").hstack(peer_values(inputs, inputs, settings.fits))
    return Market(core, terms, yields, data, rows, inputs, panel)


@pytest.fixture(scope="session")
def datasets():
    return invented_datasets()


@pytest.fixture(scope="session")
def market(datasets):
    return market_of(datasets)


@pytest.fixture(scope="session")
def changed(datasets):
    """changed(name=frame, ...) is the market with those datasets replaced."""

    def build(settings=None, doubts=None, **frames):
        return market_of(datasets | frames, settings, doubts)

    return build
