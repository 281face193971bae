"""SEC EDGAR: issuers, statements with their filing dates, and the share counts for market caps."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import httpx
import polars as pl

from notchwork.settings.pull import SecSettings
from notchwork.sources.files.formats.json_replies import ticker_pairs
from notchwork.sources.providers.errors import BlockedError, PullError, TransientError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.storage.issuers import Issuers
from notchwork.sources.providers.storage.share_counts import (
    Filer,
    load_filer,
    save_filer,
    share_counts,
)
from notchwork.sources.providers.transport.client import Client, NotFoundError, Reply
from notchwork.sources.vendors.sec.company_facts import (
    public_floats_from_facts,
    share_counts_from_facts,
    statements_from_facts,
)
from notchwork.sources.vendors.sec.filings import annual_form
from notchwork.sources.vendors.sec.statement import DEBT
from notchwork.warehouse.declarations.datasets import STATEMENTS

_FINANCE_CODES = range(6000, 6800)
"""The Standard Industrial Classification's finance, insurance and real estate."""
_FINANCE_TAGS = ("Deposits", "LiabilityForFuturePolicyBenefits", "PremiumsEarnedNet")
_PAGE_START = 10_000


@dataclass(frozen=True)
class _Facts:
    name: str
    statements: pl.DataFrame
    counts: pl.DataFrame
    floats: pl.DataFrame
    annual_form: str
    """The form of the latest annual report: 10-K, 20-F or 40-F."""
    looks_financial: bool


def pull_sec(job: Job, source: SecSettings) -> None:
    contact = (source.contact or "").strip() or job.keys.take(source.contact_variable)
    if not contact or "@" not in contact:
        raise PullError(
            'The SEC requires a contact, such as "Ann Lee ann@example.com". Set pull.sec.contact, '
            f"or the environment variable {source.contact_variable}."
        )
    plain = unicodedata.normalize("NFKD", contact).encode("ascii", "ignore").decode()
    job.http.headers["User-Agent"] = " ".join(["Notchwork", *plain.split()])
    client, issuers = job.client(source.requests_per_second, _refusal), Issuers(job)
    own = dict(issuers.own.select("issuer_id", "cik").drop_nulls().iter_rows())
    if not source.tickers and not own:
        raise PullError("No company is named. Set pull.sec.tickers, or give your issuers a cik.")
    listed: dict[str, str] = {}
    if any(issuers.issuer_id(ticker, None) not in own for ticker in source.tickers):
        listed = client.get(f"{source.tickers_url.rstrip('/')}/files/company_tickers.json", _ciks)

    def pull(ticker: str) -> None:
        cik = own.get(issuers.issuer_id(ticker, None)) or listed.get(ticker.replace(".", "-"))
        if cik is None or not re.fullmatch(r"\d{1,10}", cik):
            raise PullError("The SEC lists no such ticker. Check it, or give the issuer its cik.")
        _pull_company(job, client, source.url.rstrip("/"), issuers, ticker, cik.zfill(10))

    job.each(source.tickers or own, pull)


def _check_same_company(job: Job, ticker: str, cik: str, new: pl.DataFrame) -> None:
    """A successor, such as a new holding company, files only once its predecessor has stopped."""
    earlier = load_filer(job.store, ticker).cik
    if earlier in (None, cik):
        return
    stored = job.store.stored("statements", f"sec_{ticker}")
    if stored.is_empty():
        return
    advice = (
        f"{ticker} now has the CIK {cik}, but its stored statements are those of {earlier}. If "
        "that is another company, remove the ticker's files in statements/pulled and prices/pulled."
    )
    if new.filter(pl.col("published_date") < stored["published_date"].max()).height:
        raise PullError(f"{advice} If it is the predecessor, just rename the first of them.")
    job.notes.append(advice)


