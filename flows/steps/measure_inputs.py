"""The steps that list the observations, and give each measuring step the data that it can see.

Observations fall into periods: blocks of four years, each of the latest years, and the as-of date.
The blocks together are the history. It seldom changes, so one step measures all of a partition's.
"""

from dataclasses import dataclass
from datetime import MINYEAR, date

import polars as pl

from notchwork.flows.graph.partitions import by_partition, by_value
from notchwork.flows.graph.step import Tables, step
from notchwork.flows.graph.stored import StoredTable
from notchwork.flows.steps.validation import whole_bonds
from notchwork.settings import Settings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.bonds.panel import bond_observations
from notchwork.transforms.measures.engine import market_data_seen, statements_seen
from notchwork.transforms.measures.observations import KEY, find_observations, run_date
from notchwork.transforms.statements.filings import without_publication_lag
from notchwork.transforms.statements.trailing_years import trailing_years
from notchwork.warehouse.declarations.marts.wide import MOVING_OCCASIONS, OCCASIONS
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE

BLOCK_YEARS = 4
HISTORY = 0
"""Stands for all the blocks. Each other period goes by its first year."""
CURRENT = 9999
"""The period of the observations that exist only because of the run's as-of date."""
MARKET_DATA = ("market_index", "rates", "fx")

_ISSUER_FACTS = ("issuer_id", "currency", "is_financial", "index_id")
_GROUPS = pl.Schema(
    {
        "period": pl.Int32(),
        "range": pl.Int32(),
        "first": pl.Date(),
        "last": pl.Date(),
        "periods": pl.List(pl.Int32),
    }
)


@dataclass(frozen=True)
class IssuerRanges:
    """How issuers are shared out among a period's steps: the first of each range but the first."""

    history: list[str]
    later: list[str]

    def starts(self, period: int) -> list[str]:
        return self.history if period == HISTORY else self.later


@step("measure")
def list_bond_dates(core: dict[str, StoredTable]) -> Tables:
    dated = ["bond_id", "date"]
    holdings, bonds = core["holdings"].read(dated), core["bonds"].read(["bond_id", "issuer_id"])
    # Millions of pairs take far less memory with a code for each issuer.
    issuers = pl.Enum(bonds["issuer_id"].unique().sort())
    bonds = bonds.cast({"issuer_id": issuers})
    pieces = whole_bonds(core["bond_quotes"], dated)
    pairs = pl.concat(bond_observations(quotes, holdings, bonds) for quotes in pieces)
    yield "dates", pairs.unique().sort(KEY).cast({"issuer_id": pl.String})


@step("measure")
def list_observations(
    core: dict[str, StoredTable],
    bond_dates: StoredTable,
    months: StoredTable,
    ranges: IssuerRanges,
    year_ends_only: bool,
    settings: Settings,
) -> Tables:
    """`groups` has a row for each measuring step: its first and last day, and its `periods`."""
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
    block = year // BLOCK_YEARS * BLOCK_YEARS
    # In the latest block, which new data still reaches, each year is a period of its own.
    latest = block.filter(is_dated, pl.col("as_of_date") <= as_of).max().fill_null(0)
    single_years_from = observations.select(latest).item()
    first_year = pl.when(year >= single_years_from).then(year).otherwise(block)
    keys = observations.select(*KEY, period=pl.when(is_dated).then(first_year).otherwise(CURRENT))
    # A period at a time, since putting them in order would copy them all at once.
    for period in keys["period"].unique().sort():
        yield f"observations/{period}", observations.filter(keys["period"] == period)

    measured_in = pl.when(pl.col("period") < single_years_from).then(HISTORY).otherwise("period")
    groups = []
    for period, rows in by_value(keys, keys.select(measured_in).to_series()).items():
        for number, own in by_partition(rows, "issuer_id", ranges.starts(period)).items():
            yield f"keys/{period}/{number}", own
            days, periods = own["as_of_date"], own["period"].unique().sort().to_list()
            groups.append((period, number, days.min(), days.max(), periods))
    yield "groups", pl.DataFrame(groups, _GROUPS, orient="row")
    yield "as_of", pl.DataFrame({"as_of": [as_of], "single_years_from": [single_years_from]})


@step("measure")
def build_trailing_years(
    core: dict[str, StoredTable], as_if_unlagged: bool, settings: MeasureSettings
) -> Tables:
    """The trailing years with their parts, and the few facts that measuring needs of `issuers`."""
    issuers, statements = core["issuers"].read(_ISSUER_FACTS), core["statements"].read()
    if as_if_unlagged:
        statements = without_publication_lag(statements, settings.freshness)
    yield from trailing_years(statements, issuers, settings.freshness).tables.items()
    yield "issuers", issuers


@step("measure")
def split_statements(
    years: StoredTable,
    issuers: StoredTable,
    ranges: IssuerRanges,
    spans: dict[int, tuple[int, int]],
    settings: MeasureSettings,
) -> Tables:
    """Each step's issuers and trailing years. `spans` has each period's first and last year."""
    rows, facts = years.read(), issuers.read()
    for period, (first_year, last_year) in spans.items():
        first, last = date(max(first_year, MINYEAR), 1, 1), date(last_year, 12, 31)
        starts = ranges.starts(period)
        seen = by_partition(statements_seen(rows, first, last, settings), "issuer_id", starts)
        for number, own in by_partition(facts, "issuer_id", starts).items():
            yield f"issuers/{period}/{number}", own
            yield f"statements/{period}/{number}", seen.get(number, rows.clear())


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
    origin = (SOURCE_FILE.name, SOURCE_LINE.name)
    market = {name: core[name].read().drop(origin) for name in MARKET_DATA}
    spans = (
        groups.read().group_by("period", maintain_order=True).agg(pl.min("first"), pl.max("last"))
    )
    for period, first, last in spans.rows():
        seen = market_data_seen(market, currencies.unique(), first, last, settings)
        yield from ((f"{name}/{period}", rows) for name, rows in seen.items())
