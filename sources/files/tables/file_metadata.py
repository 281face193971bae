"""What a file says outside its cells: in its name, its folders and its titles."""

import re
from pathlib import PurePosixPath
from urllib.parse import unquote

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.codes import parser_for
from notchwork.sources.files.cells.dates import parse_date
from notchwork.sources.files.cells.units import parse_unit
from notchwork.sources.files.errors import NotOursError
from notchwork.sources.files.tables.column_names import match_header
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import AS_OF, PERIOD_KIND
from notchwork.warehouse.declarations.table import Column

_MONTHS_OF_FLOWS = {"quarter": "3", "half_year": "6", "trailing_year": "12"}
_DATE_IN_NAME = r"(?<!\d)(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d(?!\d)"
_AS_OF = re.compile(r"(?i)\bas (?:of|at)\b[:, ]*(.+)")
_FUND_NAME = re.compile(r"(?i)(?:fund name:? *)?(?!.*\bas (?:of|at)\b)(.*\b(?:ETF|fund|trust)\b.*)")


def add_implied_constants(plan: Plan) -> None:
    """Fills the columns that the table lacks from the layout, the titles and the file's path."""
    request = plan.request
    if plan.dataset.name == "statements":
        _add_period(plan)
    for name, value in plan.table.constants.items():
        if not plan.has(name):
            plan.constants[name] = value
    path = PurePosixPath(request.name)
    for header, _, value in (part.partition("=") for part in path.parts[1:-1]):
        for match in match_header(header, plan.dataset)[:1] if value else ():
            if not plan.has(match.column) and match.column != "period_end":
                plan.constants[match.column] = unquote(value)
    if plan.layout.is_snapshot or plan.dataset.name == "holdings":
        _add_day(plan)
    if plan.dataset.name == "holdings" and not plan.has("portfolio"):
        plan.constants["portfolio"] = _portfolio(plan)
    if not request.is_named_after_dataset and not plan.layout.series_in:
        for column in plan.dataset.columns:
            if column.required and column.name in plan.dataset.key and not plan.has(column.name):
                _add_from_name(plan, column)


def _add_day(plan: Plan) -> None:
    for name in ("date", AS_OF):
        is_lacking = name in (*plan.dataset.key, *plan.table.fields) and not plan.has(name)
        if is_lacking and (day := stated_day(plan)):
            plan.constants[name] = day


def _add_period(plan: Plan) -> None:
    """What the settings or the file's name say about the months that the flows cover."""
    own = plan.request.own
    if own.flows and plan.has("period_months"):
        raise DataError("It gives period_months, so remove the setting flows.")
    if own.flows == "year_to_date" and not own.year_end:
        raise DataError(
            f'With flows = "year_to_date", also set year_end = "12-31" under '
            f"{plan.request.settings_table}. If fiscal years differ, add a column period_months."
        )
    if own.flows in _MONTHS_OF_FLOWS:
        plan.constants["period_months"] = _MONTHS_OF_FLOWS[own.flows]
    if own.flows or plan.has("period_months"):
        return
    name = f"{plan.request.name} {plan.sheet or ''}".lower()
    # TTM and LTM are tickers too.
    trailing = set(re.findall(r"[a-z]+", name)) & {"ttm", "ltm", "trailing"}
    if any(not plan.request.known.candidates(word, "ticker") for word in trailing):
        plan.constants["period_months"] = "12"
        plan.note("By its name, its flows are trailing years. The setting flows changes that")
    elif "quarter" in name and not plan.has(PERIOD_KIND):
        usual = plan.table.constants.get(PERIOD_KIND)
        plan.constants[PERIOD_KIND] = {None: "named interim", "year": "year"}.get(usual, "interim")


def stated_day(plan: Plan) -> str | None:
    """The day in a title such as "Holdings as of Apr 30, 2024", or else in the file's name."""
    order = plan.request.own.date_order or "any"
    stated = [match[1] for title in plan.heading.titles if (match := _AS_OF.search(title))]
    if not stated and (match := re.search(_DATE_IN_NAME, plan.request.stem)):
        stated = [re.sub(r"\D", "", match[0])]
    day = next(filter(None, (parse_date(text, order) for text in stated)), None)
    return day.isoformat() if day else None


def _portfolio(plan: Plan) -> str:
    """The fund that a title names, or else the file's name without its date."""
    for title in plan.heading.titles[:2]:
        if match := _FUND_NAME.fullmatch(title):
            return match[1]
    name = re.sub(rf"(?i){_DATE_IN_NAME}|holdings?|daily| \(\d+\)$", "", plan.request.stem)
    return name.strip("_- ") or "holdings"


def _add_from_name(plan: Plan, column: Column) -> None:
    request = plan.request
    if parser := parser_for(column):
        tokens = re.split(r"[\W_]+", request.stem)
        # Small words such as "all" and "top" are currency codes too.
        if column.code and len(tokens) > 1:
            tokens = [token for token in tokens if token.isupper() or parse_unit([token])]
        found = {parser[0](token) for token in tokens if token not in ("all", "top")} - {None}
        if len(found) == 1:
            plan.constants[column.name] = str(found.pop())
    elif column.name == "issuer_id" and len(plan.dataset.key) > 1:
        _add_issuer_from_path(plan)
    elif column.name.endswith("_id") and len(plan.dataset.key) > 1 and not plan.layout.feeds_all:
        plan.constants[column.name] = request.known.from_name(request.stem)


def _add_issuer_from_path(plan: Plan) -> None:
    """The issuer in the file's name, or else in its folder's, as in AAPL/balance_sheet.csv."""
    request, known = plan.request, plan.request.known
    folders = PurePosixPath(request.name).parts[1:-1]
    names = [known.from_name(text) for text in (request.stem, *reversed(folders))]
    issuer = next((name for name in names if name in known.issuers), None)
    plan.constants["issuer_id"] = issuer or names[0]
    if issuer is None and known.issuers:
        problem = (
            f"It has no column issuer_id, and {names[0]!r}, from its name, is no issuer. Add that "
            f'issuer, or under {request.settings_table} set constants = {{issuer_id = "…"}}'
        )
        if request.dataset is None:
            raise NotOursError(f"{problem}.")
        plan.note(problem)
