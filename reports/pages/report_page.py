"""Gathers what report.html shows."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from notchwork.reports.pages import findings, first_screen, rating_tables, study_tables, watchlists
from notchwork.reports.pages.findings import Finding, Lack
from notchwork.reports.pages.issuer_pages import prepare_report_pages
from notchwork.reports.pages.regression_tables import FEW_ROWS, journals
from notchwork.reports.pages.tables import FixedTable, grid, label
from notchwork.reports.warehouse_reader import STUDIES, Reader, Row, grouped
from notchwork.settings import Settings

if TYPE_CHECKING:
    from notchwork.reports.figures.plotting import Figure

# The other settings say where the data is and how to read it, and may hold paths or addresses.
_METHOD_SETTINGS = ("measures", "calibration", "defaults", "bonds", "alerts", "studies")
T = TypeVar("T")


def report_content(reader: Reader) -> Row:
    """All but the issuers' pages. Those are only prepared, as they take the room that is left."""
    sections = findings.findings(reader)
    found = {one.anchor: one for one in sections if isinstance(one, Finding)}
    # Drawing keeps Python busy, while the rest mostly waits for DuckDB.
    with ThreadPoolExecutor(1) as meanwhile:
        figures = meanwhile.submit(_figures, reader.for_another_thread(), found)
        content = _text_and_tables(reader, sections, found)
        tables = (panel.table for panel in content["panels"].values())
        prepare_report_pages(reader, [issuer for one in tables for issuer in one.first_issuers])
        return {**content, "figures": figures.result()}


def _text_and_tables(
    reader: Reader, sections: Sequence[Finding | Lack], found: Mapping[str, Finding]
) -> Row:
    verdicts = reader.rows("FROM results.verdicts ORDER BY sort_order")
    facts = _facts(reader)
    studies = [study for study in STUDIES if study in found or study == "custom"]
    tables = journals(reader) if len(studies) > 1 or facts["custom"] else []
    return {
        "facts": facts,
        "panels": first_screen.panels(reader),
        "cautions": [row for row in verdicts if row["verdict"] == "warning"],
        "alerts": watchlists.alerts(reader),
        "changes": watchlists.changes(reader),
        "watchlist": watchlists.issuers(reader),
        "watchlist_sentence": findings.watchlist_sentence(reader),
        "outstanding": watchlists.bonds_outstanding(reader),
        "bonds": watchlists.bonds_at_issue(reader),
        "previous": reader.previous_run,
        "moved_estimates": reader.count("history.coefficient_changes"),
        "findings": found,
        "lacking": [one for one in sections if isinstance(one, Lack)],
        "model": reader.row("SELECT origin, issuers, n_obs FROM results.calibration_model"),
        "is_trained_on_the_past": reader.settings["calibration"]["earlier_years_only"],
        "range_sentence": findings.range_sentence(reader),
        "verdicts": grouped(verdicts, "study"),
        "journals": {study: [t for t in tables if t.study == study] for study in studies},
        "funnels": {study: study_tables.funnels(reader, study) for study in studies},
        "tables": _tables(reader, found),
    }


def _facts(reader: Reader) -> Row:
    return reader.row("""
        SELECT (SELECT count(*) FROM core.issuers) AS issuers,
            (SELECT count(*) FROM core.bonds) AS bonds,
            (SELECT count(*) FROM marts.watchlist WHERE calibrated_source = 'adjusted') AS adjusted,
            (SELECT count(*) FROM quality.warnings) AS warnings,
            (SELECT count(*) FROM marts.bond_measures WHERE spread_gap_bp IS NOT NULL AND 'coupon'
                = if(fair_spread_benchmark = 'swap', spread_swap_source, spread_government_source)
            ) AS from_coupon,
            count(*) FILTER (study = 'custom') AS custom,
            count(*) FILTER (status = 'ok') AS fitted,
            count(*) FILTER (status = 'skipped') AS skipped,
            count(*) FILTER (status = 'failed') AS failed
        FROM results.regressions""")