def _pull_company(
    job: Job, client: Client, base: str, issuers: Issuers, ticker: str, cik: str
) -> None:
    try:
        facts = client.get(f"{base}/api/xbrl/companyfacts/CIK{cik}.json", _facts)
    except NotFoundError:
        job.notes.append(f"The SEC has no facts on {ticker}.")
        return
    _check_same_company(job, ticker, cik, facts.statements)
    issuer = issuers.issuer_id(ticker, cik)
    is_new = issuer not in issuers.known.issuers
    profile: Mapping[str, Any] = {}
    try:
        profile = client.get(f"{base}/submissions/CIK{cik}.json", lambda reply: {**reply.json()})
    except NotFoundError:
        if is_new:
            job.notes.append(f"The SEC has no industry code for {ticker}; check is_financial.")
    except TransientError:
        if is_new:  # Of the user's own issuers it would only have told where they are incorporated.
            raise
    code = str(profile.get("sic") or "")
    issuers.describe(
        ticker,
        issuer,
        overrides=True,
        currency=facts.statements["currency"].last() or "USD",
        name=facts.name,
        country="US" if _is_american(profile, facts) else None,
        sector=profile.get("sicDescription") or code or None,
        is_financial=int(code) in _FINANCE_CODES if code.isdigit() else facts.looks_financial,
        cik=cik,
    )
    statements = facts.statements.with_columns(issuer_id=pl.lit(issuer))
    job.store.add("statements", f"sec_{ticker}", statements, partial(_updated, issuer, statements))
    if statements.filter(period_months=12).is_empty():
        job.notes.append(f"{ticker} has filed no annual report.")
    filer = Filer(
        ticker,
        cik,
        may_be_receipt=facts.annual_form == "20-F",
        is_foreign=_is_foreign(profile),
        size=_size(statements),
        counts=share_counts(facts.counts, statements),
        floats=facts.floats,
    )
    save_filer(job.store, filer)


def _updated(issuer: str, new: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Stored rows, made ready to take the new ones.

    An earlier release stored only years, without saying so, and may have read a filing's debt
    or assets differently. Its reading must not fill the blanks of the new one, nor must an old
    warning stay.
    """
    rows = pl.concat([new.clear(), stored], how="diagonal_relaxed").with_columns(
        pl.col("period_months").fill_null(12), issuer_id=pl.lit(issuer)
    )
    has_debt = pl.any_horizontal(pl.col(DEBT).is_not_null())
    fresh = new.select(*STATEMENTS.key, has_debt=has_debt)
    rows = rows.join(fresh, on=STATEMENTS.key, how="left", maintain_order="left")
    return rows.with_columns(
        *(pl.when(pl.col("has_debt").not_().fill_null(True)).then(name) for name in DEBT),
        pl.when(pl.col("has_debt").is_null()).then(pl.col("source_warning", "total_assets")),
    ).drop("has_debt")


def _size(statements: pl.DataFrame) -> float | None:
    latest = statements.filter(period_months=12).tail(1).filter(currency="USD")
    sizes = latest.select(pl.max_horizontal("total_assets", "revenue")).to_series().to_list()
    return sizes[0] if sizes else None


def _refusal(response: httpx.Response, body: bytes) -> PullError | None:
    """The SEC blocks an address that asks too often, until it has been quiet for ten minutes."""
    if "retry-after" in response.headers and response.status_code != 403:
        return None
    page = body[:_PAGE_START].lower() if body.lstrip()[:1] == b"<" else b""
    if response.status_code == 429 or b"request rate threshold" in page:
        return BlockedError(
            "The SEC has blocked this address for too many requests. Wait 10 minutes without any, "
            "then pull again. If others share the address, lower pull.sec.requests_per_second."
        )
    if response.status_code == 403:
        return BlockedError(
            "The SEC answered 403 Forbidden. Check that pull.sec.contact has your name and e-mail "
            "address. If it has, wait 10 minutes and pull again."
        )
    return None


def _ciks(reply: Reply) -> dict[str, str]:
    if not (pairs := ticker_pairs(reply.json())):
        raise TransientError("The reply is not the SEC's list of tickers.")
    return {ticker.upper(): cik for cik, ticker in pairs}


def _facts(reply: Reply) -> _Facts:
    content = reply.json()
    tags = content["facts"].get("us-gaap", {})
    return _Facts(
        content["entityName"],
        statements_from_facts(content),
        share_counts_from_facts(content),
        public_floats_from_facts(content),
        annual_form(content),
        looks_financial="AssetsCurrent" not in tags and any(tag in tags for tag in _FINANCE_TAGS),
    )


def _is_american(profile: Mapping[str, Any], facts: _Facts) -> bool:
    is_abroad = _is_based_abroad(profile)
    return facts.annual_form == "10-K" if is_abroad is None else not is_abroad


def _is_foreign(profile: Mapping[str, Any]) -> bool | None:
    """The place of incorporation decides. An office in the US does not rule out a foreign one."""
    incorporated_abroad = _is_abroad(profile.get("stateOfIncorporation"))
    if incorporated_abroad is None:
        return _is_based_abroad(profile) or None
    return incorporated_abroad


def _is_based_abroad(profile: Mapping[str, Any]) -> bool | None:
    address = (profile.get("addresses") or {}).get("business") or {}
    return True if address.get("isForeignLocation") else _is_abroad(address.get("stateOrCountry"))


def _is_abroad(place: str | None) -> bool | None:
    """EDGAR gives a US state as two letters, and a foreign place as a code with a digit."""
    return not (place.isalpha() and place != "XX") if place else None
