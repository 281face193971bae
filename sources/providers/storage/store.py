"""The files that pulls keep: `<dataset>/pulled/*.csv`, and notes of their own under `.pull/`."""

import csv
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

import polars as pl

from notchwork.settings import Settings
from notchwork.settings.files import FileSettings
from notchwork.sources.files.inventory import settings_for
from notchwork.sources.providers.errors import PullError
from notchwork.warehouse.declarations.datasets import DATASETS

PULLED = "pulled"
NOTES = ".pull"

Revision = Callable[[pl.DataFrame], pl.DataFrame]


class Store:
    """Adds rows to stored files, and counts what that changed."""

    def __init__(self, data: Path, settings: Settings) -> None:
        self._data, self._settings = data, settings
        self.rows_added = 0
        self.changed: dict[str, None] = {}

    def add(
        self, dataset: str, stem: str, rows: pl.DataFrame, revise: Revision | None = None
    ) -> None:
        """Adds rows in the dataset's clean format. `revise` first brings stored rows up to date."""
        name = f"{dataset}/{PULLED}/{_file_name(stem)}"
        own = settings_for(name, self._settings)
        if own.model_copy(update={"ignore": False}).model_dump() != FileSettings().model_dump():
            raise PullError(
                f"A table under [files] matches {name}, which is already in clean form and would "
                "be misread. Narrow that table to your own files."
            )
        added, is_changed = self._merge(name, rows, _types(dataset), DATASETS[dataset].key, revise)
        self.rows_added += added
        if is_changed:
            self.changed[name] = None

    def stored(self, dataset: str, stem: str) -> pl.DataFrame:
        """A file's rows; none if there is no such file yet."""
        types = _types(dataset)
        rows = self._read(f"{dataset}/{PULLED}/{_file_name(stem)}", types)
        return pl.DataFrame(schema=types) if rows is None else rows

    def issuers_by_name(self, dataset: str, prefix: str) -> dict[str, str]:
        """The issuer in the first row of each file with this prefix, by the rest of its name."""
        found = {}
        for path in (self._data / dataset / PULLED).glob(f"{prefix}*.csv"):
            with path.open(encoding="utf-8", errors="replace", newline="") as stream:
                if issuer := next(csv.DictReader(stream), {}).get("issuer_id"):
                    found[unquote(path.stem).removeprefix(prefix)] = issuer
        return found

    def changed_at(self, dataset: str, stem: str) -> float:
        """When a file was last written, in seconds; 0 if there is none."""
        path = self._data / dataset / PULLED / _file_name(stem)
        return path.stat().st_mtime if path.exists() else 0

    def add_note(self, stem: str, rows: pl.DataFrame, key: Sequence[str]) -> None:
        self._merge(f"{NOTES}/{_file_name(stem)}", rows, dict(rows.schema), key, None)

    def note(self, stem: str, schema: pl.Schema) -> pl.DataFrame:
        stored = self._read(f"{NOTES}/{_file_name(stem)}", dict(schema))
        return pl.DataFrame(schema=schema) if stored is None else stored

    def _read(self, name: str, types: dict[str, pl.DataType]) -> pl.DataFrame | None:
        if not (self._data / name).exists():
            return None
        try:
            content = (self._data / name).read_bytes()
            header = pl.read_csv(content, n_rows=0).columns
            return pl.read_csv(content, schema={n: types.get(n, pl.String()) for n in header})
        except pl.exceptions.PolarsError:
            raise PullError(
                f"{name} is no longer as a pull wrote it. Restore it, or move it out of the way."
            ) from None

    def _merge(
        self,
        name: str,
        new: pl.DataFrame,
        types: dict[str, pl.DataType],
        key: Sequence[str],
        revise: Revision | None,
    ) -> tuple[int, bool]:
        """On the same key the newer value wins, cell by cell: a blank erases nothing."""
        stored = self._read(name, types)
        new = new.cast({column: types.get(column, pl.String) for column in new.columns})
        if stored is None and new.is_empty():
            return 0, False
        old = new.clear() if stored is None else revise(stored) if revise else stored
        both = pl.concat([old, new], how="diagonal")
        key = [column for column in key if column in both.columns]
        if "period_months" in key:
            both = _with_months(both, key)
        if "currency" in both and "currency" not in key:
            # Figures that were restated in another currency must not fill each other's blanks.
            latest = pl.col("currency").last(ignore_nulls=True).over(key)
            both = both.filter(
                pl.col("currency").eq_missing(latest) | (pl.int_range(pl.len()) >= old.height)
            )
        order = [*(c for c in types if c in both), *(c for c in both.columns if c not in types)]
        merged = both.group_by(key).agg(pl.all().last(ignore_nulls=True)).select(order).sort(key)
        if stored is not None and merged.equals(stored):
            return 0, False
        _write(self._data / name, merged.write_csv().encode())
        return max(merged.height - old.height, 0), True


def _with_months(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A statement that did not give its length is the same one as a later row that says 12."""
    months, others = pl.col("period_months"), [name for name in key if name != "period_months"]
    is_year = months.is_null() & (months == 12).any().over(others)
    return rows.with_columns(period_months=pl.when(is_year).then(12).otherwise(months))


def _types(dataset: str) -> dict[str, pl.DataType]:
    return {
        c.name: pl.String() if c.kind == "label" else c.dtype for c in DATASETS[dataset].columns
    }


def _file_name(stem: str) -> str:
    return f"{quote(stem, safe='')}.csv"


def _write(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part; it skips names with a first dot."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{path.name}.part")
    try:
        with aside.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
