"""Names, on each row of the measures, the warning rules that doubt an input which it used."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from notchwork.settings.measures import BUILT_IN_WINDOW_DAYS, FreshnessSettings, MeasureSettings
from notchwork.transforms.common.timeline import EVER, Timeline, days_of
from notchwork.warehouse.declarations.currencies import major_currency
from notchwork.warehouse.declarations.statements import AVERAGED, DEBTS, ITEMS

BOND_TERMS = ("amount", "coupon_pct", "currency", "maturity_date")
"""The columns of `bonds` that a measure on any day uses."""
ISSUE_TERMS = (
    *BOND_TERMS,
    "issue_date",
    "coupon_type",
    "yield_pct",
    "spread_bp",
    "rating_moodys",
    "rating_sp",
    "rating_fitch",
)
BY_ISSUER = ("issuers", "prices", "statements")
MARKET_WIDE = ("market_index", "rates", "fx")

SPANS = pl.Schema(
    {
        **dict.fromkeys(("dataset", "rule", "column_name", "series"), pl.String()),
        **dict.fromkeys(("first_date", "last_date", "available_date"), pl.Date()),
    }
)
"""Doubts as the engine takes them. `series` is the issuer, the index or the currency.

A row for statements names an item of the trailing year that ends on `first_date`.
"""

_ROW = "observation"
_AS_OF, _COLUMN = pl.col("as_of_date"), pl.col("column_name")


def doubted_spans(doubts: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """The `SPANS` of quality.doubted_inputs. A statement's figures are followed into its years."""
    doubts = doubts.cast({pl.Categorical: pl.String}).with_columns(
        series=pl.coalesce("series", "issuer_id")
    )
    statement = {
        "issuer_id": "issuer_id",
        "part_period_end": "first_date",
        "part_period_months": "period_months",
        "part_published_date": "published_date",
    }
    years = (
        parts.join(
            doubts.filter(dataset="statements"),
            left_on=list(statement),
            right_on=list(statement.values()),
            nulls_equal=True,
        )
        .with_columns(item=pl.col("items").cast(pl.String).str.split(", "))
        .explode("item")
        # A doubt about no item in particular, as about a date, is one about them all.
        .filter((pl.col("item") == _COLUMN) | ~_COLUMN.is_in([*ITEMS, "shares"]).fill_null(False))
        .with_columns(column_name="item", first_date="period_end", last_date="period_end")
    )
    others = doubts.filter(pl.col("dataset").is_in(["issuers", "prices", *MARKET_WIDE]))
    spans = (
        rows.select(SPANS.names()) for rows in (years, others.with_columns(available_date=None))
    )
    return pl.concat(rows.cast(SPANS) for rows in spans).unique().sort(pl.all())


def spans_seen(
    spans: pl.DataFrame, first: date, last: date, settings: MeasureSettings
) -> pl.DataFrame:
    """What observations between two dates can see. A span that runs on is cut at the second."""
    freshness = settings.freshness
    reach = max(freshness.statement_days + settings.shadow.span_days, _return_days(settings))
    begins = pl.coalesce("available_date", "first_date", last)
    age = (first - pl.col("last_date").fill_null(last)).dt.total_days()
    return spans.filter(begins <= last, age <= reach + freshness.market_data_days).with_columns(
        pl.min_horizontal("last_date", last)
    )


def with_data_warnings(
    frame: pl.DataFrame, used: pl.DataFrame, spans: pl.DataFrame, settings: MeasureSettings
) -> pl.DataFrame:
    """Adds `data_warnings` to the engine's observations. `used` are their trailing years."""
    if spans.is_empty():
        return frame.with_columns(data_warnings=pl.lit(None, pl.String))
    found = [
        *_in_statements(frame, used, spans.filter(dataset="statements")),
        *_in_prices(frame, spans, settings),
        *_in_market_data(frame, spans, settings.freshness),
        *_overlaps(frame, spans.filter(dataset="issuers"), pl.col("issuer_id"), _AS_OF, 0),
    ]
    return frame.with_columns(data_warnings=_listed(found, frame.height))


def with_bond_warnings(
    rows: pl.DataFrame,
    doubts: pl.DataFrame,
    freshness: FreshnessSettings,
    day: str = "issue_date",
    terms: Iterable[str] = ISSUE_TERMS,
) -> pl.DataFrame:
    """Adds the doubts about a bond's own inputs to the `data_warnings` that its issuer gave it.

    `rows` has bond_id, currency and data_warnings. `day` names the column with the date of the
    bond's quote, curve and exchange rate; `terms` are the columns of `bonds` that the rows use.
    `doubts` are rows of quality.doubted_inputs.
    """
    bonds = rows.select("bond_id", "currency", "data_warnings", as_of_date=day).with_row_index(_ROW)
    of_terms = doubts.filter(_COLUMN.is_null() | _COLUMN.is_in(list(terms)), dataset="bonds")
    currency, age = major_currency(pl.col("currency")), freshness.market_data_days
    found = [
        bonds.select(_ROW, rule=pl.col("data_warnings").str.split(", ")).explode("rule"),
        bonds.join(of_terms, on="bond_id").select(_ROW, "rule"),
        *_overlaps(bonds, doubts.filter(dataset="rates"), currency, _AS_OF, age),
        *_overlaps(bonds, doubts.filter(dataset="fx"), currency, _AS_OF, age),
    ]
    if day != "issue_date":
        quotes = doubts.filter(dataset="bond_quotes").with_columns(series="bond_id")
        found += _overlaps(bonds, quotes, pl.col("bond_id"), _AS_OF, 0)
    return rows.with_columns(data_warnings=_listed(found, rows.height))


