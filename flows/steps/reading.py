"""The steps that read the data folder: one for each file, or for each batch of many small ones."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from notchwork.flows.graph.partitions import partition_starts, split
from notchwork.flows.graph.retries import READ_RETRIES
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import NOT_IN_KEY, Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, path_digest
from notchwork.flows.inputs import InputFile, named_in_errors
from notchwork.flows.steps.reading_rows import PRICE_SPANS, RowTables
from notchwork.settings import Settings
from notchwork.settings.errors import DataError, NotchworkError
from notchwork.sources.files import folder
from notchwork.sources.files.assembly import (
    assemble,
    cells_as_read,
    describe_parts,
)
from notchwork.sources.files.combining.marks import Notes
from notchwork.sources.files.combining.price_spans import newest_files
from notchwork.sources.files.combining.share_classes import describe_classes
from notchwork.sources.files.combining.splits import last_splits, without_restated_shares
from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.files.inventory import IDENTIFIERS, matches
from notchwork.sources.files.reader import Reading
from notchwork.sources.files.row_buffer import RowBuffer
from notchwork.sources.vendors.commercial.funds import FUND_HOLDINGS
from notchwork.sources.vendors.commercial.simfin import SIMFIN
from notchwork.warehouse.declarations.datasets import BONDS, DATASETS, ISSUERS, PRICES, STATEMENTS
from notchwork.warehouse.declarations.raw import FILES, RawDataset

MAX_DATASET_ROWS_AS_READ = 1_000_000
_NOTED_WHEN_COMBINED = ("bonds", "statements", "ratings")
# A dataset with more files than this has its small ones read in batches: a task costs as much as
# reading one of them.
_MOST_SINGLE_FILES = 20
_FILES_PER_BATCH, _SMALL_FILE_BYTES = 200, 5_000_000
_VERY_LARGE_FILE_BYTES = 100_000_000


@dataclass(frozen=True)
class Scratch:
    """A folder for temporary files."""

    path: Path = field(metadata=NOT_IN_KEY)


@dataclass(frozen=True)
class ReadFolder:
    """The steps that read a folder. Those of the files under `prices` may still be running."""

    graph: Graph
    steps: list[Step]
    other_steps: list[Step]
    """Those of the files that are not under `prices`."""
    partition_starts: list[str]
    """The first issuer of each partition after the first."""

    def rows(self, dataset: str) -> dict[str, Output]:
        """What `raw_dataset` needs for a dataset other than prices."""
        found = self.graph.outputs(self.other_steps)
        inputs = {"rows": found.get(f"rows/{dataset}", Output())}
        if ("bond_id", BONDS.name) in DATASETS[dataset].references:
            inputs["bonds"] = found.get(f"rows/{BONDS.name}", Output())
        if dataset == STATEMENTS.name and self._has_restated_shares():
            inputs |= {
                "splits": each(self._find_splits(), "splits"),
                "files": each(self.other_steps, "files"),
            }
        return inputs

    def price_rows(self, steps: Iterable[Step] | None = None) -> list[Output]:
        """The rows of each partition of issuers, from these steps or from all."""
        found = self.graph.outputs(self.steps if steps is None else steps, "rows/prices/")
        return [found.get(str(number), Output()) for number in range(self.partitions)]

    def newest_price_steps(self) -> list[Step]:
        """Those whose prices can be validated without the others, since they are all later."""
        steps = self.graph.outputs(self.steps).get(PRICE_SPANS, Output()).steps
        spans = [self.graph.table(one[PRICE_SPANS]).read() for one in steps]
        return [steps[place] for place in newest_files(spans)]

    @property
    def partitions(self) -> int:
        return len(self.partition_starts) + 1

    @property
    def parts(self) -> Output:
        """What each file gave to each dataset (`PART_SCHEMA`)."""
        return each(self.steps, "parts")

    @property
    def sha256(self) -> Output:
        return each(self.steps, "sha256")

    def raw_tables(self) -> dict[str, Output]:
        """`raw.<dataset>`, of the datasets that are small enough to be copied."""
        parts = self.graph.table(self.parts).read()
        sizes = dict(parts.group_by("dataset").agg(pl.sum("rows_as_read")).rows())
        return {
            f"raw.{name}": cells
            for name, cells in self.graph.outputs(self.steps, "as_read/").items()
            if name in DATASETS and sizes[name] <= MAX_DATASET_ROWS_AS_READ
        }

    def _has_restated_shares(self) -> bool:
        return bool(_restating_files(self.graph.table(each(self.other_steps, "files")).read()))

    def _find_splits(self) -> list[Step]:
        return [
            self.graph.add(f"find splits, partition {number}", find_splits, rows=rows)
            for number, rows in enumerate(self.price_rows(), 1)
        ]


def add_reading(
    graph: Graph, data: Path, files: Sequence[InputFile], settings: Settings, most_issuers: int
) -> ReadFolder:
    """Issuers come first, then their other names: the other files may go by those."""
    if not any(file.path.suffix.lower() == ".zip" for file in files):
        folder.check_settings_apply(settings.files, (file.name for file in files))

    def read(
        chosen: Iterable[InputFile], names: dict[str, Output], starts: list[str]
    ) -> list[Step]:
        batches = list(enumerate(_batches(chosen)))
        # A very large file starts first, or the other cores would end up waiting for it.
        batches.sort(key=lambda placed: placed[1][0].size < _VERY_LARGE_FILE_BYTES)
        added = {
            place: graph.add(
                _step_name(batch),
                read_files,
                files=batch,
                names=names,
                starts=starts,
                settings=_settings_for(batch, settings),
                scratch=Scratch(graph.cache.folder),
            )
            for place, batch in batches
        }
        return [added[place] for place in sorted(added)]

    issuer_steps = read((file for file in files if file.dataset == ISSUERS.name), {}, [])
    names = {"issuers": graph.outputs(issuer_steps).get("rows/issuers", Output())}
    issuers = assemble(ISSUERS, graph.table(names["issuers"]).frames()).rows
    if issuers.is_empty():
        raise DataError(
            f"{data} has no issuers. List them in issuers.csv, with the columns issuer_id and "
            "currency."
        )
    alias_steps = read((file for file in files if file.dataset == IDENTIFIERS), names, [])
    names = names | {"aliases": graph.outputs(alias_steps).get(f"rows/{IDENTIFIERS}", Output())}
    if json_files := [f for f in files if f.digest and f.path.suffix.lower() == ".json"]:
        limits = only(settings, "input")
        tickers = graph.add("find SEC tickers", find_tickers, files=json_files, settings=limits)
        names["ciks"] = tickers["ciks"]

    starts = partition_starts(issuers["issuer_id"], most_issuers)
    rest = (file for file in files if file.dataset not in (ISSUERS.name, IDENTIFIERS))
    steps = [*issuer_steps, *alias_steps, *read(rest, names, starts)]
    other_steps = [one for one in steps if one.arguments["files"][0].dataset != PRICES.name]
    return ReadFolder(graph, steps, other_steps, starts)


def check_folder_read(read: ReadFolder, data: Path, settings: Settings) -> None:
    """Waits for all files, and refuses what only shows in the folder as a whole."""
    files = read.graph.table(each(read.steps, "files")).read()
    entries = (file.name for one in read.steps for file in one.arguments["files"])
    folder.check_settings_apply(settings.files, [*files["file"], *entries])
    folder.check_contents(data, files, read.graph.table(read.parts).read())


def add_file_list(read: ReadFolder, statements: dict[str, Output], rating_years: int) -> Output:
    """`quality.files`. `statements` is what `ReadFolder.rows` gave for them."""
    restated = statements if "splits" in statements else {}
    noted = list(_NOTED_WHEN_COMBINED)
    files = read.graph.table(each(read.other_steps, "files")).read()
    # Quotes can be millions, and only those of a fund's file give way to others.
    layouts = files.filter(dataset="bond_quotes")["layout"]
    if len(layouts) > 1 and layouts.str.starts_with(FUND_HOLDINGS).any():
        noted.append("bond_quotes")
    listed = read.graph.add(
        "list the files",
        list_files,
        files=each(read.steps, "files"),
        statements=restated,
        combined={name: read.rows(name)["rows"] for name in noted},
        rating_years=rating_years,
    )
    return listed[FILES.name]


def raw_dataset(
    name: str, inputs: dict[str, StoredTable], rating_years: int | None = None
) -> RawDataset:
    """A dataset from the stored tables that `ReadFolder.rows` named."""
    has_bonds = "bonds" in inputs and inputs["rows"].rows
    bonds = assemble(BONDS, inputs["bonds"].frames()).rows if has_bonds else None
    raw = assemble(DATASETS[name], inputs["rows"].frames(), bonds=bonds, rating_years=rating_years)
    if "splits" not in inputs:
        return raw
    files = _restating_files(inputs["files"].read())
    return replace(raw, rows=without_restated_shares(raw.rows, files, inputs["splits"].read()))


@step("read", retries=READ_RETRIES)
def read_files(
    files: list[InputFile],
    names: dict[str, StoredTable],
    starts: list[str],
    settings: Settings,
    scratch: Scratch,
) -> Tables:
    """Gives the `RowTables`, and how the files were read."""
    known = _identifiers(names, settings)
    accounts, parts = [], []
    hashes: list[tuple[str, str]] = []
    with TemporaryDirectory(dir=scratch.path) as temporary:
        rows = RowTables(Path(temporary), starts)
        for file in files:
            with named_in_errors(file.path):
                readings = folder.read_entry(file.entry, settings, known, rows.new_buffer)
                hashes += [(file.name, _sha256(file))] if file.digest else []
            for reading in readings:
                accounts.append(_account(reading))
                if part := reading.part:
                    yield from rows.add(part)
                    parts.append(replace(part, rows=RowBuffer()))
    for dataset in dict.fromkeys(part.dataset for part in parts):
        yield from rows.flush(dataset)
        own = [part for part in parts if part.dataset == dataset]
        if describe_parts(own)["rows_as_read"].sum() <= MAX_DATASET_ROWS_AS_READ:
            yield f"as_read/{dataset}", cells_as_read(folder.READABLE_DATASETS[dataset], own)
    yield "parts", describe_parts(parts)
    yield "files", pl.DataFrame(accounts, schema=FILES.schema)
    yield "sha256", pl.DataFrame(hashes, {"file": pl.String, "sha256": pl.String}, orient="row")


@step("read", retries=READ_RETRIES)
def find_tickers(files: list[InputFile], settings: Settings) -> Tables:
    pairs = list(folder.sec_tickers((file.entry for file in files), settings))
    _check_unchanged(*files)
    yield "ciks", pl.DataFrame(pairs, {"cik": pl.String, "ticker": pl.String}, orient="row")


@step("read")
def find_splits(rows: StoredTable) -> Tables:
    yield "splits", last_splits(assemble(PRICES, rows.frames()).rows)


@step("read")
def list_files(
    files: StoredTable,
    statements: dict[str, StoredTable],
    combined: dict[str, StoredTable],
    rating_years: int,
) -> Tables:
    """Adds to each file's note what was decided about its rows beside those of other files."""
    listed = files.read().sort("file", maintain_order=True)
    for name, rows in combined.items():
        notes: Notes = defaultdict(list)
        is_of_bonds = ("bond_id", BONDS.name) in DATASETS[name].references
        bonds = assemble(BONDS, combined[BONDS.name].frames()).rows if is_of_bonds else None
        assemble(DATASETS[name], rows.frames(), bonds=bonds, notes=notes, rating_years=rating_years)
        if texts := {file: ". ".join(found) for file, found in notes.items() if found}:
            added = pl.when(dataset=name).then(pl.col("file").replace_strict(texts, default=None))
            both = pl.concat_str("note", added, separator=". ", ignore_nulls=True)
            listed = listed.with_columns(note=pl.when(both != "").then(both))
    if statements:
        before = assemble(STATEMENTS, statements["rows"].frames()).rows["shares"]
        after = raw_dataset(STATEMENTS.name, statements).rows["shares"]
        if blanked := before.count() - after.count():
            note = f". {blanked:,} counts from before a split in prices are left blank"
            is_restating = pl.col("file").is_in(_restating_files(listed))
            listed = listed.with_columns(
                pl.when(is_restating).then(pl.col("note") + note).otherwise("note")
            )
    yield FILES.name, listed


