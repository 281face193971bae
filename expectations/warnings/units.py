"""Warns of rates, yields, spreads, levels and scores that are on the wrong scale."""

from collections.abc import Iterator, Sequence

import polars as pl

from notchwork.expectations.row_locations import date_of
from notchwork.expectations.warnings import doubts
from notchwork.expectations.warnings.check import WarningCheck, shown
from notchwork.settings import Settings
from notchwork.settings.quality import WarningRule
from notchwork.warehouse.declarations.currencies import TYPICAL_PER_USD, major_currency, major_units
from notchwork.warehouse.declarations.datasets import BONDS, Core

_SCALE_FIX = "Multiply the values, in the file or by its scale under [files]."
_ABOVE_NOISE_PCT = 0.6
"""A rate near zero can change a hundredfold in a day."""
_PERCENT_AT_MOST = 150
_FRACTION_RULES: dict[str, WarningRule] = {
    "rate_pct": "rate_as_fraction",
    "coupon_pct": "coupon_as_fraction",
    "yield_pct": "yield_as_fraction",
}

# The years in which coupons and yields of a few hundredths of a percent were issued.
_NEAR_ZERO_YEARS = {
    "JPY": (1995, 9999),
    "CHF": (2009, 9999),
    **dict.fromkeys(("EUR", "DKK", "SEK", "CZK"), (2012, 2022)),
}
# In these, even a whole file of tiny values may be right, unless it has many rows.
_MOSTLY_NEAR_ZERO, _MANY_ROWS = ("JPY", "CHF"), 10

_SMALL_UNITS = [code for code, units in TYPICAL_PER_USD.items() if units > 3]
# The pound's lowest was near 0.98 for a euro, at the end of 2008.
_MOST_POUNDS_PER_EUR = 1.05

# How each class's spread compares with single-A's. The best classes can trade close to swaps.
_SPREAD_BY_CLASS = {"Aaa": 0.4, "Aa": 0.5, "A": 1, "Baa": 2, "Ba": 6, "B": 10, "Caa": 10, "HY": 10}


def unit_checks(core: Core, settings: Settings) -> Iterator[WarningCheck]:
    limits = settings.quality.warnings
    if core["rates"].height:
        yield from _rate_checks(core["rates"], limits.fraction_below_pct)
    homes = core["issuers"].select("issuer_id", home="currency")
    bonds = (
        core["bonds"]
        .select(BONDS.core.names)
        .join(homes, on="issuer_id", maintain_order="left")
        .with_columns(pl.coalesce("currency", "home"))
    )
    for dataset, rows, name in (
        ("bonds", bonds, "coupon_pct"),
        ("bonds", bonds, "yield_pct"),
        ("bond_indices", core["bond_indices"], "yield_pct"),
    ):
        if rows[name].count():
            yield _percent_check(dataset, rows, name, limits.fraction_below_pct)
    for dataset, by in (("bonds", []), ("bond_indices", ["currency", "rating_class"])):
        if core[dataset]["spread_bp"].count():
            yield _spread_check(dataset, core[dataset], by, limits.spread_below_bp)
    if core["governance"].height:
        yield _governance_check(core["governance"])
    if core["fx"].height:
        yield _inversion_check(core["fx"])
    for dataset, owner, name in (
        ("market_index", "index_id", "level"),
        ("fx", "currency", "per_eur"),
    ):
        if core[dataset].height:
            yield _jump_check(dataset, core[dataset], owner, name, limits.jump_factor)


def _series(rows: pl.DataFrame, name: str, by: Sequence[str], figure: pl.Expr) -> pl.DataFrame:
    """A figure for each file and group, placed at the group's first row, and its span of dates."""
    groups = ["source_file", *by]
    places = ("issuer_id", "bond_id", "date", "issue_date", "source_line")
    return (
        rows.drop_nulls(name)
        .group_by(groups, maintain_order=True)
        .agg(
            *(pl.col(place).first() for place in places if place in rows.columns),
            first_date=date_of(rows).min(),
            last_date=date_of(rows).max(),
            figure=figure,
            value=pl.col(name).first(),
        )
        .with_columns(
            series=pl.concat_str(*by, pl.lit(name), separator=" ", ignore_nulls=True)
            + " in "
            + pl.col("source_file").cast(pl.String)
        )
    )


