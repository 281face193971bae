"""The course of a run, from taking the lock to the result. Prefect and `--direct` share it.

A run with nothing to do ends before the graph's libraries are loaded.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path

import duckdb

from notchwork.flows import outputs
from notchwork.flows.graph.cache import CACHE_FOLDER, Cache
from notchwork.flows.graph.cluster import connect_cluster
from notchwork.flows.graph.progress import Progress
from notchwork.flows.graph.scheduler import Graph, Launcher, directly, usable_cores
from notchwork.flows.graph.workers import start_workers
from notchwork.flows.inputs import input_files, require_folder, stored_model, with_saved_suites
from notchwork.flows.result import RunResult
from notchwork.flows.run_record import RunIdentity, RunInputs, now
from notchwork.flows.summary import run_summary
from notchwork.settings import Settings, load_settings
from notchwork.settings.errors import DataError, SettingsError, WarehouseError
from notchwork.warehouse import previous
from notchwork.warehouse.connection import WAREHOUSE_FILE, first_line
from notchwork.warehouse.publishing import holding_published, sole_writer

_STEPS_MODULE = "notchwork.flows.pipeline"
# On a smaller folder, worker processes take longer to start than they save.
_LEAST_BYTES_FOR_WORKERS = 100_000_000


def run_folder(
    data: Path,
    out: Path,
    as_of: date | None = None,
    force: bool = False,
    progress: Progress = lambda message: None,
    *,
    launch: Launcher = directly,
    queues: bool = False,
) -> RunResult:
    """Runs the graph on a data folder, unless the warehouse already holds its result.

    A run that `queues` waits for another in the same folder, however long that takes.
    """
    require_folder(data)
    settings, problem = _settings(data, as_of)
    patience = settings.run.wait_seconds
    with (
        explained_failures(out),
        sole_writer(out, math.inf if queues else patience) as scratch,
        holding_published(out, patience) as held,
        ExitStack() as stack,
    ):
        started_at, inputs = now(), RunInputs(data, settings)
        try:
            inputs = inputs if problem else _inputs(data, settings)
        except (DataError, SettingsError) as error:
            problem = error
        last = previous.last_run(held.connection) if held else None
        last_model = outputs.model_to_write(held.connection, out) if held else None
        # The fingerprint covers the program, and so the warehouse's format.
        if last and not (force or problem) and last.fingerprint == inputs.fingerprint:
            return _unchanged(out, scratch, last.run_id, last_model)

        workers = stack.enter_context(start_workers(_worker_count(inputs), _STEPS_MODULE))
        from notchwork.flows.execution import execute, refused
        from notchwork.flows.steps.publishing import Destination
        from notchwork.models.econometrics.fit import one_thread

        identity = RunIdentity(last.run_number + 1 if last else 1, started_at)
        to = Destination(out, scratch, held.file if held else None, last_model)
        cache = Cache(out / CACHE_FOLDER)
        if problem:
            raise refused(problem, Graph(cache), inputs, identity, to)
        with (
            one_thread(),  # More threads would also vary the last digits from run to run.
            connect_cluster(settings.run) as cluster,
            Graph(
                cache,
                launch=launch,
                workers=workers,
                cluster=cluster,
                progress=progress,
                force=force,
            ) as graph,
        ):
            execute(graph, inputs, identity, held.connection if held else None, to, force)
        return _result(out, identity.run_id, False, run_summary(out))


@contextmanager
def explained_failures(out: Path) -> Iterator[None]:
    """Turns a failure of the disk, also one that DuckDB reports, into a cause and a fix."""
    try:
        yield
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise WarehouseError(
            f"A file could not be read or written: {first_line(error)}\nThe last warehouse in "
            f"{out} is whole. Check free space and permissions, and run again."
        ) from error


def _settings(data: Path, as_of: date | None) -> tuple[Settings, DataError | SettingsError | None]:
    """The folder's settings; or the defaults, and why its own cannot be used."""
    try:
        settings = with_saved_suites(data, load_settings(data))
    except SettingsError as error:
        return Settings(), error
    if as_of is not None:
        dated = settings.run.model_copy(update={"as_of": as_of})
        settings = settings.model_copy(update={"run": dated})
    return settings, None


def _inputs(data: Path, settings: Settings) -> RunInputs:
    model = stored_model(data, settings)
    return RunInputs(data, settings, input_files(data, settings), model)


def _worker_count(inputs: RunInputs) -> int:
    if (chosen := inputs.settings.run.worker_processes) is not None:
        return chosen
    size = sum(file.size for file in inputs.files)
    return usable_cores() if size >= _LEAST_BYTES_FOR_WORKERS and usable_cores() > 1 else 0


def _unchanged(out: Path, scratch: Path, run_id: str, model: str | None) -> RunResult:
    lacks_model = model and not (out / outputs.MODEL_FILE).exists()
    if lacks_model or not outputs.has_reports_of(out, run_id):
        outputs.rewrite_reports(out / WAREHOUSE_FILE, scratch)
    outputs.clear_refusal(out)
    summary = (
        f"Nothing to do: data, settings and version are unchanged since run {run_id}.\n"
        f"{out / WAREHOUSE_FILE} is up to date. --force runs anyway."
    )
    return _result(out, run_id, True, summary)


def _result(out: Path, run_id: str, is_unchanged: bool, summary: str) -> RunResult:
    files = (out / name for name in (WAREHOUSE_FILE, outputs.REPORT_FILE, outputs.QUALITY_FILE))
    warehouse, report, quality = files
    return RunResult(run_id, is_unchanged, warehouse, report, quality, summary)
