"""Settings for reading files."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, field_validator

from notchwork.settings.base import Section

_SCALES = {"units": 1, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_SCALES |= {"lakhs": 1e5, "crores": 1e7}


def _named_scale(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.lower() not in _SCALES:
        raise ValueError(f"give a number, or one of {', '.join(_SCALES)}")
    return _SCALES[value.lower()]


Scale = Annotated[float, BeforeValidator(_named_scale), Field(gt=0)]
DateOrder = Literal["day_first", "month_first", "year_first"]


class InputSettings(Section):
    """How the data folder as a whole is read."""

    identifiers: dict[str, str] = Field(default_factory=dict)
    """Other names of your issuers, such as `{"BRK.B" = "BRK-B", "14593" = "AAPL"}`."""
    max_file_gb: PositiveFloat = 20
    """A larger file is refused."""
    max_unpacked_gb: PositiveFloat = 20
    """A .gz or .zip file that unpacks to more is refused."""
    max_in_memory_gb: PositiveFloat = 1
    """The same limit for unpacked Excel and JSON files, which are read whole."""
    max_columns: PositiveInt = 20_000
    """A file with more columns is refused."""


class FileSettings(Section):
    """How files are read, under a name, folder or pattern: `[files."prices/*.csv"]`."""

    dataset: str | None = None
    """The dataset that the file feeds, if its name or folder does not say."""
    ignore: bool = False
    """Leave the file out."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for each of our columns, such as `{revenue = "Umsatz"}`. `""`: none."""
    constants: dict[str, str] = Field(default_factory=dict)
    """Values of columns that the file lacks, such as `{currency = "EUR", curve = "swap"}`."""
    scale: Scale | None = None
    """The unit of all money, but not of share counts: `"thousands"`, `"millions"` or a number."""
    scales: dict[str, Scale] = Field(default_factory=dict)
    """The unit of single columns, such as `{shares = "thousands", rate_pct = 100}`."""
    negate: tuple[str, ...] = ()
    """Columns that the file has with the opposite sign, such as `["capex", "dividends"]`."""
    replace: dict[str, dict[str, str]] = Field(default_factory=dict)
    """Cells to read as something else, such as `{coupon_type = {"STEP CPN" = "floating"}}`."""
    keep: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Read only rows with these cells, such as `{"Rating Type" = ["LT Local Issuer Credit"]}`."""
    date_order: DateOrder | None = None
    """How to read 01/02/03: `"day_first"`, `"month_first"` or `"year_first"`. Unset: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Unset: detected."""
    separator: Annotated[str, Field(pattern=r"^[\t !#-/:-@|~^]$")] | None = None
    """The character between cells; `" "` is any run of spaces. Unset: detected."""
    encoding: str | None = None
    """The text encoding, such as `"cp1251"`. Unset: UTF-8, UTF-16 or Windows-1252, as detected."""
    header_line: PositiveInt | None = None
    """The line that holds the column names. Unset: detected."""
    sheet: str | None = None
    """The sheet of a workbook. Unset: the one that holds the dataset."""
    values: str | None = None
    """The column that the cells of a wide table fill, such as `"market_cap"`."""
    series: str | None = None
    """The FRED series in a JSON reply, which does not name it. Unset: the file's name."""
    year_end: Annotated[str, Field(pattern=r"^\d\d-\d\d$")] | None = None
    """Month and day on which the fiscal year ends, such as `"12-31"`, where the file needs it."""
    flows: Literal["quarter", "half_year", "year_to_date", "trailing_year"] | None = None
    """The period that each statement's flows cover. `"year_to_date"` needs `year_end`."""

    @field_validator("constants", mode="before")
    @classmethod
    def _constants_as_text(cls, constants: Any) -> Any:
        if not isinstance(constants, dict):
            return constants
        return {name: str(value) for name, value in constants.items()}

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError("unknown encoding; give a name such as cp1250 or gbk") from None
        return encoding