def _restating_files(files: pl.DataFrame) -> list[str]:
    """The files whose share counts are adjusted for later splits."""
    return files.filter(pl.col("layout").str.starts_with(SIMFIN))["file"].to_list()


def _identifiers(names: dict[str, StoredTable], settings: Settings) -> Identifiers:
    known = Identifiers(settings.input.identifiers)
    known.indices.update(filter(None, [settings.measures.beta.index_id]))
    if "issuers" in names:
        known.add_issuers(assemble(ISSUERS, names["issuers"].frames()).rows)
    if "aliases" in names and names["aliases"].rows:
        aliases = assemble(folder.READABLE_DATASETS[IDENTIFIERS], names["aliases"].frames())
        for row, _, _, message in aliases.faults.head(1).iter_rows():
            name, line = aliases.rows.select("source_file", "source_line").row(row)
            raise DataError(f"{name}, line {line}: {message}")
        known.add_map(aliases.rows)
    if "ciks" in names:
        known.add_ciks(names["ciks"].read().rows())
    return known


def _account(reading: Reading) -> Mapping[str, object]:
    """The file's row of `quality.files`, with a note on any classes of shares."""
    part = reading.part
    if not (part and part.dataset == PRICES.name and (classes := describe_classes(part.rows))):
        return reading.account
    both = filter(None, (reading.account.get("note"), classes))
    return reading.account | {"note": ". ".join(map(str, both))}


