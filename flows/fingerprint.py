"""Hashes of what a run depends on: its files, its settings and the program itself."""

import hashlib
import json
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from notchwork.settings import Settings
from notchwork.sources.files.folder import input_files

_LAYERS = (
    "settings",
    "models",
    "warehouse",
    "sources",
    "expectations",
    "transforms",
    "reports",
    "flows",
)
_LIBRARIES = ("notchwork", "numpy", "scipy", "polars", "statsmodels")
# These say how a run is carried out, and change none of its results.
_OPERATIONAL = {"run": {"wait_seconds", "dask_scheduler", "partition_issuers"}, "pull": True}


@cache
def program_hash() -> str:
    """Covers the source itself, so that no result outlives a change made without a new version."""
    digest = hashlib.sha256(" ".join(version(name) for name in _LIBRARIES).encode())
    for layer in _LAYERS:
        spec = find_spec(f"notchwork.{layer}")
        assert spec is not None and spec.origin is not None
        for path in sorted(Path(spec.origin).parent.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()


def input_hashes(data: Path, settings: Settings) -> dict[str, str]:
    """Each input file's SHA-256, by its path within the data folder."""
    hashes = {}
    for path in sorted(input_files(data, settings)):
        with path.open("rb") as file:
            name = path.relative_to(data) if path.is_relative_to(data) else path
            hashes[name.as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def run_fingerprint(hashes: dict[str, str], settings: Settings, stored_model: str | None) -> str:
    chosen = settings.model_dump_json(exclude=_OPERATIONAL)  # type: ignore[arg-type]
    # Feeds that all stand still leave the files unchanged, and must still be found too old.
    today = date.today().isoformat() if settings.quality.warnings.feed_age_days else None
    parts = [program_hash(), hashes, chosen, stored_model, today]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
