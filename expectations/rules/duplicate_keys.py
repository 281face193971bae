"""Puts rows in key order, and settles those that share a key."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from notchwork.warehouse.declarations.statements import ITEMS
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE, Dataset

_ORIGIN = (SOURCE_FILE.name, SOURCE_LINE.name)
_CELLS, _WARNING = "source_cells", "source_warning"
_KEY = "key of "
_EXPLAINED_KEYS = 50_000
"""Two whole price files can disagree. Spelling out every such key would exhaust the memory."""
_ROUNDING = 1e-12
"""Numbers this close agree: the same amount, given once in millions, differs in its last bit."""

# Columns that say what others mean. Filling such a blank could change a value's meaning.
_QUALIFIERS: dict[str, dict[str, tuple[str, ...]]] = {
    "prices": {"currency": ("close", "market_cap")},
    "statements": {"currency": tuple(ITEMS)},
    "bonds": {"currency": ("amount",), "spread_benchmark": ("spread_bp",)},
    "bond_indices": {"benchmark": ("spread_bp",)},
}


@dataclass(frozen=True)
class SharedKeys:
    """What becomes of rows that share a key. Rows are named by their position, `row`."""

    conflicts: pl.Series
    """Rows that disagree."""
    explanations: pl.DataFrame
    """How they do: row, column_name, value, message."""
    duplicates: pl.Series
    """Rows that repeat another exactly."""
    merged: pl.DataFrame
    """Records made of several rows, each under the `row` of the first."""
    absorbed: pl.Series
    """The other rows of those records."""


def key_order(
    dataset: Dataset, rows: pl.DataFrame, among: pl.Series
) -> tuple[pl.Series, pl.Series]:
    """Positions of the marked rows in key order, and of those among them that share a key.

    Labels are only brought together, not put in alphabetical order, which spares most price files
    a sort. Equal keys are then neighbours, so none need be hashed.
    """
    keys = rows.select(dataset.key)
    is_labelled = keys.dtypes == [pl.Categorical, pl.Date]
    keys = keys.select(pl.all().to_physical()).filter(among).select(**_compared_key(dataset))
    order = among.arg_true().alias("row")
    if is_named := keys.dtypes == [pl.String, pl.Int32]:
        keys = keys.with_columns(_alphabetical_codes(keys.to_series()))
    may_stay = is_labelled or (is_named and keys.to_series().is_sorted())
    if not (may_stay and _is_grouped(*keys)):
        moves = (
            _sort_pairs(*keys)
            if is_labelled or is_named
            else keys.select(pl.arg_sort_by(keys.columns)).to_series()
        )
        keys, order = keys[moves], order.gather(moves)
    repeats = keys.select(pl.all_horizontal(pl.all().eq_missing(pl.all().shift()))).to_series()
    return order, order.filter(repeats | repeats.shift(-1, fill_value=False))


def _compared_key(dataset: Dataset) -> dict[str, pl.Expr]:
    """The key as rows are compared by it, under names of its own.

    A statement with blank period_months covers 12. One with a blank published_date belongs with
    the first of its period that has a date.
    """
    key = {name: pl.col(name) for name in dataset.key}
    if dataset.name == "statements":
        key["period_months"] = months = pl.col("period_months").fill_null(12)
        first_date = pl.col("published_date").min().over("issuer_id", "period_end", months)
        key["published_date"] = pl.coalesce("published_date", first_date)
    return {f"{_KEY}{name}": value for name, value in key.items()}


def settled_key(dataset: Dataset, is_in_conflict: pl.Series) -> list[pl.Expr]:
    """The key's columns, in which rows that conflict are equal even if one left a part blank."""
    return [
        pl.when(is_in_conflict).then(compared).otherwise(name).alias(name)
        for name, compared in zip(dataset.key, _compared_key(dataset).values(), strict=True)
        if dataset.name == "statements" and is_in_conflict.any()
    ]