def _percent_check(dataset: str, rows: pl.DataFrame, name: str, limit: float) -> WarningCheck:
    """Coupons or yields that are fractions, in a file, in one of its currencies, or singly.

    Where rates were near zero, a tiny value is ordinary, and only a whole file of them warns.
    """
    rows = rows.filter(pl.col(name) != 0).with_columns(year=date_of(rows).dt.year())
    year, currency = pl.col("year"), pl.col("currency")
    high = pl.col(name).abs().quantile(0.9, "higher")
    could_be_tiny = pl.any_horizontal(
        (currency == code) & year.is_between(*years).fill_null(True)
        for code, years in _NEAR_ZERO_YEARS.items()
    )
    is_telling = (pl.len() >= _MANY_ROWS) | ~currency.is_in(_MOSTLY_NEAR_ZERO).all()
    rows = rows.filter(~could_be_tiny | ((high < limit) & is_telling).over("source_file"))
    series = _series(rows, name, ["currency"], high)
    if dataset != "bonds":
        return _fraction_check(dataset, name, series, limit, doubts.nothing)

    usual = pl.col(name).quantile(0.5, "higher").over("currency", "year")
    is_ordinary = ~pl.col("is_convertible") & pl.col("coupon_type").ne_missing("floating")
    outliers = rows.filter((usual / pl.col(name)).is_between(40, 250) & is_ordinary).with_columns(
        figure=name, value=name, series=pl.format(f"{name} of {{}}", "bond_id")
    )
    subjects = pl.concat(
        [series.with_columns(is_single=False), outliers.with_columns(is_single=True)],
        how="diagonal",
    )
    in_series = doubts.matching(rows, ["source_file", "currency"])
    return _fraction_check(
        dataset,
        name,
        subjects,
        limit,
        lambda found: pl.concat(
            [in_series(found.remove("is_single")), found.filter("is_single")],
            how="diagonal_relaxed",
        ),
    )


def _jump_check(
    dataset: str, rows: pl.DataFrame, owner: str, name: str, limit: float
) -> WarningCheck:
    """One bad index level or exchange rate reaches every issuer's beta or size."""
    is_next = pl.col("date").diff().dt.total_days().over(owner) <= 7
    steps = rows.with_columns(before=pl.col(name).shift().over(owner)).with_columns(
        figure=pl.when(is_next).then((pl.col(name) / pl.col("before")).log().abs().exp())
    )
    return WarningCheck(
        dataset,
        "series_jump",
        f"{name} moves by less than a factor of {limit:g} within a week",
        steps.filter(pl.col("figure") > limit),
        pl.format("{} went from {} to {} on {}.", owner, shown("before"), shown(name), "date"),
        "Unless the move was real, correct the quote, or bring the series to one base and unit.",
        name,
        at_most=limit,
        screened=rows.height,
    )


def _inversion_check(fx: pl.DataFrame) -> WarningCheck:
    """Only a currency that has kept to one side of the euro can tell, so it speaks for its file."""
    currency = pl.col("currency")
    rates = fx.with_columns(major_currency(currency), pl.col("per_eur") * major_units(currency))
    median = pl.col("per_eur").median()
    series = _series(
        rates.filter(currency.is_in([*_SMALL_UNITS, "GBP"])), "per_eur", ["currency"], median
    )
    return WarningCheck(
        "fx",
        "fx_inverted",
        "per_eur is below 1 for the pound, and above 1 for currencies of small units",
        series.with_columns(
            median="figure",
            figure=pl.when(currency == "GBP").then("figure").otherwise(1 / pl.col("figure")),
        ),
        pl.format(
            "{} is about {}, which looks like euros for a unit, not units for a euro.",
            "series",
            shown("median"),
        ),
        "Give 1 divided by each rate, and check the file's other currencies.",
        "per_eur",
        at_most=_MOST_POUNDS_PER_EUR,
        doubts=lambda found: doubts.matching(fx, ["source_file"])(
            found.unique("source_file", keep="first", maintain_order=True)
        ),
    )


def _fraction_check(
    dataset: str, name: str, series: pl.DataFrame, limit: float, doubted: doubts.Doubts
) -> WarningCheck:
    return WarningCheck(
        dataset,
        _FRACTION_RULES[name],
        f"{name} is in percent: in each file and currency it reaches {limit:g}",
        series,
        pl.format(
            "{} hardly exceeds {}, which looks like a fraction, not percent (4.5 is 4.5%).",
            "series",
            shown("figure"),
        ),
        _SCALE_FIX,
        name,
        at_least=limit,
        doubts=doubted,
    )


