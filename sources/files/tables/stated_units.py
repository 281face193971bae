"""The scale and the currency that a table states in its headers, its titles or a row of units."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.codes import parse_currency
from notchwork.sources.files.cells.units import (
    Unit,
    currency_of_titles,
    has_currency,
    has_unclear_size,
    parse_unit,
    shared_sign,
    stated_scale,
    words,
)
from notchwork.sources.files.tables.column_names import match_header
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import base_of
from notchwork.warehouse.declarations.datasets import MONEY

# Levels give only returns, and an exchange rate is per euro in any case.
_ANY_CURRENCY = ("adj_close", "level", "per_eur")
_SCALE_HEADERS = ("unit", "units", "scale")
_CURRENCY_IN_TITLE = re.compile(
    r"(?:(?i:currency(?: in)?:?|\bin (?:\w+s (?:of )?)?|millions|thousands) ?)([A-Z]{3})\b"
)
_SET_SCALE = (
    'set scale = "thousands", "millions", "billions" or "units". Share counts have their own unit: '
    'scales = {shares = "millions"}'
)


def check_units(plan: Plan) -> None:
    """Applies what is stated, and refuses a table whose money is in an unknown unit."""
    _apply_row_of_units(plan)
    _apply_currency(plan)
    for name in list(plan.fields):
        if not is_unit_known(plan, name):
            del plan.fields[name]
    check_scale(plan, [*plan.heading.titles, *_units_not_understood(plan)])
    named = (plan.fields.get(name) for name in plan.request.own.columns)
    check_scale(plan, [plan.headers[one.index] for one in named if one and not one.unit.measure])
    for index, header in enumerate(plan.headers):
        if plan.keys[index] in _SCALE_HEADERS:
            check_scale(plan, plan.heading.column(index))
        elif index in (0, plan.code_index) and plan.wide_columns:
            check_scale(plan, [header])


def _units_not_understood(plan: Plan) -> Iterator[str]:
    """Such as "R$ mil" in any label, or a row of "₹ Cr" below the periods."""
    items = [] if plan.code_index is None else plan.heading.column(plan.code_index)
    read = [plan.headers[field.index] for field in plan.fields.values()]
    yield from filter(has_unclear_size, (*read, *plan.heading.units, *items))
    for row in plan.heading.sample[:2] if plan.wide_columns else ():
        cells = (row[index] for index in plan.wide_columns)
        yield from (cell for cell in cells if not re.search("[1-9]", cell))


def is_unit_known(plan: Plan, name: str, stated: float | None = None) -> bool:
    """A column in an unknown unit is left out with a note. A statement's money is refused."""
    if plan.stated_size(name, stated) is not None:
        return True
    is_money, table = plan.column(name).unit == MONEY, plan.request.settings_table
    if is_money and plan.dataset.name == "statements":
        raise DataError(
            f"It has the layout of {plan.layout.name}, whose money may be in thousands or "
            f"millions, and it does not say which. Under {table} {_SET_SCALE}."
        )
    plan.note(
        f"{base_of(name)} is not read, since its unit is not stated. Under {table} set, for "
        f'example, scales = {{{base_of(name)} = "millions"}}'
    )
    return False


def _apply_row_of_units(plan: Plan) -> None:
    for name, field in plan.fields.items() if plan.heading.units else ():
        column, text = plan.column(name), plan.heading.units[field.index]
        unit = parse_unit(words(text))
        is_figure = column.kind == "number" and not field.declared.is_check_only
        if not is_figure or not unit or not (unit.measure or unit.currency):
            continue
        if unit.factor(column) is None and name not in plan.request.own.scales:
            raise DataError(
                f"Line {plan.heading.last_line} gives {name} the unit {text!r}, which it cannot "
                "have. Fix that line, or set scales."
            )
        currency, measure = unit.currency or field.unit.currency, unit.measure or field.unit.measure
        plan.fields[name] = replace(field, unit=replace(unit, currency=currency, measure=measure))


