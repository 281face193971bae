"""Runs each step once its upstream steps are done, and skips those that are cached."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from types import TracebackType
from typing import Any, Protocol, Self

import polars as pl

from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.progress import Progress, ProgressReport
from notchwork.flows.graph.retries import with_retries
from notchwork.flows.graph.step import Output, Step, StepCall, StepFunction, resolved, stored_files
from notchwork.flows.graph.stored import Result, StoredFile, StoredTable
from notchwork.flows.graph.workers import Workers

# Each running step holds a partition in memory.
_MOST_CORES = 8

Launcher = Callable[[Step, Callable[[], Result]], Result]
"""Calls a step's work: directly, or as a Prefect task."""


class Cluster(Protocol):
    """Other machines, on which the steps marked `is_remote` run."""

    threads: int

    def compute(self, call: StepCall) -> Iterable[tuple[str, StoredFile]]: ...


def usable_cores() -> int:
    return min(pl.thread_pool_size(), _MOST_CORES)


def directly(step: Step, work: Callable[[], Result]) -> Result:
    return with_retries(work, step.function.retries)


class Graph:
    """The steps of one run. They start when the run waits for a result, earlier ones first."""

    def __init__(
        self,
        cache: Cache,
        *,
        launch: Launcher = directly,
        workers: Workers | None = None,
        cluster: Cluster | None = None,
        progress: Progress = lambda message: None,
        force: bool = False,
    ) -> None:
        self.cache = cache
        self.steps: list[Step] = []
        self.results: dict[Step, Result] = {}
        self._launch, self._force = launch, force
        self._workers, self._cluster = workers, cluster
        self._report = ProgressReport(progress)
        self._waiting: dict[Step, list[Step]] = {}
        """The steps not yet started, in order, with the upstream ones that may not be done."""
        self._running: dict[Future[Result], Step] = {}
        self._errors: dict[Step, BaseException] = {}
        self._threads = {
            "here": 1 if workers else usable_cores(),
            "worker": workers.count if workers else 0,
            "cluster": cluster.threads if cluster else 0,
            "warehouse": 1,
        }
        """How many steps may run at once in each place."""
        self._pool = ThreadPoolExecutor(sum(self._threads.values()), "step")
        self._key_locks: dict[str, threading.Lock] = {}
        self._computed: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._pool.shutdown()
        self.cache.prune(self._key_locks, is_good_run=kind is None)

    @property
    def has_workers(self) -> bool:
        return self._workers is not None

    def add(self, name: str, function: StepFunction, /, **arguments: Any) -> Step:
        step = Step(name, function, arguments)
        self.steps.append(step)
        self._waiting[step] = step.upstream
        return step

    def wait(self, *steps: Step) -> None:
        """Runs the graph until these steps are done.

        If steps fail, it raises the error of the one that was added first, so that the same data
        always gives the same message.
        """
        if not self.finish(*steps):
            raise self._errors[min(self._errors, key=self.steps.index)]

    def finish(self, *steps: Step) -> bool:
        """Runs the graph until these steps are done, or a failure keeps them from it."""
        while any(step not in self.results for step in steps):
            self._report.update(self.steps, self.results)
            self._start_ready_steps()
            if not self._running:
                return False
            for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                step = self._running.pop(future)
                if error := future.exception():
                    self._errors[step] = error
                else:
                    self.results[step] = future.result()
        return True

    def table(self, output: Output) -> StoredTable:
        """Waits for an output. The rest of the graph may depend on what it holds."""
        self.wait(*output.steps)
        table: StoredTable = resolved(output, self.results)
        return table

    def outputs(self, steps: Iterable[Step], prefix: str = "") -> dict[str, Output]:
        """Waits for steps whose tables depend on the data, and gives those with this prefix."""
        steps = list(steps)
        self.wait(*steps)
        found: dict[str, list[Output]] = {}
        for step in steps:
            for name in self.results[step].tables:
                if name.startswith(prefix):
                    found.setdefault(name.removeprefix(prefix), []).append(step[name])
        return {name: Output.joined(outputs) for name, outputs in found.items()}

    def keep(self, key: str) -> None:
        """Spares a cache entry that no step made when the cache is pruned."""
        self._key_locks.setdefault(key, threading.Lock())

    def _place(self, step: Step) -> str:
        function = step.function
        if function.stage == "publish":
            return "warehouse"
        if self._cluster and function.is_remote:
            return "cluster"
        # A step that is not cached may hold what cannot be sent, such as a connection.
        is_sent = self._workers and function.is_cached and not function.uses_gx
        return "worker" if is_sent else "here"

    def _start_ready_steps(self) -> None:
        free = dict(self._threads)
        for step in self._running.values():
            free[self._place(step)] -= 1
        for step in self._ready_steps():
            if free[self._place(step)] > 0:
                free[self._place(step)] -= 1
                del self._waiting[step]
                work = self._work(step, resolved(step.arguments, self.results))
                # Prefect finds the flow run that a task belongs to in the context.
                future = self._pool.submit(copy_context().run, self._launch, step, work)
                self._running[future] = step
            if not any(free.values()):
                return

    def _ready_steps(self) -> Iterator[Step]:
        """After a failure, only the steps that were added before the failed one."""
        last = min(map(self.steps.index, self._errors), default=None)
        allowed = None if last is None else set(self.steps[:last])
        for step, upstream in list(self._waiting.items()):
            while upstream and upstream[-1] in self.results:
                upstream.pop()
            if not upstream and (allowed is None or step in allowed):
                yield step

    def _work(self, step: Step, arguments: Mapping[str, Any]) -> Callable[[], Result]:
        key = step.key(arguments) if step.function.is_cached else secrets.token_hex(16)
        # Two steps have one key if their inputs are equal. The second then uses the first's result.
        lock = self._key_locks.setdefault(key, threading.Lock())

        def work() -> Result:
            start = time.perf_counter()
            with lock:
                result = self.cache.find(key) if key in self._computed or not self._force else None
                if result is None:
                    result = self._compute(step, key, arguments)
                    self._computed.add(key)
            return replace(result, seconds=time.perf_counter() - start)

        return work

    def _compute(self, step: Step, key: str, arguments: Mapping[str, Any]) -> Result:
        place, call = self._place(step), StepCall.of(step.function, arguments)
        if self._workers and place == "worker":
            return self._workers.store(self.cache, key, call)
        if self._cluster and place == "cluster":
            return self.cache.store(key, self._cluster.compute(call))
        return self.cache.store(key, stored_files(step.function.call(**arguments)))
