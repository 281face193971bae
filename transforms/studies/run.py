"""Runs every study over the marts."""

import polars as pl

from notchwork.settings import Settings
from notchwork.warehouse.declarations import results
from notchwork.warehouse.declarations.datasets import Core


def run_studies(
    bonds: pl.DataFrame, issuers: pl.DataFrame, core: Core, settings: Settings
) -> dict[str, pl.DataFrame]:
    """Every table of the studies, by its full name."""
    return {table.name: table.empty() for table in results.TABLES}
