"""The steps that measure issuers: one for each partition's history, and a few for each later year.

A step gets only the data that its observations can see. New data therefore leaves the history in
the cache, and a correction of an issuer's data touches only the steps that look back to it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, date, timedelta
from functools import partial
from itertools import accumulate, chain, pairwise

import polars as pl

from notchwork.flows.graph.partitions import by_value, split
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.doubts import split_doubts
from notchwork.flows.steps.measure_inputs import (
    BLOCK_YEARS,
    CURRENT,
    HISTORY,
    MARKET_DATA,
    IssuerRanges,
    build_trailing_years,
    list_bond_dates,
    list_observations,
    split_market_data,
    split_statements,
)
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.measures.engine import measure_issuers, price_days_seen
from notchwork.transforms.measures.observations import KEY
from notchwork.transforms.measures.prices import grouped_by_issuer
from notchwork.warehouse.declarations.datasets import PRICES
from notchwork.warehouse.declarations.ops import FINGERPRINTS
from notchwork.warehouse.declarations.statements import TRAILING_PARTS, TRAILING_STATEMENTS

# Much of a step's cost is fixed. A year of so many partitions is about as large as one's history.
_MOST_PARTITIONS_IN_A_YEAR = 8
# Measuring more at once would raise a run's peak memory.
_BATCH_OBSERVATIONS = 40_000
_PRICE_COLUMNS = [column.name for column in PRICES.columns]


@dataclass(frozen=True)
class Period:
    """Some years' observations, sorted by issuer and date."""

    name: str
    observations: Output
    """Their occasions, their issuers' facts and their agency ratings."""
    measures: Output


@dataclass(frozen=True)
class Measured:
    as_of: date
    periods: dict[int, Period]
    tables: dict[str, Output]
    """The trailing years with their parts, and `ops.measure_fingerprints`."""
    doubts_at_issue: Output
    """The rows of quality.doubted_inputs that can touch a bond at issue."""
    bond_doubts: Output
    """Those that can touch a bond on any day."""

    @property
    def measures(self) -> Output:
        return Output.joined(period.measures for period in self.periods.values())


def add_measures(
    graph: Graph,
    valid: Validated,
    settings: Settings,
    doubts: Output | None = None,
    *,
    as_if_unlagged: bool = False,
) -> Measured:
    """`doubts` is quality.doubted_inputs, from which each row's `data_warnings` is made.

    With `as_if_unlagged`, only year ends are measured, as if no statement had a delay.
    """
    variant = " without publication lag" if as_if_unlagged else ""
    adjoining = split(["", *valid.partition_starts], _MOST_PARTITIONS_IN_A_YEAR)
    ranges = IssuerRanges(valid.partition_starts, [names[0] for names in adjoining[1:]])
    later_bounds = list(pairwise([0, *accumulate(map(len, adjoining))]))
    accounts = graph.add(
        f"build the trailing years{variant}",
        build_trailing_years,
        core=valid.core("issuers", "statements"),
        as_if_unlagged=as_if_unlagged,
        settings=only(settings.measures, "freshness"),
    )
    quoted = graph.add(
        f"list the days of quotes and holdings{variant}",
        list_bond_dates,
        core=valid.core("bonds", "bond_quotes", "holdings"),
    )
    found = graph.add(
        f"find observations{variant}",
        list_observations,
        core=valid.core("issuers", "bonds", "statements", "ratings"),
        bond_dates=quoted["dates"],
        months=each(valid.price_steps, "months"),
        ranges=ranges,
        year_ends_only=as_if_unlagged,
        settings=only(settings, "run.as_of", "run.month_ends", "measures.freshness"),
    )
    groups = graph.table(found["groups"]).read()
    as_of, single_years_from = graph.table(found["as_of"]).read().row(0)
    split_years = partial(
        graph.add,
        years=accounts[TRAILING_STATEMENTS.name],
        issuers=accounts["issuers"],
        ranges=ranges,
        settings=settings.measures,
    )
    # The as-of date has a step of its own, which is the only one to run again in a new year.
    dated = split_years(
        f"split the statements{variant}",
        split_statements,
        spans={
            period: (MINYEAR, single_years_from - 1) if period == HISTORY else (period, period)
            for period in groups["period"].unique(maintain_order=True)
            if period != CURRENT
        },
    )
    current = split_years(
        f"split the statements of the as-of date{variant}",
        split_statements,
        spans={CURRENT: (as_of.year - 1, MAXYEAR)},
    )
    market = graph.add(
        f"split the market data{variant}",
        split_market_data,
        core=valid.core("issuers", "statements", *MARKET_DATA),
        quoted=each(valid.price_steps, "currencies"),
        groups=found["groups"],
        settings=settings.measures,
    )
    doubted = graph.add(
        f"split the doubts{variant}",
        split_doubts,
        doubts=doubts or Output(),
        parts=accounts[TRAILING_PARTS.name],
        currencies=market["currencies"],
        groups=found["groups"],
        ranges=ranges,
        settings=settings.measures,
    )
    steps, measures = [], defaultdict(list)
    for period, number, first, last, periods in groups.rows():
        start, stop = (number, number + 1) if period == HISTORY else later_bounds[number]
        validated = list(chain(*valid.price_partitions[start:stop]))
        issuers = current if period == CURRENT else dated
        added = graph.add(
            f"measure {_name(period, single_years_from)}{variant}, {_partitions(start, stop)}",
            measure,
            observations=found[f"keys/{period}/{number}"],
            prices=_prices_seen(graph, validated, first, last, settings.measures),
            core={
                "issuers": issuers[f"issuers/{period}/{number}"],
                "trailing_statements": issuers[f"statements/{period}/{number}"],
                "doubts": doubted[f"spans/{period}/{number}"],
                **{name: market[f"{name}/{period}"] for name in MARKET_DATA},
            },
            settings=settings.measures,
        )
        own = {one: added[f"measures/{one}"] for one in periods}
        steps.append([added.arguments["observations"], Output.joined(own.values())])
        for one, rows in own.items():
            measures[one].append(rows)
    listed = graph.add(f"list the fingerprints{variant}", list_fingerprints, measured=steps)
    return Measured(
        as_of,
        {
            period: Period(
                _name(period, single_years_from),
                found[f"observations/{period}"],
                Output.joined(measures[period]),
            )
            for period in sorted(measures)
        },
        {
            FINGERPRINTS.name: listed[FINGERPRINTS.name],
            **{t.name: accounts[t.name] for t in (TRAILING_STATEMENTS, TRAILING_PARTS)},
        },
        doubted["at_issue"],
        doubted["bonds"],
    )


