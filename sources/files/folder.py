"""A data folder into raw frames."""

from pathlib import Path

import polars as pl

from notchwork.settings import Settings
from notchwork.settings.errors import DataError
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.raw import (
    FAULT_SCHEMA,
    FILES,
    RawDataset,
    RawFolder,
    raw_table,
)
from notchwork.warehouse.declarations.table import Column, Dataset


def input_files(data: Path, settings: Settings) -> list[Path]:
    """Every file whose content can affect a run."""
    return [path for name in DATASETS for path in _files(data, name)]


def read_folder(data: Path, settings: Settings) -> RawFolder:
    """Reads every dataset of a data folder."""
    if not data.is_dir():
        raise DataError(f"{data} is not a folder. Create one with `notchwork init`.")
    datasets, files = {}, []
    for name, dataset in DATASETS.items():
        if paths := _files(data, name):
            datasets[name] = _read(data, paths, dataset)
            files += [{"file": p.relative_to(data).as_posix(), "dataset": name} for p in paths]
    filled = {name for name, raw in datasets.items() if raw.rows.height}
    if "issuers" not in filled or not filled & {"prices", "statements"}:
        raise DataError(f"{data} needs issuers, and prices or statements. Add those files.")
    return RawFolder(datasets, pl.DataFrame(files, schema=FILES.schema))


def _files(data: Path, name: str) -> list[Path]:
    found = [*data.glob(f"{name}.*"), *data.glob(f"{name}/*")]
    return sorted(path for path in found if path.suffix in (".csv", ".parquet"))


def _parse(column: Column, frame: pl.DataFrame) -> pl.Expr:
    cell = pl.col(column.name)
    if column.name not in frame.columns:
        return pl.lit(None, column.dtype).alias(column.name)
    if frame.schema[column.name] == pl.String:
        if column.kind == "flag":
            flags = {"true": True, "false": False, "1": True, "0": False}
            return cell.str.to_lowercase().replace_strict(flags, default=None)
        if column.kind == "date":
            return cell.str.to_date("%Y-%m-%d", strict=False)
    return cell.cast(column.dtype, strict=False)


def _read(data: Path, paths: list[Path], dataset: Dataset) -> RawDataset:
    rows, faults, texts, offset = [], [pl.DataFrame(schema=FAULT_SCHEMA)], [], 0
    raw = raw_table(dataset)
    for path in paths:
        is_csv = path.suffix == ".csv"
        frame = pl.read_csv(path, infer_schema=False) if is_csv else pl.read_parquet(path)
        if missing := [c.name for c in dataset.columns if c.required and c.name not in frame]:
            raise DataError(f"{path} has no column {missing[0]}. Add it.")
        frame = frame.with_columns(
            source_file=pl.lit(path.relative_to(data).as_posix()),
            source_line=pl.int_range(pl.len(), dtype=pl.Int32) + 1 + is_csv,
        )
        typed = dataset.core.conform(frame.with_columns(_parse(c, frame) for c in dataset.columns))
        for name in (c.name for c in dataset.columns if c.name in frame):
            bad = (typed[name].is_null() & frame[name].is_not_null()).arg_true()
            found = pl.DataFrame({"row": bad + offset, "value": frame[name].gather(bad)})
            found = found.with_columns(column=pl.lit(name), message=pl.lit("Unreadable. Mend it."))
            faults.append(found.select(FAULT_SCHEMA.names()).cast(FAULT_SCHEMA))
        offset += typed.height
        rows.append(typed)
        texts.append(raw.conform(typed if is_csv else typed.clear()))
    return RawDataset(
        pl.concat(rows, how="diagonal"), pl.concat(faults), 0, pl.concat(texts, how="diagonal")
    )
