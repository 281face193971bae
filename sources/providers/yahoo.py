"""Yahoo, through the optional `yfinance` package: share prices, equity indices and statements."""

from datetime import date
from functools import partial
from types import ModuleType

import polars as pl

from notchwork.settings.pull import YahooSettings
from notchwork.sources.providers.errors import PullError, TransientError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.receipts import suspect_receipt, without_ratio_changes
from notchwork.sources.providers.storage.adjustments import (
    as_quoted,
    is_true_split,
    rebased,
    without_jitter,
)
from notchwork.sources.providers.storage.issuers import Issuers
from notchwork.sources.providers.storage.share_counts import Filer, load_filer, tickers_of
from notchwork.sources.providers.transport.rate_limits import Pacer
from notchwork.sources.providers.yahoo_statements import add_statements, fetch_company
from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES
from notchwork.warehouse.declarations.datasets import DATASETS


def pull_yahoo(job: Job, source: YahooSettings) -> None:
    try:
        import yfinance
    except ImportError:
        raise PullError("yfinance is not installed. Run: pip install yfinance") from None
    if not source.tickers and not source.indices:
        raise PullError("Nothing is named. Set pull.yahoo.tickers or pull.yahoo.indices.")
    yfinance.config.debug.hide_exceptions = False
    limits, issuers = job.settings.pull, Issuers(job)
    pacer = Pacer(limits, source.requests_per_second)
    owners = job.store.issuers_by_name("prices", "yahoo_")

    def add_company(ticker: str, history: pl.DataFrame, currency: str) -> None:
        filer = load_filer(
            job.store, ticker, ticker.replace("-", "."), issuers.issuer_id(ticker, None)
        )
        issuer = issuers.issuer_id(ticker, filer.cik)
        if issuer not in issuers.known.issuers and filer.ticker:
            issuer = issuers.issuer_id(filer.ticker, filer.cik)
        _note_other_tickers(job, ticker, issuer, filer, owners)
        describe = partial(
            issuers.describe, ticker, issuer, currency=MINOR_CURRENCIES.get(currency, currency)
        )
        rows, blanks = _prices(job, ticker, filer, history, currency, source)
        describe(overrides=False)
        _add(job, "prices", ticker, rows, "adj_close", issuer_id=issuer, **blanks)
        if source.statements and filer.cik is None:
            company = pacer.call(lambda: fetch_company(yfinance.Ticker(ticker)))
            describe(overrides=True, **company.description)
            last_split = history.filter(pl.col("split") != 1).select(pl.max("date")).item()
            add_statements(job, ticker, issuer, company, last_split)
        elif filer.cik and job.store.stored("statements", f"yahoo_{ticker}").height:
            job.notes.append(
                f"{ticker} now has the SEC's statements too, and Yahoo's would pass for their "
                "restatements. Remove its yahoo_ file from statements/pulled."
            )

    def pull(ticker: str) -> None:
        fetch = partial(_history, yfinance, ticker, limits.start, limits.timeout_seconds)
        history, currency = pacer.call(fetch)
        if ticker in source.indices:
            levels = history.select("date", level="adj_close").drop_nulls()
            _add(job, "market_index", ticker, levels, "level", index_id=ticker)
        if ticker in source.tickers:
            add_company(ticker, history, currency)

    # Under a rate limit, those that the last pull missed then get their turn.
    oldest_first = sorted(
        source.tickers, key=lambda t: job.store.changed_at("prices", f"yahoo_{t}")
    )
    job.each((*source.indices, *oldest_first), pull)


def _note_other_tickers(
    job: Job, ticker: str, issuer: str, filer: Filer, owners: dict[str, str]
) -> None:
    """`owners` has the issuer of each ticker whose prices are stored."""
    same_filer = tickers_of(job.store, filer.cik)
    fix = "Keep one of the two tickers, and remove the other's file from prices/pulled"
    for other in sorted(owners.keys() - {ticker}):
        if owners[other] == issuer:
            job.notes.append(
                f"{ticker} and {other} both give the prices of {issuer}, and a run rejects those "
                f"that differ, as all do after a dividend. {fix}."
            )
        elif other in same_filer:
            job.notes.append(
                f"{ticker} and {other} are one company, which is rated twice. {fix} and "
                "statements/pulled, and its row from issuers/pulled."
            )
    owners[ticker] = issuer


