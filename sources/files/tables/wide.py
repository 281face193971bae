"""Tables whose headers are data: a column per series, ticker, tenor, currency, year or date."""

import re
from collections.abc import Callable, Iterable

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.codes import parse_choice, parse_currency
from notchwork.sources.files.cells.dates import is_date, period_in, year_in
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.cells.units import Unit, parse_unit, words
from notchwork.sources.files.errors import NotOursError
from notchwork.sources.files.formats.grids import padded
from notchwork.sources.files.tables.column_names import Match, header_key
from notchwork.sources.files.tables.line_items.period_headings import add_period_lengths
from notchwork.sources.files.tables.matching import usable_matches
from notchwork.sources.files.tables.plans import Plan, Target, value_columns
from notchwork.sources.vendors.layout import base_of
from notchwork.sources.vendors.plain import PLAIN, WIDE
from notchwork.sources.vendors.series import Series

# The key column that each dataset may have across its headers, in the order tried.
_ACROSS = {
    "prices": ("issuer_id", "date"),
    "statements": ("period_end",),
    "ratings": ("agency",),
    "market_index": ("index_id",),
    "rates": ("tenor_years",),
    "bond_indices": ("rating_class",),
    "fx": ("currency",),
    "governance": ("year",),
}
_DEFAULT_VALUES = {"prices": "adj_close", "ratings": "rating"}
# A file with such a word in its name holds something other than prices.
_NO_PRICES = re.compile(
    r"volume|turnover|returns?$|dividend|split|shares(?!prices?)|caps?(?![a-z])|marketval|"
    r"^(open|high|low)s?(?![a-z])"
)
_TENOR = re.compile(
    r"(?i)(?:y|yr|years?|[a-z]+(?=[ _]?[\d.,]+[ _-]?[a-z]))?[ _]?"
    r"(\d{1,3}(?:[.,]\d+)?)[ _-]?(y|yrs?|years?|m|mo|months?|w|wk)?"
)
# The line items that describe a statement, beside those that are figures.
_DESCRIPTIONS = ("currency", "published_date", "period_months")
_PER_DOLLAR = re.compile(r"(?i)(\b|_)per[ _](one |1 )?((u\.?s\.? ?)?(dollar|\$)|usd)|\$ ?1 ?=")
_FORECAST = re.compile(
    r"(?i)((fy|q\d)? ?\d{2,4} ?)?(est\.?|estimate[ds]?|forecast|projected|budget)"
    r"|(fy ?|20)\d+ ?[EF]"
)
_ACTUAL = re.compile(r"(?i)actuals?|historical|reported")
_NOTE_REFERENCE = re.compile(r"(?i) ?[(\[](see |notes? )[^)\]]*[)\]]")
LAST_RANK = 1000


def series_target(series: Series) -> Target:
    constants = {name: str(value) for name, value in series.constants.items()}
    return Target(series.column, constants, series.scale, series.basis)


def unknown_series(codes: Iterable[str]) -> NotOursError:
    codes = sorted(filter(None, codes))
    listed = ", ".join(codes[:5]) + (", …" if len(codes) > 5 else "")
    if any(code.upper().endswith(".EST") for code in codes):
        return NotOursError(
            f"It holds {listed}: estimates from -2.5 to 2.5, not the 0 to 100 that governance "
            "needs. Download GOV_WGI_RQ.SC and GOV_WGI_CC.SC, or RQ.PER.RNK and CC.PER.RNK."
        )
    return NotOursError(
        f"It holds the series {listed}, and none of them is one that is read here. Remove the "
        "file, or describe it with the settings dataset, columns and constants."
    )


def code_target(plan: Plan, code: str) -> Target | None:
    """Where the values of a row with this series code or line item belong."""
    if plan.layout.find_series:
        series = plan.layout.find_series(code)
        return series_target(series) if series and series.dataset == plan.dataset.name else None
    for name, label in plan.request.own.columns.items():
        if label and header_key(label) == header_key(code):
            return Target(name)
    items = {*value_columns(plan.dataset), *(n for n in _DESCRIPTIONS if n not in plan.fields)}
    for match in usable_matches(plan, code) or _matches_without_note(plan, code):
        if base_of(match.column) in items:
            factor = match.unit.factor(plan.column(match.column)) if match.unit.measure else None
            stated = _currency_of(plan, match.unit)
            return Target(match.column, {}, factor, None, match.rank, stated, match.is_doubtful)
    return None


