"""What the stages of a run hand to each other, and what its caller gets back."""

import secrets
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from notchwork.settings import Settings
from notchwork.warehouse.declarations.raw import RawFolder
from notchwork.warehouse.previous import LastRun


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(eq=False)
class Run:
    """Each stage fills in its part, and lets go of what later stages do not need."""

    data: Path
    out: Path
    scratch: Path
    settings: Settings
    run_id: str = field(default_factory=lambda: f"{now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}")
    started_at: datetime = field(default_factory=now)
    input_hashes: dict[str, str] = field(default_factory=dict)
    fingerprint: str | None = None
    stored_model: str | None = None

    last_run: LastRun | None = None
    last_counts: pl.DataFrame | None = None
    last_measures: pl.DataFrame | None = None

    raw: RawFolder | None = None
    core: dict[str, pl.DataFrame] = field(default_factory=dict)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    as_of: date | None = None
    observations_computed: int | None = None
    stage_seconds: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class RunResult:
    """A published run. If nothing had changed, it is the run that was already there."""

    run_id: str
    is_unchanged: bool
    warehouse: Path
    report: Path
    quality_report: Path
    summary: str
