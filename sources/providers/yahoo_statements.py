"""Yahoo's annual and quarterly statements, for companies that the SEC does not cover."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.files.inventory import Entry
from notchwork.sources.providers.errors import PullError, TransientError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.storage.own_files import read_entries
from notchwork.warehouse.declarations.datasets import STATEMENTS

_FREQUENCIES = {12: "yearly", 3: "quarterly"}
_QUARTER_DAYS = (80, 120)
_QUARTER_OF_REVENUE = (0.1, 0.4)
_SAME_COUNT = 1.3
"""A count within this factor of the traded shares is of the same shares."""


@dataclass(frozen=True)
class YahooCompany:
    info: dict[str, Any]
    table: pl.DataFrame
    """A row for each period, with Yahoo's names for the items."""

    @property
    def description(self) -> dict[str, Any]:
        """Columns of `issuers`."""
        sector = self.info.get("sector")
        return {
            "name": self.info.get("longName"),
            "sector": sector,
            "is_financial": sector == "Financial Services" if sector else None,
        }


def fetch_company(share: Any) -> YahooCompany:
    """`share` is a yfinance Ticker."""
    rows: dict[tuple[date, int], dict[str, Any]] = {}
    try:
        info = dict(share.info)
        for months, frequency in _FREQUENCIES.items():
            for get in (share.get_income_stmt, share.get_balance_sheet, share.get_cash_flow):
                for end, items in get(freq=frequency).astype(float).items():
                    rows.setdefault((end.date(), months), {}).update(items.dropna())
    except Exception as error:  # yfinance passes on whatever its HTTP library raises.
        raise TransientError(f"Yahoo failed ({type(error).__name__}: {error}).") from None
    records = [
        {"period_end": end, "period_months": months, **items}
        for (end, months), items in sorted(rows.items())
        if items
    ]
    return YahooCompany(info, pl.DataFrame(records, infer_schema_length=None))


def add_statements(
    job: Job, ticker: str, issuer: str, company: YahooCompany, last_split: date | None
) -> None:
    if company.table.is_empty():
        job.notes.append(f"Yahoo has no statements of {ticker}.")
        return
    if not (currency := company.info.get("financialCurrency")):
        raise PullError("Yahoo does not say in which currency its statements are.")
    rows = _read(
        job, company.table.with_columns(issuer_id=pl.lit(issuer), currency=pl.lit(currency))
    )
    if not _has_true_quarters(rows):
        job.notes.append(f"Yahoo's quarters of {ticker} may be half-years, so only years are kept.")
        rows = rows.filter(period_months=12)
    yahoo = job.settings.pull.yahoo
    if not (yahoo and ticker in yahoo.shares_per_receipt) and not _counts_traded(rows, company):
        job.notes.append(
            f"Yahoo's statements of {ticker} do not count the shares that are traded, so it has no "
            "market cap. For a depositary receipt, set pull.yahoo.shares_per_receipt."
        )
        last_split = date.max  # The stored counts go too.
    revise = partial(_revised, issuer, last_split)
    job.store.add(STATEMENTS.name, f"yahoo_{ticker}", revise(rows), revise)


def _read(job: Job, table: pl.DataFrame) -> pl.DataFrame:
    """The file reader knows what Yahoo's items mean, and their signs."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "yahoo.csv"
        table.write_csv(path)
        entry = Entry(path, f"{STATEMENTS.name}/{path.name}", STATEMENTS.name)
        settings = job.settings.model_copy(update={"files": {}})
        raw = read_entries([entry], STATEMENTS, settings, Identifiers({}))
    if raw.faults.height:
        raise PullError(f"Yahoo's statements cannot be read: {raw.faults['message'][0]}")
    names = (column.name for column in STATEMENTS.columns if column.name != "source_cells")
    return raw.rows.select(names).sort("period_end")


def _has_true_quarters(rows: pl.DataFrame) -> bool:
    """Yahoo lists the half-years of companies that report twice a year among the quarters."""
    quarters, years = (rows.filter(period_months=n).drop_nulls("revenue") for n in (3, 12))
    if rows.filter(period_months=3).is_empty():
        return True
    if not quarters["period_end"].diff().dt.total_days().is_between(*_QUARTER_DAYS).any():
        return False
    if years.is_empty() or years["revenue"][-1] <= 0:
        return True
    share = pl.col("revenue").median() / years["revenue"][-1]
    return bool(quarters.select(share.is_between(*_QUARTER_OF_REVENUE)).item())


def _counts_traded(rows: pl.DataFrame, company: YahooCompany) -> bool:
    counts = rows["shares"].drop_nulls()
    traded = (company.info.get(name) for name in ("impliedSharesOutstanding", "sharesOutstanding"))
    return counts.len() > 0 and any(
        number and 1 / _SAME_COUNT <= counts[-1] / number <= _SAME_COUNT for number in traded
    )


def _revised(issuer: str, last_split: date | None, rows: pl.DataFrame) -> pl.DataFrame:
    """Yahoo does not say if a count from before a split is adjusted for it, so none is kept."""
    is_after_split = pl.col("period_end") >= (last_split or date.min)
    return rows.with_columns(
        issuer_id=pl.lit(issuer), shares=pl.when(is_after_split).then("shares")
    )
