"""Times whole commands, and holds figures against their targets."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import notchwork

WORK = Path(__file__).parent / "work"


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float


def cost_of(*command: object, env: dict[str, str] | None = None) -> Cost:
    """Wall time and peak resident memory of a Python command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, command)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env={**os.environ, **(env or {})},
    )
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(errors.decode())
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - start, usage.ru_maxrss * unit / 1e9)


def cost_of_run(data: Path, out: Path, *flags: str, env: dict[str, str] | None = None) -> Cost:
    return cost_of("-m", "notchwork", "run", data, "--out", out, *flags, env=env)


def stages_of(out: Path, total: float) -> str:
    """The last run's stages. The rest is start-up, hashing the files, and the reports."""
    query = """
        SELECT stage_seconds, epoch(finished_at - started_at) FROM ops.runs
        ORDER BY run_number DESC LIMIT 1"""
    stages, before_publishing = notchwork.sql(query, out).row(0)
    return f"{stages}; publishing, reports and start-up {total - before_publishing:.1f}"


def against(label: str, value: float, *, at_most: float | None = None, at_least: float = 0) -> None:
    is_met = value >= at_least and (at_most is None or value <= at_most)
    target = f"at least {at_least:,g}" if at_most is None else f"at most {at_most:g}"
    print(f"  {label}: {value:,.1f} (target {target}: {'met' if is_met else 'MISSED'})", flush=True)
