"""The steps that value quotes: one for each range of bonds, so that memory stays bounded."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from notchwork.flows.graph.partitions import by_partition, by_value
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Tables, each, step
from notchwork.flows.graph.stored import StoredTable
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.settings.bonds import YieldSettings
from notchwork.transforms.bonds.terms import bond_terms
from notchwork.transforms.bonds.watchlist import last_quotes
from notchwork.transforms.bonds.yields import bond_yields
from notchwork.transforms.common.market_data import Curves, rows_known
from notchwork.warehouse.declarations.datasets import BOND_QUOTES
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE

_RANGE_QUOTES = 250_000
_ORIGIN = (SOURCE_FILE.name, SOURCE_LINE.name)


@dataclass(frozen=True)
class Valued:
    terms: Output
    yields: dict[int, Output]
    """The rows of marts.bond_yields by year, in order of bond and date within each."""
    last_quotes: Output
    """Each bond's last row."""
    dates: dict[str, date | None]
    """The `last_quote`, `first_holding` and `last_holding`."""
    rates: Output
    fx: Output
    """This and `rates` end with the last quote or holding, so a new day leaves them as they are."""


def add_yields(graph: Graph, valid: Validated, settings: Settings) -> Valued:
    split = graph.add(
        "split the quotes",
        split_quotes,
        core=valid.core("issuers", "bonds", "bond_quotes", "holdings"),
        most_quotes=_RANGE_QUOTES,
    )
    market = graph.add(
        "select the quotes' market data",
        select_market,
        core=valid.core("rates", "fx"),
        dates=split["dates"],
        currencies=split["currencies"],
    )
    terms = graph.outputs([split], "terms/")
    valued = [
        graph.add(
            f"value the quotes, part {part}",
            value_quotes,
            quotes=split[f"quotes/{number}"],
            terms=terms[number],
            rates=market["rates"],
            curve_days=settings.measures.freshness.market_data_days,
            settings=settings.bonds.yields,
        )
        for part, number in enumerate(terms, 1)
    ]
    years = graph.outputs(valued, "yields/")
    return Valued(
        Output.joined(terms.values()),
        {int(year): years[year] for year in sorted(years, key=int)},
        each(valued, "last"),
        graph.table(split["dates"]).read().row(0, named=True),
        market["rates"],
        market["fx"],
    )


@step("measure")
def split_quotes(core: dict[str, StoredTable], most_quotes: int) -> Tables:
    """The terms and quotes of each range of bonds. There is always at least one range."""
    bonds, issuers = core["bonds"].read(), core["issuers"].read()
    terms = bond_terms(bonds, issuers)
    counts = pl.concat(
        piece.group_by("bond_id").agg(pl.len(), pl.max("date"))
        for piece in core["bond_quotes"].frames(["bond_id", "date"])
    )
    quotes_before = pl.col("len").cum_sum() - pl.col("len")
    by_bond = counts.group_by("bond_id").agg(pl.sum("len")).sort("bond_id")
    starts = by_bond.filter((quotes_before // most_quotes).diff() > 0)["bond_id"].to_list()

    no_quotes = BOND_QUOTES.core.empty().drop(_ORIGIN)
    for number, own in (by_partition(terms, "bond_id", starts) or {0: terms}).items():
        yield f"terms/{number}", own
        yield f"quotes/{number}", no_quotes
    for piece in core["bond_quotes"].frames(no_quotes.columns):
        yield from (
            (f"quotes/{n}", own) for n, own in by_partition(piece, "bond_id", starts).items()
        )

    held = core["holdings"].read(["date"]).to_series()
    dates = {
        "last_quote": counts["date"].max(),
        "first_holding": held.min(),
        "last_holding": held.max(),
    }
    yield "dates", pl.DataFrame([dates], dict.fromkeys(dates, pl.Date))
    named = pl.concat((terms["currency"], bonds["amount_currency"], issuers["currency"]))
    yield "currencies", named.unique().sort().to_frame("currency")


@step("measure")
def select_market(
    core: dict[str, StoredTable], dates: StoredTable, currencies: StoredTable
) -> Tables:
    last, used = dates.read().max_horizontal().item(), currencies.read().to_series()
    for name, table in core.items():
        yield name, rows_known(table.read().drop(_ORIGIN), used, last)


@step("measure", is_remote=True)
def value_quotes(
    quotes: StoredTable,
    terms: StoredTable,
    rates: StoredTable,
    curve_days: int,
    settings: YieldSettings,
) -> Tables:
    yields = bond_yields(quotes.read(), terms.read(), Curves(rates.read(), curve_days), settings)
    for year, rows in by_value(yields, yields["date"].dt.year()).items():
        yield f"yields/{year}", rows
    yield "last", last_quotes(yields)
