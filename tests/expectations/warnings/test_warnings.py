"""Plausible but wrong data is kept, and draws a warning that names the issuer and the date."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.expectations.warnings.isins import isin_remainders
from support.shared import shared
from support.steps import validate_folder

DAY = date(2012, 3, 14)
YEAR = date(2011, 12, 31)
BOTH = ("adj_close", "market_cap")


def scaled(frame, issuer, columns, factor, when=True):
    chosen = (pl.col("issuer_id") == issuer) & when
    return frame.with_columns(
        (pl.col(name) * pl.when(chosen).then(factor).otherwise(1)) for name in columns
    )


def warned(result, *columns):
    assert result.refusal is None
    assert result.tables["quality.rejected_rows"].is_empty()
    warnings = result.tables["quality.warnings"]
    assert not warnings["message"].has_nulls()
    return set(warnings.select("rule", *columns).rows())


def test_a_clean_market_draws_no_warning(check, market):
    result = check(**market)
    assert warned(result) == set()
    assert result.tables["quality.checks"]["success"].all()


@pytest.fixture(scope="module")
def bad_prices(market):
    day, issuer = pl.col("date"), pl.col("issuer_id")
    prices = scaled(market["prices"], "A", BOTH, 10, day == DAY)
    prices = scaled(prices, "B", ["adj_close"], 1.5, day < DAY)
    prices = scaled(prices, "C", BOTH, 2, day < DAY)
    prices = scaled(prices, "D", BOTH, 0.6, day >= DAY)  # a crash, and no error
    prices = scaled(prices, "E", ["market_cap"], 3, day >= DAY)
    is_flat = (issuer == "F") & day.is_between(DAY, date(2012, 4, 30))
    prices = prices.with_columns(pl.when(~is_flat).then(pl.col(BOTH)).forward_fill())
    return prices.remove(
        ((issuer == "G") & day.is_between(date(2011, 6, 1), DAY, closed="left"))
        | ((issuer == "H") & (day > DAY))
        | ((issuer == "I") & (day.dt.weekday() != 1))
    )


def test_price_faults(check, market, bad_prices):
    result = check(**market | {"prices": bad_prices})
    assert warned(result, "issuer_id", "date") == {
        ("reversing_jump", "A", DAY),
        ("unadjusted_split", "B", DAY),
        ("unadjusted_split", "C", DAY),
        ("market_cap_jump", "E", DAY),
        ("stale_price", "F", date(2012, 3, 13)),
        ("price_gap", "G", DAY),
        ("prices_end_early", "H", DAY),
        ("sparse_prices", "I", date(2012, 12, 31)),
    }
    by_partition = check(**market | {"prices": bad_prices}, starts=["C", "H"], gx_rows=10**6)
    assert_frame_equal(*(r.tables["quality.warnings"] for r in (result, by_partition)))


def test_prices_that_end_after_a_fall_doubt_the_next_year_unless_there_is_a_default(check, market):
    day, issuer = pl.col("date"), pl.col("issuer_id")
    slide = 0.99 ** (day - date(2011, 9, 1)).dt.total_days().clip(0, 200)
    prices = market["prices"].remove(issuer.is_in(["A", "B", "C"]) & (day > DAY))
    for name in "ABD":
        prices = scaled(prices, name, BOTH, slide)
    defaults = pl.DataFrame({"issuer_id": ["B"], "date": [date(2012, 6, 1)]})
    result = check(**market | {"prices": prices, "defaults": defaults})
    doubts = result.tables["quality.doubted_inputs"].filter(rule="prices_end_after_fall")
    assert doubts.select("dataset", "issuer_id", "first_date", "last_date").rows() == [
        ("issuers", "A", date(2012, 3, 22), date(2013, 3, 14))
    ]


@pytest.mark.parametrize("has_adjusted", [pl.col("date") < YEAR, pl.col("date") > date(2012, 6, 1)])
def test_closes_are_checked_before_and_after_the_adjusted_ones(check, market, has_adjusted):
    prices = market["prices"].with_columns(close="adj_close")
    prices = scaled(prices, "A", ["close"], 4, pl.col("date") < DAY)
    prices = prices.with_columns(pl.when(has_adjusted).then(pl.col("adj_close") / 3))
    found = warned(check(**market | {"prices": prices}), "issuer_id", "date")
    assert found == {("unadjusted_split", "A", DAY)}


@pytest.mark.parametrize(("factor", "count"), [(1, 0), (0.3, 1)])
def test_a_fall_is_measured_across_a_change_of_column(check, market, factor, count):
    day, is_own = pl.col("date"), pl.col("issuer_id") == "A"
    prices = scaled(market["prices"].remove(is_own & (day > DAY)), "A", BOTH, factor, day > YEAR)
    is_adjusted = ~is_own | day.is_between(date(2011, 9, 1), DAY, closed="left")
    result = check(
        **market | {"prices": prices.with_columns(pl.when(is_adjusted).then("adj_close"))}
    )
    assert result.tables["quality.warnings"].filter(rule="prices_end_after_fall").height == count


def test_a_stray_tenor_that_would_stand_for_a_whole_curve(check, market):
    days = {date(2012, 3, 12): [0.25, 1, 10, 30], date(2012, 3, 13): [1, 20], DAY: [0.25]}
    points = [{"date": d, "tenor_years": float(t)} for d, tenors in days.items() for t in tenors]
    rates = pl.DataFrame(points).with_columns(
        currency=pl.lit("USD"), curve=pl.lit("swap"), rate_pct=3.0
    )
    doubts = check(**market | {"rates": rates}).tables["quality.doubted_inputs"]
    assert doubts.select("rule", "series", "first_date").rows() == [
        ("curve_incomplete", "USD", DAY)
    ]


@pytest.mark.parametrize("factor", [10, 2 / 3])
def test_a_split_puts_a_statements_share_count_in_doubt_until_the_next(check, market, factor):
    split = date(2011, 3, 14)
    prices = market["prices"].with_columns(close="adj_close", market_cap=None)
    for issuer in "AB":
        prices = scaled(prices, issuer, ["close"], factor, pl.col("date") >= split)
    is_counted = (pl.col("issuer_id") != "B") | (pl.col("period_end") < split)
    statements = market["statements"].with_columns(
        shares=pl.when(is_counted).then(1e8),
        published_date=pl.col("period_end").dt.offset_by("1mo"),
    )
    doubts = check(**market | {"prices": prices, "statements": statements}).tables[
        "quality.doubted_inputs"
    ]
    found = doubts.filter(rule="market_cap_jump").select("issuer_id", "first_date", "last_date")
    assert sorted(found.rows()) == [("A", split, date(2012, 1, 31)), ("B", split, None)]


@pytest.mark.parametrize(
    ("freshness", "last_date"),
    [
        ({}, date(2011, 9, 28)),
        ({"publication_lag_days": 30}, date(2011, 7, 30)),
        ({"annual_statements_only": True}, date(2012, 3, 30)),
    ],
)
def test_a_splits_doubt_ends_when_the_run_uses_a_later_count(check, market, freshness, last_date):
    prices = market["prices"].with_columns(close="adj_close", market_cap=None)
    prices = scaled(prices, "A", ["close"], 10, pl.col("date") >= date(2011, 3, 14))
    years = market["statements"].with_columns(shares=1e8, period_months=12)
    half = years.head(1).with_columns(period_end=date(2011, 6, 30), period_months=6)
    folder = market | {"prices": prices, "statements": pl.concat([years, half])}
    result = check(**folder, settings={"measures": {"freshness": freshness}})
    doubts = result.tables["quality.doubted_inputs"].filter(rule="market_cap_jump")
    assert doubts["last_date"].to_list() == [last_date]


def test_a_stricter_limit_on_fractions_still_finds_a_change_of_unit(check, market):
    rates = pl.DataFrame({"date": [DAY, date(2012, 12, 3)], "rate_pct": [2.0, 0.02]}).with_columns(
        currency=pl.lit("USD"), curve=pl.lit("swap"), tenor_years=1.0
    )
    settings = {"quality": {"warnings": {"fraction_below_pct": 1}}}
    result = check(issuers=market["issuers"], rates=rates, settings=settings)
    assert result.tables["quality.warnings"]["rule"].to_list() == ["rate_unit_change"]


def test_thresholds_are_settings(check, market, bad_prices):
    limits = {"jump_factor": 11, "unchanged_prices": 50, "price_gap_days": 400}
    limits |= {"off": ["market_cap_jump"]}
    result = check(**market | {"prices": bad_prices}, settings={"quality": {"warnings": limits}})
    assert warned(result, "issuer_id") == {("sparse_prices", "G"), ("sparse_prices", "I")}


def test_market_cap_against_statements_minds_pence_and_exchange_rates(check, market):
    homes = dict.fromkeys("ABC", "GBP") | {"E": "JPY", "F": "JPY"}
    quoted = {"B": "GBp", "C": "GBX", "D": "JPY", "E": "USD", "G": "KRW"}
    issuers = market["issuers"].with_columns(
        currency=pl.col("issuer_id").replace_strict(homes, default="USD")
    )
    prices = market["prices"].with_columns(
        currency=pl.col("issuer_id").replace_strict(quoted, default=None)
    )
    # A is in pence without saying so; C says so but is not; G has no exchange rate.
    for issuer, factor in {"A": 100, "B": 100, "D": 100, "E": 0.01, "G": 1000}.items():
        prices = scaled(prices, issuer, ["market_cap"], factor)
    money = ["revenue", "ebit", "total_assets", "total_liabilities", "book_equity"]
    statements = scaled(market["statements"], "H", money, 1e-3)
    statements = scaled(statements, "I", money, 1e3, pl.col("period_end") == YEAR)
    fx = {"currency": ["USD", "JPY"], "date": ["2011-12-30"] * 2, "per_eur": [1.3, 130]}
    off = {"quality": {"warnings": {"off": ["feed_behind"]}}}
    result = check(issuers=issuers, prices=prices, statements=statements, fx=fx, settings=off)
    assert warned(result, "issuer_id") == {
        *(("market_cap_out_of_line", issuer) for issuer in "ACHI"),
        ("statement_unit_change", "I"),
    }
    pence = result.tables["quality.warnings"].filter(issuer_id="A")
    assert "too high" in pence["message"].item()
    assert "GBp" in pence["cure"].item()


def test_statement_faults(check, market):
    in_year = pl.col("period_end") == YEAR
    statements = scaled(market["statements"], "A", ["total_liabilities"], 2, in_year)
    statements = scaled(statements, "B", ["revenue"], 0.25, in_year)
    quarter = statements.filter(in_year, issuer_id="C").with_columns(period_end=date(2012, 3, 31))
    statements = pl.concat([statements, quarter]).with_columns(
        capex=-pl.col("capex"),
        long_term_debt=pl.when(in_year, issuer_id="D").then(4e9),
        published_date=pl.when(in_year, issuer_id="E").then(date(2011, 3, 1)),
    )
    result = check(issuers=market["issuers"], statements=statements)
    assert warned(result, "issuer_id", "date") == {
        ("balance_sheet_adds_up", "A", YEAR),
        ("revenue_like_a_quarter", "B", YEAR),
        ("period_not_annual", "C", date(2012, 3, 31)),
        ("period_not_annual", "C", date(2012, 12, 31)),
        ("part_exceeds_total", "D", YEAR),
        ("published_before_period_end", "E", YEAR),
        ("payments_negative", "A", date(2010, 12, 31)),
    }


def test_wrong_scales_and_check_digits(check, market):
    curves = {"USD": [0.045, 0.046], "JPY": [-0.1, 0.4], "GBP": [450, 460], "EUR": [3.1, 0.031]}
    rates = [
        {"currency": currency, "curve": "swap", "date": day, "tenor_years": 10, "rate_pct": rate}
        for currency, pair in curves.items()
        for day, rate in zip((YEAR, DAY), pair, strict=True)
    ]
    indices = {"currency": ["USD"] * 3, "rating_class": ["Aaa", "Baa", "Caa"], "date": [DAY] * 3}
    bonds = {
        "bond_id": ["US0378331005", "US0378331006", "BBG005TSHYD8"],
        "issuer_id": ["A", "B", "C"],
        "issue_date": [DAY] * 3,
        "coupon_pct": [0.05, 0, 0.04],
        "currency": ["USD"] * 3,
        "yield_pct": [5, 4.5, 0.04],
    }
    result = check(
        issuers=market["issuers"],
        statements=market["statements"],
        rates=rates,
        bonds=bonds,
        fx={"currency": ["GBP"] * 2, "date": [DAY, date(2012, 3, 15)], "per_eur": [0.8, 1.25]},
        bond_indices=indices | {"spread_bp": [4, 180, 11.5]},
        governance={"country": ["US"], "year": [2012], "regulatory_quality": [0.91]},
    )
    starts = {(rule, message.split(" is ")[0][:14]) for rule, message in warned(result, "message")}
    assert starts == {
        ("rate_as_fraction", "USD swap rate_"),
        ("rate_in_basis_points", "GBP swap rate_"),
        ("rate_unit_change", "The EUR swap r"),
        ("coupon_as_fraction", "USD coupon_pct"),
        ("yield_as_fraction", "yield_pct of B"),
        ("series_jump", "GBP went from "),
        ("spread_as_percent", "USD Caa spread"),
        ("score_out_of_100", "regulatory_qua"),
        ("isin_check_digit", "US0378331006 h"),
    }


@pytest.mark.parametrize(
    ("rates", "doubted"),
    [
        ({"JPY": 0.0059, "USD": 0.93}, {"JPY", "USD"}),
        ({"GBP": 1.18}, {"GBP"}),
        ({"JPY": 170, "USD": 0.93, "GBp": 85, "CHF": 1.6}, set()),
    ],
)
def test_exchange_rates_the_wrong_way_round_put_their_file_in_doubt(check, market, rates, doubted):
    fx = {
        "currency": list(rates),
        "date": [DAY] * len(rates),
        "per_eur": map(float, rates.values()),
    }
    doubts = check(**market | {"fx": pl.DataFrame(fx)}).tables["quality.doubted_inputs"]
    assert set(doubts.filter(rule="fx_inverted")["series"]) == doubted


def test_liabilities_that_equal_assets_include_the_equity(check, market):
    is_odd = (pl.col("issuer_id") == "A") & (pl.col("period_end") == YEAR)
    statements = market["statements"].with_columns(
        total_liabilities=pl.when(is_odd).then("total_assets").otherwise("total_liabilities"),
        book_equity=None,
    )
    assert warned(check(**market | {"statements": statements}), "issuer_id", "message") == {
        (
            "balance_sheet_adds_up",
            "A",
            "At 2011-12-31, liabilities equal assets, as if they included equity.",
        )
    }


def test_isins_with_letters():
    isins = pl.Series(["AU0000XVGZA3", "GB0002634946", "DE000BAY0017", "AU0000XVGZA4"])
    assert (isin_remainders(isins) == 0).to_list() == [True, True, True, False]


def test_feeds_are_held_against_the_run_before_and_not_the_clock(check, market):
    index = market["prices"].filter(issuer_id="A").select("date", index_id="issuer_id", level=1)
    early = pl.col("date") <= DAY
    issuers, prices = market["issuers"], market["prices"].filter(early)
    first = check(issuers=issuers, prices=prices, market_index=index.filter(early))
    before = first.tables["quality.datasets"]
    assert warned(first) == set()

    same = check(issuers=issuers, prices=prices, market_index=index.filter(early), previous=before)
    assert warned(same) == set()
    stalled = check(issuers=issuers, prices=prices, market_index=index, previous=before)
    assert warned(stalled, "dataset", "date") == {("feed_stalled", "prices", DAY)}
    cut = check(issuers=issuers, prices=prices, market_index=index.head(100), previous=before)
    assert warned(cut, "dataset") == {
        (rule, "market_index") for rule in ("feed_shrunk", "feed_stalled", "feed_behind")
    }
    counts = cut.tables["quality.datasets"].filter(dataset="market_index")
    assert counts.select("previous_last_date", "rows_kept").row(0) == (DAY, 100)

    by_clock = {"quality": {"warnings": {"feed_age_days": 5}}}
    gone = check(issuers=issuers, prices=prices, previous=before, settings=by_clock)
    assert warned(gone, "dataset") == {("feed_shrunk", "market_index"), ("feed_too_old", "prices")}


def test_the_real_market_loses_no_row_and_draws_few_warnings(capfd):
    result = validate_folder(shared("us-market/data"))
    found = warned(result, "issuer_id", "date")
    assert len(found) < 20
    assert {("unadjusted_split", "MMP", date(2012, 10, 15))} <= found
    assert {("unadjusted_split", "FOE", date(2014, 5, 28))} <= found
    assert capfd.readouterr() == ("", "")
