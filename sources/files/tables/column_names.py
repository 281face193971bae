"""Matches a header to our columns: by our name, by a vendor's, or by a synonym."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from notchwork.sources.files.cells.codes import squeeze
from notchwork.sources.files.cells.units import Unit, parse_unit, words
from notchwork.sources.vendors.layout import DatasetFields, base_of
from notchwork.sources.vendors.synonyms import SYNONYMS
from notchwork.warehouse.declarations.table import Column, Dataset, Kind

# The kind of identifier that each header stands for.
IDENTIFIER_KINDS = {
    **{
        name: name for name in ("gvkey", "permno", "permco", "cik", "isin", "cusip", "sedol", "lei")
    },
    **dict.fromkeys(("ticker", "tic", "symbol", "tickersymbol", "companysymbol"), "ticker"),
    **dict.fromkeys(("tickerrow", "security", "issuerticker"), "ticker"),
    **dict.fromkeys(("ric", "instrument", "identifierric"), "ric"),
    **dict.fromkeys(("name", "issuername", "companyname", "obligorname", "conm"), "name"),
    **dict.fromkeys(("globalcompanykey", "standardandpoorsidentifier", "gvkeybefore"), "gvkey"),
    **dict.fromkeys(("ciknumber", "centralindexkey", "cikbefore"), "cik"),
    "lpermno": "permno",
}
_DATE_FORMAT = re.compile(r"(?i)[(\[]?\b(dd?|mm?|yy(?:yy)?)([-/.]?(dd?|m{1,3}|yy(yy)?)){2}\b[)\]]?")
# WRDS's workbooks give an item's name and its description, as in "(lt) Liabilities - Total".
# An ordinary word in brackets, as in "(Net) Sales", is no such name.
_DESCRIBED_NAME = re.compile(r"\((?![A-Z][a-z]+\))([A-Za-z]\w+)\) [A-Z]")
_ORDINARY = DatasetFields(uses_synonyms=True)


class Match(NamedTuple):
    """A header as one of our columns. A lower rank is a better name for it."""

    column: str
    rank: int
    unit: Unit = Unit()
    is_declared: bool = False
    """The vendor's module has this name, so its unit and codes apply."""
    is_doubtful: bool = False
    """The name can mean something else too."""


@lru_cache(maxsize=1 << 16)
def header_key(header: str) -> str:
    """A header without case, spacing and punctuation. A percent sign is part of the name."""
    described = _DESCRIBED_NAME.match(header)
    return squeeze(described[1] if described else header.replace("%", "pct"))


def snake_case(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("['’&]", "", header)).replace("%", " pct")
    return "_".join(filter(None, map(squeeze, re.split(r"[\W_]+", spaced))))


def stated_order(text: str) -> str | None:
    """The date order of a format in a header, as in "Date (dd/mm/yyyy)"."""
    match = _DATE_FORMAT.search(text)
    orders = {"d": "day_first", "m": "month_first", "y": "year_first"}
    return orders[match[1][0].lower()] if match else None


@lru_cache(maxsize=1 << 12)
def header_keys(alternatives: str) -> tuple[str, ...]:
    """The keys of headers that are written as in "gvkey|tic"."""
    return tuple(filter(None, map(header_key, alternatives.split("|"))))


def column_of(name: str, dataset: Dataset) -> Column:
    """The declaration of a dataset's column, or of a helper column."""
    base = base_of(name)
    if base in dataset.core.names:
        return replace(dataset.core.column(base), name=name)
    kinds: dict[str, Kind] = {"text": "label", "number": "number", "flag": "flag", "date": "date"}
    return Column(name, kinds[base], name.partition(":")[2])


def match_header(header: str, dataset: Dataset, table: DatasetFields = _ORDINARY) -> list[Match]:
    """The columns that a header can be, once any unit at its end is set aside."""
    names = _names(dataset, table)
    for key, unit in _readings(header):
        found = [
            match._replace(rank=2 * match.rank + (unit != Unit()), unit=unit)
            for match in names.get(key, ())
            if unit.factor(column_of(match.column, dataset)) is not None
        ]
        if found:
            return found
    # Whoever adds a column such as issuer_id or period_months to a vendor's file means it.
    is_ours = header in dataset.core.names and dataset.core.column(header).kind != "number"
    return [Match(header, -1)] if is_ours else []


@lru_cache(maxsize=1 << 16)
def _readings(header: str) -> list[tuple[str, Unit]]:
    header = _DATE_FORMAT.sub("", header)
    tokens = words(header)
    found = [] if re.search("[€£]", header) else [(header_key(header), Unit())]
    for cut in range(len(tokens) - 1, max(len(tokens) - 5, 0), -1):
        # A key has no signs, so one that stayed with the name would be lost.
        if (unit := parse_unit(tokens[cut:])) and not {"€", "£"} & set(tokens[:cut]):
            found.append((header_key("".join(tokens[:cut])), unit))
    return found


@lru_cache(maxsize=256)
def _names(dataset: Dataset, table: DatasetFields) -> dict[str, list[Match]]:
    """Each header key's columns. Our own name ranks first, then the vendor's, then synonyms."""
    names: dict[str, list[Match]] = {}
    ordinary = [column.name for column in dataset.columns] if table.uses_synonyms else []
    for column in dict.fromkeys((*ordinary, *table.fields)):
        declared = header_keys(table.fields[column].headers) if column in table.fields else ()
        own: tuple[str, ...] = ()
        others = []
        if column in ordinary:
            own = header_keys(f"{column}|{re.sub('^(is|has)_', '', column)}")
            listed = SYNONYMS.get(f"{dataset.name}.{column}") or SYNONYMS.get(column, "")
            # A key has no "&", so a name that is written with one has no "and".
            others = list(filter(None, f"{listed}|{listed.replace(' and ', ' ')}".split("|")))
        doubtful = {header_key(name) for name in others if name.startswith("?")} - set(declared)
        for rank, key in enumerate(dict.fromkeys((*own, *declared, *map(header_key, others)))):
            match = Match(column, rank, is_declared=key in declared, is_doubtful=key in doubtful)
            names.setdefault(key, []).append(match)
    return names
