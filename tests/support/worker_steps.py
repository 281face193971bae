"""Steps for the tests of worker processes, which must be able to import them."""

import errno
import os
import signal
import time
from pathlib import Path

import polars as pl

from notchwork.flows.graph.step import step
from notchwork.settings.errors import DataError


class AwkwardError(Exception):
    """Pickle cannot rebuild it."""

    def __init__(self, *, why):
        super().__init__(why)


@step("measure")
def where_it_runs():
    print("What a step prints does not disturb its reply.")
    yield "process", pl.DataFrame({"id": [os.getpid()], "threads": [pl.thread_pool_size()]})


@step("validate", uses_gx=True)
def where_gx_runs():
    return where_it_runs.call()


@step("measure")
def fail(how):
    yield "rows", pl.DataFrame({"n": [1]})
    if how == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    raise DataError("Fix the cell") if how == "refused" else AwkwardError(why="out of luck")


@step("read", retries=1)
def fail_once(marker):
    if not Path(marker).exists():
        Path(marker).touch()
        raise OSError(errno.EIO, "Input/output error")
    yield "rows", pl.DataFrame({"n": [1]})


@step("measure")
def hang():
    print(os.getpid(), flush=True)
    time.sleep(600)
    return []
