"""The steps that measure issuers: one for a few partitions of issuers in each period of time.

A step gets only the data that its observations can see. New data therefore leaves the earlier
periods in the cache, and a correction touches only the periods that look back to it.
"""

from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, date, timedelta
from functools import partial
from itertools import accumulate, chain, pairwise

import polars as pl

from notchwork.flows.graph.partitions import by_partition, by_value, split
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.doubts import split_doubts
from notchwork.flows.steps.validation import Validated, whole_bonds
from notchwork.settings import Settings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.bonds.panel import bond_observations
from notchwork.transforms.measures.engine import (
    market_data_seen,
    measure_issuers,
    price_days_seen,
    statements_seen,
)
from notchwork.transforms.measures.observations import KEY, find_observations, run_date
from notchwork.transforms.measures.prices import grouped_by_issuer
from notchwork.transforms.statements.filings import without_publication_lag
from notchwork.transforms.statements.trailing_years import trailing_years
from notchwork.warehouse.declarations.datasets import PRICES
from notchwork.warehouse.declarations.marts.wide import MOVING_OCCASIONS, OCCASIONS
from notchwork.warehouse.declarations.ops import FINGERPRINTS
from notchwork.warehouse.declarations.statements import TRAILING_PARTS, TRAILING_STATEMENTS
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE

# Shorter periods save more after a change, but each reads a year of prices from before its start.
_PERIOD_YEARS = 4
# Much of a step's cost is fixed. But with more than these, month-end observations pass 2 GB.
_MOST_PARTITIONS = 3
CURRENT = 9999
"""The period of the observations that exist only because of the run's as-of date."""

_ORIGIN = (SOURCE_FILE.name, SOURCE_LINE.name)
_PRICE_COLUMNS = [column.name for column in PRICES.columns]
_MARKET_DATA = ("market_index", "rates", "fx")


@dataclass(frozen=True)
class Period:
    """Some years' observations, each frame sorted by issuer and date."""

    name: str
    observations: Output
    """Their occasions, their issuers' facts and their agency ratings."""
    steps: list[Step]
    """Steps in order of issuer, which give `measures`."""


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
    def steps(self) -> list[Step]:
        return [one for period in self.periods.values() for one in period.steps]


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
    # From here on, a partition is such a run of adjoining partitions of prices.
    runs = split(["", *valid.partition_starts], _MOST_PARTITIONS)
    starts = [names[0] for names in runs[1:]]
    bounds = list(pairwise([0, *accumulate(map(len, runs))]))
    accounts = graph.add(
        f"build the trailing years{variant}",
        build_trailing_years,
        core=valid.core("issuers", "statements"),
        starts=starts,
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
        starts=starts,
        year_ends_only=as_if_unlagged,
        settings=only(settings, "run.as_of", "run.month_ends", "measures.freshness"),
    )
    groups = graph.table(found["groups"]).read()
    as_of, single_years_from = graph.table(found["as_of"]).read().row(0)
    last_years = {
        period: period if period >= single_years_from else period + _PERIOD_YEARS - 1
        for period in groups["period"].unique(maintain_order=True)
    }
    names = {period: _name(period, last) for period, last in last_years.items()}
    split_years = partial(
        graph.add,
        years=accounts[TRAILING_STATEMENTS.name],
        starts=starts,
        settings=settings.measures,
    )
    # The as-of date has a step of its own, which is the only one to run again in a new year.
    dated = split_years(
        f"split the statements{variant}",
        split_statements,
        spans={period: (period, last) for period, last in last_years.items() if period != CURRENT},
    )
    current = split_years(
        f"split the statements of the as-of date{variant}",
        split_statements,
        spans={CURRENT: (as_of.year - 1, MAXYEAR)},
    )
    market = graph.add(
        f"split the market data{variant}",
        split_market_data,
        core=valid.core("issuers", "statements", *_MARKET_DATA),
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
        starts=starts,
        settings=settings.measures,
    )
    prices = [
        graph.outputs(chain(*valid.price_partitions[start:stop]), "core/") for start, stop in bounds
    ]
    look_back = timedelta(price_days_seen(settings.measures))
    steps: dict[int, list[Step]] = {period: [] for period in names}
    for period, partition, first, last in groups.rows():
        years = range((max(first, date.min + look_back) - look_back).year, last.year + 1)
        statements = current if period == CURRENT else dated
        steps[period].append(
            graph.add(
                f"measure {names[period]}{variant}, {_partitions(*bounds[partition])}",
                measure,
                observations=found[f"keys/{period}/{partition}"],
                prices=Output.joined(prices[partition].get(str(year), Output()) for year in years),
                core={
                    "issuers": accounts[f"issuers/{partition}"],
                    "trailing_statements": statements[f"statements/{period}/{partition}"],
                    "doubts": doubted[f"spans/{period}/{partition}"],
                    **{name: market[f"{name}/{period}"] for name in _MARKET_DATA},
                },
                settings=settings.measures,
            )
        )
    listed = graph.add(
        f"list the fingerprints{variant}",
        list_fingerprints,
        measured=[
            [one.arguments["observations"], one["measures"]] for one in chain(*steps.values())
        ],
    )
    return Measured(
        as_of,
        {p: Period(names[p], found[f"observations/{p}"], own) for p, own in steps.items()},
        {
            FINGERPRINTS.name: listed[FINGERPRINTS.name],
            **{t.name: accounts[t.name] for t in (TRAILING_STATEMENTS, TRAILING_PARTS)},
        },
        doubted["at_issue"],
        doubted["bonds"],
    )


