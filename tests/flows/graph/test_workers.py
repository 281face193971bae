"""Steps in real worker processes: their results, their errors, and their end."""

import os
import subprocess
import sys

import pytest

from notchwork.flows.graph import retries
from notchwork.flows.graph import step as step_module
from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.workers import start_workers
from notchwork.settings.errors import DataError, NotchworkError
from support import worker_steps
from support.shared import ROOT

# It has no `if __name__ == "__main__"`, as a user's script need not.
SCRIPT = """
from pathlib import Path
from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.workers import start_workers
from support import worker_steps

with start_workers(1, worker_steps.__name__) as workers:
    graph = Graph(Cache(Path("cache")), workers=workers)
    graph.wait(graph.add("hang", worker_steps.hang))
"""


@pytest.fixture(scope="module")
def workers():
    with start_workers(1, worker_steps.__name__) as started:
        yield started


def run(folder, workers, function, **arguments):
    with Graph(Cache(folder), workers=workers) as graph:
        graph.wait(one := graph.add("the step", function, **arguments))
        return graph.results[one]


def test_a_worker_computes_a_step_into_the_cache_on_one_thread(tmp_path, workers):
    result = run(tmp_path, workers, worker_steps.where_it_runs)
    process, threads = result.tables["process"].read().row(0)
    assert (process != os.getpid(), threads, result.is_cached) == (True, 1, False)
    assert run(tmp_path, None, worker_steps.where_it_runs).is_cached


def test_a_step_that_uses_gx_stays_in_the_runs_process(tmp_path, workers):
    result = run(tmp_path, workers, worker_steps.where_gx_runs)
    assert result.tables["process"].read()["id"].item() == os.getpid()


@pytest.mark.parametrize(
    ("how", "kind", "text"),
    [
        ("refused", DataError, "Fix the cell"),
        ("awkward", RuntimeError, "AwkwardError: out of luck"),
    ],
)
def test_a_steps_error_reaches_the_run_and_is_not_cached(tmp_path, workers, how, kind, text):
    with pytest.raises(kind) as raised:
        run(tmp_path, workers, worker_steps.fail, how=how)
    assert str(raised.value) == text
    assert "worker_steps.py" in raised.value.__notes__[0]
    assert not list(tmp_path.glob("*/manifest.json"))


def test_an_io_error_in_a_worker_is_retried(tmp_path, workers, monkeypatch):
    monkeypatch.setattr(retries, "RETRY_DELAY_SECONDS", 0)
    marker = tmp_path / "failed once"
    result = run(tmp_path / "cache", workers, worker_steps.fail_once, marker=str(marker))
    assert (marker.exists(), result.tables["rows"].rows) == (True, 1)


def test_a_worker_with_other_code_is_refused(tmp_path, workers, monkeypatch):
    monkeypatch.setattr(step_module, "code_hash", lambda module: "an upgrade during the run")
    with pytest.raises(NotchworkError, match="another version"):
        run(tmp_path, workers, worker_steps.where_it_runs)


def test_a_worker_that_is_killed_fails_the_run_with_a_fix(tmp_path):
    with start_workers(1, worker_steps.__name__) as own:
        for _ in range(2):
            with pytest.raises(NotchworkError, match=r"Lower run\.worker_processes"):
                run(tmp_path, own, worker_steps.fail, how="killed")
    assert not list(tmp_path.glob("*/manifest.json"))


def test_a_run_that_is_killed_takes_its_busy_worker_with_it(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE
    ) as process:
        assert int(process.stdout.readline()) != process.pid
        process.kill()
        # The worker shares the pipe, so this returns only when it has ended too.
        assert process.communicate(timeout=60)[0] == b""