@step("measure", is_remote=True)
def measure(
    observations: StoredTable,
    prices: StoredTable,
    core: dict[str, StoredTable],
    settings: MeasureSettings,
) -> Tables:
    """Gives `measures/<period>`, by the `period` that each observation names."""
    keys = observations.read()
    is_seen = (
        pl.col("date") >= keys["as_of_date"].dt.offset_by(f"-{price_days_seen(settings)}d").min()
    )
    # Leaving out other issuers' prices pays only where they are most of them.
    if keys["issuer_id"].n_unique() < core["issuers"].rows / 2:
        is_seen &= pl.col("issuer_id").is_in(keys["issuer_id"].cast(pl.Categorical).implode())
    years = (year.filter(is_seen) for year in prices.frames(_PRICE_COLUMNS))
    datasets = read_each(core)
    datasets["prices"] = grouped_by_issuer(
        pl.concat([PRICES.core.empty().select(_PRICE_COLUMNS), *years])
    )
    for batch in keys.iter_slices(_BATCH_OBSERVATIONS):
        measures = measure_issuers(batch, datasets, settings)
        for period, rows in by_value(measures, batch["period"]).items():
            yield f"measures/{period}", rows


@step("measure")
def list_fingerprints(measured: list[list[StoredTable]]) -> Tables:
    """`measured` has each step's observations and its measures."""
    for keys, measures in measured:
        yield FINGERPRINTS.name, keys.read(KEY).with_columns(fingerprint=pl.lit(measures.digest))


def _prices_seen(
    graph: Graph, validated: Sequence[Step], first: date, last: date, settings: MeasureSettings
) -> Output:
    """These steps' prices of the years that observations between two dates look back to."""
    by_year, look_back = graph.outputs(validated, "core/"), timedelta(price_days_seen(settings))
    years = range((max(first, date.min + look_back) - look_back).year, last.year + 1)
    return Output.joined(by_year.get(str(year), Output()) for year in years)


def _name(period: int, single_years_from: int) -> str:
    if period == CURRENT:
        return "the as-of date"
    if period == HISTORY:
        return f"the years before {single_years_from}"
    return str(period) if period >= single_years_from else f"{period} to {period + BLOCK_YEARS - 1}"


def _partitions(start: int, stop: int) -> str:
    return f"partition {stop}" if stop - start == 1 else f"partitions {start + 1} to {stop}"
