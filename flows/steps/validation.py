"""The steps that validate each dataset, and prices by partition of issuers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import partial

import polars as pl

from notchwork.expectations.checker import Engine, engine_for
from notchwork.expectations.rules.built_in import Parent
from notchwork.expectations.rules.custom import Named
from notchwork.expectations.suites import dataset_suite
from notchwork.expectations.validation import Findings, combine_partitions, validate
from notchwork.expectations.warnings.price_moves import PriceExtracts, extract_prices
from notchwork.flows.graph.partitions import by_value
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.reading import ReadFolder, add_file_list, raw_dataset
from notchwork.settings import Settings
from notchwork.settings.quality import WarningSettings
from notchwork.transforms.common.timeline import by_calendar
from notchwork.transforms.measures.observations import last_price_of_each_month
from notchwork.transforms.measures.prices import grouped_by_issuer
from notchwork.warehouse.declarations.datasets import (
    DATASETS,
    HOLDINGS,
    ISSUERS,
    PRICES,
    RATINGS,
    STATEMENTS,
)
from notchwork.warehouse.declarations.quality import SUITES

FINDINGS = [field.name for field in fields(Findings)]
_EXTRACTS = [field.name for field in fields(PriceExtracts)]
_PIECE_ROWS = 500_000
"""A large dataset is stored in pieces, so that later steps can read one at a time."""
_Parents = dict[str, dict[str, StoredTable]]


@dataclass(frozen=True)
class Validated:
    """The steps that validate a folder."""

    datasets: dict[str, Step]
    """For each dataset, a step that gives its `Findings` and, but for prices, its `core`."""
    price_partitions: list[list[Step]]
    """Each partition's step, and then that of its newest prices, if those are validated apart.

    All give `core/<year>`, `months` and `currencies`. The last has the partition's `PriceExtracts`.
    """
    partition_starts: list[str]
    files: Output
    suites: Output

    def core(self, *names: str) -> dict[str, Output]:
        return {name: self.datasets[name]["core"] for name in names}

    @property
    def price_steps(self) -> list[Step]:
        return _oldest_first(self.price_partitions)

    @property
    def price_extracts(self) -> dict[str, Output]:
        return {name: each((own[-1] for own in self.price_partitions), name) for name in _EXTRACTS}


def whole_bonds(
    quotes: StoredTable, columns: Sequence[str] | None = None
) -> Iterator[pl.DataFrame]:
    """Valid quotes a stored piece at a time, with no bond split between two."""
    held: list[pl.DataFrame] = []
    for number, piece in enumerate(quotes.frames(columns), 1):
        rows = pl.concat([*held, piece])
        may_go_on = (pl.col("bond_id") == pl.col("bond_id").last()) & (number < len(quotes.files))
        held = [rows.filter(may_go_on)]
        yield rows.remove(may_go_on)


def _oldest_first(partitions: list[list[Step]]) -> list[Step]:
    return [own[0] for own in partitions] + [one for own in partitions for one in own[1:]]


def add_validation(
    graph: Graph, read: ReadFolder, custom: Mapping[str, Named], settings: Settings
) -> Validated:
    steps: dict[str, Step] = {}
    limits, freshness = settings.quality.warnings, settings.measures.freshness

    def parents(name: str) -> dict[str, dict[str, Output]]:
        referred = [parent for _, parent in DATASETS[name].references]
        return {
            parent: {"core": steps[parent]["core"], "rejected": steps[parent]["rejected"]}
            for parent in ([ISSUERS.name, *referred] if referred else [])
        }

    inputs = {name: read.rows(name) for name in DATASETS if name != PRICES.name}
    for name, rows in inputs.items():
        engine = engine_for(graph.table(rows["rows"]).rows, settings.quality)
        steps[name] = graph.add(
            f"validate {name}",
            replace(validate_dataset, uses_gx=engine != "polars"),
            name=name,
            inputs=rows,
            parents=parents(name),
            custom=custom[name],
            today=_day_of_rules(custom[name]),
            settings=limits,
            engine=engine,
            rating_years=freshness.rating_years if name == RATINGS.name else None,
            lag_days=freshness.publication_lag_days if name == STATEMENTS.name else 0,
        )
    statements = steps[STATEMENTS.name]["core"]
    counts = graph.add("select the share counts", select_share_counts, statements=statements)
    partitions = _add_prices(
        graph, read, parents(PRICES.name), counts["share_counts"], custom[PRICES.name], settings
    )
    steps[PRICES.name] = graph.add(
        "validate prices",
        combine_findings,
        partitions=[{name: one[name] for name in FINDINGS} for one in _oldest_first(partitions)],
    )
    suites = [
        graph.add(
            f"write the suite of {name}",
            write_suite,
            name=name,
            parents=parents(name),
            custom=custom[name],
            checks=steps[name]["checks"],
        )
        for name in DATASETS
    ]
    files = add_file_list(read, inputs[STATEMENTS.name], freshness.rating_years)
    ordered = {name: steps[name] for name in DATASETS}
    return Validated(ordered, partitions, read.partition_starts, files, each(suites, SUITES.name))


def _day_of_rules(custom: Named) -> date | None:
    """A step takes this only so that a verdict which depends on the clock is cached for a day."""
    return date.today() if any(one.reads_the_clock for one in custom.values()) else None


def _add_prices(
    graph: Graph,
    read: ReadFolder,
    parents: dict[str, dict[str, Output]],
    share_counts: Output,
    custom: Named,
    settings: Settings,
) -> list[list[Step]]:
    """In a large folder, files that only add later days leave the history in the cache."""
    engine = engine_for(graph.table(Output.joined(read.price_rows())).rows, settings.quality)
    # A user's own rule may compare the rows of different days.
    newest = read.newest_price_steps() if engine == "polars" and not custom else []
    add = partial(
        graph.add,
        parents=parents,
        share_counts=share_counts,
        custom=custom,
        today=_day_of_rules(custom),
        settings=settings.quality.warnings,
        engine=engine,
        is_partition=read.partitions > 1 or bool(newest),
    )
    history = read.price_rows(one for one in read.steps if one not in newest)
    partitions = [
        [add(f"validate prices, partition {number}", validate_prices, rows=rows, earlier=Output())]
        for number, rows in enumerate(history, 1)
    ]
    for number, (own, rows) in enumerate(zip(partitions, read.price_rows(newest), strict=True), 1):
        if rows.sources:
            earlier = Output.joined(graph.outputs(own, "core/").values())
            name = f"validate the newest prices, partition {number}"
            own.append(add(name, validate_prices, rows=rows, earlier=earlier))
    return partitions


@step("validate", uses_gx=True)
def validate_dataset(
    name: str,
    inputs: dict[str, StoredTable],
    parents: _Parents,
    custom: Named,
    today: date | None,
    settings: WarningSettings,
    engine: Engine,
    rating_years: int | None,
    lag_days: int,
) -> Tables:
    raw = raw_dataset(name, inputs, rating_years)
    core, findings = validate(
        DATASETS[name], raw, _read_parents(parents), custom, settings, engine, lag_days=lag_days
    )
    for start in range(0, max(core.height, 1), _PIECE_ROWS):
        yield "core", core.slice(start, _PIECE_ROWS)
    if name == HOLDINGS.name:
        held = raw.rows.filter(pl.col("par_amount").ne_missing(0))
        keys = held.select(HOLDINGS.key).drop_nulls().unique(maintain_order=True)
        yield "rejected_keys", keys.join(core, on=HOLDINGS.key, how="anti", maintain_order="left")
    yield from vars(findings).items()


@step("validate")
def select_share_counts(statements: StoredTable) -> Tables:
    """All that validating prices needs of the statements, so other corrections leave it cached."""
    yield "share_counts", statements.read(["issuer_id", "period_end", "shares"])


@step("validate", is_remote=True)
def validate_prices(
    rows: StoredTable,
    earlier: StoredTable,
    parents: _Parents,
    share_counts: StoredTable,
    custom: Named,
    today: date | None,
    settings: WarningSettings,
    engine: Engine,
    is_partition: bool,
) -> Tables:
    """Valid prices are stored by year, so that a new day leaves the earlier years as they are.

    `earlier` has the partition's valid prices from before these, which only the warnings need.
    """
    raw = raw_dataset(PRICES.name, {"rows": rows})
    core, findings = validate(
        PRICES, raw, _read_parents(parents), custom, settings, engine, is_partition=is_partition
    )
    del raw
    # Validation leaves issuers in an order that can vary between runs, and so would the hash.
    core = grouped_by_issuer(core)
    yield from vars(findings).items()
    yield "currencies", core.select(pl.col("currency").unique().sort())
    yield "months", last_price_of_each_month(core)
    for year, prices in by_value(core, by_calendar(core["date"], pl.col("date").dt.year())).items():
        yield f"core/{year}", prices
    if earlier.files:
        core = grouped_by_issuer(pl.concat([*earlier.frames(), core]))
    yield from vars(extract_prices(core, share_counts.read(), settings)).items()


@step("validate")
def combine_findings(partitions: list[dict[str, StoredTable]]) -> Tables:
    return vars(combine_partitions(Findings(**read_each(one)) for one in partitions)).items()


@step("validate", uses_gx=True)
def write_suite(name: str, parents: _Parents, custom: Named, checks: StoredTable) -> Tables:
    checked = checks.read(["rule"])["rule"].cast(pl.String)
    if checked.is_empty():
        yield SUITES.name, SUITES.empty()
    else:
        yield SUITES.name, dataset_suite(DATASETS[name], _read_parents(parents), custom, checked)


def _read_parents(parents: _Parents) -> dict[str, Parent]:
    return {
        name: Parent(own["core"].read([*DATASETS[name].key, "currency"]), own["rejected"].read())
        for name, own in parents.items()
    }
