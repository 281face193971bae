"""The steps that build the new warehouse and its reports aside, and then swap them in.

They change files, so they are never cached. But the cache remembers what the last warehouse was
built from: if nobody has changed it since, the new one is a copy with only the changes written.
"""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

import polars as pl

from notchwork.flows import outputs
from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.code_hash import code_hash
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, step
from notchwork.flows.graph.stored import StoredFile, StoredTable, digest_of
from notchwork.warehouse import building
from notchwork.warehouse.connection import REFUSED_FOLDER, UNPUBLISHED_FILE, WAREHOUSE_FILE
from notchwork.warehouse.declarations.marts.calibration import MODEL
from notchwork.warehouse.declarations.ops import STEPS
from notchwork.warehouse.declarations.results.fit_tables import COEFFICIENTS
from notchwork.warehouse.publishing import swap_in, sync

_CONTENTS = pl.Schema({"table": pl.String(), "digest": pl.String()})
# DuckDB's headers, which count the file's checkpoints.
_HEADER_BYTES = 3 * 4096


@dataclass(frozen=True)
class Destination:
    """Where a run publishes. It holds the folder's lock, and the last warehouse read-only."""

    out: Path
    scratch: Path
    previous: BufferedReader | None
    previous_model: str | None = None
    """What the last run wrote to calibration.json."""

    @property
    def staged(self) -> Path:
        return self.scratch / WAREHOUSE_FILE


def add_start(graph: Graph, to: Destination, force: bool) -> Step:
    return graph.add("start the warehouse", start, to=to, cache=None if force else graph.cache)


def add_load(graph: Graph, after: Step, name: str, tables: Mapping[str, Output]) -> Step:
    """Loads these tables as soon as they are there, while others are still being computed.

    The new warehouse has one writer at a time, so each such step comes `after` the one before.
    """
    to = after.arguments["to"]
    return graph.add(f"load {name}", load, to=to, held=after["contents"], tables=dict(tables))


def publish_run(
    graph: Graph, after: Step, tables: Mapping[str, Output], run: pl.DataFrame, steps: pl.DataFrame
) -> None:
    """`tables` are all of them. `run` is the row of ops.runs, and `steps` is ops.steps."""
    published = graph.add(
        "publish",
        publish,
        to=after.arguments["to"],
        held=after["contents"],
        tables=dict(tables),
        run=run,
        steps=steps,
        cache=graph.cache,
    )
    graph.keep(graph.table(published["record"]).read().item())


def record_refusal(to: Destination, tables: Mapping[str, StoredTable], run: pl.DataFrame) -> Path:
    """Writes an unpublished warehouse and its quality report beside the last good ones."""
    staged, folder = to.scratch / UNPUBLISHED_FILE, to.out / REFUSED_FOLDER
    building.start_warehouse(staged)
    building.write_tables(staged, {name: table.files for name, table in tables.items()}, {})
    building.record_run(staged, run)
    reports = outputs.stage_reports(staged, to.scratch)
    folder.mkdir(exist_ok=True)
    outputs.swap_all_in([staged, *reports], folder)
    return folder / outputs.QUALITY_FILE


@step("publish", is_cached=False)
def start(to: Destination, cache: Cache | None) -> Tables:
    """Gives `contents`: the files whose rows each table of the new warehouse then holds."""
    record = cache.find(_record_key(to.previous)) if cache and to.previous else None
    if record and to.previous:
        building.copy_warehouse(to.staged, to.previous)
        # Nothing waits for the warehouse yet, and this leaves less for the sync at the end.
        sync(to.staged)
        contents = record.tables["contents"].read()
    else:
        building.start_warehouse(to.staged, to.previous)
        contents = pl.DataFrame(schema=_CONTENTS)
    yield "contents", contents


@step("publish", is_cached=False)
def load(to: Destination, held: StoredTable, tables: dict[str, StoredTable]) -> Tables:
    yield "contents", _write(to.staged, tables, held.read())


@step("publish", is_cached=False)
def publish(
    to: Destination,
    held: StoredTable,
    tables: dict[str, StoredTable],
    run: pl.DataFrame,
    steps: pl.DataFrame,
    cache: Cache,
) -> Tables:
    listed = Cache(to.scratch).store(STEPS.name, [(STEPS.name, StoredFile.of(steps))])
    contents = held.read()
    # A table that the last run filled and this one does not must be emptied.
    emptied = dict.fromkeys(contents["table"], StoredTable())
    with ThreadPoolExecutor(2) as meanwhile:
        meanwhile.submit(outputs.import_reports, with_figures=tables[COEFFICIENTS.name].rows > 0)
        contents = _write(to.staged, {**emptied, **tables, **listed.tables}, contents)
        building.record_run(to.staged, run)
        synced = meanwhile.submit(sync, to.staged)
        reports = outputs.stage_reports(to.staged, to.scratch)
        synced.result()
    with to.staged.open("rb") as file:
        key = _record_key(file)
    cache.store(key, [("contents", StoredFile.of(contents))])
    yield "record", pl.DataFrame({"key": [key]})
    # Before the swap, since only the last warehouse can tell whose file it is. A run that applies
    # a stored model has a model, so the file that it names stays.
    if not tables[MODEL.name].rows:
        outputs.remove_model(to.out, to.previous_model)
    swap_in(to.staged, to.out / WAREHOUSE_FILE)
    outputs.swap_all_in(reports, to.out)
    outputs.clear_refusal(to.out)


def _write(path: Path, tables: Mapping[str, StoredTable], contents: pl.DataFrame) -> pl.DataFrame:
    """Writes the tables, and gives the warehouse's new contents."""
    held = dict(contents.group_by("table").agg("digest").rows())
    building.write_tables(path, {name: table.files for name, table in tables.items()}, held)
    written = [(name, file.digest) for name, table in tables.items() for file in table.files]
    others = contents.remove(pl.col("table").is_in(list(tables)))
    return pl.concat([others, pl.DataFrame(written, _CONTENTS, orient="row")])


def _record_key(warehouse: BufferedReader) -> str:
    """Where the cache has this file's contents, if this code built it and nothing wrote to it.

    Any write changes the file's time, and one by DuckDB also its headers.
    """
    status = os.fstat(warehouse.fileno())
    headers = digest_of(os.pread(warehouse.fileno(), _HEADER_BYTES, 0))
    identity = [headers, status.st_size, status.st_mtime_ns, code_hash(building.__name__)]
    return digest_of(repr(identity).encode())