def _of_sections(
    reader: Reader,
    sections: Collection[str],
    makers: Mapping[str, Mapping[str, Callable[[Reader], T]]],
) -> dict[str, T]:
    """The tables or figures of the sections that are shown, by name."""
    return {
        name: make(reader) for section in sections for name, make in makers.get(section, {}).items()
    }


def _tables(reader: Reader, sections: Collection[str]) -> dict[str, FixedTable | list[FixedTable]]:
    makers: dict[str, dict[str, Callable[[Reader], FixedTable | list[FixedTable]]]] = {
        "ratings": {
            "accuracy": rating_tables.accuracy,
            "coverage": rating_tables.coverage,
            "reliability": rating_tables.reliability,
            "drivers": rating_tables.drivers,
            "implied_letters": rating_tables.implied_letters,
        },
        "defaults": {"default_accuracy": rating_tables.default_accuracy},
        "spread-implied": {"panel_accuracy": rating_tables.panel_accuracy},
        "fair-spread": {"fair_spread": rating_tables.fair_spread_errors},
        "unrated_pricing": {"pricing_samples": study_tables.pricing_samples},
        "emerging_markets": {
            "summed_slopes": study_tables.summed_slopes,
            "panel_tests": study_tables.panel_tests,
            "panel_summary": study_tables.panel_summary,
            "panel_means": study_tables.panel_means,
            "panel_correlations": study_tables.panel_correlations,
            "dd_comparison": study_tables.dd_comparison,
        },
        "systematic_risk": {
            "risk_by_rating": partial(study_tables.risk_means, by_year=False),
            "risk_by_year": partial(study_tables.risk_means, by_year=True),
            "median_splits": study_tables.median_splits,
            "picking": study_tables.picking_tests,
            "insurance": study_tables.deposit_insurance,
        },
    }
    return {**_of_sections(reader, sections, makers), "settings": _changed_settings(reader)}


def _figures(reader: Reader, sections: Collection[str]) -> Mapping[str, "Figure | None"]:
    """Loading matplotlib takes longer than all else on a small folder, so it waits for a need."""
    if not reader.count(f"results.rating_accuracy WHERE n_obs >= {FEW_ROWS}"):
        sections = [section for section in sections if section != "ratings"]
    figures: dict[str, Figure | None] = defaultdict(lambda: None)
    if not sections:
        return figures

    from notchwork.reports.figures import plotting, rating_figures, study_figures

    makers = {
        "ratings": {
            "agreement": rating_figures.agreement,
            "distributions": rating_figures.distributions,
        },
        "defaults": {"defaults": rating_figures.defaults},
        "spread-implied": {"spread_implied": rating_figures.spread_implied},
        "fair-spread": {"fair_spread": rating_figures.fair_spread},
        "unrated_pricing": {"index_slopes": study_figures.index_slopes},
        "emerging_markets": {
            "distance": study_figures.distance_by_rating,
            "panel": study_figures.panel_distributions,
        },
        "systematic_risk": {
            "betas": study_figures.betas,
            "picking": study_figures.picking,
            "subsidy": study_figures.subsidy,
        },
    }
    with plotting.house_style():
        figures.update(_of_sections(reader, sections, makers))
    return figures


def _changed_settings(reader: Reader) -> FixedTable:
    defaults = dict(_flat(Settings().model_dump(mode="json")))
    rows = [
        {"name": name, "used": used, "default": defaults.get(name)}
        for name, used in _flat(reader.settings)
        if name.startswith(_METHOD_SETTINGS)
        and name != "calibration.model"
        and used != defaults.get(name)
    ]
    return grid(
        "Settings of the models and studies that differ from the defaults",
        rows,
        label("Setting", "name", kind="code"),
        label("Used", "used"),
        label("Default", "default"),
    )


def _flat(settings: Row, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
