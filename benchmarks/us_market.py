"""A run on the real US market: direct, beside the first release, unchanged, and through Prefect."""

import compileall
import os
import shutil
import subprocess
from pathlib import Path
from statistics import median

import notchwork
from benchmarks.timing import WORK, against, cost_of_run, fresh_run

REPOSITORY = Path(__file__).parents[1]
OUTSIDE = Path(os.environ.get("NOTCHWORK_SHARED", REPOSITORY.parent / "shared"))
FIRST_RELEASE = "67276be"
ROUNDS = 5


def unpack_first_release() -> dict[str, str] | None:
    """Gives the environment in which the first release runs, or None if git lacks its commit."""
    folder = WORK / "first-release"
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=REPOSITORY, capture_output=True)
    if archive.returncode:
        return None
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": str(folder / "src")}


def time_direct_runs(data: Path, out: Path) -> float:
    """Gives the median seconds. The cores' speed drifts, so the first release runs in between."""
    release_env, release_out = unpack_first_release(), WORK / "us-first-release"
    seconds, percents = [], []
    for _ in range(ROUNDS):
        seconds.append(fresh_run(data, out).seconds)
        if release_env:
            shutil.rmtree(release_out, ignore_errors=True)
            before = cost_of_run(data, release_out, "--direct", env=release_env).seconds
            print(f"  The first release takes {before:.1f} s")
            percents.append(100 * seconds[-1] / before)
    against(f"seconds, direct (median of {ROUNDS})", median(seconds), at_most=15)
    if release_env:
        against("percent of the first release's time", median(percents), at_most=100)
    else:
        print(f"  The first release is not timed: this checkout lacks commit {FIRST_RELEASE}.")
    return median(seconds)


def run() -> bool:
    data, out = OUTSIDE / "us-market/data", WORK / "us"
    if not data.is_dir():
        print("US market: skipped. Set NOTCHWORK_SHARED to the folder that holds us-market.")
        return True
    print("US market")
    direct = time_direct_runs(data, out)
    against("seconds, unchanged", cost_of_run(data, out, "--direct").seconds, at_most=3)

    expected = notchwork.sql("FROM marts.bond_measures", out)
    home = {"PREFECT_HOME": str(WORK / "prefect")}
    shutil.rmtree(WORK / "prefect", ignore_errors=True)
    for occasion in ("the first time", "later"):
        shutil.rmtree(out)
        added = cost_of_run(data, out, env=home).seconds - direct
        print(f"  Prefect's temporary server adds {added:.0f} s {occasion}")
    return expected.equals(notchwork.sql("FROM marts.bond_measures", out))
