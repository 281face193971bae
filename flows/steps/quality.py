"""The steps that decide whether a run may go on, raise warnings, and fill the quality tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Any

import polars as pl

from notchwork.expectations.checker import Checker, engine_for
from notchwork.expectations.rules import custom, limits
from notchwork.expectations.rules.causes import rank_causes
from notchwork.expectations.validation import Findings
from notchwork.expectations.warnings.check import WarningCheck, combined, run_check
from notchwork.expectations.warnings.cross_checks import (
    amount_checks,
    interest_checks,
    source_checks,
)
from notchwork.expectations.warnings.feeds import feed_checks
from notchwork.expectations.warnings.isins import isin_checks
from notchwork.expectations.warnings.market_caps import market_cap_checks
from notchwork.expectations.warnings.price_moves import PriceExtracts
from notchwork.expectations.warnings.prices import price_checks
from notchwork.expectations.warnings.quotes import quote_checks
from notchwork.expectations.warnings.statements import statement_checks
from notchwork.expectations.warnings.units import unit_checks
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.validation import FINDINGS, Validated, whole_bonds
from notchwork.settings import Settings
from notchwork.warehouse.declarations.datasets import PRICES
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS
from notchwork.warehouse.declarations.quality import (
    CAUSES,
    CHECKS,
    DATASET_COUNTS,
    REJECTED_ROWS,
    SUITES,
    WARNINGS,
)
from notchwork.warehouse.declarations.raw import FILES


@dataclass(frozen=True)
class _WarningGroup:
    """Checks that are one step, with the datasets and the further settings that they read."""

    checks: Callable[..., Iterable[WarningCheck]]
    datasets: tuple[str, ...]
    settings: tuple[str, ...] = ()


_WARNING_GROUPS = {
    "market caps": _WarningGroup(market_cap_checks, ("issuers", "statements", "fx", "prices")),
    "units": _WarningGroup(
        unit_checks,
        ("issuers", "bonds", "rates", "bond_indices", "governance", "market_index", "fx"),
    ),
    "prices": _WarningGroup(
        price_checks,
        ("statements", "bonds", "ratings", "defaults", "prices"),
        ("measures.merton", "measures.freshness"),
    ),
    "statements": _WarningGroup(statement_checks, ("statements",)),
    "interest": _WarningGroup(interest_checks, ("issuers", "statements", "rates")),
    "amounts": _WarningGroup(amount_checks, ("issuers", "bonds", "fx")),
    "unreconciled figures": _WarningGroup(source_checks, ("statements", "bonds")),
    "identifiers": _WarningGroup(isin_checks, ("issuers", "bonds"), ("quality.handful_rows",)),
}
_THRESHOLDS = ("quality.warnings", "quality.max_gx_rows")
_FEEDS = ("issuers", "market_index", "rates", "bond_indices", "fx")


@dataclass(frozen=True)
class Quality:
    graph: Graph
    tables: dict[str, Output]
    """Every table of the schema `quality`."""
    limits: Step

    def is_over_a_limit(self) -> bool:
        """Waits for the rules, but not for the warnings."""
        return self.graph.table(self.limits["reasons"]).rows > 0

    def refusal(self) -> str | None:
        """Waits for every check, and gives the causes and fixes if the run must stop."""
        unevaluated = limits.unevaluated(self.graph.table(self.tables[CHECKS.name]).read())
        reasons = self.graph.table(self.limits["reasons"]).read()["message"]
        return "\n".join(dict.fromkeys([*reasons, *unevaluated])) or None


def add_quality(
    graph: Graph,
    valid: Validated,
    parts: Output,
    problems: list[str],
    previous: Mapping[str, Mapping[str, Any]],
    settings: Settings,
) -> Quality:
    """`problems` are those of the user's expectations, and `previous` the last run's counts."""
    found = {name: each(valid.datasets.values(), name) for name in FINDINGS}
    totals = graph.add(
        "check the totals",
        check_totals,
        found=found,
        parts=parts,
        problems=problems,
        previous=previous,
        settings=only(
            settings, "quality.max_gx_rows", "quality.max_rejected_share", "quality.handful_rows"
        ),
    )
    causes = graph.add(
        "rank the causes",
        list_causes,
        rejected=found["rejected"],
        rejections=found["rejections"],
        bonds=valid.datasets["bonds"]["core"],
        settings=only(settings, "measures.merton", "measures.freshness", "measures.shadow"),
    )
    warnings = [
        graph.add(
            f"warn about {name}",
            warn,
            name=name,
            core=valid.core(*(one for one in group.datasets if one != PRICES.name)),
            prices=valid.price_extracts if PRICES.name in group.datasets else {},
            settings=only(settings, *_THRESHOLDS, *group.settings),
        )
        for name, group in _WARNING_GROUPS.items()
    ]
    warnings.append(
        graph.add(
            "warn about feeds",
            warn_about_feeds,
            core=valid.core(*_FEEDS),
            counts=totals["counts"],
            today=date.today() if settings.quality.warnings.feed_age_days else None,
            settings=only(settings, *_THRESHOLDS, "run.as_of"),
        )
    )
    warnings.append(
        graph.add(
            "warn about quotes",
            warn_about_quotes,
            quotes=valid.datasets["bond_quotes"]["core"],
            core=valid.core("bonds", "ratings", "defaults"),
            settings=only(settings, *_THRESHOLDS, "bonds.yields.stale_price_days"),
        )
    )
    tables = {
        FILES.name: valid.files,
        SUITES.name: valid.suites,
        CHECKS.name: Output.joined([found["checks"], each([totals, *warnings], "checks")]),
        WARNINGS.name: Output.joined([found["warnings"], each([totals, *warnings], "warnings")]),
        DOUBTED_INPUTS.name: Output.joined([found["doubts"], each(warnings, "doubts")]),
        REJECTED_ROWS.name: found["rejected"],
        CAUSES.name: causes[CAUSES.name],
        DATASET_COUNTS.name: totals["counts"],
    }
    return Quality(graph, tables, totals)


@step("validate", uses_gx=True)
def check_totals(
    found: dict[str, StoredTable],
    parts: StoredTable,
    problems: list[str],
    previous: Mapping[str, Mapping[str, Any]],
    settings: Settings,
) -> Tables:
    findings = Findings(**read_each(found))
    skipped = dict(parts.read().group_by("dataset").agg(pl.sum("skipped")).rows())
    counts = limits.count_rows(findings, skipped, previous)
    checker = Checker(engine_for(max(counts["rows_kept"]), settings.quality))
    reasons = [
        *problems,
        *findings.problems["message"],
        *limits.unevaluated(findings.checks),
        *custom.reasons_to_stop(findings.checks, findings.warnings),
        *limits.broken_limits(checker, findings, counts, list(skipped), settings.quality),
    ]
    # Where there is another reason, it is also why no row was valid.
    missing = list(limits.missing_datasets(checker, findings))
    yield "counts", counts
    yield "warnings", custom.selections_of_nothing(findings.checks, counts)
    yield "checks", checker.checks
    yield "reasons", pl.DataFrame({"message": reasons or missing[:1]}, {"message": pl.String})


@step("validate")
def list_causes(
    rejected: StoredTable, rejections: StoredTable, bonds: StoredTable, settings: Settings
) -> Tables:
    issues = bonds.read(["bond_id", "issuer_id", "issue_date"])
    yield CAUSES.name, rank_causes(rejected.read(), rejections.read(), issues, settings.measures)


@step("validate", uses_gx=True)
def warn(
    name: str, core: dict[str, StoredTable], prices: dict[str, StoredTable], settings: Settings
) -> Tables:
    """Checks on prices get the `PriceExtracts` as their second argument, and never the prices."""
    extracts = [PriceExtracts(**read_each(prices))] if prices else []
    sizes = {dataset: table.rows for dataset, table in core.items()}
    sizes[PRICES.name] = sum(one.rows for one in extracts)
    checks = _WARNING_GROUPS[name].checks(read_each(core), *extracts, settings)
    return _run_checks(checks, lambda dataset: sizes[dataset], settings)


@step("validate", uses_gx=True)
def warn_about_feeds(
    core: dict[str, StoredTable], counts: StoredTable, today: date | None, settings: Settings
) -> Tables:
    figures = counts.read()
    checks = feed_checks(read_each(core), figures, today, settings)
    return _run_checks(checks, lambda dataset: max(figures["rows_kept"]), settings)


@step("validate", uses_gx=True)
def warn_about_quotes(
    quotes: StoredTable, core: dict[str, StoredTable], settings: Settings
) -> Tables:
    others = read_each(core)
    pieces = (
        quote_checks({**others, "bond_quotes": some}, settings) for some in whole_bonds(quotes)
    )
    return _run_checks(combined(chain.from_iterable(pieces)), lambda dataset: quotes.rows, settings)


def _run_checks(
    checks: Iterable[WarningCheck], size_of: Callable[[str], int], settings: Settings
) -> Tables:
    thresholds = settings.quality.warnings
    results, warnings, doubts = [CHECKS.empty()], [WARNINGS.empty()], [DOUBTED_INPUTS.empty()]
    for check in checks:
        if check.name not in thresholds.off:
            checker = Checker(engine_for(size_of(check.dataset), settings.quality))
            listed, doubted = run_check(checker, check, thresholds)
            results.append(checker.checks)
            warnings.append(listed)
            doubts.append(doubted)
    yield "checks", pl.concat(results)
    yield "warnings", pl.concat(warnings)
    yield "doubts", pl.concat(doubts)
