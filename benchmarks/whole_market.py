"""A run on a simulated market of 5,000 issuers and 100,000 bonds, and the next day's run."""

import shutil
from pathlib import Path
from statistics import median

import notchwork
from benchmarks.markets import add_day, market
from benchmarks.timing import WORK, against, cost_of, fresh_run, timed_run

ROUNDS = 3
LOAD = """
import duckdb, sys
with duckdb.connect(sys.argv[2]) as connection:
    query = "CREATE TABLE p AS FROM read_parquet(?) ORDER BY issuer_id, date"
    connection.execute(query, sys.argv[1:2])
"""


def load_seconds(prices: Path) -> float:
    target = WORK / "load.duckdb"
    target.unlink(missing_ok=True)
    return cost_of("-c", LOAD, prices, target).seconds


def run() -> bool:
    """The speed of shared cores drifts, so each ratio is the median of several rounds."""
    data, out = market("whole"), WORK / "whole-out"
    query = "SELECT bit_xor(hash(m)) FROM marts.bond_measures m"
    ratios, percents, peaks, is_same = [], [], [], True
    for number in range(1, ROUNDS + 1):
        shutil.rmtree(data / "prices", ignore_errors=True)
        print(f"Whole market, round {number}")
        before = load_seconds(data / "prices.parquet")
        whole = fresh_run(data, out)
        load = (before + load_seconds(data / "prices.parquet")) / 2
        print(f"  DuckDB loads its prices sorted in {load:.1f} s")
        expected = notchwork.sql(query, out).item()
        print("One more day of prices")
        add_day(data)
        next_day = timed_run(data, out)
        is_same &= notchwork.sql(query, out).item() == expected
        ratios.append(whole.seconds / load)
        percents.append(100 * next_day.seconds / whole.seconds)
        peaks += [whole.peak_gb, next_day.peak_gb]
    shutil.rmtree(data / "prices")
    print(f"All {ROUNDS} rounds")
    against(f"times DuckDB's load, median of {_listed(ratios)}", median(ratios), at_most=10)
    against("GB at the peak, highest", max(peaks), at_most=2)
    against(f"one more day, percent, median of {_listed(percents)}", median(percents), at_most=30)
    return is_same


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.1f}" for value in values)
