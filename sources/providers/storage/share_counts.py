"""The SEC's share counts, kept between pulls so that Yahoo's prices can become market caps."""

from dataclasses import dataclass, field

import polars as pl

from notchwork.sources.providers.storage.store import Store

_FILERS = pl.Schema(
    {
        "ticker": pl.String,
        "cik": pl.String,
        "may_be_receipt": pl.Boolean,
        "is_foreign": pl.Boolean,
        "size": pl.Float64,
    }
)
_COUNTS = pl.Schema(
    {"published_date": pl.Date, "counted": pl.Date, "basis": pl.Date, "shares": pl.Float64}
)
_FLOATS = pl.Schema({"date": pl.Date, "public_float": pl.Float64})


@dataclass(frozen=True)
class Filer:
    """What the SEC said of a ticker."""

    ticker: str | None = None
    """As the settings of the SEC's pull spell it."""
    cik: str | None = None
    may_be_receipt: bool = False
    """It files Form 20-F. Such a listing is often a receipt for several of the shares counted."""
    is_foreign: bool | None = None
    """Incorporated or based outside the US. None if the SEC does not say."""
    size: float | None = None
    """The larger of its latest total assets and yearly revenue, if they are in dollars."""
    counts: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_COUNTS))
    """`shares` on the day `counted`, known from `published_date`, after splits up to `basis`."""
    floats: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_FLOATS))
    """`public_float`, the dollar value of the shares that insiders do not hold, on a `date`."""


def share_counts(covers: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Counts on the reports' covers come first. Companies with several classes often have none."""
    first_filed = statements.filter(
        pl.col("published_date") == pl.col("published_date").min().over("period_end")
    )
    # A balance sheet is restated for a split that falls between its date and its filing.
    fallback = first_filed.select(
        "published_date", counted="period_end", basis="published_date", shares="shares"
    ).sort("counted", maintain_order=True)
    stated = covers.select("published_date", counted="date", basis="date", shares="shares")
    counts = pl.concat([fallback, stated.sort("counted")]).filter(pl.col("shares") > 0)
    return counts.unique("published_date", keep="last")


def save_filer(store: Store, filer: Filer) -> None:
    store.add_note(f"shares_{filer.cik}", filer.counts, ["published_date"])
    store.add_note(f"float_{filer.cik}", filer.floats, ["date"])
    row = (filer.ticker, filer.cik, filer.may_be_receipt, filer.is_foreign, filer.size)
    store.add_note("filers", pl.DataFrame([row], _FILERS, orient="row"), ["ticker"])


def load_filer(store: Store, *names: str) -> Filer:
    """The filer that was pulled under one of these names; one without counts if there is none."""
    found = store.note("filers", _FILERS).filter(pl.col("ticker").is_in(names))
    if found.is_empty():
        return Filer()
    row = found.row(0, named=True)
    counts = store.note(f"shares_{row['cik']}", _COUNTS)
    return Filer(**row, counts=counts, floats=store.note(f"float_{row['cik']}", _FLOATS))


def tickers_of(store: Store, cik: str | None) -> list[str]:
    """A company has several if it has several classes of shares, or changed its ticker."""
    filers = store.note("filers", _FILERS)
    return filers.filter(pl.col("cik").eq_missing(cik))["ticker"].to_list()