def _sha256(file: InputFile) -> str:
    with file.path.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    _check_unchanged(file)
    return found


def _check_unchanged(*files: InputFile) -> None:
    """What was read must not be cached under the hash of other content."""
    for file in files:
        if path_digest(file.path) != file.digest:
            raise NotchworkError(f"{file.path} changed while it was being read. Run again.")


def _batches(files: Iterable[InputFile]) -> Iterator[list[InputFile]]:
    """The files in their order, each alone unless its dataset has many small ones."""

    def is_small(file: InputFile) -> bool:
        return file.size < _SMALL_FILE_BYTES

    for _, group in groupby(files, lambda file: (file.dataset, is_small(file))):
        by_name = {file.name: file for file in group}
        is_batched = len(by_name) > _MOST_SINGLE_FILES and all(map(is_small, by_name.values()))
        for names in split(list(by_name), _FILES_PER_BATCH if is_batched else 1):
            yield [by_name[name] for name in names]


def _step_name(batch: list[InputFile]) -> str:
    return f"read {batch[0].name}" + (f" to {batch[-1].name}" if len(batch) > 1 else "")


def _settings_for(batch: list[InputFile], settings: Settings) -> Settings:
    """Of the `[files]` tables only those that can apply. Any may name a file in an archive."""
    tables = {
        pattern: table
        for pattern, table in settings.files.items()
        if any(matches(f.name, pattern) or f.name.lower().endswith(".zip") for f in batch)
    }
    own: Settings = only(
        settings.model_copy(update={"files": tables}), "files", "input", "measures.beta.index_id"
    )
    return own
