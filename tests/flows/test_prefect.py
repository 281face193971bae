"""Flows, deployments and Dask, with real servers and workers on loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
from polars.testing import assert_frame_equal

import notchwork
from notchwork.flows.graph.cluster import ClusterError, connect_cluster
from notchwork.flows.graph.step import StepCall
from notchwork.flows.steps.measures import list_fingerprints
from notchwork.settings.run import RunSettings
from notchwork.warehouse.publishing import sole_writer
from support.cli import BIN, notchwork_ok, notchwork_process
from support.manual import blocks
from support.markets import add_price_day
from support.processes import api, ended_run, eventually, free_port, running
from support.shared import ROOT


def environment(home, **more):
    return {**os.environ, "PREFECT_HOME": str(home), "PATH": f"{BIN}:{os.environ['PATH']}", **more}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The environment of a client of one Prefect server."""
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    env = environment(tmp_path_factory.mktemp("prefect"), PREFECT_API_URL=url)
    with running(
        BIN / "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--no-ui",
        env=env,
    ):
        eventually(lambda: httpx.get(f"{url}/health", trust_env=False).is_success)
        yield env


def check_tasks(url, desk):
    """Each step is a task run, cached if the step was, with edges from the steps that it read."""
    steps = dict(notchwork.sql("SELECT step, is_cached FROM ops.steps", desk).rows())

    def all_ended():
        of_run = {"name": {"any_": ["notchwork-run"]}}
        tasks = {task["name"]: task for task in api(url, "task_runs/filter", flows=of_run)}
        ended = {name for name, task in tasks.items() if task["state_type"] == "COMPLETED"}
        return ended == {*steps, "publish"} and tasks

    tasks = eventually(all_ended)
    assert {name: tasks[name]["state_name"] == "Cached" for name in steps} == steps
    assert set(steps.values()) == {True, False}
    names = {task["id"]: name for name, task in tasks.items()}
    upstream = {
        name: {names[edge["id"]] for edge in task["task_inputs"]["upstream"]}
        for name, task in tasks.items()
    }
    assert upstream["validate bonds"] == {"read bonds.csv", "validate issuers"}
    assert [name for name in upstream if not upstream[name]].count("read issuers.csv") == 1
    assert "validate prices, partition 1" in upstream["measure the as-of date, partition 1"]


def test_a_deployment_is_picked_up_by_a_worker_and_completed(server, desk, tmp_path):
    add_price_day(desk / "data")
    url = server["PREFECT_API_URL"]
    env = {**server, "NOTCHWORK_DATA": str(desk / "data"), "NOTCHWORK_OUT": str(desk)}
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    path = desk / "data/notchwork.toml"
    path.write_text(
        path.read_text().replace("[run]", "[run]\nwait_seconds = 0")
        + "[alerts]\ndowngrade_notches = 1\n"
    )
    with running(
        BIN / "prefect",
        "worker",
        "start",
        "--pool",
        "notchwork",
        "--type",
        "process",
        env={**env, "PREFECT_WORKER_QUERY_SECONDS": "1"},
    ):
        eventually(lambda: api(url, "work_pools/filter"))
        deploy = [BIN / "prefect", "--no-prompt", "deploy", "--all"]
        subprocess.run(deploy, env=env, cwd=tmp_path, check=True, capture_output=True)
        deployments = {found["name"]: found for found in api(url, "deployments/filter")}
        assert set(deployments) == {"weekday-refresh", "on-demand", "quality-check"}
        assert deployments["weekday-refresh"]["schedules"][0]["schedule"]["cron"] == "0 6 * * 1-5"
        # While another run has the folder, the deployment's waits longer than wait_seconds.
        with sole_writer(desk, 0):
            started = [
                api(url, f"deployments/{deployments[name]['id']}/create_flow_run")
                for name in ("weekday-refresh", "quality-check")
            ]
            ended_run(url, started[1]["id"])
            waiting = {"name": {"like_": "run data"}, "state": {"type": {"any_": ["RUNNING"]}}}
            eventually(lambda: api(url, "flow_runs/filter", flow_runs=waiting))
        ended = [ended_run(url, run["id"]) for run in started]
    assert [run["state_type"] for run in ended] == ["COMPLETED"] * 2
    assert ended[0]["name"].startswith("refresh data 20")
    assert (
        notchwork.sql("SELECT max(as_of_date)::VARCHAR FROM ops.runs", desk).item() == "2012-01-02"
    )
    check_tasks(url, desk)
    artifacts = {found["key"]: str(found["data"]) for found in api(url, "artifacts/filter")}
    assert "Published run" in artifacts["notchwork-summary"]
    assert "rows_rejected" in artifacts["notchwork-quality"]
    assert "altman" in artifacts["notchwork-rating-changes"]
    assert "would go ahead" in artifacts["notchwork-check"]
    assert "rating fell" in artifacts["notchwork-alerts"]
    named = {"event": {"name": ["notchwork.alerts"]}}
    (event,) = eventually(lambda: api(url, "events/filter", filter=named)["events"])
    assert event["payload"]["count"] == notchwork.sql("FROM marts.alerts", desk).height


