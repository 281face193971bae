"""The Prefect flows. Deployments name them by this module, so they stay here."""

import math
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prefect import flow, get_run_logger
from prefect.runtime import deployment, flow_run
from prefect.utilities.annotations import quote

from notchwork.flows.graph.progress import Progress
from notchwork.flows.orchestration.artifacts import (
    announce_alerts,
    announce_missed_alerts,
    show_tables,
    show_text,
)
from notchwork.flows.orchestration.prefect_tasks import TaskLauncher, as_task
from notchwork.flows.result import RunResult
from notchwork.flows.run import run_folder
from notchwork.flows.run_record import now
from notchwork.settings import Settings
from notchwork.settings.errors import DataError, NotchworkError, SettingsError

if TYPE_CHECKING:
    from notchwork.sources.providers.pull import PullOutcome

# Where progress goes besides Prefect's log, when a flow is called in this process.
LISTENER: ContextVar[Progress] = ContextVar("listener", default=lambda message: None)


class IncompletePullError(NotchworkError):
    """Some sources were not pulled. `outcomes` has every source's."""

    def __init__(self, message: str, outcomes: Iterable["PullOutcome"] = ()) -> None:
        super().__init__(message)
        self.outcomes = list(outcomes)


def _progress(message: str) -> None:
    get_run_logger().info(message)
    LISTENER.get()(message)


def _named(verb: str) -> Callable[[], str]:
    return lambda: (
        f"{verb} {Path(flow_run.parameters['data']).resolve().name} {now():%Y-%m-%d %H:%M}"
    )


def _folder(name: str, path: str) -> Path:
    """A deployment's run starts in a temporary folder, so a relative path would be lost in it."""
    if deployment.id and not Path(path).is_absolute():
        raise SettingsError(
            f"The deployment's parameter `{name}` is {path!r}, and must be an absolute path. "
            f"Set NOTCHWORK_{name.upper()} and deploy again."
        )
    return Path(path)


def _is_deployed() -> bool:
    """Nobody waits at a terminal for such a run, so it can queue behind another."""
    return bool(deployment.id or flow_run.parent_deployment_id)


def _pull_source(data: Path, name: str, settings: Settings) -> "PullOutcome":
    from notchwork.sources.providers.pull import pull_source

    if _is_deployed():
        patient = settings.run.model_copy(update={"wait_seconds": math.inf})
        settings = settings.model_copy(update={"run": patient})
    outcome: PullOutcome = as_task(pull_source, f"pull {name}")(data, name, quote(settings))
    return outcome


@flow(name="notchwork-run", flow_run_name=_named("run"), persist_result=False)
def run(data: str, out: str, as_of: date | None = None, force: bool = False) -> RunResult:
    """Turns a data folder into a warehouse and reports."""
    try:
        announce_missed_alerts(_folder("out", out))
        result = run_folder(
            _folder("data", data),
            _folder("out", out),
            as_of,
            force,
            _progress,
            launch=TaskLauncher(),
            queues=_is_deployed(),
        )
    except NotchworkError as error:
        show_text("refusal", str(error))
        raise
    show_text("summary", result.summary)
    if not result.is_unchanged:
        announce_alerts(result.warehouse.parent)
        show_tables(result.warehouse)
    return result


@flow(name="notchwork-pull", flow_run_name=_named("pull"), persist_result=False)
def pull(data: str) -> list[Any]:
    """Adds the providers' new data to the folder. Each request retries by itself."""
    from notchwork.flows.pull import describe, pull_folder

    outcomes = pull_folder(_folder("data", data), _progress, _pull_source)
    show_text("pull", describe(outcomes) or "The settings name no source.")
    if failed := [outcome for outcome in outcomes if not outcome.ok]:
        raise IncompletePullError(describe(failed), outcomes)
    return outcomes


@flow(name="notchwork-refresh", flow_run_name=_named("refresh"), persist_result=False)
def refresh(data: str, out: str) -> None:
    """Pulls, then runs. A failed pull shows as Failed, and the run goes on with the stored data."""
    pull(data, return_state=True)
    run(data, out)


@flow(name="notchwork-check", flow_run_name=_named("check"), persist_result=False)
def check(data: str) -> None:
    """Validates a data folder, and fails if a run would be refused."""
    from notchwork.flows.check import check_folder

    result = check_folder(_folder("data", data), TaskLauncher())
    show_text("check", result.text)
    if result.refusal:
        raise DataError(result.refusal)
