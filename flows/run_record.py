"""What a run starts from, and its rows of `ops.runs` and `ops.steps`."""

import hashlib
import json
import secrets
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from notchwork.flows.graph.code_hash import code_hash
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.inputs import InputFile
from notchwork.settings import Settings
from notchwork.warehouse.declarations.ops import RUNS, STEPS

# These say how a run is carried out, and change none of its results.
_OPERATIONAL = {
    "run": {"wait_seconds", "dask_scheduler", "worker_processes", "partition_issuers"},
    "pull": True,
}


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class RunInputs:
    """All that a run's result depends on, besides the program."""

    data: Path
    settings: Settings
    files: list[InputFile] = field(default_factory=list)
    stored_model: str | None = None

    @property
    def fingerprint(self) -> str:
        """If it is that of the last run, there is nothing to do."""
        chosen = self.settings.model_dump_json(exclude=_OPERATIONAL)  # type: ignore[arg-type]
        # Feeds that all stand still leave the files unchanged, and must still be found too old.
        quality = self.settings.quality
        reads_clock = any(one.reads_the_clock for one in quality.expectations)
        today = date.today().isoformat() if quality.warnings.feed_age_days or reads_clock else None
        digests = {file.name: file.digest for file in self.files if file.digest}
        program = [version("notchwork"), code_hash("notchwork.flows.run")]
        # A key that is set to its default value still overrides an earlier [files] table.
        given = [sorted(table.model_fields_set) for table in self.settings.files.values()]
        parts = [program, digests, chosen, given, self.stored_model, today]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@dataclass(frozen=True)
class RunIdentity:
    number: int
    started_at: datetime
    suffix: str = field(default_factory=lambda: secrets.token_hex(2))

    @property
    def run_id(self) -> str:
        return f"{self.started_at:%Y%m%d-%H%M%S}-{self.suffix}"


def run_row(identity: RunIdentity, inputs: RunInputs, graph: Graph, **figures: Any) -> pl.DataFrame:
    """The row of `ops.runs`. `figures` fill the columns that depend on how far the run came."""
    stages = step_rows(graph).group_by("stage", maintain_order=True).agg(pl.sum("seconds").round(2))
    record = {
        "run_id": identity.run_id,
        "run_number": identity.number,
        "started_at": identity.started_at,
        "finished_at": now(),
        "version": version("notchwork"),
        "data_folder": str(inputs.data.resolve()),
        "is_simulated": inputs.settings.run.is_simulated,
        "settings": inputs.settings.model_dump_json(),
        "input_hashes": "{}",
        "fingerprint": inputs.fingerprint,
        **dict.fromkeys(("rows_read", "rows_rejected", "bonds", "observations"), 0),
        "stage_seconds": json.dumps(dict(stages.rows())),
    }
    return pl.DataFrame([record | figures], RUNS.schema)


def step_rows(graph: Graph) -> pl.DataFrame:
    """The rows of `ops.steps`, for the steps that are done."""
    rows = [
        (step.name, step.function.stage, result.is_cached, result.seconds, result.key)
        for step in graph.steps
        if (result := graph.results.get(step))
    ]
    return pl.DataFrame(rows, STEPS.schema, orient="row")