@pytest.mark.slow
def test_alerts_of_a_run_that_failed_after_publishing_are_announced_once_by_the_next(server, desk):
    def run():
        return notchwork_process("run", desk / "data", "--out", desk, env=server).returncode

    def events():
        named = {"event": {"name": ["notchwork.alerts"]}}
        found = api(server["PREFECT_API_URL"], "events/filter", filter=named)["events"]
        return [event for event in found if event["payload"]["run_id"] == run_id]

    add_price_day(desk / "data")
    (desk / "report.html").unlink()
    (desk / "report.html").mkdir()
    assert run() == 1
    (desk / "report.html").rmdir()
    run_id = notchwork.sql("SELECT arg_max(run_id, run_number) FROM ops.runs", desk).item()
    assert events() == []
    assert (run(), run()) == (0, 0)
    assert len(eventually(events)) == 1


def test_a_refused_run_is_failed_and_is_not_retried(server, desk):
    (desk / "data/issuers.csv").write_text("issuer_id\nSIM0001\n")
    done = notchwork_process("run", desk / "data", "--out", desk, env=server)
    assert done.returncode == 1
    assert "currency" in done.stderr
    assert "Traceback" not in done.stderr
    assert (desk / "refused/quality.html").exists()
    url, failed = server["PREFECT_API_URL"], {"state": {"type": {"any_": ["FAILED"]}}}
    (run,) = api(url, "flow_runs/filter", flow_runs=failed)
    assert "currency" in run["state"]["message"]
    (task,) = eventually(lambda: api(url, "task_runs/filter", task_runs=failed))
    assert (task["name"], task["run_count"]) == ("read issuers.csv", 1)


@pytest.mark.slow
def test_the_manuals_automation_waits_for_the_event_of_alerts(server):
    url = server["PREFECT_API_URL"]
    (example,) = (block for block in blocks("python") if "Automation" in block)
    on_loopback = re.sub(r'https://[^"]+', f"http://127.0.0.1:{free_port()}/hook", example)
    subprocess.run([sys.executable, "-c", on_loopback], env=server, check=True)
    (automation,) = api(url, "automations/filter")
    httpx.delete(f"{url}/automations/{automation['id']}", trust_env=False).raise_for_status()
    assert automation["trigger"]["expect"] == ["notchwork.alerts"]


FLAKY_RUN = """
import errno, pathlib, sys, notchwork
opened, open_path = [], pathlib.Path.open

def flaky(self, *arguments, **options):
    opened.append(self.name)
    if self.name == "DGS1 {daily}.csv" and opened.count(self.name) == 2:
        raise OSError(errno.EIO, "Input/output error")
    return open_path(self, *arguments, **options)

pathlib.Path.open = flaky
notchwork.run(sys.argv[1], sys.argv[2], direct=False)
"""


@pytest.mark.slow
def test_prefect_retries_a_read_after_an_io_error(server, desk):
    (desk / "data/DGS1 {daily}.csv").write_text("observation_date,DGS1\n2012-01-03,0.12\n")
    subprocess.run([sys.executable, "-c", FLAKY_RUN, desk / "data", desk], env=server, check=True)
    assert notchwork.sql("SELECT max(date)::VARCHAR FROM core.rates", desk).item() == "2012-01-03"
    named = {
        "name": {"any_": ["read DGS1 {daily}.csv"]},
        "state": {"type": {"any_": ["COMPLETED"]}},
    }
    (task,) = eventually(
        lambda: api(server["PREFECT_API_URL"], "task_runs/filter", task_runs=named)
    )
    assert task["run_count"] == 2


def test_two_served_folders_of_one_name_keep_their_own_deployments(server, tmp_path):
    url, crons = server["PREFECT_API_URL"], {"us": "0 6 1 6 *", "eu": "0 7 1 6 *"}
    with ExitStack() as stack:
        for region, cron in crons.items():
            (data := tmp_path / region / "bonds").mkdir(parents=True)
            command = ("serve", data, "--out", data.with_name("out"), "--cron", cron)
            stack.enter_context(running(BIN / "notchwork", *command, env=server))
        named = {"name": {"like_": "bonds"}}
        found = eventually(
            lambda: len(all_ := api(url, "deployments/filter", deployments=named)) == 4 and all_
        )
    scheduled = {
        Path(one["parameters"]["data"]).parent.name: one["schedules"][0]["schedule"]["cron"]
        for one in found
        if one["schedules"]
    }
    assert scheduled == crons
    assert "bonds" in {one["name"] for one in found}


@pytest.mark.slow
def test_without_a_server_prefect_starts_its_own_and_keeps_quiet(desk, tmp_path):
    done = notchwork_ok(
        "run", desk / "data", "--out", desk, "--as-of", "2011-12-29", env=environment(tmp_path)
    )
    assert [line for line in done.stderr.splitlines() if "steps done" not in line] == [
        "Starting Prefect's temporary server",
        "[1/5] read",
        "[2/5] validate",
        "[3/5] measure",
        "[4/5] study",
        "[5/5] publish",
    ]
    assert done.stdout.startswith("Published run")