def _rate_checks(rates: pl.DataFrame, limit: float) -> Iterator[WarningCheck]:
    curve, rate = ["currency", "curve"], pl.col("rate_pct")
    series = _series(rates, "rate_pct", curve, rate.abs().max())
    yield _fraction_check("rates", "rate_pct", series, limit, doubts.own_rows)
    yield WarningCheck(
        "rates",
        "rate_in_basis_points",
        f"rate_pct is in percent: its median in each file and curve is at most {_PERCENT_AT_MOST}",
        _series(rates, "rate_pct", curve, rate.median()),
        pl.format("{} is about {}, which looks like basis points.", "series", shown("figure")),
        _SCALE_FIX,
        "rate_pct",
        at_most=_PERCENT_AT_MOST,
    )
    # Part of a file in fractions: a point that is a hundredth of its neighbour in time.
    point = [*curve, "tenor_years"]
    steps = rates.with_columns(before=rate.shift().over(point))
    larger = pl.max_horizontal(rate.abs(), pl.col("before").abs())
    smaller = pl.min_horizontal(rate.abs(), pl.col("before").abs())
    step = (rate / pl.col("before")).log().abs().exp()
    steps = steps.filter(
        (larger > min(3 * limit, _ABOVE_NOISE_PCT)) & (smaller > 0) & step.is_between(50, 200)
    )
    yield WarningCheck(
        "rates",
        "rate_unit_change",
        "No rate is about 100 times its value on the date before, or a hundredth",
        steps.with_columns(figure=step).unique([*curve, "date"], keep="first", maintain_order=True),
        pl.format(
            "The {} {} rate at {} years went from {} to {} on {}, like percent against a fraction.",
            *curve,
            *(shown(name) for name in ("tenor_years", "before", "rate_pct")),
            "date",
        ),
        "Give every rate in percent.",
        "rate_pct",
        at_most=50,
        screened=rates.height,
        doubts=lambda found: _in_fractions(rates, found),
    )


def _in_fractions(rates: pl.DataFrame, steps: pl.DataFrame) -> pl.DataFrame:
    """The stretch on the low side of each step in a curve: to the next step, or the curve's end."""
    curve, day = ["currency", "curve"], pl.col("date")
    ends = rates.group_by(curve).agg(start=day.min(), end=day.max())
    fell, one_day = pl.col("rate_pct").abs() < pl.col("before").abs(), pl.duration(days=1)
    previous = pl.coalesce(day.shift().over(curve), "start")
    following = pl.coalesce(day.shift(-1).over(curve) - one_day, "end")
    return (
        steps.join(ends, on=curve)
        .sort(*curve, "date")
        .with_columns(
            first_date=pl.when(fell).then(day).otherwise(previous),
            last_date=pl.when(fell).then(following).otherwise(day - one_day),
        )
    )


def _spread_check(dataset: str, rows: pl.DataFrame, by: list[str], limit: float) -> WarningCheck:
    series = _series(rows, "spread_bp", by, pl.col("spread_bp").abs().median())
    usual = pl.col("rating_class").replace_strict(_SPREAD_BY_CLASS, return_dtype=pl.Float64)
    return WarningCheck(
        dataset,
        "spread_as_percent",
        "spread_bp is in basis points: its median in each file and series is not tiny",
        series.with_columns(median="figure", figure=pl.col("figure") / (usual if by else 2)),
        pl.format(
            "{} is about {}, which looks like percent or a fraction, not basis points.",
            "series",
            shown("median"),
        ),
        _SCALE_FIX,
        "spread_bp",
        at_least=limit,
        doubts=doubts.nothing
        if by
        else doubts.matching(
            rows.select(BONDS.core.names).drop_nulls("spread_bp"), ["source_file"]
        ),
    )


def _governance_check(governance: pl.DataFrame) -> WarningCheck:
    names = ("regulatory_quality", "control_of_corruption")
    return WarningCheck(
        "governance",
        "score_out_of_100",
        "Scores run from 0 to 100: in each file one exceeds 3",
        pl.concat(_series(governance, name, [], pl.col(name).max()) for name in names),
        pl.format(
            "{} is at most {}, which looks like a fraction or the World Bank's estimate.",
            "series",
            shown("figure"),
        ),
        "Give the percentile rank or the score, from 0 to 100.",
        at_least=3,
        doubts=doubts.nothing,
    )
