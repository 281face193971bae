"""A plan says how the cells of one table become rows of one dataset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from notchwork.settings.files import FileSettings
from notchwork.sources.files.cells.units import Unit
from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.files.row_buffer import NewBuffer, buffer_in_memory
from notchwork.sources.files.tables.column_names import column_of, header_key, header_keys
from notchwork.sources.files.tables.header_detection import Heading
from notchwork.sources.vendors.layout import DatasetFields, Field, Layout, base_of
from notchwork.warehouse.declarations.datasets import MONEY
from notchwork.warehouse.declarations.table import Column, Dataset


@dataclass(frozen=True)
class Request:
    """What is known about a file before it is opened."""

    name: str
    stem: str
    dataset: Dataset | None
    """None for a file that only its content can place."""
    own: FileSettings
    known: Identifiers
    new_buffer: NewBuffer = buffer_in_memory
    """Makes what its rows wait in until all are read."""

    @property
    def is_named_after_dataset(self) -> bool:
        return self.dataset is not None and header_key(self.stem) == header_key(self.dataset.name)

    @property
    def settings_table(self) -> str:
        """The heading under which this file's settings stand in notchwork.toml."""
        return f'[files."{self.name}"]'


@dataclass(frozen=True)
class FileColumn:
    """A column of the file that is read as one of ours."""

    index: int
    unit: Unit = field(default_factory=Unit)
    declared: Field = field(default_factory=Field)
    """What the vendor's module says about it."""
    fallbacks: tuple[int, ...] = ()
    """The columns that fill its blank cells, in order."""


@dataclass(frozen=True)
class Target:
    """Where the values under a header, or beside a code, belong."""

    column: str | None
    """None where the code in each row decides."""
    constants: Mapping[str, str] = field(default_factory=dict)
    factor: float | None = None
    basis: str | None = None
    rank: int = 0
    """Of line items that suit the same column, the one of lowest rank is read."""
    currency: str | None = None
    """The currency that the unit beside the header or the code names."""
    is_doubtful: bool = False
    """The line item can mean something else too."""


@dataclass
class Plan:
    dataset: Dataset
    layout: Layout
    heading: Heading
    request: Request
    sheet: str | None = None
    fields: dict[str, FileColumn] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    wide_columns: dict[int, Target] = field(default_factory=dict)
    """The columns of a wide table, by position."""
    code_index: int | None = None
    """The column whose codes say what each row's values are."""
    filters: list[tuple[int, Callable[[str], bool]]] = field(default_factory=list)
    """A row is read only if each function accepts its cell in that position."""
    extras: dict[str, int] = field(default_factory=dict)
    settled: set[str] = field(default_factory=set)
    """The columns that go by our exact name, or that the settings describe."""
    doubtful: dict[str, int] = field(default_factory=dict)
    """The columns that are read under a name which can mean something else, with its rank."""
    currency_sign: str | None = None
    """$ or ¥, if that is all that the headers and titles say of the currency."""
    notes: list[str] = field(default_factory=list)

    @property
    def table(self) -> DatasetFields:
        return self.layout.tables.get(self.dataset.name) or _ORDINARY

    @property
    def headers(self) -> list[str]:
        return self.heading.header.cells

    @property
    def merges(self) -> bool:
        """Whether its rows are parts, to be merged by key with those of other tables."""
        return self.layout.merges or (self.code_index is not None and not self.layout.series_in)

    @cached_property
    def keys(self) -> list[str]:
        return list(map(header_key, self.headers))

    @property
    def unused(self) -> list[int]:
        used = {at for one in self.fields.values() for at in (one.index, *one.fallbacks)}
        used |= {*self.wide_columns, *self.extras.values(), *(index for index, _ in self.filters)}
        return [at for at in range(len(self.headers)) if at not in used and at != self.code_index]

    def positions(self, alternatives: str) -> list[int]:
        """Where these headers stand, as in "gvkey|tic"."""
        return [self.keys.index(key) for key in header_keys(alternatives) if key in self.keys]

    def has(self, name: str) -> bool:
        wide = next(iter(self.wide_columns.values()), Target(None))
        return name in self.fields or name in self.constants or name in wide.constants

    def column(self, name: str) -> Column:
        return column_of(name, self.dataset)

    def declared(self, name: str) -> Field:
        """How the vendor writes a column."""
        if name in self.fields:
            return self.fields[name].declared
        return Field() if name in self.constants else self.table.fields.get(name, Field())

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def stated_size(self, name: str, stated: float | None = None) -> float | None:
        """A column's unit by the settings, else by the file, else by the vendor, if any says."""
        own, column = self.request.own, self.column(name)
        if name in self.fields and self.fields[name].unit.measure:
            stated = self.fields[name].unit.factor(column)
        money = own.scale if column.unit == MONEY and stated is None else None
        declared = self.declared(name).factor
        return own.scales.get(base_of(name)) or money or stated or (declared and abs(declared))

    def factor(self, name: str, stated: float | None = None) -> float:
        """What a column is multiplied by."""
        size = self.stated_size(name, stated) or 1
        is_reversed = base_of(name) in self.request.own.negate
        return -size if is_reversed or (self.declared(name).factor or 1) < 0 else size


_ORDINARY = DatasetFields(uses_synonyms=True)


def value_columns(dataset: Dataset) -> list[str]:
    """The numbers that are not part of the key."""
    return [c.name for c in dataset.columns if c.kind == "number" and c.name not in dataset.key]