@step("measure")
def list_bond_dates(core: dict[str, StoredTable]) -> Tables:
    dated = ["bond_id", "date"]
    holdings, bonds = core["holdings"].read(dated), core["bonds"].read(["bond_id", "issuer_id"])
    pieces = whole_bonds(core["bond_quotes"], dated)
    pairs = pl.concat(bond_observations(quotes, holdings, bonds) for quotes in pieces)
    yield "dates", pairs.unique().sort(KEY)


@step("measure")
def list_observations(
    core: dict[str, StoredTable],
    bond_dates: StoredTable,
    months: StoredTable,
    starts: list[str],
    year_ends_only: bool,
    settings: Settings,
) -> Tables:
    """`groups` lists each period's partitions, with their first and last observation."""
    datasets = {
        "issuers": core["issuers"].read(),
        "ratings": core["ratings"].read(),
        "bonds": core["bonds"].read(["issuer_id", "issue_date"]),
        "statements": core["statements"].read(["period_end", "published_date"]),
        "prices": months.read(),
        "bond_dates": bond_dates.read(),
    }
    observations = find_observations(datasets, settings)
    if year_ends_only:
        observations = observations.filter("is_year_end")
    is_dated = pl.any_horizontal(flag.name for flag in OCCASIONS if flag not in MOVING_OCCASIONS)
    as_of, year = run_date(datasets, settings), pl.col("as_of_date").dt.year()
    block = year // _PERIOD_YEARS * _PERIOD_YEARS
    # In the latest period, which new data still reaches, each year is measured on its own.
    latest = block.filter(is_dated, pl.col("as_of_date") <= as_of).max().fill_null(0)
    single_years_from = observations.select(latest).item()
    first_year = pl.when(year >= single_years_from).then(year).otherwise(block)
    periods = observations.select(pl.when(is_dated).then(first_year).otherwise(CURRENT)).to_series()
    groups = []
    for period, rows in by_value(observations, periods).items():
        yield f"observations/{period}", rows
        for partition, keys in by_partition(rows.select(KEY), "issuer_id", starts).items():
            yield f"keys/{period}/{partition}", keys
            groups.append((period, partition, keys["as_of_date"].min(), keys["as_of_date"].max()))
    schema = {"period": pl.Int32, "partition": pl.Int32, "first": pl.Date, "last": pl.Date}
    yield "groups", pl.DataFrame(groups, schema, orient="row")
    yield "as_of", pl.DataFrame({"as_of": [as_of], "single_years_from": [single_years_from]})


