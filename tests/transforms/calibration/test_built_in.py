from datetime import date
from functools import cache
from importlib.resources import files

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.special import ndtri

from notchwork.transforms.calibration.built_in import CAVEATS
from notchwork.warehouse.declarations.marts.calibration import CAVEAT_MEANINGS, DRIVERS
from notchwork.warehouse.declarations.sectors import sector_group
from support.markets import DAY, STATEMENT, one_firm
from support.ratings import blanked, market, one_row, rate

CASH_FLOWS = {"operating_cash_flow": None, "capex": None}


@cache
def us_firm():
    return one_row(issuers=[{"issuer_id": "A", "currency": "USD", "country": "US"}])


def rated(frame):
    return rate(frame).row(0, named=True)


def uncertainty(row):
    """The error that the probability of investment grade implies: the range before rounding."""
    return (10.5 - row["calibrated_score"]) / ndtri(row["investment_grade_probability"])


def test_one_issuer_with_no_rating_index_or_fx_gets_a_rating():
    row = rated(one_row(market_index=[], rates=[]))
    assert (row["calibrated_status"], row["calibrated_source"]) == ("ok", "built_in")
    # Revenue of 5 bn, debt of 2.5 times EBITDA and cover of 9 are typical of the BBB class.
    assert row["calibrated_rating"] in ("BBB+", "BBB", "BBB-", "BB+")
    assert row["calibrated_best_notch"] < row["calibrated_notch"] < row["calibrated_worst_notch"]
    drivers = sum(row[f"calibrated_from_{name}"] for name in DRIVERS)
    assert row["calibrated_baseline"] + drivers == pytest.approx(row["calibrated_score"])


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({"prices": []}, "market_cap"),
        ({"statements": []}, "book_leverage"),
        ({"statements": [{**STATEMENT, **CASH_FLOWS}]}, "dividends"),
        ({"statements": [{**STATEMENT, "retained_earnings": None}]}, "retained_earnings"),
    ],
)
def test_missing_inputs_are_named_and_widen_the_range(changes, missing):
    whole, partial = rated(one_row()), rated(one_row(**changes))
    assert missing in partial["calibrated_missing"] and missing not in whole["calibrated_missing"]
    assert uncertainty(partial) > uncertainty(whole)
    assert abs(partial["calibrated_score"] - whole["calibrated_score"]) < 2


def test_an_issuer_with_no_data_gets_a_status():
    row = rated(one_row(prices=[], statements=[]))
    assert row["calibrated_status"] == "missing_input"
    assert row["calibrated_notch"] is row["calibrated_source"] is row["calibrated_caveats"] is None


@pytest.mark.parametrize(
    ("caveat", "changes"),
    [
        ("financial_firm", {"is_financial": True}),
        ("financial_firm", {"sector": pl.lit("State Commercial Banks")}),
        ("emerging_market", {"country": pl.lit("BR"), "market": pl.lit("emerging")}),
        ("outside_us", {"country": pl.lit("DE")}),
        ("tiny_firm", {"market_cap_usd": 5e7, "accounts_assets": 8e7, "accounts_revenue": 5e7}),
    ],
)
def test_an_issuer_unlike_the_training_data_is_flagged_and_less_certain(caveat, changes):
    usual, unlike = rate(us_firm()), rate(us_firm().with_columns(**changes))
    assert (usual["calibrated_caveats"].item(), unlike["calibrated_caveats"].item()) == (
        None,
        caveat,
    )
    width = pl.col("calibrated_worst_notch") - pl.col("calibrated_best_notch")
    assert unlike.select(width).item() >= usual.select(width).item()
    assert uncertainty(unlike.row(0, named=True)) > 1.1 * uncertainty(usual.row(0, named=True))
    assert {*CAVEATS, "unlike_your_rated_issuers"} == CAVEAT_MEANINGS.keys()


@pytest.mark.parametrize("has_fx", [True, False])
def test_the_same_firm_in_yen_gets_the_same_rating(has_fx):
    in_yen = {k: v * 140 if isinstance(v, float) else v for k, v in STATEMENT.items()}
    fx = [
        {"currency": currency, "date": DAY, "per_eur": per_eur}
        for currency, per_eur in (("USD", 1.1), ("JPY", 154.0))
    ]
    row = rated(
        one_row(
            issuers=[{"issuer_id": "A", "currency": "JPY"}],
            statements=[in_yen],
            prices=one_firm()["prices"].with_columns(pl.col("market_cap") * 140),
            fx=fx if has_fx else [],
        )
    )
    tolerance = 1e-9 if has_fx else 0.2
    assert row["calibrated_score"] == pytest.approx(
        rated(us_firm())["calibrated_score"], abs=tolerance
    )
    assert ("typical_fx_rate" in row["calibrated_caveats"]) is not has_fx


def test_a_volatile_market_excuses_a_volatile_share_even_without_an_index():
    calm, wild = (rated(us_firm().with_columns(robust_index_vol=vol)) for vol in (0.1, 0.35))
    assert wild["calibrated_score"] < calm["calibrated_score"] - 0.2
    no_index = blanked(us_firm(), "robust_index_vol", "equity_residual_vol_weekly")
    in_2019, in_2020 = (
        rated(no_index.with_columns(as_of_date=date(y, 12, 1))) for y in (2019, 2020)
    )
    assert in_2020["calibrated_from_volatility"] < in_2019["calibrated_from_volatility"] - 0.1


def test_each_row_is_rated_on_its_own():
    assert_frame_equal(rate(market()[::7]), rate(market())[::7], check_exact=True)
    assert rate(market().clear()).is_empty()


def test_the_model_files_are_small():
    for package, name in (("calibration", "built_in_rating"), ("defaults", "built_in_pd")):
        assert (
            len(files(f"notchwork.transforms.{package}").joinpath(f"{name}.json").read_bytes())
            < 300_000
        )


@pytest.mark.parametrize(
    ("group", "sectors"),
    [
        (
            "utilities",
            "Utilities|Utils|Electric Services|Electric & Other Services Combined|4911|55|55101010",
        ),
        ("utilities", "Natural Gas Distribution|Water Supply|Multi-Utilities|4931.0"),
        (
            "energy",
            "Oil & Gas|Enrgy|Crude Petroleum & Natural Gas|Natural Gas Transmission|1311|10",
        ),
        ("healthcare", "Health Care|Pharmaceutical Preparations|Biotechnology|2834|35"),
        (
            "consumer_defensive",
            "Consumer Staples|Consumer, Non-cyclical|Consumer Non-Cyclicals|NoDur",
        ),
        (
            "consumer_cyclical",
            "Consumer Discretionary|Consumer, Cyclical|Retail-Variety Stores|5331",
        ),
        (
            "technology",
            "Information Technology|Services-Prepackaged Software|Electronic Computers|3571",
        ),
        ("industrials", "Industrial|Capital Goods|Aerospace & Defense|Refuse Systems|4953"),
        ("materials", "Basic Materials|Industrial Inorganic Chemicals|Construction Materials|3312"),
        ("financial", "Financials|National Commercial Banks|Life Insurance|6021|40"),
        ("real_estate", "Real Estate Investment Trusts|6798|60"),
        (None, "Other|Non-financial|Transportation & Public Utilities|4510|221122|0||Versorger"),
    ],
)
def test_sectors_of_any_scheme(group, sectors):
    assert {name: sector_group(name) for name in sectors.split("|")} == dict.fromkeys(
        sectors.split("|"), group
    )
