"""Whole runs on a simulated market of 5,000 issuers, 20 years of prices and 100,000 bonds."""

import shutil
import sys
from pathlib import Path

import polars as pl

import notchwork
from benchmarks.timing import WORK, against, cost_of, cost_of_run, stages_of
from notchwork.sources.simulation.design import Design
from notchwork.sources.simulation.market import write_market

# The simulator leaves 2% of issuers without prices, so 5,100 give 5,000 with them.
ISSUERS, BONDS = 5100, 100_000
LOAD = """
import duckdb, sys
with duckdb.connect(sys.argv[2]) as connection:
    query = "CREATE TABLE p AS FROM read_parquet(?) ORDER BY issuer_id, date"
    connection.execute(query, sys.argv[1:2])
"""


def write_folders() -> None:
    for name, share in (("whole", 1), ("tenth", 10)):
        design = Design(issuers=ISSUERS // share, bonds=BONDS // share, first_year=1995)
        write_market(WORK / name, design)
    shutil.copytree(
        WORK / "whole", WORK / "csv", ignore=shutil.ignore_patterns("prices.*"), dirs_exist_ok=True
    )
    pl.scan_parquet(WORK / "whole/prices.parquet").sink_csv(WORK / "csv/prices.csv")


def fresh_run(name: str):
    out = WORK / f"{name}-out"
    shutil.rmtree(out, ignore_errors=True)
    cost = cost_of_run(WORK / name, out, "--direct")
    print(
        f"  {name}: {cost.seconds:.1f} s, {cost.peak_gb:.1f} GB; {stages_of(out, cost.seconds)}",
        flush=True,
    )
    return cost


def load_seconds(prices: Path) -> float:
    target = WORK / "load.duckdb"
    seconds = cost_of("-c", LOAD, prices, target).seconds
    target.unlink()
    return seconds


def run() -> bool:
    # In a process of its own, whose memory would otherwise count towards its children's peaks.
    cost_of("-m", "benchmarks.whole_market")
    prices = WORK / "whole/prices.parquet"
    rows = pl.scan_parquet(prices).select(pl.len()).collect().item()
    load = min(load_seconds(prices) for _ in range(2))
    print(f"Whole market, {rows:,} prices, which DuckDB loads sorted in {load:.1f} s")
    whole, tenth, csv = (fresh_run(name) for name in ("whole", "tenth", "csv"))
    against("times DuckDB's load", whole.seconds / load, at_most=30)
    against("GB at the peak", whole.peak_gb, at_most=6)
    against("times a tenth of the size", whole.seconds / tenth.seconds, at_most=12)
    against("CSV, times the Parquet run", csv.seconds / whole.seconds, at_most=1.5)
    against("CSV, GB at the peak", csv.peak_gb, at_most=6)

    query = "SELECT bit_xor(hash(m)) FROM marts.bond_measures m"
    hashes = {notchwork.sql(query, WORK / f"{name}-out").item() for name in ("whole", "csv")}
    cost_of("-m", "benchmarks.whole_market", "next-day")
    next_day = cost_of_run(WORK / "whole", WORK / "whole-out", "--direct")
    print(f"  after one more day of prices: {next_day.seconds:.1f} s, {next_day.peak_gb:.1f} GB")
    return len(hashes) == 1


def add_day() -> None:
    prices = pl.read_parquet(WORK / "whole/prices.parquet")
    last = prices.filter(date=pl.date(2013, 12, 31)).with_columns(date=pl.date(2014, 1, 2))
    pl.concat([prices, last]).write_parquet(WORK / "whole/prices.parquet")


if __name__ == "__main__":
    add_day() if sys.argv[1:] else write_folders()
