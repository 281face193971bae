"""The steps that run the studies: one for each, and one that numbers their results together."""

from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.bonds.at_issue import BondsAtIssue
from notchwork.flows.steps.measures import add_measures
from notchwork.flows.steps.ratings import Rated
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.transforms.studies import run
from notchwork.transforms.studies.result_store import NUMBERED_TABLES, numbered_together
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES, ISSUER_MEASURES
from notchwork.warehouse.declarations.results.registry import TABLES


def add_studies(
    graph: Graph,
    valid: Validated,
    rated: Rated,
    bonds: BondsAtIssue,
    settings: Settings,
    others: list[Step],
) -> dict[str, Output]:
    """Every table of the studies, by its full name. `others` are studies added elsewhere."""

    def own(*names: str) -> Settings:
        chosen: Settings = only(settings, "studies.inference", *names)
        return chosen

    at_issue = bonds.tables[BOND_MEASURES.name]
    unlagged = Output()
    if settings.studies.emerging_markets.use_unpublished_statements:
        unlagged = add_measures(graph, valid, settings, as_if_unlagged=True).measures
    # The two slowest start first.
    robustness = graph.add(
        "study systematic_risk with other betas",
        systematic_risk_robustness,
        bonds=at_issue,
        settings=own("studies.systematic_risk"),
    )
    risk = graph.add(
        "study systematic_risk",
        systematic_risk,
        bonds=at_issue,
        settings=own("studies.systematic_risk", "studies.deposit_insurance"),
    )
    pricing = graph.add(
        "study unrated_pricing",
        unrated_pricing,
        bonds=at_issue,
        issuers=rated.studied,
        core=bonds.market,
        settings=own("studies.unrated_pricing", "measures.freshness", "measures.spreads"),
    )
    emerging = graph.add(
        "study emerging_markets",
        emerging_markets,
        issuers=rated.studied,
        core=valid.core("governance"),
        unlagged=unlagged,
        settings=own("studies.emerging_markets"),
    )
    marts = {"bonds": at_issue, "issuers": rated.tables[ISSUER_MEASURES.name]}
    named = [regression.table for regression in settings.regressions]
    custom = graph.add(
        "study custom",
        custom_regressions,
        marts={table: marts[table] for table in named},
        core=valid.core("issuers", *named) if named else {},
        settings=own("regressions"),
    )
    studies = [pricing, emerging, risk, robustness, *others, custom]
    numbered = graph.add(
        "number the results",
        number_results,
        studies=[{name: study[name] for name in NUMBERED_TABLES} for study in studies],
    )
    return {
        table.name: numbered[table.name]
        if table.name in NUMBERED_TABLES
        else each(studies, table.name)
        for table in TABLES
    }


@step("study")
def unrated_pricing(
    bonds: StoredTable, issuers: StoredTable, core: dict[str, StoredTable], settings: Settings
) -> Tables:
    rows = bonds.read(run.PRICING_COLUMNS)
    return run.unrated_pricing(rows, issuers.read(), read_each(core), settings).items()


@step("study")
def emerging_markets(
    issuers: StoredTable, core: dict[str, StoredTable], unlagged: StoredTable, settings: Settings
) -> Tables:
    measures = unlagged.read() if unlagged.files else None
    return run.emerging_markets(issuers.read(), read_each(core), measures, settings).items()


@step("study")
def systematic_risk(bonds: StoredTable, settings: Settings) -> Tables:
    return run.systematic_risk(bonds.read(run.RISK_COLUMNS), settings).items()


@step("study")
def systematic_risk_robustness(bonds: StoredTable, settings: Settings) -> Tables:
    return run.systematic_risk_robustness(bonds.read(run.RISK_COLUMNS), settings).items()


@step("study")
def custom_regressions(
    marts: dict[str, StoredTable], core: dict[str, StoredTable], settings: Settings
) -> Tables:
    columns = {name: table.read().columns for name, table in core.items()}
    return run.custom_regressions(read_each(marts), settings, columns).items()


@step("study")
def number_results(studies: list[dict[str, StoredTable]]) -> Tables:
    return numbered_together(map(read_each, studies)).items()