@step("measure")
def build_trailing_years(
    core: dict[str, StoredTable], starts: list[str], as_if_unlagged: bool, settings: MeasureSettings
) -> Tables:
    """The trailing years with their parts, and each partition's issuers."""
    issuers = core["issuers"].read(["issuer_id", "currency", "is_financial", "index_id"])
    statements = core["statements"].read()
    if as_if_unlagged:
        statements = without_publication_lag(statements, settings.freshness)
    yield from trailing_years(statements, issuers, settings.freshness).tables.items()
    for partition, own in by_partition(issuers, "issuer_id", starts).items():
        yield f"issuers/{partition}", own


@step("measure")
def split_statements(
    years: StoredTable,
    starts: list[str],
    spans: dict[int, tuple[int, int]],
    settings: MeasureSettings,
) -> Tables:
    """The trailing years that each period sees. `spans` has its first and last calendar year."""
    rows = years.read()
    for period, (first_year, last_year) in spans.items():
        first, last = date(max(first_year, MINYEAR), 1, 1), date(last_year, 12, 31)
        found = by_partition(statements_seen(rows, first, last, settings), "issuer_id", starts)
        for partition in range(len(starts) + 1):
            yield f"statements/{period}/{partition}", found.get(partition, rows.clear())


@step("measure")
def split_market_data(
    core: dict[str, StoredTable],
    quoted: StoredTable,
    groups: StoredTable,
    settings: MeasureSettings,
) -> Tables:
    """The index levels, rates and exchange rates that each period's observations can see."""
    frames = [core["issuers"], core["statements"], quoted]
    currencies = pl.concat(one.read(["currency"])["currency"].cast(pl.String) for one in frames)
    yield "currencies", currencies.drop_nulls().unique().sort().to_frame()
    market = {name: core[name].read().drop(_ORIGIN) for name in _MARKET_DATA}
    spans = (
        groups.read().group_by("period", maintain_order=True).agg(pl.min("first"), pl.max("last"))
    )
    for period, first, last in spans.rows():
        seen = market_data_seen(market, currencies.unique(), first, last, settings)
        yield from ((f"{name}/{period}", rows) for name, rows in seen.items())


@step("measure", is_remote=True)
def measure(
    observations: StoredTable,
    prices: StoredTable,
    core: dict[str, StoredTable],
    settings: MeasureSettings,
) -> Tables:
    keys = observations.read()
    is_seen = (
        pl.col("date") >= keys["as_of_date"].dt.offset_by(f"-{price_days_seen(settings)}d").min()
    )
    # Leaving out other issuers' prices pays only where they are most of them.
    if keys["issuer_id"].n_unique() < core["issuers"].rows / 2:
        is_seen &= pl.col("issuer_id").is_in(keys["issuer_id"].cast(pl.Categorical).implode())
    years = (year.filter(is_seen) for year in prices.frames(_PRICE_COLUMNS))
    seen = pl.concat([PRICES.core.empty().select(_PRICE_COLUMNS), *years])
    datasets = {**read_each(core), "prices": grouped_by_issuer(seen)}
    yield "measures", measure_issuers(keys, datasets, settings)


@step("measure")
def list_fingerprints(measured: list[list[StoredTable]]) -> Tables:
    """`measured` has each step's observations and its measures."""
    for keys, measures in measured:
        yield FINGERPRINTS.name, keys.read().with_columns(fingerprint=pl.lit(measures.digest))


def _name(period: int, last_year: int) -> str:
    if period == CURRENT:
        return "the as-of date"
    return str(period) if period == last_year else f"{period} to {last_year}"


def _partitions(start: int, stop: int) -> str:
    return f"partition {stop}" if stop - start == 1 else f"partitions {start + 1} to {stop}"