def _is_grouped(labels: pl.Series, days: pl.Series) -> bool:
    """Whether each label's rows are together and in date order."""
    starts = labels.ne_missing(labels.shift())
    goes_back = ((days < days.shift()) & ~starts).any()
    return not goes_back and labels.filter(starts).is_unique().all()


def _alphabetical_codes(names: pl.Series) -> pl.Series:
    """Numbers that sort as the names do, in a fraction of the time and memory."""
    return names.cast(pl.Enum(names.unique().sort())).to_physical()


def _sort_pairs(labels: pl.Series, days: pl.Series) -> pl.Series:
    """The positions that sort by label and day. One packed key takes half the memory of two."""
    packed = labels.to_numpy().astype(np.int64)
    packed <<= 32
    packed += days.to_numpy()
    # This kind merges the stretches that are in order, such as a history and a new day's file.
    return pl.Series(np.argsort(packed, kind="stable"), dtype=pl.UInt32)


def settle(
    dataset: Dataset, rows: pl.DataFrame, sharing: pl.Series, issuers: pl.DataFrame, lag_days: int
) -> SharedKeys:
    """Drops exact duplicates, merges rows that only fill each other's blanks, finds conflicts.

    An undated statement counts from `lag_days` after its period's end.
    """
    compared = _compared_key(dataset)
    key = list(compared)
    group = rows[sharing].with_columns(sharing, **compared).sort(*_ORIGIN, "row")
    always_equal = [name for name in dataset.key if dataset.core.column(name).required]
    values = [name for name in rows.columns if name not in (*always_equal, *_ORIGIN, _CELLS)]
    values = [name for name in values if group[name].count()]
    if dataset.name == "statements" and "published_date" in values:
        group = _apart_from_restatements(
            group, _disputes(dataset, group, values, issuers), lag_days
        )
    is_first = group.select(pl.struct(*key, *values).is_first_distinct()).to_series()
    distinct = group.filter(is_first).filter(pl.len().over(key) > 1)

    disputes = _disputes(dataset, distinct, values, issuers)
    disputed = group.join(disputes, on=key, nulls_equal=True, maintain_order="left")
    agreed = distinct.filter(~pl.col("row").is_in(disputed["row"].implode()))
    merged = _merged(dataset, agreed, key)
    first_keys = disputed.select(key).head(_EXPLAINED_KEYS)
    explained = disputed.join(
        first_keys, on=key, how="semi", nulls_equal=True, maintain_order="left"
    )
    repeated = group["row"].filter(~is_first)
    return SharedKeys(
        conflicts=disputed["row"],
        explanations=_describe(dataset, explained, values),
        duplicates=repeated.filter(~repeated.is_in(disputed["row"].implode())),
        merged=merged.select(*rows.columns, "row"),
        absorbed=agreed["row"].filter(~agreed["row"].is_in(merged["row"].implode())),
    )