def _history(
    yfinance: ModuleType, ticker: str, start: date, timeout: float
) -> tuple[pl.DataFrame, str]:
    """The rows that `as_quoted` takes, since the start, and the currency of the quotes."""
    try:
        share = yfinance.Ticker(ticker)
        table = share.history(start=str(start), auto_adjust=False, actions=True, timeout=timeout)
        if table.empty:
            raise TransientError("Yahoo returned no prices.")
        currency = str(share.history_metadata["currency"] or "")
        columns = {"close": "Close", "adj_close": "Adj Close", "split": "Stock Splits"}
        history = pl.DataFrame(
            {name: table[header].to_numpy(float) for name, header in columns.items()}
        ).with_columns(date=pl.Series(list(table.index.date)))
    except yfinance.exceptions.YFTickerMissingError as error:
        raise PullError(f"Yahoo has no prices ({error}). Check the ticker.") from None
    except PullError:
        raise
    except Exception as error:  # yfinance passes on whatever its HTTP library raises.
        raise TransientError(f"Yahoo failed ({type(error).__name__}: {error}).") from None
    # Adjusting for large dividends takes some of Yahoo's early prices below zero.
    positive = (pl.when(pl.col(name).fill_nan(None) > 0).then(name) for name in columns)
    history = history.with_columns(positive).with_columns(pl.col("split").fill_null(1))
    if history["adj_close"].count() == 0:
        raise TransientError("Yahoo returned no prices.")
    days = history.group_by("date").agg(
        pl.col("close", "adj_close").last(ignore_nulls=True), pl.col("split").unique().product()
    )
    # An odd ratio below 1 is a spin-off and a reverse split at once, and either may be any size.
    is_unclear = (pl.col("split") < 1) & ~is_true_split(pl.col("split"))
    return days.sort("date").with_columns(is_unclear=is_unclear), currency


def _prices(
    job: Job,
    ticker: str,
    filer: Filer,
    history: pl.DataFrame,
    currency: str,
    source: YahooSettings,
) -> tuple[pl.DataFrame, dict[str, None]]:
    """The rows to store, and the columns to blank in them and in the stored ones."""
    if not currency:
        raise PullError("Yahoo does not say in which currency it is quoted.")
    per_receipt = source.shares_per_receipt.get(ticker)
    if per_receipt not in (None, 1):
        history = without_ratio_changes(history, filer.counts)
    read_stored = partial(job.store.stored, "prices", f"yahoo_{ticker}")
    rows = as_quoted(history, filer.counts, job.settings.measures.freshness.statement_days)
    rows = rows.with_columns(currency=pl.lit(currency))
    blanks: dict[str, None] = {}
    if per_receipt:
        rows = rows.with_columns(pl.col("close", "market_cap") / per_receipt)
    elif suspicion := suspect_receipt(filer, rows, read_stored):
        if suspicion.is_strong:
            # Even the close must go, or a run would multiply it by the statements' share count.
            blanks = {"close": None, "market_cap": None}
        effect = "It has no market cap" if suspicion.is_strong else "Its market cap may be wrong"
        job.notes.append(
            f"{ticker} may be a depositary receipt: {suspicion.reason}. {effect} until you give "
            "the shares that one stands for in pull.yahoo.shares_per_receipt (1 for a plain share)."
        )
    elif filer.cik and rows["market_cap"].last() is None and rows["close"].last() is not None:
        job.notes.append(f"The SEC has no recent share count for {ticker}.")
    if filer.cik and rows["close"].last() is None:
        job.notes.append(
            f"It is unclear what the last split of {ticker} did to its shares, so it has no market "
            "cap until the SEC has a later count."
        )
    return rows, blanks


def _add(
    job: Job, dataset: str, ticker: str, rows: pl.DataFrame, adjusted: str, **constants: str | None
) -> None:
    """Adds a ticker's rows. The constants also replace what its stored rows hold."""
    stem, owner = f"yahoo_{ticker}", DATASETS[dataset].key[0]
    stored = job.store.stored(dataset, stem)
    if stored.height and stored.join(rows, on="date", how="semi").is_empty():
        raise PullError(
            f"The new prices, from {rows['date'][0]}, share no day with the stored ones, so a "
            "split between them would pass for a return. Set pull.start earlier."
        )
    fixed = {name: pl.lit(value, stored.schema[name]) for name, value in constants.items()}
    rows = rows.with_columns(pl.col(pl.Float64).round_sig_figs(10))
    rows = without_jitter(rows, stored).with_columns(**fixed)

    def revised(old: pl.DataFrame) -> pl.DataFrame:
        old = rebased(old.with_columns(**fixed), rows, owner, adjusted)
        # A day without a close follows an unclear split, where a stored market cap may be wrong.
        if "close" in rows:
            unclear = rows.filter(pl.col("close").is_null())["date"].implode()
            old = old.with_columns(
                pl.when(~pl.col("date").is_in(unclear)).then(pl.col("close", "market_cap"))
            )
        return old

    job.store.add(dataset, stem, rows, revised)
