"""What the steps of `outstanding.py` do: each reads tables and calls a transform."""

from datetime import date

import polars as pl

from notchwork.flows.graph.step import Tables, step
from notchwork.flows.graph.stored import StoredTable
from notchwork.settings import Settings
from notchwork.settings.bonds import PeerFitSettings
from notchwork.settings.measures import FreshnessSettings
from notchwork.transforms.bonds.accuracy import fit_errors, panel_accuracy
from notchwork.transforms.bonds.panel import IssuerData, panel_rows
from notchwork.transforms.bonds.peers import peer_inputs, peer_values
from notchwork.transforms.bonds.portfolios import (
    MARKET_COLUMNS,
    portfolios,
    positions,
    shortly_before,
)
from notchwork.transforms.bonds.watchlist import (
    bond_watchlist,
    last_quotes,
    recent_peers,
    watchlist_rows,
)
from notchwork.transforms.common.market_data import Curves, ExchangeRates
from notchwork.transforms.studies.bond_panel.study import (
    STUDY_COLUMNS,
    in_months_studied,
    study_bond_panel,
)
from notchwork.warehouse.declarations.marts.bonds import (
    BOND_PANEL,
    BOND_WATCHLIST,
    BOND_YIELDS,
    PANEL_ACCURACY,
    PORTFOLIOS,
)
from notchwork.warehouse.declarations.marts.wide import ISSUER_MEASURES

_JOINED_QUOTES = 100_000
_BOND_AND_DATE = ("bond_id", "date")


def _issuer_data(
    data: dict[str, StoredTable], freshness: FreshnessSettings, where: pl.Expr | None = None
) -> IssuerData:
    curves = Curves(data["rates"].read(), freshness.market_data_days)
    stored = data["measures"]
    measures = stored.read(where=where) if stored.files else ISSUER_MEASURES.empty()
    return IssuerData(measures, curves, data["doubts"].read(), freshness)


@step("measure")
def join_quotes(
    yields: StoredTable,
    terms: StoredTable,
    data: dict[str, StoredTable],
    freshness: FreshnessSettings,
) -> Tables:
    bonds, joined = terms.read(), _issuer_data(data, freshness)
    for quotes in yields.batches(_JOINED_QUOTES) if yields.files else [BOND_YIELDS.empty()]:
        rows = panel_rows(quotes, joined)
        yield "rows", rows.drop("workout_date")
        yield "inputs", peer_inputs(rows, bonds)


@step("measure")
def fit_period(
    rows: StoredTable, inputs: StoredTable, earlier: StoredTable, settings: PeerFitSettings
) -> Tables:
    """`inputs` are those of the `rows`, in the same order, and `earlier` those of other periods."""
    own = inputs.read()
    is_near = pl.col("month") > pl.lit(own["month"].min(), pl.Int32) - settings.pool_months
    peers = pl.concat([*(piece.filter(is_near) for piece in earlier.frames()), own])
    values = peer_values(own, peers, settings)
    yield "errors", fit_errors(own, values, settings)
    del own, peers
    done = 0
    for piece in rows.frames():
        yield BOND_PANEL.name, piece.hstack(values.slice(done, piece.height))
        done += piece.height


@step("measure")
def measure_accuracy(errors: StoredTable) -> Tables:
    yield PANEL_ACCURACY.name, panel_accuracy(errors.read())


@step("measure")
def list_bonds(
    terms: StoredTable,
    yields: StoredTable,
    peers: StoredTable,
    data: dict[str, StoredTable],
    issuers: StoredTable,
    as_of: date,
    settings: Settings,
) -> Tables:
    bonds, fits = terms.read(), settings.bonds.fits
    quotes = [BOND_YIELDS.empty(), *(last_quotes(piece, as_of) for piece in yields.frames())]
    joined = _issuer_data(data, settings.measures.freshness, pl.col("is_run_date"))
    last = pl.concat(quotes).filter(pl.col("date") == pl.col("date").max().over("bond_id"))
    del quotes
    rows = watchlist_rows(bonds, last.sort(_BOND_AND_DATE), joined, as_of, settings.bonds)
    recent = peers.read(where=recent_peers(as_of, fits))
    yield BOND_WATCHLIST.name, bond_watchlist(rows, bonds, issuers.read(), recent, fits)


@step("measure")
def value_portfolios(
    holdings: StoredTable,
    rejected: StoredTable,
    terms: StoredTable,
    yields: StoredTable,
    panel: StoredTable,
    data: dict[str, StoredTable],
    settings: Settings,
) -> Tables:
    held, freshness, studies = holdings.read(), settings.measures.freshness, settings.studies
    quote_days = settings.bonds.quote_days
    is_held = pl.col("bond_id").is_in(held["bond_id"].unique().implode())
    is_recent = (pl.lit(held["date"].min()) - pl.col("date")).dt.total_days() <= quote_days
    quotes = [BOND_YIELDS.empty(), *(piece.filter(is_recent, is_held) for piece in yields.frames())]
    own = pl.concat(quotes).sort(_BOND_AND_DATE)
    days = held["date"].unique().sort()
    issuers = _issuer_data(data, freshness, pl.col("as_of_date").is_in(days.implode()))
    rows = positions(held, terms.read(), own, issuers, settings.bonds)
    del quotes, own, issuers
    market = [shortly_before(days, piece, quote_days) for piece in panel.frames(MARKET_COLUMNS)]
    summary = portfolios(
        rows,
        rejected.read(),
        pl.concat([BOND_PANEL.empty()[MARKET_COLUMNS], *market]),
        ExchangeRates(data["fx"].read(), freshness.market_data_days),
        quote_days,
        studies.systematic_risk,
        studies.deposit_insurance,
    )
    yield PORTFOLIOS.name, summary


@step("study")
def study_panel(panel: StoredTable, core: dict[str, StoredTable], settings: Settings) -> Tables:
    counts = panel.read(["date"]).group_by("date").len()
    is_studied = in_months_studied(counts, settings.bonds.study_rows)
    rows = panel.read(STUDY_COLUMNS, where=is_studied)
    fx = ExchangeRates(core["fx"].read(), settings.measures.freshness.market_data_days)
    bonds, issuers = core["bonds"].read(), core["issuers"].read()
    return study_bond_panel(rows, panel.rows, bonds, issuers, fx, settings.studies).items()
