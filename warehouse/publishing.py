"""Swaps a new warehouse in whole, while readers keep the old one and writers are kept out."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from notchwork.warehouse.connection import WAREHOUSE_FILE, WarehouseBusyError, open_warehouse
from notchwork.warehouse.migrations import known_version

_LOCK_FILE = ".notchwork.lock"
_SCRATCH_FOLDER = ".notchwork-build"
_POLL_SECONDS = 0.2


class Held(NamedTuple):
    """The published warehouse, open for queries and for reading its bytes."""

    connection: DuckDBPyConnection
    file: BufferedReader


@contextmanager
def sole_writer(out: Path, wait_seconds: float) -> Iterator[Path]:
    """Keeps other runs out of the folder, and gives an empty scratch folder inside it.

    The lock is the operating system's, so it ends with its process however that ends.
    """
    out.mkdir(parents=True, exist_ok=True)
    lock, scratch = FileLock(out / _LOCK_FILE), out / _SCRATCH_FOLDER
    try:
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        raise WarehouseBusyError(
            f"Another run is writing to {out}, and did not end within {wait_seconds:g} s. "
            "Try again when it has, or raise run.wait_seconds."
        ) from None
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()


@contextmanager
def holding_published(out: Path, wait_seconds: float) -> Iterator[Held | None]:
    """Holds the published warehouse read-only, so that nobody can write to it; None if absent.

    Its bytes must be read from the handle given: closing any other handle on the file would
    drop this process's lock on it.
    """
    path, deadline = out / WAREHOUSE_FILE, time.monotonic() + wait_seconds
    while True:
        try:
            stack, held = _hold(path)
            break
        except WarehouseBusyError as error:
            if time.monotonic() >= deadline:
                raise WarehouseBusyError(
                    f"Gave up after waiting {wait_seconds:g} s. {error}"
                ) from None
            time.sleep(_POLL_SECONDS)
    with stack:
        yield held


def _hold(path: Path) -> tuple[ExitStack, Held | None]:
    log = path.with_name(f"{path.name}.wal")
    if not path.exists():
        if log.exists():
            raise WarehouseBusyError(
                f"{log} lies there without its warehouse, and would corrupt a new one. "
                "Put the warehouse back, or delete that file."
            )
        return ExitStack(), None
    with ExitStack() as stack:
        connection = stack.enter_context(open_warehouse(path))
        if log.exists():
            raise WarehouseBusyError(
                f"{log} holds changes that a client did not finish writing. To keep them, open "
                "the warehouse read-write in DuckDB and run CHECKPOINT; to drop them, delete "
                "that file."
            )
        known_version(connection, path)
        handle = stack.enter_context(path.open("rb"))
        return stack.pop_all(), Held(connection, handle)


def swap_in(staged: Path, published: Path) -> None:
    """Replaces a file in one step that survives a power cut, and keeps its permissions."""
    if published.exists():
        shutil.copymode(published, staged)
    sync(staged)
    staged.replace(published)
    sync(published.parent)


def sync(path: Path) -> None:
    """Waits until a file or folder is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