def test_a_server_that_is_down_is_named(desk, tmp_path):
    url = f"http://127.0.0.1:{free_port()}/api"
    done = notchwork_process(
        "run", desk / "data", "--out", desk, env=environment(tmp_path, PREFECT_API_URL=url)
    )
    assert done.returncode == 1
    assert f"{url} does not answer" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_serve_runs_its_schedule_and_stops_cleanly(desk, tmp_path, stop):
    add_price_day(desk / "data")
    port = free_port()
    command = ("serve", desk / "data", "--out", desk, "--cron", "* * * * *", "--port", port)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with running(BIN / "notchwork", *command, env=environment(tmp_path), **pipes) as process:
        assert process.stdout.readline() == f"Prefect's UI: http://127.0.0.1:{port}\n"
        assert httpx.get(
            f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True
        ).is_success
        eventually(lambda: notchwork.sql("SELECT count(*) FROM ops.runs", desk).item() == 2)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=90)
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"http://127.0.0.1:{port}", trust_env=False)


@contextmanager
def dask_cluster(desk, folder):
    """A scheduler and two workers, which start in a folder of their own."""
    address, local = f"tcp://127.0.0.1:{free_port()}", ("--host", "127.0.0.1", "--no-dashboard")
    local += ("--dashboard-address", "127.0.0.1:0")
    path = desk / "data/notchwork.toml"
    chosen = f"[run]\ndask_scheduler = '{address}'\npartition_issuers = 1\nwait_seconds = 120"
    path.write_text(path.read_text().replace("[run]", chosen))
    options = {"cwd": folder, "env": environment(folder)}
    with ExitStack() as stack:
        scheduler = (BIN / "dask", "scheduler", *local, "--port", address.rpartition(":")[2])
        stack.enter_context(running(*scheduler, **options))
        worker = (BIN / "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
        workers = {
            name: stack.enter_context(running(*worker, "--name", name, **options)) for name in "ab"
        }
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers


@pytest.mark.slow
@pytest.mark.parametrize(("how", "kill"), [((), False), ((), True), (("--direct",), True)])
def test_two_dask_workers_give_the_tables_of_a_local_run(
    server, desk, small_out, tmp_path, how, kill
):
    with dask_cluster(desk, tmp_path) as (client, workers):
        command = (BIN / "notchwork", "run", desk / "data", "--out", desk, "--force", *how)
        with running(*command, env=server, stderr=subprocess.PIPE, text=True) as process:
            if kill:
                # A paused worker keeps its tasks, so it is certain to die with work in hand.
                workers["a"].send_signal(signal.SIGSTOP)
                eventually(
                    lambda: (
                        client.run_on_scheduler(
                            lambda dask_scheduler: any(
                                w.processing
                                for w in dask_scheduler.workers.values()
                                if w.name == "a"
                            )
                        )
                        or process.poll() is not None
                    )
                )
                workers["a"].kill()
            assert process.wait(240) == 0, process.stderr.read()
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == (1 if kill else 2)
    assert min(done.values()) > 0
    assert sum(done.values()) >= 12
    for table in ("marts.issuer_measures", "marts.bond_measures", "results.coefficients"):
        assert_frame_equal(
            *(notchwork.sql(f"FROM {table}", out) for out in (desk, small_out)), check_exact=True
        )


@pytest.mark.slow
def test_a_step_fails_once_the_cluster_has_had_no_worker_for_a_while(desk, tmp_path):
    with dask_cluster(desk, tmp_path) as (client, workers):
        settings = RunSettings(dask_scheduler=client.scheduler.address, wait_seconds=2)
        with connect_cluster(settings) as cluster:
            for worker in workers.values():
                worker.kill()
            with pytest.raises(ClusterError, match="a worker are up"):
                cluster.compute(StepCall.of(list_fingerprints, {"measured": []}))


def test_a_failed_source_fails_the_pull_and_spares_the_others(server, desk):
    port = free_port()
    urls = "".join(
        f"[[pull.urls]]\nname = '{name}'\ndataset = 'fx'\n"
        f"url = 'http://127.0.0.1:{port}/{name}.csv'\n"
        for name in ("missing", "fx")
    )
    (folder := desk / "new").mkdir()
    (folder / "notchwork.toml").write_text(urls)
    with running(
        sys.executable, "-m", "http.server", port, "--bind", "127.0.0.1", cwd=desk / "data"
    ):
        eventually(lambda: httpx.get(f"http://127.0.0.1:{port}", trust_env=False).is_success)
        done = notchwork_process("pull", folder, env=server)
    assert done.returncode == 1
    assert "missing: FAILED" in done.stdout
    assert "fx: ok" in done.stdout
    assert (folder / "fx/pulled/url_fx.csv").exists()
    named = {"name": {"like_": "pull new"}}
    (run,) = api(server["PREFECT_API_URL"], "flow_runs/filter", flow_runs=named)
    assert run["state_type"] == "FAILED"
