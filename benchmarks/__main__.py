"""Runs the benchmarks named, or all. Exits with 1 if any answers disagree."""

import os
import platform
import subprocess
import sys

NAMES = ("solvers", "bond_yields", "ols", "coverage", "us_market", "whole_market", "larger_markets")

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(NAMES)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
failed = []
for name in sys.argv[1:] or NAMES:
    print(flush=True)
    # Each has a process of its own: a run's peak memory is at least that of whatever started it.
    program = f"from benchmarks.{name} import run; run() or exit('Answers disagree in {name}.')"
    if subprocess.call([sys.executable, "-c", program]):
        failed.append(name)
if failed:
    sys.exit(f"These failed: {', '.join(failed)}")
