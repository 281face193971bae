"""The steps that build the bond panel, the bond watchlist and the portfolios, and study the panel.

The panel is joined and fitted by period, so a change reruns only the periods that can see it.
Of these steps, only the watchlist depends on the as-of date.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta

from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, each, only
from notchwork.flows.steps.bonds.panel import (
    fit_period,
    join_quotes,
    list_bonds,
    measure_accuracy,
    study_panel,
    value_portfolios,
)
from notchwork.flows.steps.bonds.quotes import Valued, add_yields
from notchwork.flows.steps.measures import Measured
from notchwork.flows.steps.ratings import Rated
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.settings.bonds import PeerFitSettings
from notchwork.transforms.bonds.portfolios import market_days
from notchwork.warehouse.declarations.marts.bonds import (
    BOND_PANEL,
    BOND_WATCHLIST,
    BOND_YIELDS,
    PANEL_ACCURACY,
    PANEL_PICKING_CELLS,
    PANEL_PICKING_TESTS,
    PORTFOLIOS,
)

# Years with fewer quotes than this share a period.
_PERIOD_QUOTES = 100_000


@dataclass(frozen=True)
class BondsOutstanding:
    tables: dict[str, Output]
    study: Step
    """Gives the rows that the study `bond_panel` adds to the tables of all studies."""


def add_bonds(
    graph: Graph, valid: Validated, measured: Measured, rated: Rated, settings: Settings
) -> BondsOutstanding:
    valued, fit_settings = add_yields(graph, valid, settings), settings.bonds.fits
    by_year = graph.outputs(rated.steps, "on_bond_dates/")
    measures = {int(year): rows for year, rows in by_year.items()}

    def issuer_data(years: range) -> dict[str, Output]:
        own = _of_years(measures, years)
        return {"measures": own, "rates": valued.rates, "doubts": measured.bond_doubts}

    joined: dict[range, Step] = {}
    fits: dict[range, Step] = {}
    for years in _periods({year: graph.table(rows).rows for year, rows in valued.yields.items()}):
        span = f" of {years[0]}" + f" to {years[-1]}" * (len(years) > 1) if years else ""
        earlier = _overlapping(joined, _years_pooled(years.start, fit_settings))
        joined[years] = graph.add(
            f"join the quotes{span} to their issuers",
            join_quotes,
            yields=_of_years(valued.yields, years),
            terms=valued.terms,
            data=issuer_data(years),
            freshness=settings.measures.freshness,
        )
        fits[years] = graph.add(
            f"fit the bond panel{span}",
            fit_period,
            rows=joined[years]["rows"],
            inputs=joined[years]["inputs"],
            earlier=each(earlier, "inputs"),
            settings=fit_settings,
        )
    panel = each(fits.values(), BOND_PANEL.name)
    accuracy = graph.add(
        "measure the panel's accuracy", measure_accuracy, errors=each(fits.values(), "errors")
    )

    as_of, last_quote = measured.as_of, valued.dates["last_quote"]
    recent = _overlapping(joined, _years_pooled(as_of.year, fit_settings))
    watchlist = graph.add(
        "list the bond watchlist",
        list_bonds,
        terms=valued.terms,
        # Unless the as-of date is in the past, each bond's last quote is all that is needed.
        yields=_of_years(valued.yields, range(as_of.year + 1))
        if last_quote and as_of < last_quote
        else valued.last_quotes,
        peers=each(recent or joined.values(), "inputs"),
        data={"measures": rated.watched, "doubts": measured.bond_doubts} | valid.core("rates"),
        issuers=valid.core("issuers")["issuers"],
        as_of=as_of,
        settings=only(settings, "bonds.quote_days", "bonds.fits", "measures.freshness"),
    )
    inference = ("studies.inference", "studies.systematic_risk")
    study = graph.add(
        "study bond_panel",
        study_panel,
        panel=panel,
        core=valid.core("bonds", "issuers") | {"fx": valued.fx},
        settings=only(settings, "bonds.study_rows", "measures.freshness", *inference),
    )
    tables = {
        BOND_YIELDS.name: Output.joined(valued.yields.values()),
        BOND_PANEL.name: panel,
        BOND_WATCHLIST.name: watchlist[BOND_WATCHLIST.name],
        PORTFOLIOS.name: Output(),
        PANEL_ACCURACY.name: accuracy[PANEL_ACCURACY.name],
        **{table.name: study[table.name] for table in (PANEL_PICKING_CELLS, PANEL_PICKING_TESTS)},
    }
    if years := _years_held(valued, market_days(settings.bonds.quote_days)):
        bank = ("studies.systematic_risk", "studies.deposit_insurance")
        tables[PORTFOLIOS.name] = graph.add(
            "value the portfolios",
            value_portfolios,
            holdings=valid.core("holdings")["holdings"],
            rejected=valid.datasets["holdings"]["rejected_keys"],
            terms=valued.terms,
            yields=_of_years(valued.yields, years),
            panel=each(_overlapping(fits, years), BOND_PANEL.name),
            data=issuer_data(years) | {"fx": valued.fx},
            settings=only(
                settings, "bonds.quote_days", "bonds.loss_rate", "measures.freshness", *bank
            ),
        )[PORTFOLIOS.name]
    return BondsOutstanding(tables, study)


def _periods(quotes_by_year: Mapping[int, int]) -> Iterator[range]:
    """Runs of years, of which the latest year is one of its own. Without quotes, an empty one."""
    years, first, count = list(quotes_by_year), 0, 0
    for place, year in enumerate(years):
        count += quotes_by_year[year]
        if count >= _PERIOD_QUOTES or place >= len(years) - 2:
            yield range(years[first], year + 1)
            first, count = place + 1, 0
    if not years:
        yield range(0)


def _of_years(by_year: Mapping[int, Output], years: range) -> Output:
    return Output.joined(by_year[year] for year in sorted(by_year) if year in years)


def _overlapping(by_period: Mapping[range, Step], years: range) -> list[Step]:
    return [one for own, one in by_period.items() if any(year in years for year in own)]


def _years_pooled(year: int, settings: PeerFitSettings) -> range:
    """That year, and the earlier ones with which its months can be pooled."""
    return range(year - math.ceil((settings.pool_months - 1) / 12), year + 1)


def _years_held(valued: Valued, quote_days: int) -> range:
    """The years of the holdings, and of the quotes that can value them."""
    first, last = valued.dates["first_holding"], valued.dates["last_holding"]
    if not first or not last:
        return range(0)
    return range((first - timedelta(min(quote_days, first.toordinal() - 1))).year, last.year + 1)
