"""Times whole commands, and holds figures against their targets."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

import notchwork

WORK = Path(__file__).parent / "work"
_SAMPLES_A_SECOND = 20


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float


def cost_of(*command: object, env: dict[str, str] | None = None) -> Cost:
    """Wall time and peak resident memory of a Python command, with its worker processes."""
    os.sync()  # The disk would otherwise still be busy with what came before.
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, command)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env={**os.environ, **(env or {})},
    )
    with ThreadPoolExecutor(1) as meanwhile:
        sampled = meanwhile.submit(_peak_of_family, process.pid)
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(errors.decode())
    largest_process = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, max(largest_process, sampled.result()) / 1e9)


def _peak_of_family(pid: int) -> int:
    """The most bytes that a process and its children hold at once. Shared libraries count once."""
    peak, parent, family = 0, psutil.Process(pid), []
    for sample in count():
        if not parent.is_running():
            return peak
        with suppress(psutil.NoSuchProcess):
            if sample % _SAMPLES_A_SECOND == 0:
                family = [parent, *parent.children(recursive=True)]
            held = [one.memory_info() for one in family]
            shared = [getattr(one, "shared", 0) for one in held]
            peak = max(peak, sum(one.rss for one in held) - sum(shared) + max(shared))
        time.sleep(1 / _SAMPLES_A_SECOND)


def cost_of_run(data: Path, out: Path, *flags: str, env: dict[str, str] | None = None) -> Cost:
    return cost_of("-m", "notchwork", "run", data, "--out", out, *flags, env=env)


def timed_run(data: Path, out: Path) -> Cost:
    """Runs directly, and prints the run's size and profile."""
    cost = cost_of_run(data, out, "--direct")
    query = """
        SELECT (SELECT count(*) FROM core.prices), (SELECT count(*) FROM core.bond_quotes),
            observations, stage_seconds, epoch(finished_at - started_at)
        FROM ops.runs ORDER BY run_number DESC LIMIT 1"""
    prices, quotes, observations, stages, until_last_step = notchwork.sql(query, out).row(0)
    print(f"  {prices:,} prices, {quotes:,} quotes, {observations:,} observations")
    print(f"  {cost.seconds:.1f} s, {cost.peak_gb:.2f} GB; seconds in steps: {stages}")
    print(f"  start-up and the last step: {cost.seconds - until_last_step:.1f} s", flush=True)
    return cost


def fresh_run(data: Path, out: Path) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    return timed_run(data, out)


def against(label: str, value: float, *, at_most: float | None = None, at_least: float = 0) -> None:
    is_met = value >= at_least and (at_most is None or value <= at_most)
    target = f"at least {at_least:,g}" if at_most is None else f"at most {at_most:g}"
    print(f"  {label}: {value:,.1f} (target {target}: {'met' if is_met else 'MISSED'})", flush=True)
