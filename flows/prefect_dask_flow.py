"""Measures partitions as Prefect tasks on a Dask cluster."""

from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any

import polars as pl
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from notchwork.flows.cluster import dask_client, measure_on_worker
from notchwork.flows.fingerprint import program_hash
from notchwork.settings.run import RunSettings
from notchwork.transforms.measures.engine import Partition

# Prefect sends a flow's parameters and closure along with each of its tasks. Handed over this
# way, the partitions stay behind, and a worker gets only its own.
_PARTITIONS: ContextVar[Iterable[Partition]] = ContextVar("partitions")


def _measure_partitions() -> list[pl.DataFrame]:
    work = task(name="measure partition", cache_policy=NO_CACHE, persist_result=False)(
        measure_on_worker
    )
    futures = [work.submit(partition, program_hash()) for partition in _PARTITIONS.get()]
    return [future.result() for future in futures]


def through_dask(settings: RunSettings, partitions: Iterable[Partition]) -> list[pl.DataFrame]:
    """Call it from a flow, and not from a task, whose parameters would travel too."""
    with dask_client(settings):
        from prefect_dask.task_runners import DaskTaskRunner

        runner: Any = DaskTaskRunner(address=settings.dask_scheduler)
        as_flow = flow(
            name="notchwork-measure",
            flow_run_name="measure",
            task_runner=runner,
            persist_result=False,
        )
        token = _PARTITIONS.set(partitions)
        try:
            return as_flow(_measure_partitions)()
        finally:
            _PARTITIONS.reset(token)
