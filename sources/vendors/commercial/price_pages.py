"""Price histories from sites whose headers would mislead in a plain table."""

from notchwork.sources.vendors.layout import DatasetFields, Field, Layout


def _history(price: str, column: str) -> dict[str, DatasetFields]:
    ticker, day = Field("Ticker"), Field("Date")
    return {
        "prices": DatasetFields({"issuer_id": ticker, "date": day, column: Field(price)}),
        "market_index": DatasetFields({"index_id": ticker, "date": day, "level": Field(price)}),
    }


def _adjusted(site: str, price: str, mark: str, only: str) -> Layout:
    """`price` is the header of the site's adjusted close, and `mark` one that only it has."""
    return Layout(
        site,
        _history(price, "adj_close"),
        ("Date", "Open", "High", "Low", price, mark),
        only=only,
        skips_gaps=True,
        note="Its prices are adjusted for splits, so they give returns but no market cap. If yours "
        f'are as quoted, set columns = {{close = "{price}"}}',
    )


LAYOUTS = (
    _adjusted("Stooq", "Close", "OpenInt", only="Ticker|Per|Time|Vol|Volume"),
    _adjusted("Investing.com", "Price", "Change %", only="Vol."),
    Layout(
        "Euronext",
        _history("Close", "close"),
        ("Date", "Close", "Number of Shares", "Number of Trades"),
        only="Open|High|Low|Last|Turnover|vwap",
        skips_gaps=True,
        note="Number of Shares is the day's volume, so it is not read",
    ),
)
