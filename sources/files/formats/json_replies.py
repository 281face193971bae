"""Saved JSON replies of FRED, the World Bank and the SEC, each turned into a table."""

import json
import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.settings.files import FileSettings, InputSettings
from notchwork.sources.files.errors import NotOursError
from notchwork.sources.files.formats.archives import Source
from notchwork.sources.files.formats.grids import Grid, typed_grid
from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.vendors.catalog import SEC_FACTS
from notchwork.sources.vendors.commercial.alpha_vantage import reports_table
from notchwork.sources.vendors.layout import Layout, with_warning
from notchwork.sources.vendors.sec.company_facts import statements_from_facts
from notchwork.sources.vendors.sec.filings import annual_form
from notchwork.sources.vendors.series import FRED_SERIES

_MAY_BE_RECEIPTS = (
    "shares: It counts ordinary shares, but your prices may be those of a depositary receipt. "
    "For this file set scales = {shares = 0.25} if a receipt is for 4 shares, or 1 if there is none"
)


@dataclass(frozen=True)
class JsonTable:
    grid: Grid
    layout: Layout | None = None
    """Set where the headers alone would not tell."""


def load_json(source: Source, limits: InputSettings) -> Any:
    try:
        return json.loads(source.read_whole(limits))
    except (ValueError, RecursionError) as error:
        raise NotOursError(f"It is not valid JSON ({error}). Download it again.") from None


def ticker_pairs(content: Any) -> list[tuple[str, str]]:
    """(CIK, ticker) for each line of the SEC's company_tickers.json; none for any other reply."""
    entries = list(content.values()) if isinstance(content, dict) else []
    if all(isinstance(entry, dict) and {"cik_str", "ticker"} <= entry.keys() for entry in entries):
        return [(str(entry["cik_str"]), str(entry["ticker"])) for entry in entries]
    return []


def read_reply(content: Any, source: Source, own: FileSettings, known: Identifiers) -> JsonTable:
    try:
        match content:
            case {"facts": dict()}:
                return JsonTable(_company_facts(content, source, own, known), SEC_FACTS)
            case {"annualReports": list()} | {"quarterlyReports": list()}:
                return JsonTable(typed_grid("JSON", reports_table(content)))
            case {"observations": list()}:
                return JsonTable(_fred(content, source, own))
            case [{"page": _} as meta, list() | None as rows]:
                return JsonTable(_world_bank(meta, rows or []))
            case {"error_message": message} | [{"message": message}]:
                raise NotOursError(f"It is a provider's error ({message}). Download it again.")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DataError(f"The reply is damaged ({error!r}). Download it again.") from None
    raise NotOursError(
        "It is JSON, but no reply of FRED, the World Bank or the SEC. Save the table as CSV."
    )


def _company_facts(content: Any, source: Source, own: FileSettings, known: Identifiers) -> Grid:
    cik, name = str(content.get("cik", "")), known.from_name(source.stem)
    found = known.candidates(cik, "cik") & known.issuers
    if name in known.issuers and (not found or name in found):
        found = {name}
    found = found or known.candidates(str(content.get("entityName")), "name")
    if "issuer_id" in own.constants:
        found = {own.constants["issuer_id"]}
    if not found:
        raise NotOursError(
            f"It holds the SEC's facts on {content.get('entityName')}, but no issuer has the cik "
            f"{cik}. Add that cik to issuers, or name the file after its issuer_id."
        )
    statements = statements_from_facts(content)
    if "shares" not in own.scales and annual_form(content) == "20-F":
        statements = with_warning(statements, pl.col("shares").is_not_null(), _MAY_BE_RECEIPTS)
    rows = pl.DataFrame({"issuer_id": sorted(found)}).join(statements, how="cross")
    return typed_grid("JSON", rows.drop("issuer_id") if "issuer_id" in own.constants else rows)


def _fred(content: Any, source: Source, own: FileSettings) -> Grid:
    named = [word for word in re.split(r"[\W_]+", source.stem.upper()) if word in FRED_SERIES]
    series = own.series or (named[0] if len(named) == 1 else None)
    if series is None:
        raise NotOursError(
            "It is a FRED reply, which does not name its series, and the file's name is none of "
            'our series. If it is one, name the file after it or set series = "DGS10".'
        )
    if content.get("units", "lin") != "lin":
        raise NotOursError(
            f"It holds FRED's transformation {content['units']!r}. Download the levels (units=lin)."
        )
    rows = [(row["date"], str(row["value"])) for row in content["observations"]]
    frame = pl.DataFrame(rows, {"observation_date": pl.String, series: pl.String}, orient="row")
    return typed_grid("JSON", frame, notes=_partial(len(rows), content.get("count")))


def _world_bank(meta: Any, records: list[Any]) -> Grid:
    rows = [
        (
            record.get("countryiso3code") or record["country"]["value"],
            record["indicator"]["id"],
            str(record["date"]),
            record["value"],
        )
        for record in records
    ]
    schema = {"Country Code": str, "Indicator Code": str, "Year": str, "Value": float}
    frame = pl.DataFrame(rows, schema, orient="row")
    return typed_grid("JSON", frame, notes=_partial(len(rows), meta.get("total")))


def _partial(held: int, total: Any) -> list[str]:
    return [f"One page: {held} of {total} records"] if total and int(total) > held else []
