"""Portfolios: weights, coverage, expected loss, reach for yield and the subsidy."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from notchwork.models.credit.deposit_insurance import subsidy
from notchwork.settings.bonds import BondSettings
from notchwork.settings.studies import DepositInsuranceSettings, SystematicRiskSettings
from notchwork.transforms.bonds.cells import CELL, with_cells
from notchwork.transforms.bonds.portfolios import MARKET_COLUMNS, portfolios, positions
from notchwork.transforms.common.market_data import ExchangeRates
from support.markets import core_of

DAY = date(2024, 3, 28)


def portfolios_of(market, books, day=DAY, quote_days=62):
    """`books` has each portfolio's par amounts by bond."""
    holdings = [
        {"portfolio": name, "bond_id": bond, "date": day, "par_amount": par}
        for name, book in books.items()
        for bond, par in book.items()
    ]
    fx = [{"currency": "USD", "date": day, "per_eur": 1.25}]
    core = core_of(holdings=pl.DataFrame(holdings, infer_schema_length=None), fx=fx)
    held = positions(core["holdings"], market.terms, market.yields, market.data, BondSettings())
    study, bank = SystematicRiskSettings(), DepositInsuranceSettings()
    found = portfolios(
        held,
        core["holdings"].clear(),
        market.panel[MARKET_COLUMNS],
        ExchangeRates(core["fx"], 10),
        quote_days,
        study,
        bank,
    )
    return found.rows_by_key("portfolio", named=True, unique=True)


def test_means_are_weighted_by_market_value(market):
    book = {"I00-20": 3e6, "I01-3": 1e6}
    row = portfolios_of(market, {"P": book})["P"]
    bonds = market.panel.filter(pl.col("bond_id").is_in(book), date=DAY)
    values = (bonds["price"] + bonds["accrued"]).to_numpy() / 100 * [3e6, 1e6]
    assert row["market_value"] == pytest.approx(values.sum())
    for name in (
        "ytw_pct",
        "modified_duration",
        "agency_notch",
        "spread_implied_notch",
        "debt_beta",
    ):
        assert row[name] == pytest.approx(np.average(bonds[name], weights=values))
    assert row["expected_loss_pct"] == pytest.approx(
        60 * np.average(bonds["pd_1y"], weights=values)
    )
    assert row["subsidy_to_deposits"] == pytest.approx(subsidy(0.08, 0.04, row["debt_beta"], 0.06))
    assert (row["status"], row["yield_coverage"], row["n_issuers"]) == ("ok", 1, 2)
    assert (row["shadow_notch"], row["shadow_coverage"]) == (None, 0)


def test_picking_the_high_spreads_of_each_cell_is_a_reach_for_yield(market):
    bonds = with_cells(market.panel.filter(date=DAY), 10).with_columns(
        par=1e8 / (pl.col("price") + pl.col("accrued")),
        cell_beta=pl.col("debt_beta").mean().over(CELL),
    )
    spread = pl.col("spread_government_bp")
    picks = bonds.filter(spread > spread.median().over("agency_notch", "years_to_maturity"))
    books = {"all": bonds, "picks": picks}
    rows = portfolios_of(
        market, {name: dict(b["bond_id", "par"].rows()) for name, b in books.items()}
    )
    assert rows["all"]["reach_for_yield"] == pytest.approx(1)
    assert rows["all"]["market_held_share"] == pytest.approx(1)
    reach = picks["debt_beta"].mean() / picks["cell_beta"].mean()
    assert rows["picks"]["reach_for_yield"] == pytest.approx(reach)
    assert reach > 1.2
    assert rows["picks"]["subsidy_to_deposits"] > rows["all"]["subsidy_to_deposits"]


