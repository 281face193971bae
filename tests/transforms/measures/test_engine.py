"""The conventions of the measures, on one firm."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import notchwork
from notchwork.settings.errors import SettingsError
from support.markets import DAY, STATEMENT, measure_one, one_firm

MODELS = ("shadow", "altman", "merton", "simplified", "two_equation", "equity_beta", "debt_beta")
NUMBERS = ("shadow_score", "altman_z", "merton_dd", "simplified_dd", "two_equation_dd", "debt_beta")
PRICES = one_firm()["prices"]


def statuses(row):
    return [row[f"{model}_status"] for model in MODELS]


def numbers(row):
    return [row[name] for name in NUMBERS]


def before(days):
    return DAY - timedelta(days)


def stated(**changes):
    return {"statements": [{**STATEMENT, **changes}]}


def test_the_firm_is_measured_from_the_right_inputs():
    row = measure_one()
    window = PRICES.filter(pl.col("date") > before(365))
    assert statuses(row) == ["ok"] * 7
    assert (row["default_point"], row["book_debt"], row["price_count"]) == (2e9, 3e9, window.height)
    vol = window["adj_close"].pct_change().std() * np.sqrt(260)
    expected = notchwork.merton_simplified(window["market_cap"].mean(), vol, 2e9, 0.01)
    assert row["simplified_dd"] == pytest.approx(expected.dd[0])
    assert row["merton_dd"] == pytest.approx(
        notchwork.merton_iterative(window["market_cap"], 2e9, 0.01).dd[0]
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"statements": []}, ["no_statement"] * 5 + ["ok", "no_statement"]),
        (stated(published_date=before(-1)), ["no_statement"] * 5 + ["ok", "no_statement"]),
        (stated(published_date=DAY), ["ok"] * 7),
        (stated(period_end=before(89)), ["no_statement"] * 5 + ["ok", "no_statement"]),
        (stated(period_end=before(90)), ["ok"] * 7),
        (stated(period_end=before(548)), ["ok"] * 7),
        (stated(period_end=before(549)), ["stale_statement"] * 5 + ["ok", "stale_statement"]),
        (stated(cash=None), ["missing_input"] + ["ok"] * 6),
        (stated(total_assets=0.0), ["missing_input"] * 2 + ["ok"] * 5),
        (stated(short_term_debt=None), ["ok"] * 7),
        (
            stated(short_term_debt=None, long_term_debt=None),
            ["missing_input", "ok"] + ["missing_input"] * 3 + ["ok", "missing_input"],
        ),
        (stated(currency="JPY"), ["no_fx_rate"] * 5 + ["ok", "no_fx_rate"]),
        ({"rates": []}, ["ok"] * 2 + ["no_rate"] * 3 + ["ok", "no_rate"]),
        ({"market_index": []}, ["ok"] * 5 + ["no_index"] * 2),
        ({"prices": []}, ["ok", "no_market_cap"] + ["too_few_prices"] * 5),
        ({"prices": PRICES.tail(199)}, ["ok"] * 2 + ["too_few_prices"] * 5),
        ({"prices": PRICES.tail(205)}, ["ok"] * 7),
        ({"prices": PRICES.filter(pl.col("date") <= before(7))}, ["ok"] * 7),
        (
            {"prices": PRICES.filter(pl.col("date") <= before(8))},
            ["ok"] + ["no_market_cap"] * 4 + ["ok", "no_market_cap"],
        ),
        ({"prices": PRICES.with_columns(adj_close=5.0)}, ["ok"] * 2 + ["no_volatility"] * 5),
        (
            {"issuers": [{"issuer_id": "A", "currency": "EUR", "is_financial": True}]},
            ["financial_issuer"] * 2 + ["ok"] * 5,
        ),
    ],
)
def test_a_number_is_missing_exactly_when_its_status_says_why(changes, expected):
    row = measure_one(**changes)
    assert statuses(row) == expected
    has_number = [status == "ok" for status in expected[:5] + expected[6:]]
    assert [value is not None for value in numbers(row)] == has_number


def test_no_debt_needs_no_rate():
    row = measure_one(**stated(short_term_debt=0.0, long_term_debt=None), rates=[])
    assert (row["merton_status"], row["merton_pd"], row["merton_notch"]) == ("no_debt", 0, 2)
    assert (row["debt_beta_status"], row["debt_beta"], row["debt_beta_1y"]) == ("no_debt", 0, 0)
    assert row["merton_dd"] is row["merton_asset_vol"] is row["debt_total_vol_weekly"] is None


def test_items_are_averaged_over_three_years_but_revenue_is_the_latest():
    years = [
        {**STATEMENT, "period_end": date(2019 - k, 12, 31), "ebit": ebit, "revenue": 1e9 * (5 - k)}
        for k, ebit in enumerate([9e8, 6e8, 3e8, -9e9])
    ]
    row = measure_one(statements=years)
    assert (row["shadow_statement_count"], row["shadow_revenue"], row["shadow_ebita"]) == (
        3,
        5000,
        600,
    )
    years[1]["published_date"] = before(-1)
    assert (
        measure_one(statements=[{"published_date": None, **y} for y in years])["shadow_ebita"]
        == 600
    )
    years[2]["capex"] = None
    row = measure_one(statements=[{"published_date": None, **y} for y in years])
    assert (row["shadow_statement_count"], row["shadow_missing"]) == (2, "capex")


def test_an_earlier_year_without_a_balance_sheet_is_not_averaged():
    blank = dict.fromkeys(("total_assets", "short_term_debt", "long_term_debt"))
    flows = {**STATEMENT, **blank, "period_end": date(2018, 12, 31), "ebit": 1.0}
    row = measure_one(statements=[STATEMENT, flows])
    assert (row["shadow_statement_count"], row["shadow_ebita"]) == (1, 900)


def test_pence_and_foreign_accounts_meet_in_one_currency():
    fx = [
        {"currency": currency, "date": day, "per_eur": rate}
        for currency, rate in (("GBP", 0.8), ("USD", 1.25))
        for day in (before(10), STATEMENT["period_end"])
    ]
    dollars = {k: v * 1.25 if isinstance(v, float) else v for k, v in STATEMENT.items()}
    row = measure_one(
        statements=[{**dollars, "currency": "USD"}],
        prices=PRICES.with_columns(pl.col("market_cap") * 80, currency=pl.lit("GBp")),
        fx=fx,
    )
    assert numbers(row) == pytest.approx(numbers(measure_one()))
    assert row["market_cap_currency"] == "GBP"
    assert row["market_cap_eur"] == pytest.approx(PRICES["market_cap"][-1])


def test_a_year_in_another_currency_is_converted_before_it_is_averaged():
    earlier = {k: v * 2 if isinstance(v, float) else v for k, v in STATEMENT.items()}
    earlier |= {"period_end": date(2018, 12, 31), "currency": "BGN"}
    statements = [{**STATEMENT, "currency": "EUR"}, earlier]
    fx = [{"currency": "BGN", "date": date(2018, 12, 31), "per_eur": 2.0}]
    assert measure_one(statements=statements, fx=fx)["shadow_ebita"] == 900
    assert measure_one(statements=statements)["shadow_status"] == "no_fx_rate"


def test_dollars_without_a_rate_have_a_fixed_one_for_size():
    assert measure_one(**stated(currency="USD"))["shadow_revenue"] == pytest.approx(5000 * 0.8313)


def test_market_cap_and_returns_fall_back_in_order():
    closes = PRICES.select("issuer_id", "date", close="adj_close")
    expected = pytest.approx(numbers(measure_one()))
    assert numbers(measure_one(prices=closes.with_columns(shares=1e8))) == expected
    assert numbers(measure_one(prices=PRICES.drop("adj_close"))) == expected
    from_statement = measure_one(prices=closes, **stated(shares=1e8))
    assert from_statement["merton_dd"] == pytest.approx(measure_one()["merton_dd"])
    assert from_statement["return_source"] == "close"


def test_a_column_that_has_stopped_gives_way_to_one_that_goes_on():
    closes = PRICES.with_columns(close="adj_close")
    for days, source in ((20, "adj_close"), (60, "close")):
        stopped = pl.when(pl.col("date") < before(days)).then("adj_close")
        found = measure_one(prices=closes.with_columns(stopped))
        assert found["return_source"] == source
    assert found["merton_dd"] == pytest.approx(measure_one()["merton_dd"])


def test_price_columns_are_not_mixed_within_a_window():
    gap = pl.when(pl.col("date") != before(50)).then("adj_close")
    gappy = PRICES.with_columns(adj_close=gap)
    assert measure_one(prices=gappy.with_columns(close=999.0)) == measure_one(prices=gappy)


def test_a_new_share_count_is_no_return():
    halved = pl.col("market_cap") * pl.when(pl.col("date") < before(100)).then(0.5).otherwise(1)
    assert (
        measure_one(prices=PRICES.with_columns(halved))["merton_dd"] == measure_one()["merton_dd"]
    )


def test_the_iterative_form_prefers_swap_and_the_others_government():
    swap = {"currency": "EUR", "curve": "swap", "tenor_years": 2.0, "rate_pct": -0.5}
    for age, rate in ((10, -0.005), (11, 0.01)):
        row = measure_one(rates=[*one_firm()["rates"], {**swap, "date": before(age)}])
        assert (row["merton_rate"], row["simplified_rate"]) == (rate, 0.01)


def test_several_indices_need_a_choice():
    index = one_firm()["market_index"]
    doubled = index.with_columns(pl.col("level") ** 2, index_id=pl.lit("J"))
    both = {"market_index": pl.concat([index, doubled])}
    both["issuers"] = [{"issuer_id": "A", "currency": "EUR", "index_id": "J"}]
    assert measure_one(**both)["equity_beta_status"] == "index_not_chosen"
    named = measure_one({"beta": {"index_id": "I"}}, **both)
    own = measure_one({"beta": {"use_issuer_index": True}}, **both)
    assert named["equity_beta"] == measure_one()["equity_beta"]
    assert own["equity_beta"] == pytest.approx(named["equity_beta"] / 2, rel=0.05)
    assert own["debt_beta"] == named["debt_beta_domestic"]


def test_a_user_can_replace_the_grid_and_the_default_rates():
    harsh = {"weight": 3 / 16, "cutoffs": [9e5, 8e5, 7e5, 6e5, 5e5, 4e5, 3e5]}
    row = measure_one({"shadow": {"grid": {"revenue": harsh}}, "default_rates_pct": {7: 0, 19: 90}})
    assert (row["shadow_revenue_points"], row["merton_notch"], row["altman_notch"]) == (21, 7, 7)
    with pytest.raises(SettingsError, match="weights add up to"):
        measure_one({"shadow": {"grid": {"revenue": {**harsh, "weight": 0.5}}}})


def test_a_change_of_quote_currency_is_no_return():
    def redenominated(days_ago):
        is_old = pl.col("date") < before(days_ago)
        return PRICES.select(
            "issuer_id",
            "date",
            close=pl.col("adj_close") * pl.when(is_old).then(7.5).otherwise(1),
            shares=1e8,
            currency=pl.when(is_old).then(pl.lit("HRK")),
        )

    assert statuses(measure_one(prices=redenominated(100)))[2:] == ["too_few_prices"] * 5
    since = PRICES.filter(pl.col("date") >= before(330))
    assert numbers(measure_one(prices=redenominated(330))) == pytest.approx(
        numbers(measure_one(prices=since))
    )


@pytest.mark.parametrize(
    ("first", "last", "status"),
    [
        (-19, None, "ok"),
        (-20, None, "no_volatility"),
        (-90, -30, "ok"),
        (-130, -30, "no_volatility"),
    ],
)
def test_repeated_prices_stop_the_measures_at_the_end_or_if_too_few_others_remain(
    first, last, status
):
    row = pl.int_range(pl.len()) - pl.len()
    is_repeated = row.is_between(first, last or 0, closed="none")
    prices = PRICES.with_columns(pl.when(~is_repeated).then("adj_close").forward_fill())
    assert statuses(measure_one(prices=prices)) == ["ok"] * 2 + [status] * 5


def test_a_longer_merton_horizon_is_rated_by_its_probability_per_year():
    settings = {"merton": {"horizon_years": 5}}
    row = measure_one(**stated(long_term_debt=2e10), settings=settings)
    yearly = 1 - (1 - row["merton_pd"]) ** (1 / 5)
    whole, expected = notchwork.notch_from_pd([row["merton_pd"], yearly])
    assert row["merton_notch"] == expected < whole


@pytest.mark.parametrize("days", [180, 1095])
def test_mertons_window_changes_no_input_of_the_built_in_models(days):
    usual, other = measure_one(), measure_one({"merton": {"window_days": days, "min_prices": 60}})
    assert other["equity_vol"] != usual["equity_vol"]
    for name in ("robust_equity_vol", "robust_index_vol", "equity_return"):
        assert other[name] == usual[name] is not None


def test_monthly_prices_give_the_built_in_models_the_volatility_of_mertons_window():
    ends = pl.date_range(before(1800), DAY, "30d", eager=True)
    monthly = PRICES.tail(len(ends)).with_columns(date=ends)
    row = measure_one({"merton": {"window_days": 1826, "min_prices": 36}}, prices=monthly)
    mean_move = monthly["adj_close"].log().diff().abs().mean()
    assert row["robust_equity_vol"] == pytest.approx(mean_move * np.sqrt(np.pi / 2 * 365.25 / 30))
    assert row["equity_return"] is None
    assert row["robust_index_vol"] not in (None, measure_one()["robust_index_vol"])


def test_a_suspension_that_min_prices_allows_keeps_the_year_whatever_mertons_window():
    is_suspended = pl.col("date").is_between(before(270), before(150))
    prices = PRICES.with_columns(pl.when(~is_suspended).then("adj_close").forward_fill())
    usual = measure_one({"merton": {"min_prices": 120}}, prices=prices)
    longer = measure_one({"merton": {"min_prices": 120, "window_days": 730}}, prices=prices)
    assert longer["equity_return"] == usual["equity_return"] is not None


def test_cut_offs_in_percent_are_refused_unless_the_factor_has_no_weight():
    grid = {"ffo_to_debt": {"weight": 2 / 16, "cutoffs": [100, 80, 50, 25, 15, 5, 0]}}
    with pytest.raises(SettingsError, match="ffo_to_debt look like percent"):
        measure_one({"shadow": {"grid": grid}})
    grid["ffo_to_debt"]["weight"] = 0
    grid["fcf_to_debt"] = {"weight": 3 / 16, "cutoffs": [0.5, 0.4, 0.3, 0.2, 0.1, 0, -0.1]}
    assert measure_one({"shadow": {"grid": grid}})["shadow_status"] == "ok"