def _apply_currency(plan: Plan) -> None:
    """A currency in the headers or the titles is that of the rows, unless they give their own."""
    amount = plan.fields.get("amount")
    if amount and amount.unit.currency:
        # Beside a bond's own currency, "Amount (USD)" is a converted amount.
        if plan.has("currency") or amount.declared.headers:
            plan.constants.setdefault("amount_currency", amount.unit.currency)
            plan.fields["amount"] = replace(amount, unit=replace(amount.unit, currency=None))
        else:
            plan.note(
                f"By the header of their amounts, all its bonds are in {amount.unit.currency}. If "
                'only the amounts are, set columns = {currency = "…"}'
            )
    if (par := plan.fields.get("par_amount")) and par.unit.currency:
        plan.note(
            f"{plan.headers[par.index]!r} is taken to be in each bond's own currency. If it is "
            f"converted to {par.unit.currency}, give the amounts before that"
        )
    if stated_currencies(plan) == {"GBP", "GBX"} and not plan.has("currency"):
        _convert_pence(plan)
    close = plan.fields.get("close")
    if close and len(stated_currencies(plan)) > 1 and "market_cap" in plan.fields:
        plan.note(f"{plan.headers[close.index]!r} is not read, since it is in another currency")
        del plan.fields["close"]
    currencies = stated_currencies(plan)
    if len(currencies) > 1:
        raise DataError(
            f"Its headers are in {' and '.join(sorted(currencies))}, but a row has one currency. "
            "Convert the columns, or remove one."
        )
    if plan.has("currency") or "currency" not in plan.dataset.core.names:
        return
    stated = currencies.pop() if currencies else _currency_beside_headers(plan)
    if stated in ("$", "¥"):
        plan.currency_sign = stated
    elif stated:
        plan.constants["currency"] = stated


def _convert_pence(plan: Plan) -> None:
    """London gives a share's price in pence, and its market cap in pounds."""
    for name, field in plan.fields.items():
        if field.unit.currency == "GBX" and not field.unit.measure:
            declared = replace(field.declared, factor=0.01)
            plan.fields[name] = replace(field, unit=Unit(currency="GBP"), declared=declared)


def _currency_beside_headers(plan: Plan) -> str | None:
    """A code in a statement's titles, or else a shared sign there, in a header or in a caption."""
    money = [
        field.index
        for name, field in plan.fields.items()
        if has_currency(plan.column(name)) and name not in _ANY_CURRENCY
    ]
    labels = [row[at] for row in (plan.headers, plan.heading.units) if row for at in money]
    if plan.dataset.name == "statements":
        titles = [*plan.heading.titles, plan.headers[0]]
        codes = {code for text in titles for code in _CURRENCY_IN_TITLE.findall(text)}
        if len(codes) == 1 and parse_currency(code := codes.pop()):
            return str(code)
        items = [] if plan.code_index is None else plan.heading.column(plan.code_index)
        matches = {item: match_header(item, plan.dataset, plan.table) for item in items}
        if any(m.column == "currency" or m.unit.currency for own in matches.values() for m in own):
            return None
        if stated := currency_of_titles(titles):
            return stated
        # A caption's sign is the statement's unless the same item also stands without it.
        plain = {m.column for item in items if not shared_sign(item) for m in matches[item]}
        labels += (item for item in items if any(m.column not in plain for m in matches[item]))
    return next(filter(None, map(shared_sign, labels)), None)


def stated_currencies(plan: Plan) -> set[str]:
    """Those of the headers, but for columns that the settings convert to the file's currency."""
    own = plan.request.own
    aside = {*_ANY_CURRENCY, *(own.scales if "currency" in own.constants else ())}
    units = (field.unit for name, field in plan.fields.items() if name not in aside)
    return {unit.currency for unit in units if unit.currency}


def check_scale(plan: Plan, texts: Iterable[str]) -> None:
    """Refuses a table whose title says "in millions", since it does not say of which columns."""
    own = plan.request.own
    text = next(filter(stated_scale, texts), None)
    if text is None or own.scale is not None:
        return
    names = {name for name, field in plan.fields.items() if not field.unit.measure}
    names |= {t.column or "revenue" for t in plan.wide_columns.values() if t.factor is None}
    if any(
        plan.column(name).unit == MONEY and abs(plan.declared(name).factor or 1) == 1
        for name in names
        if base_of(name) not in own.scales
    ):
        raise DataError(
            f"It says {text[:80]!r}, so its money may not be in whole units. Under "
            f"{plan.request.settings_table} {_SET_SCALE}."
        )
