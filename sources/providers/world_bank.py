"""The World Bank: governance scores."""

from datetime import date
from functools import partial
from typing import Any

import polars as pl

from notchwork.settings.pull import WorldBankSettings
from notchwork.sources.files.cells.codes import parse_country
from notchwork.sources.providers.errors import PullError, TransientError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.storage.own_files import own_rows
from notchwork.sources.providers.transport.client import Reply
from notchwork.sources.vendors.series import WORLD_BANK_SERIES

_GOVERNANCE_DATABASE = 3
_PAGE = 1000
_SCORES = [code for code, series in WORLD_BANK_SERIES.items() if series.basis == "scores"]


def pull_world_bank(job: Job, source: WorldBankSettings) -> None:
    if not source.beside_own_scores and own_rows(job.data, job.settings, "governance").height:
        raise PullError(
            "The folder has governance data of its own. The World Bank now gives scores, which "
            "must not share a panel with its earlier percentile ranks. Remove yours or, if they "
            "are scores too, set pull.world_bank.beside_own_scores."
        )
    client = job.client(source.requests_per_second)
    countries = ";".join(source.countries) or "all"
    years = f"{job.settings.pull.start.year}:{date.today().year}"
    query: dict[str, str | int] = {
        "format": "json",
        "source": _GOVERNANCE_DATABASE,
        "date": years,
        "per_page": _PAGE,
    }

    def pull(code: str) -> None:
        url = f"{source.url.rstrip('/')}/v2/country/{countries}/indicator/{code}"
        frames, page, pages = [], 0, 1
        while page < pages:
            page += 1
            rows, pages = client.get(url, partial(_page, code, page), {**query, "page": page})
            frames.append(rows)
        scores = pl.concat(frames).unique(maintain_order=True)
        if (twice := scores.filter(pl.struct("country", "year").is_duplicated())).height:
            country, year, _ = twice.row(0)
            raise PullError(f"The reply has two scores for {country} in {year}. Pull again later.")
        if scores.is_empty():
            job.notes.append(f"{code} has no rows for {years}.")
        job.store.add("governance", "world_bank", scores)

    job.each(_SCORES, pull)


def _page(code: str, number: int, reply: Reply) -> tuple[pl.DataFrame, int]:
    """The page's rows, without gaps and regions, and the number of pages."""
    meta, *rest = reply.json()
    if "message" in meta:
        reason = " ".join(str(message.get("value")) for message in meta["message"])
        raise PullError(f"The World Bank answered: {reason.rstrip('.')}. Check the countries.")
    records = rest[0] or []
    if int(meta["total"] or 0) and (int(meta["page"]) != number or not records):
        raise TransientError(f"Page {number} of {meta['pages']} is missing.")
    size, total = int(meta.get("per_page") or 0), int(meta["total"] or 0)
    if len(records) < min(size, total - (number - 1) * size):
        raise TransientError(f"Page {number} of {meta['pages']} lacks some of its records.")
    if any(record["indicator"]["id"] != code for record in records):
        raise TransientError(f"The reply holds another indicator than {code}.")
    rows = [(_country(record), int(record["date"]), record["value"]) for record in records]
    schema = {"country": str, "year": int, WORLD_BANK_SERIES[code].column: float}
    return pl.DataFrame(rows, schema, orient="row").drop_nulls(), int(meta["pages"] or 0)


def _country(record: dict[str, Any]) -> str | None:
    return parse_country(record.get("countryiso3code") or record["country"]["value"])
