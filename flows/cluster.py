"""Measures partitions on a Dask cluster. Each carries its data, so workers need no shared disk."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import polars as pl

from notchwork.flows.fingerprint import program_hash
from notchwork.settings.errors import NotchworkError
from notchwork.settings.run import RunSettings
from notchwork.transforms.measures.engine import Mapper, Partition, in_threads, measure_partition


class ClusterError(NotchworkError):
    """The Dask cluster cannot be reached or used."""


def measure_on_worker(partition: Partition, program: str) -> pl.DataFrame:
    if program != program_hash():
        raise ClusterError(
            "A Dask worker has another version of Notchwork or of its libraries. "
            "Install the same on every worker, and restart them."
        )
    return measure_partition(partition)


@contextmanager
def dask_client(settings: RunSettings) -> Iterator[Any]:
    """A client of the scheduler, once that has a worker."""
    if find_spec("prefect_dask") is None:
        raise ClusterError("run.dask_scheduler needs the `dask` extra. Install it, or unset that.")
    from distributed import Client, KilledWorker

    distributed_client: Any = Client
    seconds = max(settings.wait_seconds, 1)
    try:
        with distributed_client(settings.dask_scheduler, timeout=seconds) as client:
            client.wait_for_workers(1, timeout=seconds)
            yield client
    except (OSError, ValueError, KilledWorker) as error:
        raise ClusterError(
            f"The Dask cluster at {settings.dask_scheduler} failed: {error}. Check that its "
            "scheduler and a worker are up, or unset run.dask_scheduler."
        ) from None


def _on_dask(settings: RunSettings, partitions: Iterable[Partition]) -> list[pl.DataFrame]:
    with dask_client(settings) as client:
        futures = [
            client.submit(measure_on_worker, partition, program_hash(), pure=False)
            for partition in partitions
        ]
        return list(client.gather(futures))


def default_mapper(settings: RunSettings) -> Mapper:
    return partial(_on_dask, settings) if settings.dask_scheduler else in_threads