def test_each_figure_says_how_much_it_covers(datasets, changed):
    currencies = {"I01-3": "EUR", "I02-3": "CHF"}
    bonds = datasets["bonds"].with_columns(
        currency=pl.col("bond_id").replace_strict(currencies, default="USD")
    )
    quotes = pl.DataFrame(
        {"bond_id": ["I00-3", "I03-3", "I04-3"], "date": DAY, "price": [100.0, 990.0, 40.0]}
    ).with_columns(settlement_date=date(2024, 6, 15))
    is_defaulted = pl.col("issuer_id") == "I04"
    measures = datasets["measures"].with_columns(
        is_defaulted=is_defaulted, pd_1y=pl.when(~is_defaulted).then("pd_1y")
    )
    market = changed(bonds=bonds, bond_quotes=quotes, measures=measures)
    books = {
        "mixed": {"I00-3": 400.0, "I01-3": 200.0, "I02-3": 1e9, "I03-3": 150.0, "I04-3": 500.0},
        "hedged": {"I00-3": 300.0, "I05-3": -100.0},
        "short": {"I00-3": -300.0},
        "blank": {"I00-3": None},
    }
    rows = portfolios_of(market, books)
    mixed = rows["mixed"]
    # 400 priced, 250 of euros at par, 150 at par for its doubtful price, and 200 in default.
    assert (mixed["currency"], mixed["market_value"]) == ("USD", pytest.approx(1000))
    assert (mixed["status"], mixed["n_left_out"]) == ("partly_valued", 1)
    shares = (
        "price_coverage",
        "yield_coverage",
        "expected_loss_coverage",
        "defaulted_share",
        "warned_share",
    )
    assert [mixed[name] for name in shares] == pytest.approx([0.6, 0.4, 0.8, 0.2, 0.15])
    assert mixed["ytw_pct"] == pytest.approx(5)
    assert (mixed["reach_for_yield"], mixed["reach_for_yield_status"]) == (None, "thin_market")

    beta = dict(measures["issuer_id", "debt_beta"].rows())
    assert rows["hedged"]["debt_beta"] == pytest.approx(1.5 * beta["I00"] - 0.5 * beta["I05"])
    assert rows["hedged"]["agency_coverage"] == pytest.approx(0.75)
    assert (rows["short"]["status"], rows["short"]["debt_beta"]) == ("net_short", None)
    assert (rows["blank"]["status"], rows["blank"]["market_value"]) == ("no_value", None)


def test_an_old_quote_prices_nothing(market):
    row = portfolios_of(market, {"P": {"I00-3": 1e6}}, date(2024, 9, 30))["P"]
    assert (row["market_value"], row["price_coverage"], row["ytw_pct"]) == (1e6, 0, None)
    assert row["debt_beta_coverage"] == 1
    assert portfolios_of(market, {}) == {}


def test_bonds_in_default_past_maturity_or_past_their_call(datasets, changed):
    quoted, over = date(2024, 3, 5), date(2024, 3, 15)
    bond = pl.col("bond_id")
    bonds = datasets["bonds"].with_columns(
        maturity_date=pl.when(bond.is_in(["I01-3", "I02-3"])).then(over).otherwise("maturity_date"),
        call_date=pl.when(bond == "I03-3").then(over),
    )
    names = [f"I0{number}-3" for number in range(4)]
    quotes = pl.DataFrame(
        {"bond_id": names, "price": [30.0, 30.0, 99.9, 100.5], "rating_sp": ["D", "D", "A", "A"]}
    ).with_columns(date=quoted)
    market = changed(bonds=bonds, bond_quotes=quotes)
    rated_d, unpaid, repaid, callable_ = (
        portfolios_of(market, {"P": {name: 100.0}})["P"] for name in names
    )
    for row in (rated_d, unpaid):
        assert (row["market_value"], row["defaulted_share"]) == (30, 1)
        assert (row["ytw_pct"], row["expected_loss_pct"]) == (None, None)
    assert (repaid["market_value"], repaid["warned_share"]) == (100, 1)
    assert (callable_["price_coverage"], callable_["ytw_pct"]) == (1, None)
    assert market.inputs["quote_problem"][3] == "near_maturity"


def test_one_agencys_d_is_a_default_though_moodys_has_none(changed):
    quote = {"bond_id": "I00-3", "date": DAY, "price": 30.0, "rating_sp": "D"}
    market = changed(bond_quotes=pl.DataFrame([quote | {"rating_moodys": "Ca"}]))
    assert portfolios_of(market, {"P": {"I00-3": 100.0}})["P"]["defaulted_share"] == 1
    assert market.inputs["bond_problem"].to_list() == ["defaulted"]


def test_a_figure_of_bonds_that_net_out_is_not_inflated(changed):
    quotes = {"bond_id": ["I00-3", "I01-3"], "date": DAY, "price": 100.0}
    market = changed(bond_quotes=pl.DataFrame(quotes))
    hedged = {"I00-3": 100.0, "I01-3": -95.0}
    found = portfolios_of(market, {"hedged": hedged, "with_unquoted": hedged | {"I02-3": 40.0}})
    assert found["hedged"]["modified_duration"] is not None
    assert found["with_unquoted"]["modified_duration"] is None


def test_a_short_limit_on_quotes_leaves_mid_month_holdings_their_market(market):
    books, day = {"P": {"I00-20": 3e6, "I01-3": 1e6}}, date(2024, 4, 16)
    short, usual = (portfolios_of(market, books, day, days)["P"] for days in (10, 35))
    assert short["reach_for_yield"] == usual["reach_for_yield"] is not None