def _matches_without_note(plan: Plan, caption: str) -> list[Match]:
    """A caption that refers to a note comes after all others, and has to be unmistakable.

    In an income statement, "Interest" and "Dividends" are income.
    """
    return [
        match._replace(rank=match.rank + LAST_RANK)
        for match in usable_matches(plan, _NOTE_REFERENCE.sub("", caption))
        if not match.is_doubtful and match.column != "dividends"
    ]


def add_wide_columns(plan: Plan) -> None:
    """Finds the columns of a wide table, if it is one."""
    if plan.layout.series_in in ("headers", "sheet"):
        _add_series_columns(plan)
    elif plan.layout.series_in:
        plan.code_index = plan.positions(plan.layout.series_in)[0]
        if values := plan.positions(plan.layout.value):
            plan.wide_columns[values[0]] = Target(None)
        elif not _add_across(plan, "year"):
            raise NotOursError("It has no column per year. Export it with the years as columns.")
    elif not plan.heading.blocks and not plan.layout.feeds_all:
        _add_any_across(plan)


def _add_series_columns(plan: Plan) -> None:
    codes = dict(enumerate(plan.headers))
    if plan.layout.series_in == "sheet":
        codes = {plan.positions(plan.layout.value)[0]: plan.sheet or plan.request.stem}
    for index, code in codes.items():
        if target := code_target(plan, code):
            plan.wide_columns[index] = target
    if not plan.wide_columns and plan.layout.series_in == "sheet":
        raise unknown_series(codes.values())
    if not plan.wide_columns:
        raise NotOursError(
            f"It holds none of the series of {plan.dataset.name}. Move it to the top of the "
            "data folder, where each series finds its dataset."
        )


def _add_any_across(plan: Plan) -> None:
    layout = plan.layout
    is_long = set(map(base_of, plan.fields)) & {*value_columns(plan.dataset), "rating"}
    for name in () if is_long else _ACROSS.get(plan.dataset.name, ()):
        if not plan.has(name) and _add_across(plan, name):
            plan.layout = WIDE if layout is PLAIN else layout
            break


def _add_across(plan: Plan, name: str) -> bool:
    label = _labeller(plan, name)
    labels = {index: found for index in plan.unused if (found := label(index))}
    known = plan.request.known
    if not any(name != "issuer_id" or known.candidates(one, "ticker") for one in labels.values()):
        return False
    if name == "currency":
        _check_base_is_euro(plan, labels)
    column = None if plan.code_index is not None else _value_column(plan, set(labels))
    for index, text in labels.items():
        factor, stated = _factor(plan, index, column), _currency_of(plan, _unit(plan, index))
        plan.wide_columns[index] = Target(column, {name: text}, factor, currency=stated)
    if name == "period_end":
        add_period_lengths(plan)
    if plan.layout is PLAIN and column == "adj_close" and not plan.request.own.values:
        plan.notes.append("The cells are taken as adj_close; the setting values changes that")
    return True


def _check_base_is_euro(plan: Plan, labels: dict[int, str]) -> None:
    for title in filter(_PER_DOLLAR.search, plan.heading.titles):
        if not re.search(r"(?i)\beur|€", title):
            raise DataError(f"It says {title[:80]!r}. Give its rates per euro.")
    for index, currency in labels.items():
        ones = [
            bool(re.fullmatch(r"1([.,]0*)?", c)) for c in plan.heading.column(index) if is_number(c)
        ]
        if currency == "EUR" and not all(ones):
            raise DataError(
                "Its EUR column is not 1, so its rates are not per euro. Divide each by it."
            )
        if currency != "EUR" and len(ones) > 1 and all(ones):
            raise DataError(
                f"Its {currency} column is 1, so its rates are per {currency}. Give them per euro."
            )
    if plan.layout is PLAIN:
        plan.notes.append("The cells are taken as units of each currency per euro")


