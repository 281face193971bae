"""One column of cells into typed values, and the cells that would not parse."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells import dates
from notchwork.sources.files.cells.codes import COUNTS_IN_WORDS, parser_for
from notchwork.sources.files.cells.conventions import Conventions
from notchwork.sources.files.cells.missing_values import clean_text, is_gap
from notchwork.sources.files.cells.numbers import finite, parse_numbers, scaled
from notchwork.sources.files.cells.recoding import recoded
from notchwork.sources.files.cells.units import is_grouped, suffixes
from notchwork.sources.files.formats.grids import as_text
from notchwork.sources.files.tables.column_names import IDENTIFIER_KINDS, header_key
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import RETURN, base_of
from notchwork.warehouse.declarations.table import Column

_PERPETUAL = r"perp\.?|perpetual|undated"
_NAMES = ("issuer_id", "bond_id", "index_id", "country", "name")
_SHEET_ERROR = r"^#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|UNCALCULATED!|#+)$"
_MANY_CELLS = 100_000


@dataclass(frozen=True)
class Parsed:
    values: pl.Series
    bad: pl.Series | None = None
    """The positions of the cells that are neither values nor gaps."""
    problem: str = ""
    """What follows such a cell in its message."""


class Parser:
    """Parses the columns of one file."""

    def __init__(self, plan: Plan, conventions: Conventions) -> None:
        self._plan, self._conventions = plan, conventions

    def parse(self, column: Column, cells: pl.Series, lines: pl.Series, factor: float) -> Parsed:
        if cells.null_count() == len(cells):
            return Parsed(pl.Series(cells.name, dtype=column.dtype).clear(len(cells)))
        cells = self._prepared(column, cells)
        if column.kind in ("number", "integer"):
            return self._numbers(column, cells, lines, factor)
        if column.kind == "date":
            return self._dates(column, cells, lines)
        return self._words(column, as_text(cells))

    def constant(self, column: Column, text: str) -> pl.Series:
        cells = pl.Series(column.name, [text])
        if column.kind == "number":
            parsed = Parsed(parse_numbers(cells, suffixes=suffixes(column)))
        else:
            parsed = self.parse(column, cells, pl.Series([0]), 1)
        if parsed.values.null_count():
            problem = parsed.problem or "is no value for it. Fix it"
            raise DataError(f"The constant {column.name} = {text!r} {problem}.")
        return parsed.values

    def _prepared(self, column: Column, cells: pl.Series) -> pl.Series:
        plan = self._plan
        field = plan.declared(column.name)
        if column.name == "maturity_date":
            field = replace(field, gaps=_PERPETUAL)
        elif column.name in COUNTS_IN_WORDS:
            field = replace(field, codes={**field.codes, **COUNTS_IN_WORDS[column.name]})
        return recoded(cells, field, plan.request.own.replace.get(base_of(column.name), {}))

    def _numbers(self, column: Column, cells: pl.Series, lines: pl.Series, factor: float) -> Parsed:
        problem = "is not a finite number"
        if cells.dtype.is_numeric():
            # By way of text, a single-precision 1.1 stays 1.1.
            exact = cells.cast(pl.String) if cells.dtype == pl.Float32 else cells
            values = finite(scaled(exact.cast(pl.Float64), factor))
        else:
            cells = as_text(cells)
            # Headers that became cells were written with a point, whatever the file has.
            is_label = (
                column.name not in self._plan.fields and column.name in self._plan.dataset.key
            )
            mark = "." if is_label else self._conventions.decimal(column, cells, lines)
            units = {"%": 0.01} if column.name == RETURN else suffixes(column)
            is_roman = self._plan.declared(column.name).has_roman_units
            if is_roman and cells.str.contains(r"(?i)\d ?mm").any():
                units = units | {"m": 1e3, "mmm": 1e9}
            values = parse_numbers(
                cells, mark, factor=factor, suffixes=units, is_grouped=is_grouped(column)
            )
            problem += f" with a decimal {'point' if mark == '.' else 'comma'}"
        if self._plan.declared(column.name).is_unsigned:
            values = values.abs()
        if column.kind == "integer":
            is_whole = (values == values.floor()).fill_null(True)
            values = values.set(~is_whole, None).cast(column.dtype, strict=False)
            problem = "is not a whole number"
        return Parsed(values, _unread(cells, values), f"{problem}. Fix the cell, or blank it")

    def _dates(self, column: Column, cells: pl.Series, lines: pl.Series) -> Parsed:
        problem = "is not a date"
        if isinstance(cells.dtype, pl.Date | pl.Datetime):
            values = cells if cells.dtype == pl.Date else cells.dt.date()
            days = values.to_physical()
            # Beyond the years 1 to 9999, which is what Python's dates hold.
            is_beyond = (~days.is_between(-719_162, 2_932_896)).fill_null(False)
            if not is_beyond.any():
                return Parsed(values)
            return Parsed(values.set(is_beyond, None), is_beyond.arg_true(), f"{problem}. Fix it")
        cells = as_text(cells)
        values = dates.iso_dates(cells)
        others = values.null_count() - cells.null_count()
        self._conventions.count_iso(column, values.count(), others)
        if others:
            rest = (values.is_null() & cells.is_not_null()).arg_true()
            texts = self._with_year_end(column, dates.without_time(cells.gather(rest)))
            firsts = texts.arg_unique()
            distinct = texts.gather(firsts).to_list()
            order = self._conventions.order(
                column, distinct, list(lines.gather(rest.gather(firsts)))
            )
            days = pl.Series([dates.parse_date(text, order) for text in distinct], dtype=pl.Date)
            values = values.scatter(rest, texts.replace_strict(distinct, days))
            if any(dates.ANY not in found for found in map(dates.readings, distinct) if found):
                ordered = f" with the {order.replace('_', ' ')}, as the column has them"
                problem += " that reads in one way only" if order == dates.ANY else ordered
        return Parsed(values, _unread(cells, values), f"{problem}. Write it as 2013-01-31")

    def _with_year_end(self, column: Column, texts: pl.Series) -> pl.Series:
        year = r"(?i)^\s*(?:fy ?)?(\d{4})\s*$"
        if column.name != "period_end":
            return texts
        if year_end := self._plan.request.own.year_end:
            return texts.str.replace(year, f"${{1}}-{year_end}")
        if len(texts) > 1 and texts.str.contains(year).all():
            raise DataError(
                "It gives years, but period_end needs the day on which each ended. Add that, or "
                f'under [files."{self._plan.request.name}"] set year_end = "12-31".'
            )
        return texts

    def _words(self, column: Column, cells: pl.Series) -> Parsed:
        """Text and codes repeat, so each distinct cell is looked at once, and so is each run."""
        runs = cells.rle().struct.unnest() if len(cells) > _MANY_CELLS else None
        if runs is not None and 10 * runs.height < len(cells):
            parsed = self._words(column, runs["value"].alias(cells.name))
            if parsed.bad is None:
                return Parsed(_repeated(parsed.values, runs["len"]))
        if base_of(column.name) == "text":
            # A helper's text is only compared with itself, and need not be cleaned.
            return Parsed(cells.cast(column.dtype))
        distinct = cells.drop_nulls().unique()
        texts = clean_text(distinct, is_name=column.name in _NAMES)
        parser = parser_for(column)
        if parser:
            parse, expected = parser
            dtype = pl.Boolean if column.kind == "flag" else pl.String
            values = pl.Series([parse(text) if text else None for text in texts], dtype=dtype)
            problem = f"is not {expected}. Fix the cell, or map it with the setting replace"
        else:
            is_error = texts.str.contains(_SHEET_ERROR).fill_null(False)
            values = self._identified(
                column, texts.set(is_error, None) if is_error.any() else texts
            )
            problem = "is a spreadsheet's error, or the identifier of several issuers. Fix it"
        unread = distinct.filter(values.is_null() & texts.is_not_null())
        bad = cells.is_in(unread.to_list()).arg_true() if len(unread) else None
        if values.dtype != pl.String or not values.equals(distinct):
            cells = cells.replace_strict(distinct, values, default=None, return_dtype=values.dtype)
        return Parsed(cells.cast(column.dtype), bad, problem)

    def _identified(self, column: Column, texts: pl.Series) -> pl.Series:
        plan = self._plan
        if column.name == "cik":
            return texts.str.replace(r"^(\d+)\.0$", "${1}")
        if column.name != "issuer_id" or not plan.dataset.references:
            return texts
        field = plan.fields.get(column.name)
        header = plan.headers[field.index] if field else "ticker" if plan.wide_columns else ""
        kind, known = IDENTIFIER_KINDS.get(header_key(header)), plan.request.known
        return pl.Series([text and known.resolve(text, kind) for text in texts], dtype=pl.String)


def _repeated(values: pl.Series, counts: pl.Series) -> pl.Series:
    if len(values) == 1:
        return values.new_from_index(0, counts[0])
    return values[np.repeat(np.arange(len(values), dtype=np.uint32), counts.to_numpy())]


def _unread(cells: pl.Series, values: pl.Series) -> pl.Series | None:
    if values.null_count() == cells.null_count():
        return None
    rest = (values.is_null() & cells.is_not_null()).arg_true()
    return rest.filter(~is_gap(as_text(cells.gather(rest))))
