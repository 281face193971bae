"""The ratios and price statistics that the calibrated rating and the default probability read."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.settings.measures import BUILT_IN_WINDOW_DAYS, MeasureSettings, MertonSettings
from notchwork.transforms.common.columns import with_arrays
from notchwork.transforms.common.market_data import ExchangeRates
from notchwork.transforms.common.timeline import Timeline, days_of, floats_of
from notchwork.transforms.measures.prices import ReturnSeries, return_series, window_means
from notchwork.warehouse.declarations.currencies import major_currency, major_units

_MIN_PRICES = 40
# A price that moves on fewer days than this is a stale quote, not a calm share.
_MIN_SHARE_OF_MOVES = 0.25
_MIN_DAYS_FOR_RETURN = 300


def with_credit_inputs(
    frame: pl.DataFrame,
    prices: Timeline,
    series: list[ReturnSeries],
    market_index: pl.DataFrame,
    fx: ExchangeRates,
    settings: MeasureSettings,
) -> pl.DataFrame:
    """Adds the `CREDIT_INPUTS` columns to observations that have their statement and betas."""
    days = days_of(frame["as_of_date"])
    currency = frame.select(major_currency(pl.col("statement_currency"))).to_series()
    period_ends = np.minimum(days_of(frame["statement_period_end"]), days)
    arrays = {
        **_price_statistics(frame, prices, series, market_index, settings.merton),
        "accounts_eur_rate": fx.size_in_eur(currency, period_ends, settings.shadow.eur_per_usd),
        "accounts_usd_rate": fx.convert(currency, "USD", days),
    }
    assets, units = pl.col("total_assets"), major_units(pl.col("statement_currency"))
    amounts = {
        "liabilities": pl.coalesce("total_liabilities", assets - pl.col("book_equity")),
        "debt": pl.col("short_term_debt") + pl.col("long_term_debt"),
        "cash": pl.col("cash"),
        "ebit": pl.col("ebit"),
        "interest": pl.col("interest_expense"),
        "retained_earnings": pl.col("retained_earnings"),
        "dividends": pl.col("dividends"),
        "operating_cash_flow": pl.col("operating_cash_flow"),
        "capex": pl.col("capex"),
    }
    return with_arrays(frame, arrays).with_columns(
        *(pl.when(assets > 0).then(v / assets).alias(f"{n}_to_assets") for n, v in amounts.items()),
        accounts_currency=currency,
        accounts_assets=assets * units,
        accounts_revenue=pl.col("revenue") * units,
    )


def _price_statistics(
    frame: pl.DataFrame,
    prices: Timeline,
    series: list[ReturnSeries],
    market_index: pl.DataFrame,
    merton: MertonSettings,
) -> dict[str, Floats]:
    """The share's volatility and return over the last year, and its index's volatility.

    `series` are Merton's windows. If those have another length, their volatility stands in where
    the year gives none, as with monthly prices.
    """
    days, levels = days_of(frame["as_of_date"]), Timeline(market_index, "index_id")
    index_ids = frame["beta_index_id"].fill_null(frame["index_id"])

    def statistics(windows: list[ReturnSeries], window_days: int) -> tuple[Floats, Floats, Floats]:
        volatility, past_return = np.full((2, frame.height), np.nan)
        for one in windows:
            volatility[one.rows], past_return[one.rows] = volatility_and_return(
                one.prices, "value", one.start, one.stop
            )
        span = levels.span(index_ids, days, window_days)
        return volatility, past_return, volatility_and_return(levels, "level", *span)[0]

    share_vol, past_return, index_vol = statistics(series, merton.window_days)
    if merton.window_days != BUILT_IN_WINDOW_DAYS:
        least = min(merton.min_prices, MertonSettings().min_prices)
        year = merton.model_copy(update={"window_days": BUILT_IN_WINDOW_DAYS, "min_prices": least})
        year_share_vol, past_return, year_index_vol = statistics(
            return_series(frame, prices, year), year.window_days
        )
        # The rating compares the share's volatility with the index's, so both cover one span.
        lacks_year = np.isnan(year_share_vol) & ~np.isnan(share_vol)
        share_vol = np.where(lacks_year, share_vol, year_share_vol)
        index_vol = np.where(lacks_year | np.isnan(year_index_vol), index_vol, year_index_vol)
    return {
        "robust_equity_vol": share_vol,
        "robust_index_vol": index_vol,
        "equity_return": past_return,
    }


def volatility_and_return(
    series: Timeline, column: str, start: Integers, stop: Integers
) -> tuple[Floats, Floats]:
    """Each window's yearly volatility, and its return from the first price to the last.

    Volatility comes from the mean absolute log return, so that one false jump moves it little.
    It is annualised by the days that the window spans, so weekly prices serve too.
    """
    volatility, total_return = np.full((2, len(start)), np.nan)
    rows = np.flatnonzero(stop - start >= _MIN_PRICES)
    first, last = start[rows], stop[rows] - 1
    logs, dates = np.log(floats_of(series.rows[column])), series.rows["date"]
    moves = np.diff(logs)
    np.abs(moves, out=moves)
    count, span_days = last - first, days_of(dates[last]) - days_of(dates[first])
    yearly = window_means(moves, first, last) * np.sqrt(np.pi / 2 * count * 365.25 / span_days)
    zero_returns = np.flatnonzero(moves == 0)
    zero_count = np.searchsorted(zero_returns, last) - np.searchsorted(zero_returns, first)
    is_traded = count - zero_count >= _MIN_SHARE_OF_MOVES * count
    volatility[rows] = np.where(is_traded, yearly, np.nan)
    change = np.expm1(logs[last] - logs[first])
    total_return[rows] = np.where(span_days >= _MIN_DAYS_FOR_RETURN, change, np.nan)
    return volatility, total_return
