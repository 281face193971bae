"""Steps' results on disk: a folder of Parquet files for each key.

Every file is checked against its hash before it is used, so whatever happens to the cache can
cost time, but cannot change a number. For the same reason nothing here is synced to disk.
"""

import json
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from notchwork.flows.graph.stored import Result, StoredFile, StoredTable, digest_of, path_digest

CACHE_FOLDER = ".notchwork-cache"
_MANIFEST = "manifest.json"
_LAST_GOOD_RUN = "last-good-run.txt"


class Cache:
    """The results under one folder. It needs the output folder's lock, as the only writer."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def find(self, key: str) -> Result | None:
        """The stored result, if it is there and whole."""
        folder = self.folder / key
        try:
            manifest = json.loads((folder / _MANIFEST).read_bytes())
            if manifest["checksum"] != _checksum(key, manifest["files"]):
                return None
            result = _result(folder, manifest["files"], is_cached=True)
            files = StoredTable.joined(result.tables.values()).files
            return result if all(path_digest(f.path) == f.digest for f in files) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def store(self, key: str, files: Iterable[tuple[str, StoredFile]]) -> Result:
        """Writes the files as they come. The manifest comes last: a failure leaves no result."""
        folder = self.folder / key
        _remove(folder)
        folder.mkdir(parents=True)
        listed = []
        for number, (table, file) in enumerate(files):
            path = folder / f"{number}.parquet"
            if not self._link_equal_file(file, path):
                path.write_bytes(file.content())
            listed.append((table, file.digest, file.rows, file.is_finite))
        manifest = {"checksum": _checksum(key, listed), "files": listed}
        (folder / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
        return _result(folder, listed, is_cached=False)

    def prune(self, used: Collection[str], *, is_good_run: bool) -> None:
        """Keeps the results that this run used and, if it failed, those of the last good run."""
        record, kept = self.folder / _LAST_GOOD_RUN, {*used, _LAST_GOOD_RUN}
        # A cache that cannot be tidied is no reason to fail a run, or to hide why it failed.
        with suppress(OSError):
            if is_good_run:
                record.write_text("\n".join(used), encoding="ascii")
            elif record.is_file():
                kept.update(record.read_text(encoding="ascii", errors="replace").split())
            for path in self.folder.iterdir():
                if path.name not in kept:
                    _remove(path)

    def _link_equal_file(self, file: StoredFile, path: Path) -> bool:
        """Links to the file if it is on disk already, as from an earlier run of its step.

        A step that runs again gives most of its files unchanged, such as past years' prices.
        """
        own = file.location if isinstance(file.location, Path) else None
        if earlier := self._earlier_files.get(file.digest, own):
            with suppress(OSError):
                path.hardlink_to(earlier)
                if path_digest(path) == file.digest:
                    return True
            path.unlink(missing_ok=True)
        return False

    @cached_property
    def _earlier_files(self) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for manifest in self.folder.glob(f"*/{_MANIFEST}"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                listed = json.loads(manifest.read_bytes())["files"]
                tables = _result(manifest.parent, listed, is_cached=True).tables
                found |= {f.digest: f.path for f in StoredTable.joined(tables.values()).files}
        return found


def _checksum(key: str, files: object) -> str:
    return digest_of(json.dumps([key, files]).encode())


def _result(
    folder: Path, listed: Iterable[tuple[str, str, int, bool]], *, is_cached: bool
) -> Result:
    files: dict[str, list[StoredFile]] = {}
    for number, (table, digest, rows, is_finite) in enumerate(listed):
        file = StoredFile(folder / f"{number}.parquet", digest, rows, is_finite)
        files.setdefault(table, []).append(file)
    tables = {name: StoredTable(tuple(found)) for name, found in files.items()}
    return Result(folder.name, tables, is_cached)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
