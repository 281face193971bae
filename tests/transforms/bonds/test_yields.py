"""From quotes to marts.bond_yields: customs, the forms of a quote, spreads and statuses."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.models.bonds.prices import price_to_yield
from notchwork.settings.bonds import YieldSettings
from notchwork.transforms.bonds import yields
from notchwork.transforms.bonds.terms import bond_terms
from notchwork.transforms.common.market_data import Curves
from notchwork.warehouse.declarations.marts.bonds import BOND_STATUSES, BOND_YIELDS
from support.markets import core_of
from support.shared import shared

DAY = date(2024, 3, 13)
BOND = {
    "issuer_id": "A",
    "issue_date": date(2020, 6, 15),
    "maturity_date": date(2030, 6, 15),
    "coupon_pct": 5.0,
    "coupon_type": "fixed",
}
CALL = {"call_date": date(2026, 6, 15), "is_callable": True}
CURVES = [
    ("USD", "government", 1, 4.0),
    ("USD", "government", 11, 5.0),
    ("USD", "swap", 5, 4.2),
    ("EUR", "swap", 5, 3.0),
]
# Each case is a bond of its own: what differs from BOND, and its quote.
CASES = {
    "plain": ({}, {"price": 98.0, "yield_pct": 9.0, "spread_bp": 1.0}),
    "agreed": ({}, {"price": 98.0, "yield_pct": 5.45}),
    "fraction": ({}, {"price": 98.0, "yield_pct": 0.054}),
    "to_maturity": (CALL, {"price": 104.0, "yield_pct": 4.26}),
    "mid": ({}, {"bid": 97.0, "ask": 99.0}),
    "bid": ({}, {"bid": 98.0, "ask": 0.0}),
    "yield": ({}, {"yield_pct": 6.0, "bid": 50.0}),
    "spread": ({}, {"spread_bp": 150.0}),
    "settled": ({}, {"price": 98.0, "settlement_date": date(2024, 6, 15)}),
    "annual": ({"coupon_frequency": 1}, {"price": 98.0}),
    "euro": ({"currency": "EUR"}, {"price": 98.0}),
    "euro_spread": ({"currency": "EUR"}, {"spread_bp": 90.0}),
    "yen": ({"currency": "JPY", "issue_date": None, "coupon_type": None}, {"price": 98.0}),
    "zero": ({"coupon_pct": 0.0, "coupon_type": "other", "coupon_frequency": 0}, {"price": 70.0}),
    "called": (CALL, {"price": 104.0}),
    "called_spread": (CALL, {"spread_bp": -100.0}),
    "not_called": (CALL, {"price": 96.0}),
    "no_call_date": ({"is_callable": True}, {"price": 104.0}),
    "past_call": ({"call_date": date(2023, 6, 15), "call_price": 102.0}, {"price": 101.0}),
    "floating": ({"coupon_type": "floating"}, {"price": 99.0}),
    "floating_spread": ({"coupon_type": "floating"}, {"price": 99.0, "spread_bp": 80.0}),
    "floating_call": ({"coupon_type": "floating", **CALL}, {"price": 96.0}),
    "stepped_call": ({"coupon_type": "other", **CALL}, {"price": 96.0}),
    "perpetual": ({"maturity_date": date(9999, 12, 31)}, {"price": 99.0}),
    "perpetual_call": ({"maturity_date": None, **CALL}, {"price": 96.0}),
    "no_coupon": ({"coupon_pct": None}, {"price": 98.0}),
    "matured": ({"maturity_date": date(2024, 3, 14)}, {"price": 100.0, "spread_bp": 50.0}),
    "new": ({"issue_date": date(2024, 3, 20)}, {"price": 99.0}),
    "unborn": ({"issue_date": date(2025, 3, 20)}, {"price": 99.0}),
    "nil": ({}, {"price": 0.0}),
}


def valued(core):
    terms = bond_terms(core["bonds"], core["issuers"])
    return yields.bond_yields(
        core["bond_quotes"], terms, Curves(core["rates"], 10), YieldSettings()
    )


@pytest.fixture(scope="module")
def rows():
    names = ("currency", "curve", "tenor_years", "rate_pct")
    core = core_of(
        issuers=[{"issuer_id": "A", "currency": "USD"}],
        bonds=[{"bond_id": name, **BOND, **terms} for name, (terms, _) in CASES.items()],
        bond_quotes=[{"bond_id": name, "date": DAY, **quote} for name, (_, quote) in CASES.items()],
        rates=pl.DataFrame(CURVES, names, orient="row").with_columns(date=DAY),
    )
    return valued(core).rows_by_key("bond_id", named=True, unique=True)


def test_a_quote_whose_own_yield_is_neither_of_ours_is_marked(rows):
    assert {name for name, row in rows.items() if row["quote_warning"] == "yield_differs"} == {
        "plain"
    }


@pytest.mark.parametrize(("own", "warning"), [(0.5, "yield_differs"), (0.05, None)])
def test_a_small_yield_beside_a_large_one_is_marked_unless_it_may_be_a_fraction(own, warning):
    core = core_of(
        issuers=[{"issuer_id": "A", "currency": "USD"}],
        bonds=[{"bond_id": "B", **BOND}],
        bond_quotes=[{"bond_id": "B", "date": DAY, "price": 40.0, "yield_pct": own}],
    )
    (row,) = valued(core).rows(named=True)
    assert row["ytw_pct"] > 20 * own
    assert row["quote_warning"] == warning


def government_pct(until):
    return 4 + ((until - DAY).days / 365.25 - 1) / 10


def test_a_dollar_bond_is_semiannual_30_360_and_its_price_comes_first(rows):
    row = rows["plain"]
    expected = price_to_yield(98, "2024-03-15", BOND["maturity_date"], 5).ytm_pct[0]
    assert row["settlement_date"] == date(2024, 3, 15)
    assert (row["quoted_as"], row["accrued"]) == ("price", 1.25)
    assert row["ytm_pct"] == row["ytw_pct"] == pytest.approx(expected)
    curve = government_pct(BOND["maturity_date"])
    assert row["spread_government_bp"] == pytest.approx(100 * (expected - curve))
    assert row["spread_swap_bp"] == pytest.approx(100 * (expected - 4.2))
    assert row["z_spread_bp"] == pytest.approx(row["spread_government_bp"], abs=2)
    assert row["assumed_terms"] == "coupon_frequency, day_count"


def test_the_other_forms_of_a_quote(rows):
    for name in ("mid", "bid", "yield", "spread"):
        assert rows[name]["quoted_as"] == name
    assert rows["mid"]["ytm_pct"] == rows["bid"]["ytm_pct"] == rows["plain"]["ytm_pct"]
    again = price_to_yield(rows["yield"]["price"], "2024-03-15", BOND["maturity_date"], 5)
    assert again.ytm_pct == pytest.approx(6)
    assert rows["spread"]["ytw_pct"] == pytest.approx(government_pct(BOND["maturity_date"]) + 1.5)
    assert rows["spread"]["spread_government_bp"] == 150
    assert rows["settled"]["accrued"] == 0


def test_the_curve_is_moved_to_the_bonds_compounding(rows):
    annual = 100 * ((1 + government_pct(BOND["maturity_date"]) / 200) ** 2 - 1)
    row = rows["annual"]
    assert row["spread_government_bp"] == pytest.approx(100 * (row["ytw_pct"] - annual))


def test_other_currencies_have_their_own_customs_and_curves(rows):
    euro, yen = rows["euro"], rows["yen"]
    assert euro["accrued"] == pytest.approx(5 * 274 / 366)
    assert euro["spread_swap_bp"] == pytest.approx(100 * (euro["ytw_pct"] - 3))
    assert (euro["spread_government_status"], euro["z_spread_benchmark"]) == ("no_rate", "swap")
    assert euro["z_spread_bp"] == pytest.approx(euro["spread_swap_bp"], abs=0.2)
    assert yen["accrued"] == pytest.approx(5 * 91 / 365)
    assert yen["assumed_terms"] == "coupon_type, coupon_frequency, day_count, accrual_date"
    assert (yen["status"], yen["z_spread_status"]) == ("ok", "no_rate")


def test_a_zero_coupon_bond_compounds_by_the_custom(rows):
    assert rows["zero"]["ytm_pct"] == pytest.approx(200 * ((100 / 70) ** (1 / 12.5) - 1))


def test_a_call_sets_the_yield_and_the_tenor_of_the_spread_when_it_is_worse(rows):
    row, curve = rows["called"], government_pct(CALL["call_date"])
    assert row["workout_date"] == CALL["call_date"]
    assert row["ytw_pct"] < row["ytm_pct"]
    assert row["spread_government_bp"] == pytest.approx(100 * (row["ytw_pct"] - curve))
    assert row["z_spread_bp"] == pytest.approx(row["spread_government_bp"], abs=2)
    assert rows["called_spread"]["ytw_pct"] == pytest.approx(curve - 1)
    assert rows["not_called"]["workout_date"] == BOND["maturity_date"]
    assert [name for name in rows if rows[name]["is_callable_above_par"]] == ["no_call_date"]
    assert rows["floating_call"]["ytw_pct"] == rows["perpetual_call"]["ytw_pct"] > 6
    assert rows["floating_call"]["ytm_pct"] is None


def test_a_new_bond_settles_at_issue(rows):
    assert (rows["new"]["settlement_date"], rows["new"]["accrued"]) == (date(2024, 3, 20), 0)


def test_each_missing_number_has_its_reason(rows):
    assert {name: row["status"] for name, row in rows.items() if row["status"] != "ok"} == {
        "floating": "coupon_not_fixed",
        "stepped_call": "coupon_not_fixed",
        "perpetual": "perpetual",
        "no_coupon": "missing_input",
        "matured": "matured",
        "unborn": "before_issue",
        "nil": "price_not_positive",
    }
    assert rows["floating_spread"]["spread_government_bp"] == 80
    assert rows["floating_spread"]["price"] == 99
    assert rows["euro_spread"]["yield_status"] == "no_rate"
    for row in rows.values():
        for status, number in (
            ("yield", "ytw_pct"),
            ("spread_government", "spread_government_bp"),
            ("spread_swap", "spread_swap_bp"),
            ("z_spread", "z_spread_bp"),
        ):
            assert row[f"{status}_status"] in BOND_STATUSES
            assert (row[f"{status}_status"] == "ok") == (row[number] is not None)


def test_the_rows_are_the_same_in_any_blocks_and_for_any_subset_of_bonds(market, monkeypatch):
    monkeypatch.setattr(yields, "_BLOCK_QUOTES", 70)
    is_some = pl.col("bond_id") >= "I21"
    some = {name: market.core[name].filter(is_some) for name in ("bonds", "bond_quotes")}
    assert_frame_equal(valued(market.core | some), market.yields.filter(is_some), check_exact=True)
    assert_frame_equal(valued(core_of()), BOND_YIELDS.empty())


def test_real_dealers_yields_are_matched_to_a_tenth_of_a_basis_point():
    folder = shared("us-recent")

    def read(name):
        return pl.read_csv(folder / f"{name}.csv", infer_schema_length=None, try_parse_dates=True)

    core = core_of(**{name: read(f"data/{name}") for name in ("issuers", "bonds", "bond_quotes")})
    quotes = valued(core).join(read("vendor_yields"), on=["bond_id", "date"])
    dealers = quotes.filter(vendor="dealer", status="ok", is_callable_above_par=False)
    assert dealers.height == 180
    assert (dealers["ytw_pct"] - dealers["vendor_yield_pct"]).abs().max() < 0.001
    assert (dealers["accrued"] - dealers["vendor_accrued"]).abs().max() < 0.0011
