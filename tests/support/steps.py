"""Parts of a run's graph on their own, with their results as frames in memory."""

from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from notchwork.expectations.rules.custom import named_expectations
from notchwork.flows.check import checked_folder
from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.partitions import by_partition
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import step
from notchwork.flows.graph.stored import read_each
from notchwork.flows.inputs import input_files, require_folder
from notchwork.flows.pipeline import Checked
from notchwork.flows.steps import reading
from notchwork.flows.steps.quality import add_quality
from notchwork.flows.steps.validation import add_validation
from notchwork.sources.files.assembly import describe_parts, part_rows
from notchwork.sources.files.conversion import Part, with_faults
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.quality import COMPARED_COUNTS
from notchwork.warehouse.declarations.raw import FILES, raw_table


@contextmanager
def temporary_graph(**options):
    with TemporaryDirectory() as folder, Graph(Cache(Path(folder)), **options) as graph:
        yield graph


@dataclass
class ReadDataset:
    rows: pl.DataFrame
    faults: pl.DataFrame
    skipped: int
    as_read: pl.DataFrame


@dataclass
class Folder:
    datasets: dict[str, ReadDataset]
    """Those that have a file."""
    files: pl.DataFrame


def read_folder(data, settings):
    """What the reading steps make of a folder."""
    require_folder(data)
    years = settings.measures.freshness.rating_years
    with temporary_graph() as graph:
        read = reading.add_reading(graph, data, input_files(data, settings), settings, 10**6)
        reading.check_folder_read(read, data, settings)
        inputs = {name: read.rows(name) for name in DATASETS}
        inputs["prices"] = {"rows": read.price_rows()[0]}
        parts, copies, datasets = graph.table(read.parts).read(), read.raw_tables(), {}
        for name in (name for name in DATASETS if name in parts["dataset"]):
            stored = {key: graph.table(table) for key, table in inputs[name].items()}
            raw = reading.raw_dataset(name, stored, years)
            table = raw_table(DATASETS[name])
            cells = (
                graph.table(copies[table.name]).read() if table.name in copies else table.empty()
            )
            skipped = parts.filter(dataset=name)["skipped"].sum()
            datasets[name] = ReadDataset(raw.rows, raw.faults, skipped, cells)
        return Folder(
            datasets, graph.table(reading.add_file_list(read, inputs["statements"], years)).read()
        )


@dataclass
class Validation:
    core: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    """The quality tables, by full name."""
    refusal: str | None


def validate_folder(data):
    """What the reading and validating steps make of a folder."""
    with checked_folder(data) as (graph, checked):
        return _collected(graph, checked)


def validate_frames(datasets, settings, previous=None, starts=()):
    """The same from a `RawDataset` for each name. `starts` begin the later partitions."""
    custom, problems = named_expectations(settings.quality.expectations)
    counts = [] if previous is None else previous.to_dicts()
    before = {row["dataset"]: {name: row[name] for name in COMPARED_COUNTS} for row in counts}
    with temporary_graph() as graph:
        given = graph.add("given", _as_if_read, datasets=datasets, starts=starts)
        read = reading.ReadFolder(graph, [given], [given], list(starts))
        valid = add_validation(graph, read, custom, settings)
        quality = add_quality(graph, valid, read.parts, problems, before, settings)
        return _collected(graph, Checked(read, valid, quality))


@step("read", is_cached=False)
def _as_if_read(datasets, starts):
    parts = []
    for name, raw in datasets.items():
        part = Part(name, name, height=raw.rows.height)
        part.skipped = raw.skipped
        rows = raw.rows.drop("source_file")
        part.rows.append(with_faults(rows, raw.faults) if raw.faults.height else rows)
        parts.append(part)
        rows = next(part_rows(part)).with_columns(raw.rows["source_file"])
        if name == "prices":
            partitions = by_partition(rows, "issuer_id", starts)
            yield from ((f"rows/prices/{number}", own) for number, own in partitions.items())
        else:
            yield f"rows/{name}", rows
    yield "parts", describe_parts(parts)
    yield "files", FILES.empty()


def _collected(graph, checked):
    refusal = checked.quality.refusal()
    stored = {name: graph.table(rows) for name, rows in checked.core_tables().items()}
    core = {
        name: stored[f"core.{name}"].read() if stored[f"core.{name}"].files else one.core.empty()
        for name, one in DATASETS.items()
    }
    core["prices"] = core["prices"].sort("issuer_id", maintain_order=True)
    tables = read_each({name: graph.table(rows) for name, rows in checked.quality.tables.items()})
    del tables[FILES.name]
    return Validation(core, tables, refusal)
