"""What is done to a table's typed rows once all of it is read."""

import re

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.combining.marks import DOUBT, has_fault
from notchwork.sources.files.combining.merging import merged
from notchwork.sources.files.formats.grids import LINE
from notchwork.sources.files.tables.plans import Plan, value_columns
from notchwork.sources.vendors.layout import COMPANY, STAND_IN, Context, base_of, text

_SHARES_IN_TITLE = re.compile(r"(?i)\bshares?\b[^$.;)]{0,40}?\bin (thousands|millions)")


def finished(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Applies the vendor's own step. Prices may come a batch at a time, anything else whole."""
    if plan.dataset.name == "statements":
        rows = _statements(rows, plan)
    if plan.table.finish:
        context = Context([], plan.settled)
        rows = plan.table.finish(rows, context)
        for note in context.notes:
            plan.note(note)
    if plan.table.stands_in:
        rows = rows.filter(pl.struct(plan.dataset.key).is_last_distinct())
        rows = rows.with_columns(pl.lit(True).alias(STAND_IN))
    return rows


def _statements(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    if plan.code_index is not None:
        key = ["issuer_id", "period_end", *["period_months"] * plan.has("period_months")]
        items = [name for name in rows.columns if base_of(name) in value_columns(plan.dataset)]
        rows = merged(rows, [pl.col(name) for name in key])
        # A period that has only its currency is a blank column of the file.
        rows = rows.filter(pl.coalesce(*items, None).is_not_null() | has_fault(rows))
    rows = _without_unscaled_shares(rows, plan)
    if plan.merges:
        rows = rows.with_columns(**{DOUBT + name: rank for name, rank in plan.doubtful.items()})
    own = plan.request.own
    if own.flows == "year_to_date" and own.year_end:
        # A period that ends in the first days of a month belongs to the month before.
        month = (pl.col("period_end") - pl.duration(days=10)).dt.month().cast(pl.Int32)
        last_month = int(own.year_end[:2]) - (int(own.year_end[3:]) <= 10)
        rows = rows.with_columns(period_months=(month - last_month + 11) % 12 + 1)
    return rows


def _without_unscaled_shares(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """The setting `scale` is for money alone, and a filing may give its shares another unit."""
    stated = _SHARES_IN_TITLE.search(". ".join([*plan.heading.titles, plan.headers[0]]))
    field = plan.fields.get("shares")
    has_unit = field and (field.unit.measure or field.declared.factor != 1)
    if not stated or "shares" not in rows or "shares" in plan.request.own.scales or has_unit:
        return rows
    size = stated[1].lower()
    plan.note(
        f"shares is not read, since the title gives shares in {size}. If that holds for this "
        f'count, set scales = {{shares = "{size}"}}, and if not, scales = {{shares = "units"}}'
    )
    return rows.with_columns(shares=pl.lit(None, pl.Float64))


def unlisted_issuers(bonds: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Rows of `issuers` for those issuers of these bonds that the folder does not list."""
    is_listed = pl.col("issuer_id").is_in(list(plan.request.known.issuers))
    unlisted = bonds.filter(~is_listed).select("issuer_id", LINE, currency=text(bonds, "currency"))
    if unlisted.is_empty():
        return unlisted
    if "currency" not in bonds:
        raise DataError(
            f"It has no currencies, and {unlisted['issuer_id'][0]!r} is no issuer whose currency "
            f"could stand in. Under {plan.request.settings_table} set "
            'constants = {currency = "…"}.'
        )
    issuers = unlisted.group_by("issuer_id", maintain_order=True).agg(
        pl.first(LINE), pl.col("currency").drop_nulls().mode().sort().first()
    )
    return issuers.with_columns(pl.lit(True).alias(STAND_IN))


def issuers_of_classes(classes: pl.DataFrame, plan: Plan) -> dict[str, str]:
    """For share classes that are no issuer: the one issuer among their company's other classes.

    `classes` has the distinct pairs of `issuer_id` and `COMPANY`.
    """
    classes = classes.cast(pl.String).drop_nulls().unique()
    is_listed = pl.col("issuer_id").is_in(list(plan.request.known.issuers))
    listed = classes.filter(is_listed).filter(pl.col(COMPANY).is_unique())
    # A ticker that passed from one company to another is neither's for certain.
    unlisted = classes.filter(~is_listed, pl.col("issuer_id").is_unique())
    return dict(unlisted.join(listed, on=COMPANY).drop(COMPANY).sort("issuer_id").iter_rows())
