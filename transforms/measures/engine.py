"""One engine for every observation, and how far back in the data it looks."""

from datetime import date

import polars as pl

from notchwork.settings.measures import BUILT_IN_WINDOW_DAYS, MeasureSettings
from notchwork.transforms.common.columns import reason, with_arrays, with_letters
from notchwork.transforms.common.market_data import Curves, ExchangeRates, rows_known
from notchwork.transforms.common.timeline import days_of
from notchwork.transforms.measures.accounting import with_altman, with_shadow
from notchwork.transforms.measures.betas import with_betas
from notchwork.transforms.measures.credit_inputs import with_credit_inputs
from notchwork.transforms.measures.data_warnings import SPANS, with_data_warnings
from notchwork.transforms.measures.distances import with_distances
from notchwork.transforms.measures.observations import KEY
from notchwork.transforms.measures.prices import (
    market_caps,
    prepared_prices,
    return_series,
    with_padding_status,
)
from notchwork.transforms.measures.statements import (
    prepared_statements,
    statements_used,
    with_latest_statement,
)
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.marts.wide import MEASURED


def price_days_seen(settings: MeasureSettings) -> int:
    """No price or index level that is older than this, on an observation's date, affects it."""
    beta_days = 7 * settings.beta.weeks + settings.beta.price_days
    window_days = max(settings.merton.window_days, BUILT_IN_WINDOW_DAYS)
    return max(window_days, beta_days, settings.freshness.market_cap_days)


def market_data_seen(
    market: Core, currencies: pl.Series, first: date, last: date, settings: MeasureSettings
) -> dict[str, pl.DataFrame]:
    """The rows of market_index, rates and fx that can affect observations between two dates.

    `currencies` are those of the issuers, their statements and their prices.
    """
    is_known, age = pl.col("date") <= last, (first - pl.col("date")).dt.total_days()
    # Which indices exist decides which is chosen, so each keeps its first row.
    is_level_seen = is_known & (age <= price_days_seen(settings))
    return {
        "market_index": market["market_index"].filter(
            is_level_seen | pl.col("index_id").is_first_distinct()
        ),
        "rates": rows_known(market["rates"], currencies, last).filter(
            age <= settings.freshness.market_data_days
        ),
        # Statements of any age are converted at their period's end.
        "fx": rows_known(market["fx"], currencies, last),
    }


def statements_seen(
    years: pl.DataFrame, first: date, last: date, settings: MeasureSettings
) -> pl.DataFrame:
    """The trailing years that can affect observations between two dates.

    Those are the years averaged with one that is the latest on such a date, and the ones whose
    share count can be fresh on the day of a price that is seen.
    """
    end, known = pl.col("period_end").to_physical(), pl.col("available_date")
    latest_end = pl.when(known <= first).then(end).max().over("issuer_id")
    is_averaged = (latest_end - end <= settings.shadow.span_days).fill_null(True)
    age = (first - pl.col("period_end")).dt.total_days()
    is_counted = age <= price_days_seen(settings) + settings.freshness.statement_days
    return years.filter(known <= last, is_averaged | is_counted)


def measure_issuers(
    observations: pl.DataFrame, core: Core, settings: MeasureSettings
) -> pl.DataFrame:
    """Every published measure of each (issuer_id, as_of_date), sorted by those.

    An observation's measures do not depend on which others are measured with it. Beside the
    datasets, `core` may hold `trailing_statements`, and as `doubts` the result of `doubted_spans`.
    """
    fx = ExchangeRates(core["fx"], settings.freshness.market_data_days)
    curves = Curves(core["rates"], settings.freshness.market_data_days)
    statements = prepared_statements(core, settings.freshness)
    prices = prepared_prices(core, statements, settings)
    facts = core["issuers"].select(
        "issuer_id", "is_financial", "index_id", issuer_currency="currency"
    )

    frame = observations.select(KEY).sort(KEY).join(facts, on="issuer_id", maintain_order="left")
    frame = frame.with_row_index("observation")
    used = statements_used(frame, statements, settings)
    frame = with_latest_statement(frame, used, settings.freshness)
    series = return_series(frame, prices, settings.merton)
    frame = frame.with_columns(market_caps(frame, prices, series, settings))
    frame = _with_debt(frame, fx, settings)

    frame = with_shadow(frame, used, fx, settings)
    frame = with_altman(frame, settings)
    frame = with_distances(frame, series, curves, settings)
    frame = with_betas(frame, series, core["market_index"], curves, settings.beta)
    frame = with_credit_inputs(frame, prices, series, core["market_index"], fx, settings)
    frame = with_padding_status(frame, series)
    frame = with_data_warnings(frame, used, core.get("doubts", SPANS.to_frame()), settings)
    return MEASURED.conform(with_letters(frame, "shadow", "altman", "merton"))


def _with_debt(frame: pl.DataFrame, fx: ExchangeRates, settings: MeasureSettings) -> pl.DataFrame:
    """Brings debt into the market cap's currency, and says why either is missing."""
    currency, days = frame["market_cap_currency"], days_of(frame["as_of_date"])
    factors = {
        "statement_to_cap": fx.convert(frame["statement_currency"], currency, days),
        "cap_to_usd": fx.convert(currency, "USD", days),
        "cap_to_eur": fx.convert(currency, "EUR", days),
    }
    cap, factor = pl.col("market_cap"), pl.col("statement_to_cap")
    short, long = pl.col("short_term_debt"), pl.col("long_term_debt")
    return with_arrays(frame, factors).with_columns(
        market_cap_usd=cap * pl.col("cap_to_usd"),
        market_cap_eur=cap * pl.col("cap_to_eur"),
        book_debt=(short + long) * factor,
        default_point=(short + long * settings.merton.long_term_debt_share) * factor,
        debt_problem=pl.coalesce("statement_problem", reason("missing_input", short.is_null())),
        cap_problem=pl.coalesce(
            reason("no_market_cap", cap.is_null()), reason("no_fx_rate", factor.is_null())
        ),
    )
