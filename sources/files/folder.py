"""Reads some of a data folder's files, and checks what the folder gave as a whole."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from notchwork.settings import Settings
from notchwork.settings.errors import DataError, SettingsError
from notchwork.sources.files.errors import NotOursError, damage_refused
from notchwork.sources.files.formats.archives import open_sources
from notchwork.sources.files.formats.json_replies import load_json, ticker_pairs
from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.files.inventory import IDENTIFIERS, Entry, matches, settings_for
from notchwork.sources.files.reader import Reading, ignored, read_source
from notchwork.sources.files.row_buffer import NewBuffer, buffer_in_memory
from notchwork.sources.files.tables.plans import Request
from notchwork.warehouse.declarations.datasets import DATASETS, ISSUER_ID
from notchwork.warehouse.declarations.table import Dataset

_ALIASES = Dataset(
    IDENTIFIERS, "Other names of an issuer", (ISSUER_ID,), (), keeps_extra_columns=True
)
READABLE_DATASETS = {**DATASETS, IDENTIFIERS: _ALIASES}


def read_entry(
    entry: Entry, settings: Settings, known: Identifiers, new_buffer: NewBuffer = buffer_in_memory
) -> list[Reading]:
    """Reads a file, or each file of an archive.

    Bad cells become faults. What cannot be read at all raises `DataError`, unless the file is in
    no dataset's place: then it is only noted. An I/O error is never taken for either.
    """
    if entry.ignored:
        return [ignored(entry.name, entry.ignored)]
    dataset = READABLE_DATASETS[entry.dataset] if entry.dataset else None
    readings: list[Reading] = []
    name = entry.name
    try:
        with damage_refused():
            for source in open_sources(entry, settings.input):
                name = source.name
                own = settings_for(name, settings)
                request = Request(name, source.stem, dataset, own, known, new_buffer)
                readings += read_source(source, request, settings.input)
                name = entry.name
    except DataError as error:
        if dataset or not isinstance(error, NotOursError):
            raise DataError(f"{name}: {error}") from error.__cause__
        readings.append(ignored(name, str(error)))
    return readings


def sec_tickers(entries: Iterable[Entry], settings: Settings) -> Iterator[tuple[str, str]]:
    """The (CIK, ticker) pairs of those files that are the SEC's list of tickers."""
    for entry in entries:
        # Whatever is wrong with a file is reported when it is read as data.
        with suppress(DataError), damage_refused(), entry.path.open("rb") as stream:
            if b"cik_str" in stream.read(200):
                source = next(open_sources(entry, settings.input))
                yield from ticker_pairs(load_json(source, settings.input))


def check_settings_apply(patterns: Iterable[str], names: Iterable[str]) -> None:
    """Refuses a key of `[files]` that names no file: a scale or a sign would go unapplied."""
    names = set(names)
    for pattern in patterns:
        if not any(matches(name, pattern) for name in names):
            raise SettingsError(
                f'[files."{pattern}"] in the settings matches no file. Give the path within the '
                "data folder, or remove the table."
            )


def check_contents(data: Path, files: pl.DataFrame, parts: pl.DataFrame) -> None:
    """Refuses a folder that has nothing to measure, or two kinds of governance score."""
    if not parts.filter(pl.col("dataset").is_in(["prices", "statements"]))["rows"].sum():
        unused = files.filter(pl.col("dataset").is_null()).head(10).select("file", "note")
        listed = "".join(f"\n  {file}: {note}" for file, note in unused.rows())
        raise DataError(
            f"{data} has neither prices nor statements. Add prices.csv or statements.csv, or a "
            f"folder of that name.{' These were ignored:' if listed else ''}{listed}"
        )
    check_one_basis(parts)


def check_one_basis(parts: pl.DataFrame) -> None:
    bases = {basis: file for file, held in parts.select("file", "bases").rows() for basis in held}
    if len(bases) > 1:
        found = " and ".join(f"{basis} in {file}" for basis, file in bases.items())
        raise DataError(
            f"Governance comes as {found}. The two scales cannot be compared; keep one of them."
        )