def _merged(dataset: Dataset, rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """One record for each key. A statement keeps the place of each figure from another row."""
    values = {
        name: pl.col(name).max() if dtype.is_float() else pl.col(name).first(ignore_nulls=True)
        for name, dtype in rows.schema.items()
        if name not in key
    }
    if _WARNING in dataset.core.names:
        warnings = pl.col(_WARNING).drop_nulls().unique(maintain_order=True)
        values[_WARNING] = warnings.str.join("; ").replace("", None)
    if _CELLS not in dataset.core.names:
        return rows.group_by(key, maintain_order=True).agg(**values)

    own_place = pl.format("{}:{}", *_ORIGIN)
    figures = [name for name in (*ITEMS, "shares") if rows[name].count()]
    places = {
        f"{name} at": pl.when(pl.col(name).is_not_null()).then(
            pl.col(_CELLS).str.json_path_match(f"$.{name}").fill_null(own_place)
        )
        for name in figures
    }
    merged = (
        rows.with_columns(**places)
        .group_by(key, maintain_order=True)
        .agg(pl.col(list(places)).first(ignore_nulls=True), **values)
    )
    entries = (
        pl.when(pl.col(at) != own_place).then(
            pl.struct(pl.col(at).alias(name)).struct.json_encode().str.strip_chars("{}")
        )
        for name, at in zip(figures, places, strict=True)
    )
    listed = pl.concat_str(*entries, pl.lit(None), separator=",", ignore_nulls=True)
    return merged.with_columns(("{" + listed.replace("", None) + "}").alias(_CELLS))


def _apart_from_restatements(
    statements: pl.DataFrame, disputes: pl.DataFrame, lag_days: int
) -> pl.DataFrame:
    """Keeps an undated row apart from one that disagrees and is dated after it would count.

    That one is its restatement. With an earlier date, nothing says which of the two came first.
    """
    lag = pl.duration(days=lag_days)
    date = pl.col(f"{_KEY}published_date")
    is_restated = pl.col("column_name").is_not_null() & (date > pl.col("period_end") + lag)
    key = disputes.drop("column_name").columns
    return (
        statements.join(disputes, on=key, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(pl.when(~is_restated).then(date).otherwise("published_date"))
        .drop("column_name")
    )


def _disputes(
    dataset: Dataset, rows: pl.DataFrame, values: list[str], issuers: pl.DataFrame
) -> pl.DataFrame:
    """The keys whose rows disagree, each with the first column on which they do."""
    differs = {
        name: pl.col(name).max() - pl.col(name).min() > _ROUNDING * pl.col(name).abs().max()
        if rows.schema[name].is_float()
        else pl.col(name).drop_nulls().n_unique() > 1
        for name in values
        if name != _WARNING
    }
    for name, qualified in _QUALIFIERS.get(dataset.name, {}).items():
        if name in differs:
            default = dataset.core.column(name).default
            blank_means = pl.lit(default) if default else issuer_currency(issuers)
            differs[name] |= _changes_meaning(name, qualified, blank_means)
    named = [pl.when(test).then(pl.lit(name)) for name, test in differs.items()]
    first = pl.coalesce(*named, pl.lit(None, pl.String))
    key = list(_compared_key(dataset))
    return rows.group_by(key).agg(column_name=first).drop_nulls("column_name")


def issuer_currency(issuers: pl.DataFrame) -> pl.Expr:
    issuer = pl.col("issuer_id").cast(pl.String)
    return issuer.replace_strict(issuers["issuer_id"], issuers["currency"], default=None)


def _changes_meaning(name: str, qualified: tuple[str, ...], blank_means: pl.Expr) -> pl.Expr:
    """One row gives values in pence, say, and another gives others in the issuer's currency."""
    is_stated = pl.col(name).is_not_null()
    stated = [(is_stated & pl.col(value).is_not_null()).any() for value in qualified]
    given = [pl.col(value).is_not_null().any() for value in qualified]
    return (
        (pl.col(name).cast(pl.String) != blank_means).any()
        & pl.any_horizontal(stated)
        & pl.any_horizontal(g & ~s for g, s in zip(given, stated, strict=True))
    )


def _describe(dataset: Dataset, disputed: pl.DataFrame, values: list[str]) -> pl.DataFrame:
    key = list(_compared_key(dataset))
    cells = (pl.when(pl.col("column_name") == n).then(pl.col(n).cast(pl.String)) for n in values)
    place = pl.format("{} line {}", *(pl.col(n).cast(pl.String).fill_null("?") for n in _ORIGIN))
    claim = pl.format("{} in {}", pl.col("value").fill_null("blank"), place)
    return (
        disputed.with_columns(value=pl.coalesce(*cells, pl.lit(None, pl.String)))
        .with_columns(claim=claim)
        .select(
            "row",
            "column_name",
            "value",
            message=pl.format(
                f"{{}} rows share their {', '.join(dataset.key)} but disagree on {{}}: {{}}.",
                pl.len().over(key),
                "column_name",
                pl.col("claim").head(4).str.join("; ").over(key),
            ),
        )
    )
