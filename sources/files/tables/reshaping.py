"""A batch of a file's cells into pieces that have our column names and one record a row."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.missing_values import is_gap, is_marker
from notchwork.sources.files.cells.recoding import without_gaps
from notchwork.sources.files.formats.delimited import ONE_CELL
from notchwork.sources.files.formats.grids import BROKEN, LINE, as_text
from notchwork.sources.files.tables.column_names import header_key
from notchwork.sources.files.tables.line_items.added_lines import added_lines
from notchwork.sources.files.tables.line_items.second_tables import check_one_row_of_periods
from notchwork.sources.files.tables.matching import note_rival, record_doubt
from notchwork.sources.files.tables.plans import FileColumn, Plan, Target
from notchwork.sources.files.tables.stated_units import is_unit_known
from notchwork.sources.files.tables.wide import code_target

_VALUE, _CODE = "_value", "_code"


@dataclass(frozen=True)
class Piece:
    cells: pl.DataFrame
    """Unparsed cells under our names, with `LINE` and `BROKEN`."""
    constants: dict[str, str]
    factors: dict[str, float | None] = field(default_factory=dict)
    """What the file says that a column must be multiplied by."""
    basis: str | None = None


class Reshaper:
    """Follows a plan, and counts what it leaves out."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.skipped = 0
        self.filtered: Counter[tuple[str, str]] = Counter()
        """The rows that a filter left out, by header and cell."""
        self.codes_used: dict[str, Target] = {}
        self.codes_skipped: set[str] = set()
        self.added: dict[str, Target] = {}
        """The codes that were given to lines which add up to an item."""

    def pieces(self, batch: pl.DataFrame) -> Iterator[Piece]:
        plan = self._plan
        if plan.dataset.name == "statements" and plan.code_index == 0:
            check_one_row_of_periods(plan, batch, partial(code_target, plan))
            batch = _accept_bare_headings(batch)
        batch = self._filtered(batch)
        columns = [batch[LINE], batch[BROKEN]]
        columns += [_cells(batch, one, plan).alias(name) for name, one in plan.fields.items()]
        columns += [as_text(batch[str(index)]).alias(name) for name, index in plan.extras.items()]
        shared = pl.DataFrame(columns)
        if plan.code_index is not None:
            codes = as_text(batch[str(plan.code_index)]).str.strip_chars().alias(_CODE)
            shared = self._with_added_lines(shared.with_columns(codes), batch)
        if not plan.wide_columns:
            yield Piece(shared, plan.constants)
            return
        groups: dict[tuple[str | None, float | None, str | None], dict[int, Target]]
        groups = defaultdict(dict)
        for index, target in plan.wide_columns.items():
            groups[target.column, target.factor, target.currency][index] = target
        for (column, factor, stated), targets in groups.items():
            long = _melted(batch, shared, targets)
            constants = {**plan.constants, **({"currency": stated} if stated else {})}
            if column is None:
                yield from self._by_code(long, factor, constants)
            else:
                basis = next(iter(targets.values())).basis
                yield Piece(long.rename({_VALUE: column}), constants, {column: factor}, basis)

    def _with_added_lines(self, shared: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
        """Gives each line that adds to an item a code of its own, and warns of unread debt."""
        added = added_lines(self._plan, batch, shared[_CODE])
        codes = {name: name.partition(":")[2] for name in added.columns.values() if name}
        self.added |= {code: Target(name) for name, code in codes.items()}
        place = pl.int_range(pl.len())
        if added.columns:
            own = {row: name and codes[name] for row, name in added.columns.items()}
            recoded = place.replace_strict(own, default=pl.col(_CODE), return_dtype=pl.String)
            shared = shared.with_columns(recoded.alias(_CODE))
        if added.warnings and "source_warning" not in shared:
            warnings = place.replace_strict(added.warnings, default=None)
            shared = shared.with_columns(source_warning=warnings)
        return shared

    def _filtered(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Blank cells and broken lines pass, so that they are reported as faults."""
        for index, accepts in self._plan.filters:
            cells = as_text(batch[str(index)]).str.strip_chars()
            refused = [cell for cell in cells.unique() if cell and not is_marker(cell)]
            if refused := [cell for cell in refused if not accepts(cell)]:
                is_out = cells.is_in(refused).fill_null(False) & batch[BROKEN].is_null()
                for cell, count in cells.filter(is_out).value_counts().iter_rows():
                    self.filtered[self._plan.headers[index], cell] += count
                self.skipped += int(is_out.sum())
                batch = batch.filter(~is_out)
        return batch

    def _by_code(
        self, long: pl.DataFrame, factor: float | None, given: dict[str, str]
    ) -> Iterator[Piece]:
        plan = self._plan
        codes = long[_CODE].drop_nulls().unique(maintain_order=True)
        found = {code: self.added.get(code) or code_target(plan, code) for code in codes}
        targets = {code: target for code, target in found.items() if target}
        if not plan.layout.series_in:
            is_filled = ~is_gap(as_text(long[_VALUE]))
            targets = _best_items(plan, targets, Counter(long[_CODE].filter(is_filled)), factor)
        self.codes_skipped |= set(codes) - targets.keys()
        self.codes_used |= targets
        self._check_one_code_each()
        # A line that is cut off before the end of its code may have been one of ours.
        is_lost = pl.col(BROKEN).is_not_null() & ~pl.col(_CODE).is_in(list(targets)).fill_null(
            False
        )
        left = long.height
        for position, (code, target) in enumerate(targets.items()):
            rows = long.filter((pl.col(_CODE) == code) | (is_lost & (position == 0)))
            left -= rows.height
            column = str(target.column)
            cells = rows.drop(_CODE).rename({_VALUE: column})
            constants = {**given, **target.constants}
            if target.currency:
                constants["currency"] = target.currency
            yield Piece(cells, constants, {column: target.factor or factor}, target.basis)
        self.skipped += left

    def _check_one_code_each(self) -> None:
        if self._plan.layout.series_in:
            return
        first: dict[str | None, str] = {}
        for code, target in self.codes_used.items():
            if (other := first.setdefault(target.column, code)).casefold() != code.casefold():
                raise DataError(
                    f"Both the rows {other!r} and {code!r} could be {target.column}. Choose with "
                    f'the setting columns = {{{target.column} = "{other}"}}.'
                )


def _best_items(
    plan: Plan, targets: dict[str, Target], filled: Counter[str], factor: float | None
) -> dict[str, Target]:
    """Of the line items that suit a column, those with the best name.

    A heading without figures comes last, and "Revenues" gives way to "Total revenues" below it, if
    that has as many figures. `filled` counts those.
    """
    parts = {
        code
        for code, later in pairwise(code for code in targets if code in filled)
        if targets[code].column == targets[later].column not in plan.settled
        if filled[later] >= filled[code] and _is_total_of(later, code, targets[code].column)
    }

    def rank(code: str) -> tuple[bool, bool, int]:
        return code not in filled, code in parts, targets[code].rank

    best: dict[str, str] = {}
    chosen = {}
    for code in sorted(targets, key=rank):
        target, name = targets[code], str(targets[code].column)
        first = best.setdefault(name, code)
        if rank(code) > rank(first):
            if code in filled and name not in plan.table.fields:
                note_rival(plan, name, first, code)
        elif is_unit_known(plan, name, target.factor or factor):
            chosen[code] = target
            if target.is_doubtful:
                record_doubt(plan, name, code, target.rank)
    return {code: chosen[code] for code in targets if code in chosen}


def _accept_bare_headings(batch: pl.DataFrame) -> pl.DataFrame:
    """A heading among line items may come without separators. Only the last line can be cut off."""
    is_heading = pl.col(BROKEN).str.starts_with(ONE_CELL) & (pl.col(LINE) < pl.col(LINE).max())
    # With a figure in it, it may be an item that has another separator.
    is_heading &= ~pl.col("0").cast(pl.String).str.contains(r"\d\d")
    return batch.with_columns(pl.when(~is_heading).then(BROKEN))


def _is_total_of(later: str, code: str, column: str | None) -> bool:
    """Any total of revenue includes the line above it. "Total equity" has minorities besides."""
    total, part = header_key(later), header_key(code)
    is_more = column == "revenue" and total.startswith("total") and not part.startswith("total")
    return is_more or total == f"total{part}"


def _cells(batch: pl.DataFrame, column: FileColumn, plan: Plan) -> pl.Series:
    """A column's cells, with its blanks filled as its vendor's module says."""
    cells, declared = batch[str(column.index)], column.declared
    if not column.fallbacks and not declared.else_joined:
        return cells

    def filled(index: int) -> pl.Series:
        texts = without_gaps(as_text(batch[str(index)]), declared)
        return texts.set(is_gap(texts, is_name=True), None).alias(str(index))

    # A column without headers of its own only stands for the joined cells.
    sources = (column.index, *column.fallbacks) if declared.headers else ()
    parts = [at for headers in declared.else_joined for at in plan.positions(headers)[:1]]
    choices = [pl.lit(filled(index)) for index in sources]
    if parts:
        joined = (pl.lit(filled(index)) for index in parts)
        choices.append(pl.concat_str(joined, separator=" ", ignore_nulls=True))
    return pl.select(pl.coalesce(choices)).to_series()


def _melted(batch: pl.DataFrame, shared: pl.DataFrame, targets: dict[int, Target]) -> pl.DataFrame:
    columns = [batch[str(index)] for index in targets]
    if len({cells.dtype for cells in columns}) > 1:
        is_numeric = all(cells.dtype.is_numeric() or cells.dtype == pl.Null for cells in columns)
        columns = [cells.cast(pl.Float64) if is_numeric else as_text(cells) for cells in columns]
    position = pl.int_range(batch.height * len(columns), dtype=pl.UInt32, eager=True)
    long = shared[position % max(batch.height, 1)]
    long = long.with_columns(pl.concat(columns, rechunk=True).alias(_VALUE))
    labels = pl.DataFrame([dict(target.constants) for target in targets.values()])
    return long.hstack(labels[position // max(batch.height, 1)]) if labels.width else long
