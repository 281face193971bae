"""What validation doubts about the data behind a row of measures, and about its issuer's other."""

from notchwork.reports.explain.models import INDENT, place
from notchwork.reports.terminal import cell
from notchwork.reports.warehouse_reader import Reader, Row
from notchwork.settings.measures import BUILT_IN_WINDOW_DAYS

_MOST_PER_RULE = 3
_MOST_OTHERS = 8
# The doubts under one rule that began by the date, the most recent first.
_DOUBTS = """
    SELECT message, arg_min(file, line) AS source_file, min(line) AS source_line,
        coalesce(max(last_date), $day) AS until
    FROM quality.doubted_inputs
    WHERE rule = $rule AND CASE
        WHEN bond_id IS NOT NULL THEN bond_id = $bond
        WHEN issuer_id IS NOT NULL THEN issuer_id = $issuer
        ELSE list_contains($series, series) END
        AND (dataset = 'bonds' OR first_date IS NULL OR first_date <= $day)
    GROUP BY message
    QUALIFY until > $day - $reach::INTEGER OR until = max(until) OVER ()
    ORDER BY until DESC, message"""
_OTHERS = """
    SELECT 'rejected' AS kind, file AS source_file, line AS source_line, message
    FROM quality.rejected_rows WHERE issuer_id = $id UNION ALL
    SELECT 'warning', file, line, message FROM quality.warnings WHERE issuer_id = $id
    ORDER BY ALL"""
_SERIES = (
    "issuer_currency",
    "currency",
    "market_cap_currency",
    "accounts_currency",
    "beta_index_id",
)


def doubt_sections(reader: Reader, row: Row) -> tuple[list[str], list[str]]:
    """The warnings on the inputs that the row used, and the issuer's other ones."""
    rules = row["data_warnings"].split(", ") if row.get("data_warnings") else []
    used, shown = [], set()
    for rule in rules:
        found = _doubts_under(reader, row, rule)
        used += [
            f"{INDENT}{cell(rule)}, {place(doubt)}: {cell(doubt['message'])}"
            for doubt in found[:_MOST_PER_RULE]
        ] or [f"{INDENT}{cell(rule)}: see quality.doubted_inputs"]
        if len(found) > _MOST_PER_RULE:
            used.append(f"{INDENT}and {len(found) - _MOST_PER_RULE:,} more under this rule")
        shown |= {doubt["message"] for doubt in found}

    found = [d for d in reader.rows(_OTHERS, id=row["issuer_id"]) if d["message"] not in shown]
    others = [
        f"{INDENT}{doubt['kind']}, {place(doubt)}: {cell(doubt['message'])}"
        for doubt in found[:_MOST_OTHERS]
    ]
    if len(found) > _MOST_OTHERS:
        others.append(f"{INDENT}and {len(found) - _MOST_OTHERS:,} more in the quality report")
    return (
        ["Warning: these results rest on doubtful data", *used] if used else [],
        [f"{'Other doubts' if used else 'Doubts'} about this issuer's data", *others]
        if others
        else [],
    )


def _doubts_under(reader: Reader, row: Row, rule: str) -> list[Row]:
    measures = reader.settings["measures"]
    issuer = reader.rows("FROM core.issuers WHERE issuer_id = $id", id=row["issuer_id"])[0]
    dataset = reader.rows("SELECT dataset FROM quality.checks WHERE rule = $rule", rule=rule)
    reach = max(measures["merton"]["window_days"], BUILT_IN_WINDOW_DAYS)
    if {"dataset": "statements"} in dataset:
        reach = measures["freshness"]["statement_days"] + measures["shadow"]["span_days"]
    return reader.rows(
        _DOUBTS,
        rule=rule,
        bond=row.get("bond_id"),
        issuer=row["issuer_id"],
        series=[name for name in (issuer["index_id"], *map(row.get, _SERIES)) if name],
        day=row["as_of_date"],
        reach=reach,
    )
