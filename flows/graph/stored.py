"""A step's stored result: tables as Parquet files, each known by a hash of its content."""

import hashlib
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
import xxhash


def digest_of(content: bytes) -> str:
    return xxhash.xxh3_128_hexdigest(content)


def path_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_128).hexdigest()


@dataclass(frozen=True)
class StoredFile:
    """Some rows of a table, in the cache or, on their way to or from Dask, in memory."""

    location: Path | bytes
    digest: str
    rows: int
    is_finite: bool
    """It has no NaN or infinity."""

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "StoredFile":
        """Equal frames give equal bytes, however their rows were split into chunks."""
        buffer = io.BytesIO()
        # Prices hardly compress, and these files are written in every run.
        frame.rechunk().write_parquet(buffer, compression="uncompressed", statistics=False)
        content = buffer.getvalue()
        # A sum is finite only if every term is, and is much faster to find.
        is_finite = all(math.isfinite(cells.sum()) for cells in frame if cells.dtype.is_float())
        return cls(content, digest_of(content), frame.height, is_finite)

    @property
    def path(self) -> Path:
        assert isinstance(self.location, Path)
        return self.location

    def content(self) -> bytes:
        if isinstance(self.location, bytes):
            return self.location
        content = self.location.read_bytes()
        if digest_of(content) != self.digest:
            raise OSError(f"{self.location} in the cache changed during the run")
        return content


@dataclass(frozen=True)
class StoredTable:
    """A table that is not in memory until it is read."""

    files: tuple[StoredFile, ...] = ()

    @classmethod
    def joined(cls, tables: Iterable["StoredTable"]) -> "StoredTable":
        return cls(tuple(file for table in tables for file in table.files))

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    @property
    def digest(self) -> str:
        return digest_of(" ".join(file.digest for file in self.files).encode())

    def frames(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """The rows a file at a time, which bounds memory."""
        for file in self.files:
            scan = pl.scan_parquet(file.content())
            # On a file that is in memory already, the streaming engine only adds overhead.
            yield (scan if columns is None else scan.select(columns)).collect(engine="in-memory")

    def batches(self, rows: int, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """Whole files, put together until they have so many rows."""
        files: list[StoredFile] = []
        for place, file in enumerate(self.files, 1):
            files.append(file)
            if sum(one.rows for one in files) >= rows or place == len(self.files):
                yield StoredTable(tuple(files)).read(columns)
                files = []

    def read(
        self, columns: Sequence[str] | None = None, *, where: pl.Expr | None = None
    ) -> pl.DataFrame:
        """The rows in one piece. Those that fail `where` are never all in memory."""
        pieces = (one if where is None else one.filter(where) for one in self.frames(columns))
        return pl.concat(pieces, how="diagonal_relaxed", rechunk=True)

    def in_memory(self) -> "StoredTable":
        """The same table for a process that cannot see the cache."""
        return StoredTable(tuple(replace(file, location=file.content()) for file in self.files))


def read_each(tables: Mapping[str, StoredTable]) -> dict[str, pl.DataFrame]:
    return {name: table.read() for name, table in tables.items()}


@dataclass(frozen=True)
class Result:
    """What a step gave, and whether it came from the cache."""

    key: str
    tables: Mapping[str, StoredTable]
    is_cached: bool = False
    seconds: float = 0.0
