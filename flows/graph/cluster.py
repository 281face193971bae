"""Runs steps on a Dask cluster. Each carries its tables there and back, so no disk is shared."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from notchwork.flows.graph.step import StepCall, replaced
from notchwork.flows.graph.stored import StoredFile, StoredTable
from notchwork.settings.errors import NotchworkError
from notchwork.settings.run import RunSettings

_POLL_SECONDS = 1


class ClusterError(NotchworkError):
    """The Dask cluster cannot be reached or used."""


class DaskCluster:
    """A client of the scheduler, which has at least one worker."""

    def __init__(self, client: Any, address: str, wait_seconds: float) -> None:
        self._client, self._address, self._wait_seconds = client, address, wait_seconds
        self.threads: int = sum(client.nthreads().values())

    def compute(self, call: StepCall) -> list[tuple[str, StoredFile]]:
        carried = replaced(call.arguments, StoredTable, StoredTable.in_memory)
        sent = _Opaque(replace(call, arguments=carried))
        with _explained_failures(self._address):
            future = self._client.submit(_on_worker, sent, pure=False)
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
                if not future.done():
                    # Dask itself would wait for ever once the last worker is lost.
                    self._client.wait_for_workers(1, timeout=self._wait_seconds)
            return list(future.result())


@contextmanager
def connect_cluster(settings: RunSettings) -> Iterator[DaskCluster | None]:
    """The cluster that the settings name, if they name one."""
    if not (address := settings.dask_scheduler):
        yield None
        return
    if find_spec("distributed") is None:
        raise ClusterError("run.dask_scheduler needs the `dask` extra. Install it, or unset that.")
    from distributed import Client

    connect: Any = Client
    seconds = max(settings.wait_seconds, 1)
    with _explained_failures(address):
        client = connect(address, timeout=seconds, set_as_default=False)
    with client:
        with _explained_failures(address):
            client.wait_for_workers(1, timeout=seconds)
        yield DaskCluster(client, address, seconds)


class _Opaque:
    """Keeps Dask from searching the arguments for tasks, and from rebuilding what it finds."""

    def __init__(self, call: StepCall) -> None:
        self.call = call


def _on_worker(sent: _Opaque) -> list[tuple[str, StoredFile]]:
    from notchwork.models.econometrics.fit import one_thread

    with one_thread():
        return list(sent.call.files())


@contextmanager
def _explained_failures(address: str) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (OSError, ValueError, KilledWorker) as error:
        raise ClusterError(
            f"The Dask cluster at {address} failed: {error}. Check that its scheduler and a "
            "worker are up, or unset run.dask_scheduler."
        ) from None
