"""The two wide marts: measures by observation, and by bond."""

from dataclasses import replace

from notchwork.warehouse.declarations.datasets import BONDS, ISSUER_ID, ISSUERS
from notchwork.warehouse.declarations.marts.calibration import CALIBRATED, FAIR_SPREAD
from notchwork.warehouse.declarations.marts.defaults import PD
from notchwork.warehouse.declarations.marts.measures import MEASURES, NOTCH, notch_columns
from notchwork.warehouse.declarations.statements import TRAILING_PARTS, TRAILING_STATEMENTS
from notchwork.warehouse.declarations.table import Column, Table

_AS_OF_DATE = Column("as_of_date", "date", "The measures' date. Only fitted models see later data")

ISSUER_FACTS = (
    replace(ISSUERS.core.column("name"), name="issuer_name"),
    replace(ISSUERS.core.column("currency"), name="issuer_currency"),
    *(ISSUERS.core.column(name) for name in ("country", "sector", "is_financial")),
    Column("market", "text", "mature or emerging; NULL if neither market nor country is given"),
)

# Why an issuer is observed on a date. These two move with the run's as-of date.
MOVING_OCCASIONS = (
    Column("is_run_date", "flag", "The run's as-of date"),
    Column("is_year_before", "flag", "The day a year before the run's as-of date"),
)
OCCASIONS = (
    Column("is_issue_date", "flag", "The issuer issued a bond on the date"),
    Column("is_rating_date", "flag", "The issuer has a row in ratings on the date"),
    Column("is_year_end", "flag", "A 31 December on which the issuer has a fresh price"),
    Column("is_month_end", "flag", "A month end that the setting run.month_ends added"),
    Column(
        "is_bond_date", "flag", "One of its bonds is held, or last quoted in a month, on the date"
    ),
    *MOVING_OCCASIONS,
)


def _agency_columns(what: str) -> tuple[Column, ...]:
    return (
        *notch_columns("moodys", f"Moody's {what}"),
        *notch_columns("sp", f"S&P's {what}"),
        *notch_columns("fitch", f"Fitch's {what}"),
        *notch_columns("agency", f"The agencies' mean {what}, halves to the worse notch"),
    )


# The part of the marts that rests on one issuer's data alone, and so is computed by partition.
MEASURED = Table("measured", "An observation's measures", (ISSUER_ID, _AS_OF_DATE, *MEASURES))

ISSUER_MEASURES = Table(
    "marts.issuer_measures",
    "An issuer on a date, with its implied ratings and betas",
    (
        ISSUER_ID,
        _AS_OF_DATE,
        *ISSUER_FACTS,
        *OCCASIONS,
        *_agency_columns("issuer rating in force"),
        *notch_columns("assigned", "The mean of the issuer ratings dated on this very day"),
        *MEASURES,
        *CALIBRATED,
        *PD,
    ),
    key=("issuer_id", "as_of_date"),
    keeps_extra_columns=True,
)

BOND_MEASURES = Table(
    "marts.bond_measures",
    "A bond at issue, with its spreads and its issuer's implied ratings and betas",
    (
        *BONDS.columns,
        _AS_OF_DATE,
        *ISSUER_FACTS,
        Column("issue_year", "integer", "The year of issue"),
        Column("maturity_years", "number", "Life at issue; NULL if perpetual", "365.25 days"),
        Column("rounded_maturity_years", "number", "That life to the nearest month", "years"),
        Column("amount_eur", "number", "Face value at the rate of the issue date", "EUR"),
        Column("amount_usd", "number", "Face value at the rate of the issue date", "USD"),
        *_agency_columns("bond rating at issue"),
        Column("issuer_agency_notch", "integer", "The issuer's agency rating at issue", NOTCH),
        Column("issuer_agency_rating", "text", "issuer_agency_notch as a letter"),
        Column("spread_government_bp", "number", "Spread over government", "basis points"),
        Column("spread_swap_bp", "number", "Spread over swap", "basis points"),
        Column("spread_government_source", "text", "What it came from: spread, yield or coupon"),
        Column("spread_swap_source", "text", "What it came from: spread, yield or coupon"),
        Column("spread_government_status", "text", "ok, or why spread_government_bp is missing"),
        Column("spread_swap_status", "text", "ok, or why spread_swap_bp is missing"),
        Column("bid_ask_pct", "number", "Mean bid-ask spread after issue", "percent of mid"),
        *MEASURES,
        *CALIBRATED,
        *PD,
        *FAIR_SPREAD,
    ),
    key=("bond_id",),
    keeps_extra_columns=True,
)

DOUBTED_INPUTS = Table(
    "quality.doubted_inputs",
    "Input that a warning doubts, with no limit on the number. data_warnings is made from these",
    (
        Column("dataset", "label", "The input dataset"),
        Column("rule", "label", "The rule, as named in quality.checks"),
        Column("column_name", "label", "The doubted column; NULL for the whole row"),
        Column("issuer_id", "text", "The issuer concerned, if it is one"),
        Column("bond_id", "text", "The bond concerned, if it is one"),
        Column("series", "text", "The currency of a curve or an exchange rate, or the index"),
        Column("first_date", "date", "The first doubted day or period end; NULL from the start"),
        Column("last_date", "date", "The last one; NULL to the end"),
        Column("period_months", "integer", "The length of a doubted statement's period", "months"),
        Column("published_date", "date", "The day of its publication, if that is given"),
        Column("file", "label", "The file of the doubted row, or of the first of several"),
        Column("line", "integer", "That row's line as an editor shows it"),
        Column("message", "text", "What is wrong"),
    ),
)

TABLES = (TRAILING_STATEMENTS, TRAILING_PARTS, ISSUER_MEASURES, BOND_MEASURES, DOUBTED_INPUTS)