def _in_statements(
    frame: pl.DataFrame, used: pl.DataFrame, spans: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """All of the latest year, but only a financial firm's debt; of earlier years, the averages."""
    if spans.is_empty():
        return
    rows = frame.filter(pl.col("statement_problem").is_null()).select(
        _ROW, "is_financial", "market_cap_source"
    )
    is_industrial, is_latest = ~pl.col("is_financial"), pl.col("age") == 0
    yield (
        used.select(
            _ROW,
            "age",
            series="issuer_id",
            first_date="period_end",
            available_date="published_date",
        )
        .join(spans, on=["series", "first_date", "available_date"])
        .join(rows, on=_ROW)
        .filter(
            (is_industrial & (_COLUMN.is_in(AVERAGED) | (is_latest & _COLUMN.is_in(ITEMS))))
            | (is_latest & _COLUMN.is_in(DEBTS))
            | (is_latest & (_COLUMN == "shares") & (pl.col("market_cap_source") == "statement"))
        )
        .select(_ROW, "rule")
    )


def _return_days(settings: MeasureSettings) -> int:
    return max(settings.merton.window_days, BUILT_IN_WINDOW_DAYS, 7 * settings.beta.weeks) - 1


def _in_prices(
    frame: pl.DataFrame, spans: pl.DataFrame, settings: MeasureSettings
) -> Iterator[pl.DataFrame]:
    """Returns, market caps and index levels are used over the year before the date."""
    days, prices = _return_days(settings), spans.filter(dataset="prices")
    is_of_cap = _COLUMN.is_in(["market_cap", "shares"])
    for chosen, used in (
        (prices.filter(is_of_cap), "market_cap"),
        (prices.remove(is_of_cap), "return_source"),
    ):
        issuer = pl.when(pl.col(used).is_not_null()).then("issuer_id")
        yield from _overlaps(frame, chosen, issuer, _AS_OF, days)
    levels = spans.filter(dataset="market_index")
    for index, beta in (("beta_index_id", "equity_beta"), ("index_id", "equity_beta_domestic")):
        series = pl.when(pl.col(beta).is_not_null()).then(index)
        yield from _overlaps(frame, levels, series, _AS_OF, days)


def _in_market_data(
    frame: pl.DataFrame, spans: pl.DataFrame, freshness: FreshnessSettings
) -> Iterator[pl.DataFrame]:
    """Curves on the date, and exchange rates on the date and at the latest period end."""
    is_solved = pl.col("merton_dd", "simplified_dd", "ln_debt_total_vol_weekly").is_not_null()
    for dataset, is_used, currency, day in (
        ("rates", pl.any_horizontal(is_solved), "issuer_currency", _AS_OF),
        ("fx", pl.col("market_cap").is_not_null(), "market_cap_currency", _AS_OF),
        ("fx", pl.col("book_debt").is_not_null(), "statement_currency", _AS_OF),
        (
            "fx",
            pl.col("revenue").is_not_null(),
            "statement_currency",
            pl.col("statement_period_end"),
        ),
    ):
        series = pl.when(is_used).then(major_currency(pl.col(currency)))
        chosen = spans.filter(dataset=dataset)
        yield from _overlaps(frame, chosen, series, day, freshness.market_data_days)


def _overlaps(
    rows: pl.DataFrame, spans: pl.DataFrame, series: pl.Expr, day: pl.Expr, days_before: int
) -> Iterator[pl.DataFrame]:
    """The rows whose series is doubted on their day or within so many days before it, by rule."""
    if spans.is_empty():
        return
    uses = rows.select(_ROW, series=series, day=day).drop_nulls()
    days = days_of(uses["day"])
    until = pl.col("last_date").to_physical().fill_null(EVER).cum_max().over("series")
    for (rule,), own in spans.drop_nulls("series").partition_by("rule", as_dict=True).items():
        own = own.sort("series", "first_date").select(
            "series", date=pl.col("first_date").fill_null(date.min), until=until
        )
        history = Timeline(own, "series")
        doubted_until = history.numbers("until", history.last(uses["series"], days, EVER))
        yield uses.filter(doubted_until >= days - days_before).select(_ROW, rule=pl.lit(rule))


def _listed(found: list[pl.DataFrame], height: int) -> pl.Series:
    """Each row's rules in alphabetical order, separated by commas; NULL for none."""
    schema = pl.Schema({_ROW: pl.UInt32, "rule": pl.String})
    pairs = pl.concat([pl.DataFrame(schema=schema), *(some.cast(schema) for some in found)])
    lists = pairs.drop_nulls().unique().sort(_ROW, "rule").group_by(_ROW, maintain_order=True)
    joined = lists.agg(pl.col("rule").str.join(", "))
    everyone = pl.int_range(height, dtype=pl.UInt32, eager=True).to_frame(_ROW)
    return everyone.join(joined, on=_ROW, how="left", maintain_order="left")["rule"]
