"""Runs a large folder's steps in worker processes, which write to the run's cache.

Threads of one process wait for each other's Python code, and for polars' shared threads. Processes
do not, but each takes a second to start.

These are plain subprocesses. Those of `multiprocessing` would run a user's script again, and
would outlive a run that is killed.
"""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from queue import SimpleQueue

from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.step import StepCall
from notchwork.flows.graph.stored import Result
from notchwork.settings.errors import NotchworkError

_PROGRAM = "notchwork.flows.graph.worker"
_NICER_BY = 5
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Memory that goes back to the system must be cleared before the next step can use it. So polars
# and the C library, which serves NumPy, keep it for a while, large arrays too.
_KEEP_FREED_MEMORY = {
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:1000,muzzy_decay_ms:0,narenas:1,oversize_threshold:0",
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


class Workers:
    """Processes that each compute one step at a time."""

    def __init__(self, connections: list[Connection]) -> None:
        self.count = len(connections)
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        for connection in connections:
            self._idle.put(connection)

    def store(self, cache: Cache, key: str, call: StepCall) -> Result:
        """Has a worker compute a step into the cache. The step's error is raised here."""
        connection = self._idle.get()
        try:
            connection.send((cache.folder, key, call))
            reply: Result | Exception = connection.recv()
        except (EOFError, OSError):
            raise NotchworkError(
                "A worker process ended in the middle of a step, most likely for lack of memory. "
                "Lower run.worker_processes or run.partition_issuers, and run again."
            ) from None
        finally:
            self._idle.put(connection)
        if isinstance(reply, Exception):
            raise reply
        return reply


@contextmanager
def start_workers(count: int, steps_module: str) -> Iterator[Workers | None]:
    """So many workers, if any. Each imports the module while the run is still starting."""
    with ExitStack() as stack:
        connections = [stack.enter_context(_process(steps_module)) for _ in range(count)]
        yield Workers(connections) if connections else None


@contextmanager
def _process(steps_module: str) -> Iterator[Connection]:
    ours, theirs = multiprocessing.Pipe()
    same_code = {"PYTHONPATH": os.pathsep.join(sys.path)}
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM, str(theirs.fileno()), steps_module],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env={**os.environ, **_ONE_THREAD, **_KEEP_FREED_MEMORY, **same_code},
            # Ctrl-C is for the run, which then ends its workers.
            process_group=0,
        )
    with process, ours:
        # The run's own process writes the warehouse, which is the longest chain of steps.
        own = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, process.pid, own + _NICER_BY)
        yield ours
