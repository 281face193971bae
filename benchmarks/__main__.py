"""Runs the benchmarks named, or all. Exits with 1 if any answers disagree."""

import os
import platform
import subprocess
import sys
from importlib import import_module

NAMES = ("solvers", "bond_yields", "ols", "coverage", "us_market", "whole_market", "larger_markets")

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(NAMES)}.")
if len(names := sys.argv[1:] or NAMES) == 1:
    if not import_module(f"benchmarks.{names[0]}").run():
        sys.exit(f"Answers disagree in {names[0]}.")
    sys.exit()

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
failed = []
for name in names:
    print(flush=True)
    # Each has a process of its own: a run's peak memory is at least that of whatever started it.
    if subprocess.call([sys.executable, "-m", "benchmarks", name]):
        failed.append(name)
if failed:
    sys.exit(f"These failed: {', '.join(failed)}")
