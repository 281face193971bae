"""What changed enough to look at since the last run."""

from notchwork.warehouse.declarations.datasets import ISSUER_ID
from notchwork.warehouse.declarations.marts.measures import DATA_WARNINGS
from notchwork.warehouse.declarations.table import Column, Table

# Each kind's name for a reader, the most serious first.
KINDS = {
    "default": "Default",
    "left_investment_grade": "Out of IG",
    "downgrade": "Downgrade",
    "pd_jump": "PD jump",
    "spread_jump": "Spread jump",
    "rating_lost": "Rating lost",
    "data_warning": "Data warning",
}

ALERTS = Table(
    "marts.alerts",
    "Something that changed enough to look at since the last run. The first run has none",
    (
        Column("rank", "integer", "1 is the first to look at"),
        ISSUER_ID,
        Column("issuer_name", "text", "The issuer's name"),
        Column("bond_id", "text", "The bond; NULL if the alert is about the issuer"),
        Column("kind", "text", f"What happened: {', '.join(KINDS)}"),
        Column("measure", "text", "The column of the watchlist or bond watchlist that changed"),
        Column("message", "text", "What changed, in words"),
        Column(
            "cause",
            "text",
            "new_data, or what else may explain it: missing_data, new_model, or an earlier_date "
            "than the last run's",
        ),
        Column("previous_value", "number", "The notch, probability or spread in the last run"),
        Column("value", "number", "The same in this run"),
        Column("previous_as_of_date", "date", "The last run's as-of date"),
        Column("as_of_date", "date", "This run's as-of date"),
        DATA_WARNINGS,
    ),
    key=("rank",),
)

TABLES = (ALERTS,)
