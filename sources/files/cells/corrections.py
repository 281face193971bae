"""What can only be told from several cells together."""

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.dates import SHORT_YEAR
from notchwork.sources.files.errors import NotOursError
from notchwork.sources.files.formats.grids import LINE, as_text
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import AS_OF

_AAA_OF = {"rating_moodys": "Aaa", "rating_sp": "AAA", "rating_fitch": "AAA"}
# Insurers' regulatory curves go this far.
_LONGEST_TENOR = 150
# Hardly any data has bonds that were redeemed before this year.
_FIRST_YEAR_OF_DATA = 1970
_MOST_STRAYS = 0.01
# By chance, so many different decimals are all below 32 in one file in a thousand.
_LEAST_32NDS = 6


def corrected(cells: pl.DataFrame, rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Spells the top rating as its agency does, and gives two-digit years their century."""
    top = ["AAA", "Aaa"]
    changes = [
        pl.col(name).replace(top, [symbol] * 2) for name, symbol in _AAA_OF.items() if name in rows
    ]
    if plan.dataset.name == "ratings" and "rating" in rows and "agency" in rows:
        symbol = pl.when(pl.col("agency") == "moodys").then(pl.lit("Aaa")).otherwise(pl.lit("AAA"))
        is_top = pl.col("rating").is_in(top)
        changes.append(pl.when(is_top).then(symbol).otherwise("rating").alias("rating"))
    for name in ("maturity_date", "call_date"):
        if name in cells:
            rows = rows.with_columns(_in_its_century(cells[name], rows))
    return rows.with_columns(changes) if changes else rows


def _in_its_century(cells: pl.Series, rows: pl.DataFrame) -> pl.Expr:
    """A two-digit year of the 1900s moves on a century if the bond cannot be that old."""
    day = pl.col(cells.name)
    is_early = day.dt.year() < _FIRST_YEAR_OF_DATA
    # A bond that a fund holds on a day has not matured, but its first call may be long past.
    if AS_OF in rows and cells.name == "maturity_date":
        is_early |= day.dt.offset_by("1y") < pl.col(AS_OF)
    if "maturity_date" in rows and cells.name == "call_date":
        # Only a call in a bond's last year is so far ahead.
        maturity = pl.col("maturity_date")
        is_early |= day.dt.offset_by("100y").is_between(maturity.dt.offset_by("-1y"), maturity)
    if "issue_date" in rows:
        # A bond may be callable from the day of its issue.
        last_day = day if cells.name == "maturity_date" else day.dt.offset_by("1y")
        is_early = pl.coalesce(last_day <= pl.col("issue_date"), is_early)
    is_short = as_text(cells).str.contains(SHORT_YEAR)
    later = pl.when(is_short, is_early, day.dt.year() < 2000).then(day.dt.offset_by("100y"))
    return later.otherwise(day)


def check_daily(cells: pl.DataFrame, rows: pl.DataFrame, plan: Plan) -> None:
    """Refuses prices of which most days have several times of day."""
    if plan.dataset.name not in ("prices", "market_index") or "date" not in cells:
        return
    stamps = cells["date"]
    if stamps.dtype == pl.Date or not as_text(stamps.head(100)).str.contains(r":|\d{9}").any():
        return
    days = rows.select(plan.dataset.key).with_columns(stamp=stamps, line=cells[LINE])
    by_day = days.head(100_000).drop_nulls("date").group_by(plan.dataset.key)
    counts = by_day.agg(pl.col("stamp").n_unique(), pl.col("line").min())
    several = counts.filter(pl.col("stamp") > 1)
    if 2 * several.height > counts.height:
        raise NotOursError(
            f"It has several prices a day (from line {several.select(pl.min('line')).item()}), "
            "and intraday bars are not daily closes. Download daily prices."
        )


def check_tenors(rows: pl.DataFrame, plan: Plan) -> None:
    """More than a few impossible tenors show that all are in another unit, such as months."""
    if plan.dataset.name != "rates" or "tenor_years" not in rows:
        return
    too_long = rows.filter(pl.col("tenor_years") > _LONGEST_TENOR)
    if too_long.height > _MOST_STRAYS * rows.height:
        tenor, line = too_long.select("tenor_years", LINE).row(0)
        raise DataError(
            f"Line {line} would have a tenor of {tenor:g} years. Write each tenor with its unit, "
            "as in 3M, 1.25Y and 10Y."
        )


def check_decimal_prices(rows: pl.DataFrame, plan: Plan) -> None:
    """Refuses quotes such as 98.25 for 98 and 25/32, whose first two decimals stay below 32."""
    if plan.dataset.name != "bond_quotes":
        return
    for name in ("price", "bid", "ask"):
        if name not in rows or name in plan.request.own.scales:
            continue
        decimals = (100 * pl.col(name)).round(6).floor() % 100
        if not rows.select((decimals < 32).all()).item():
            continue
        # Floaters crowd just above par, and one bond's prices are alike within a whole point.
        points = pl.col(name).floor()
        telling = rows.filter(points != 100, pl.struct("bond_id", points).is_first_distinct())
        if telling.select(decimals.n_unique()).item() >= _LEAST_32NDS:
            raise DataError(
                f"Its {name} looks like 32nds, as in 98.25 for 98 and 25/32: the first two "
                "decimals never exceed 31. Convert it to decimals. If it has decimals already, "
                f"under {plan.request.settings_table} set scales = {{{name} = 1}}."
            )
