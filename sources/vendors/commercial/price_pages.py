"""Price histories from sites whose headers would mislead in a plain table."""

from notchwork.sources.vendors.layout import DatasetFields, Field, Layout

_ADJUSTED = (
    "Its prices are adjusted for splits, so they give returns but no market cap. If yours are as "
    'quoted, set columns = {{close = "{}"}}'
)


def _history(price: str, column: str) -> dict[str, DatasetFields]:
    ticker, day = Field("Ticker"), Field("Date")
    return {
        "prices": DatasetFields({"issuer_id": ticker, "date": day, column: Field(price)}),
        "market_index": DatasetFields({"index_id": ticker, "date": day, "level": Field(price)}),
    }


LAYOUTS = (
    Layout(
        "Stooq",
        _history("Close", "adj_close"),
        ("Date", "Open", "High", "Low", "Close", "OpenInt"),
        only="Ticker|Per|Time|Vol|Volume",
        skips_gaps=True,
        note=_ADJUSTED.format("Close"),
    ),
    Layout(
        "Investing.com",
        _history("Price", "adj_close"),
        ("Date", "Price", "Open", "High", "Low", "Change %"),
        only="Vol.",
        skips_gaps=True,
        note=_ADJUSTED.format("Price"),
    ),
    Layout(
        "Euronext",
        _history("Close", "close"),
        ("Date", "Close", "Number of Shares", "Number of Trades"),
        only="Open|High|Low|Last|Turnover|vwap",
        skips_gaps=True,
        note="Number of Shares is the day's volume, so it is not read",
    ),
)
