"""Warns of feeds that have gone stale or shrunk.

Staleness is measured against the run's own as-of date and the run before, so that historical data
draws no warning. The clock is consulted only if the settings ask for it.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from notchwork.expectations.warnings import doubts
from notchwork.expectations.warnings.check import WarningCheck, shown
from notchwork.settings import Settings
from notchwork.settings.quality import WarningRule
from notchwork.warehouse.declarations.datasets import Core

# The columns that tell one series of a daily feed from another.
_DAILY = {
    "prices": (),
    "market_index": ("index_id",),
    "rates": ("currency", "curve"),
    "bond_indices": ("currency",),
    "fx": ("currency",),
}
# A curve is incomplete if an end has moved in by more than this factor within this time.
_TENOR_FACTOR, _CURVE_HISTORY = 2, "1y"
_FIX = "Bring the feed up to date: measures on later dates lack it."


def feed_checks(
    core: Core, counts: pl.DataFrame, today: date | None, settings: Settings
) -> Iterator[WarningCheck]:
    limits = settings.quality.warnings
    as_of = settings.run.as_of or counts.filter(dataset="prices")["last_date"].item()
    for name, by in _DAILY.items():
        if (last := counts.filter(dataset=name)["last_date"].item()) is None:
            continue
        series = _last_dates(core, name, by, last)
        if as_of is not None:
            yield _lag_check(name, "feed_behind", series, as_of, limits.feed_lag_days)
        if today and limits.feed_age_days:
            yield _lag_check(name, "feed_too_old", series, today, limits.feed_age_days)
    if core["rates"].height:
        yield _curve_check(core["rates"])
    for count in counts.filter(pl.col("previous_rows_kept") > 0).partition_by("dataset"):
        yield from _since_last_run(count, counts, settings)


def _curve_check(rates: pl.DataFrame) -> WarningCheck:
    """A day's curve is flat beyond its ends, so one stray tenor would set all that day's rates."""
    curve, tenor = ["currency", "curve"], pl.col("tenor_years")
    shortest, longest = pl.col("shortest"), pl.col("longest")
    days = rates.group_by(*curve, "date", maintain_order=True).agg(
        pl.first("source_file", "source_line"), shortest=tenor.min(), longest=tenor.max()
    )
    days = days.with_columns(
        usual_shortest=shortest.rolling_min_by("date", _CURVE_HISTORY).over(curve),
        usual_longest=longest.rolling_max_by("date", _CURVE_HISTORY).over(curve),
    )
    # No measure reads much into tenors under a year.
    lost = pl.max_horizontal(
        pl.col("usual_longest") / longest.clip(1), shortest / pl.col("usual_shortest").clip(1)
    )
    return WarningCheck(
        "rates",
        "curve_incomplete",
        "Each day's curve spans about the same tenors as those of the year before",
        days.with_columns(figure=lost).filter(lost > _TENOR_FACTOR),
        pl.format(
            "The {} {} curve of {} runs only from {} to {} years, against {} to {} before, and is "
            "taken as flat beyond.",
            *curve,
            "date",
            *map(shown, ("shortest", "longest", "usual_shortest", "usual_longest")),
        ),
        "Add the day's other tenors, or remove its rates.",
        "rate_pct",
        at_most=_TENOR_FACTOR,
        screened=rates.height,
    )


def _last_dates(core: Core, name: str, by: tuple[str, ...], last: date) -> pl.DataFrame:
    """The last date of the feed, and of each of its series in a currency that issuers use."""
    whole = pl.DataFrame({"series": [name], "date": [last]})
    if not by:
        return whole
    series = core[name].group_by(by, maintain_order=True).agg(pl.col("date").max())
    if "currency" in by:
        series = series.join(core["issuers"], on="currency", how="semi", maintain_order="left")
    behind = series.filter(pl.col("date") < last).select(
        series=pl.format(f"{name} ({{}})", pl.concat_str(by, separator=" ")), date="date"
    )
    return pl.concat([whole, behind])


def _lag_check(
    dataset: str, name: WarningRule, series: pl.DataFrame, until: date, days: int
) -> WarningCheck:
    when = "today" if name == "feed_too_old" else "the as-of date"
    return WarningCheck(
        dataset,
        name,
        f"The feed ends at most {days} days before {when}",
        series.with_columns(figure=(until - pl.col("date")).dt.total_days()),
        pl.format(
            f"{{}} is stale: it ends on {{}}, {{}} days before {when}, {until}.",
            "series",
            "date",
            pl.col("figure").cast(pl.Int64),
        ),
        _FIX,
        at_most=days,
        doubts=doubts.nothing,
    )


def _since_last_run(
    count: pl.DataFrame, counts: pl.DataFrame, settings: Settings
) -> Iterator[WarningCheck]:
    limits, name = settings.quality.warnings, count["dataset"].item()
    count = count.with_columns(date="last_date")
    yield WarningCheck(
        name,
        "feed_shrunk",
        f"At most {limits.shrink_share * 100:g}% of the rows of the run before are gone",
        count.with_columns(figure=1 - pl.col("rows_kept") / pl.col("previous_rows_kept")),
        pl.format(f"{name} has shrunk from {{}} rows to {{}}.", "previous_rows_kept", "rows_kept"),
        "Unless you removed them, look for a missing or cut-off file.",
        at_most=limits.shrink_share,
        doubts=doubts.nothing,
    )
    if name not in _DAILY:
        return
    # The other feeds are already compared with the prices. Here the prices are compared with them.
    advance = (pl.col("last_date") - pl.col("previous_last_date")).dt.total_days()
    others = counts.filter(pl.col("dataset").is_in(list(_DAILY)))
    furthest = others.select(advance.max()).item() if name == "prices" else 0
    lag = pl.when(advance <= 0).then(max(furthest or 0, 0) - advance)
    yield WarningCheck(
        name,
        "feed_stalled",
        "The feed does not fall back, or stand still while others move on",
        count.with_columns(figure=lag),
        pl.format(
            f"{name} has gone stale: it ends on {{}}, and in the run before it ended on {{}}.",
            "last_date",
            "previous_last_date",
        ),
        _FIX,
        at_most=limits.feed_lag_days,
        doubts=doubts.nothing,
    )