def _labeller(plan: Plan, name: str) -> Callable[[int], str | None]:
    """A function from a column's position to the value of `name` that its header gives."""

    def identifier(index: int) -> str | None:
        header, cells = plan.headers[index], plan.heading.column(index)
        has_words = bool(cells) and all(re.fullmatch(r"[^\W\d][\w ]{4,}", cell) for cell in cells)
        is_index = re.fullmatch(r"Unnamed: \d+|__index_level_\d+__", header)
        return None if has_words or is_index else header

    def label(index: int) -> str | None:
        header = plan.headers[index]
        if choices := plan.column(name).choices:
            header = re.sub(r"(?i)^rating[ _]|[ _]rating$", "", header)
            return parse_choice(choices, _without_unit(header))
        if name == "currency":
            if re.fullmatch(r"(?i)(USD)?[a-z]{3}=X", header):
                raise DataError(f"{header} is a rate per dollar. Download rates such as EURGBP=X.")
            code = re.sub(r"(?i)^EUR[/_ ]?(?=[a-z]{3})|=X$|[ _]per[ _]EUR$", "", header)
            return parse_currency(code.upper())
        if name == "tenor_years":
            return _tenor_in(header, corner=plan.headers[0])
        if name == "date":
            return header if is_date(header) else None
        if name == "year":
            return year_in(header)
        above = [row.cells[index] for row in plan.heading.above[-1:] if row.cells[index:]]
        # A trailing year beside the fiscal periods is not of their kind.
        is_trailing = {"ttm", "ltm"} & set(map(header_key, above))
        return None if is_trailing or _is_forecast(plan, index) else period_in(header)

    return identifier if name.endswith("_id") else label


def _tenor_in(header: str, corner: str) -> str | None:
    """The header's tenor. Bare numbers are years, unless the table's corner says months."""
    if not (tenor := _TENOR.fullmatch(_without_unit(header))):
        return None
    unit = tenor[2] or ("m" if corner.lower() == "months:" else "")
    if re.fullmatch(r"ZC\d{3}YR", header):
        raise DataError(
            f"The header {header!r} is in hundredths of a year at the Bank of Canada. Write each "
            "tenor with its unit, as in 3M, 1.25Y and 10Y."
        )
    return tenor[1].replace(",", ".") + unit


def _is_forecast(plan: Plan, index: int) -> bool:
    """By the cell above the period. In a row that also marks actual figures, a mark may span the
    blank cells to its right, or stand below the period."""
    above = [padded(row.cells, len(plan.headers)) for row in plan.heading.above[-1:]]
    marks = [cells[index] for cells in above]
    for cells in (*above, *plan.heading.sample[:1]):
        if any(map(_ACTUAL.fullmatch, cells)):
            marks += [cell for cell in cells[1 : index + 1] if cell][-1:]
    return any(map(_FORECAST.fullmatch, marks))


def _without_unit(header: str) -> str:
    return re.sub(r"(?i) ?\((%|bps?)\)$", "", header)


def _unit(plan: Plan, index: int) -> Unit:
    header = plan.headers[index]
    text = header.removeprefix(_without_unit(header))
    return (
        parse_unit(words(text or (plan.heading.units[index] if plan.heading.units else "")))
        or Unit()
    )


def _currency_of(plan: Plan, unit: Unit) -> str | None:
    """The currency that a unit such as "SEK m" gives the rows of prices or statements."""
    if not unit.currency or plan.dataset.name not in ("prices", "statements"):
        return None
    if parse_currency(plan.constants.get("currency", unit.currency)) not in (
        unit.currency,
        unit.currency.replace("GBX", "GBp"),
    ):
        raise DataError(f"It gives money in {unit.currency}, so remove currency from constants.")
    return unit.currency


def _factor(plan: Plan, index: int, column: str | None) -> float | None:
    header, unit = plan.headers[index], _unit(plan, index)
    if not unit.measure:
        return None
    factor = unit.factor(plan.column(column or value_columns(plan.dataset)[0]))
    if factor is None:
        raise DataError(f"The unit of {header!r} does not suit {column}. Set values, or fix it.")
    return factor


def _value_column(plan: Plan, wide: set[int]) -> str | None:
    """What the cells are: by the settings, a column of line items, or the file's name."""
    request, values = plan.request, value_columns(plan.dataset)
    if request.own.values:
        return request.own.values
    if len(values) == 1:
        return values[0]
    for index in plan.unused:
        cells = [] if index in wide else plan.heading.column(index)
        targets = (code_target(plan, cell) for cell in set(cells) if not is_number(cell))
        if any(target and target.column not in _DESCRIPTIONS for target in targets):
            plan.code_index = index
            plan.settled |= set(cells) & set(values)
            return None
    if not request.is_named_after_dataset and (target := code_target(plan, request.stem)):
        if target.factor:
            raise DataError("Its name holds a unit. Say what it holds with values and scales.")
        return target.column
    if plan.dataset.name in _DEFAULT_VALUES and not _NO_PRICES.search(header_key(request.stem)):
        return _DEFAULT_VALUES[plan.dataset.name]
    raise DataError(
        f"It is a wide table, and nothing says what its cells are. Under "
        f"{request.settings_table} set values to one of: {', '.join(values)}."
    )
