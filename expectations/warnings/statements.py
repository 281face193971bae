"""Warnings on statements: sums that fail, periods of the wrong length, signs the wrong way."""

from collections.abc import Iterator

import polars as pl

from notchwork.expectations.warnings import doubts
from notchwork.expectations.warnings.check import WarningCheck, shown
from notchwork.settings import Settings
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.statements import DEBTS, FLOWS

MONTHS = pl.col("period_months").fill_null(12)
PLACE = (
    "issuer_id",
    "period_end",
    "period_months",
    "published_date",
    "source_file",
    "source_line",
    "source_cells",
)
"""The columns that say which statement a row is, and where it was read."""

_PARTS = {
    "current_assets": (("current_assets",), "total_assets"),
    "cash": (("cash",), "total_assets"),
    "current_liabilities": (("current_liabilities",), "total_liabilities"),
    "debt": (DEBTS, "total_liabilities"),
}
_PAID_OUT = ("interest_expense", "capex", "dividends")
_QUARTER_AT_MOST = 0.35
_SAME_END_DAYS = 10
# Three year-to-date figures that are taken for quarters add up to 1.5 times the year.
_PERIODS_TO_YEAR_AT_MOST = 1.35
_UNIT_STEP = 200


def statement_checks(core: Core, settings: Settings) -> Iterator[WarningCheck]:
    statements, limits = core["statements"], settings.quality.warnings
    if statements.is_empty():
        return
    yield from _balance_checks(statements, limits.balance_tolerance)
    yield from _annual_checks(statements, limits.min_period_days)
    if (statements["period_months"] < 12).any():
        yield _interim_check(statements)
    yield _publication_check(statements)
    yield _sign_check(statements)
    yield _unit_check(statements)


def millions(amount: pl.Expr) -> pl.Expr:
    return shown(amount / 1e6) + " million"


def _of_neighbour(name: str, step: int) -> pl.Expr:
    return pl.when(pl.col("issuer_id").shift(step) == pl.col("issuer_id")).then(
        pl.col(name).shift(step)
    )


def _balance_checks(statements: pl.DataFrame, tolerance: float) -> Iterator[WarningCheck]:
    assets, claims = pl.col("total_assets"), pl.col("total_liabilities") + pl.col("book_equity")
    # Some sources call the whole of that side of the balance sheet liabilities.
    includes_equity = claims.is_null() & (pl.col("total_liabilities") == assets) & (assets > 0)
    gap = pl.when(includes_equity).then(1).otherwise((assets - claims).abs() / assets)
    yield WarningCheck(
        "statements",
        "balance_sheet_adds_up",
        f"Liabilities plus equity are within {tolerance * 100:g}% of assets",
        statements.with_columns(figure=gap),
        pl.format(
            "At {}, assets are {}, but liabilities plus equity are {}.",
            "period_end",
            millions(assets),
            millions(claims),
        ).fill_null(
            pl.format("At {}, liabilities equal assets, as if they included equity.", "period_end")
        ),
        "Unless minority interests explain it, check the three items and their units.",
        "total_assets",
        at_most=tolerance,
        doubts=doubts.columns("total_assets", "total_liabilities", "book_equity"),
    )
    parts = pl.concat(
        statements.select(
            *PLACE,
            figure=pl.sum_horizontal(items) / pl.col(whole),
            part=pl.lit(name),
            column_name=pl.lit(whole),
            compared=pl.lit([*items, whole]),
        ).filter(pl.col("figure") > 1)
        for name, (items, whole) in _PARTS.items()
    )
    yield WarningCheck(
        "statements",
        "part_exceeds_total",
        "Current items, cash and debt do not exceed their totals",
        parts,
        pl.format(
            "At {}, {} is {} times {}.", "period_end", "part", shown("figure"), "column_name"
        ),
        "Check the two items and their units.",
        at_most=1 + tolerance,
        screened=statements.height,
        doubts=lambda found: found.with_columns(column_name="compared"),
    )


def _annual_checks(statements: pl.DataFrame, min_days: int) -> Iterator[WarningCheck]:
    """Rows that count as years, but whose dates or sizes are a quarter's."""
    end, year = pl.col("period_end"), ["issuer_id", "period_end"]
    has_flows = pl.any_horizontal(pl.col(FLOWS).is_not_null())
    is_annual = MONTHS == 12
    annual = statements.filter(is_annual & (has_flows | is_annual.all().over(year)))
    years = annual.group_by(year, maintain_order=True).agg(
        pl.col("revenue", "total_assets").first(ignore_nulls=True),
        is_unstated=pl.col("period_months").is_null().all(),
    )
    years = years.with_columns(
        days=(end - _of_neighbour("period_end", 1)).dt.total_days(),
        turnover=pl.col("revenue") / pl.col("total_assets"),
    )
    neighbours = years.select(
        *year,
        "days",
        is_unstated=pl.col("is_unstated") | _of_neighbour("is_unstated", 1),
        **{
            f"least_{name}": pl.min_horizontal(_of_neighbour(name, 1), _of_neighbour(name, -1))
            for name in ("revenue", "turnover")
        },
    )
    annual = annual.join(neighbours, on=year, maintain_order="left")
    # Rows that say they cover 12 months may follow each other closely: they are trailing years.
    days = pl.col("days")
    yield WarningCheck(
        "statements",
        "period_not_annual",
        f"Statements without period_months end at least {min_days} days apart",
        annual.with_columns(
            figure=pl.when(pl.col("is_unstated") | (days <= _SAME_END_DAYS)).then(days)
        ),
        pl.format(
            "The statement of {} ends only {} days after that of {}, but both count as years.",
            end,
            days,
            end - pl.duration(days=days),
        ),
        "Give each row its period_months (12 if the financial year changed). If the two are one "
        "period, give them the same period_end.",
        "period_end",
        at_least=min_days,
        doubts=doubts.columns(*FLOWS),
    )
    # A fourth quarter in place of its year has the right date, but a quarter of the flows.
    revenue = pl.col("revenue")
    shares = (
        revenue / pl.col("least_revenue"),
        revenue / pl.col("total_assets") / pl.col("least_turnover"),
    )
    is_comparable = (days >= min_days) & (shares[0] > 0) & (shares[1] > 0)
    yield WarningCheck(
        "statements",
        "revenue_like_a_quarter",
        "No year's revenue is a quarter of its neighbours', on like assets",
        annual.with_columns(figure=pl.when(is_comparable).then(pl.max_horizontal(shares))),
        pl.format(
            "Revenue to {} is only {}% of the adjoining years', as if it were one quarter's.",
            end,
            shown((pl.col("figure") * 100).round()),
        ),
        "If the row holds a quarter, set its period_months to 3.",
        "revenue",
        at_least=_QUARTER_AT_MOST,
        doubts=doubts.columns(*FLOWS),
    )


def _interim_check(statements: pl.DataFrame) -> WarningCheck:
    """Year-to-date or trailing figures that are labelled as quarters or halves."""
    items = ("revenue", "depreciation_amortization")
    period = ["issuer_id", "period_end", "period_months", "currency"]
    rows = statements.select(*PLACE, "currency", *items).with_columns(MONTHS)
    first_filed = rows.group_by(period).agg(pl.col(items).first(ignore_nulls=True))
    first_filed = first_filed.with_columns(accounts=pl.col("currency").fill_null(""))
    years = first_filed.filter(period_months=12).select(
        "issuer_id", "accounts", pl.col(items).name.suffix("_of_year"), year_end="period_end"
    )
    periods = (
        first_filed.filter(MONTHS.is_in([3, 6]))
        .with_columns(inside=pl.col("period_end") - pl.duration(days=_SAME_END_DAYS))
        .sort("inside", *period)
        .join_asof(
            years.sort("year_end"),
            left_on="inside",
            right_on="year_end",
            by=["issuer_id", "accounts"],
            strategy="forward",
            tolerance="320d",
            check_sortedness=False,
        )
    )
    year = ["issuer_id", "year_end", "period_months"]
    ratios = {
        name: pl.when(pl.col(f"{name}_of_year") > 0).then(
            pl.col(name).sum().over(year) / pl.col(f"{name}_of_year")
        )
        for name in items
    }
    periods = periods.with_columns(figure=pl.max_horizontal(ratios.values())).with_columns(
        column_name=pl.coalesce(
            pl.when(ratio == pl.col("figure")).then(pl.lit(name)) for name, ratio in ratios.items()
        )
    )
    suspects = periods.filter(pl.col("figure") > 1.1).select(
        *period, "year_end", "figure", "column_name"
    )
    return WarningCheck(
        "statements",
        "periods_exceed_year",
        "A year's quarters or halves do not add up to much more than its annual statement",
        rows.join(suspects, on=period, nulls_equal=True, maintain_order="left"),
        pl.format(
            "The {}-month figures of {} add up to {} times that of the year to {}.",
            "period_months",
            "column_name",
            shown(pl.col("figure").round(2)),
            "year_end",
        ),
        "If they run from the start of the year, set period_months to 3, 6, 9 and 12. If they are "
        "trailing years, set it to 12.",
        at_most=_PERIODS_TO_YEAR_AT_MOST,
        screened=statements.height,
        doubts=doubts.columns(*FLOWS),
    )


def _publication_check(statements: pl.DataFrame) -> WarningCheck:
    end, published = pl.col("period_end"), pl.col("published_date")
    return WarningCheck(
        "statements",
        "published_before_period_end",
        "A statement is published after its period ends",
        statements.with_columns(figure=(published - end).dt.total_days()),
        pl.format("The statement of {} is dated as published on {}.", end, published),
        "Correct published_date or leave it blank, or the figures are used before they were known.",
        "published_date",
        at_least=0,
        doubts=lambda found: found.with_columns(column_name=pl.lit(None, pl.String)),
    )


def _sign_check(statements: pl.DataFrame) -> WarningCheck:
    """Cash-flow statements print payments as negative, for a whole file or for one issuer."""
    is_negative, by_file = pl.col("value") < 0, ["column_name", "source_file"]
    payments = pl.concat(
        statements.select(*PLACE, column_name=pl.lit(name), value=name).filter(pl.col("value") != 0)
        for name in _PAID_OUT
    )
    payments = doubts.at_own_cell(payments).drop("source_cells")

    def negative_shares(*by: str) -> pl.DataFrame:
        places = (name for name in payments.columns if name not in by)
        return (
            payments.group_by(by, maintain_order=True)
            .agg(
                pl.col(places).filter(is_negative).first(),
                figure=is_negative.mean(),
                count=pl.col("period_end").n_unique(),
            )
            .with_columns(whose=pl.col(by[-1]).cast(pl.String))
        )

    files = negative_shares(*by_file)
    issuers = negative_shares(*by_file, "issuer_id").filter(pl.col("count") > 1)
    sound_files = files.filter(pl.col("figure") <= 0.5)
    issuers = issuers.join(sound_files, on=by_file, how="semi", maintain_order="left")

    def negative_rows(found: pl.DataFrame) -> pl.DataFrame:
        rows = payments.filter(is_negative)
        rows = pl.concat(
            rows.with_columns(whose=pl.col(by).cast(pl.String))
            for by in ("source_file", "issuer_id")
        )
        reasons = found.select(*by_file, "whose", "message")
        return rows.join(reasons, on=[*by_file, "whose"], maintain_order="left")

    return WarningCheck(
        "statements",
        "payments_negative",
        "Interest, capex and dividends are mostly positive in each file and for each issuer",
        pl.concat([files, issuers], how="diagonal"),
        pl.format(
            "{} is negative in {}% of the rows of {}, but is read as positive when paid.",
            "column_name",
            shown((pl.col("figure") * 100).round()),
            "whose",
        ),
        "Reverse the sign, in the file or under [files]. For net interest, give the gross expense.",
        at_most=0.5,
        doubts=negative_rows,
    )


def _unit_check(statements: pl.DataFrame) -> WarningCheck:
    assets = pl.col("total_assets")
    sheets = statements.select(*PLACE, "currency", assets).filter(assets > 0)
    is_comparable = pl.col("currency").eq_missing(_of_neighbour("currency", 1))
    step = pl.when(is_comparable).then(assets / _of_neighbour("total_assets", 1))

    def odd_ones(found: pl.DataFrame) -> pl.DataFrame:
        """The statements on the side of the step where the issuer has fewer."""
        reasons = found.unique("issuer_id", keep="first").select("issuer_id", "message")
        usual = assets.log().median().over("issuer_id", "currency")
        return (
            sheets.join(reasons, on="issuer_id", maintain_order="left")
            .filter((assets.log() - usual).abs() >= pl.lit(_UNIT_STEP).log() / 2)
            .with_columns(column_name=pl.lit(None, pl.String))
        )

    return WarningCheck(
        "statements",
        "statement_unit_change",
        f"Total assets change by less than a factor of {_UNIT_STEP} from one statement to the next",
        sheets.with_columns(step=step, figure=step.log().abs().exp()),
        pl.format("Assets at {} are {} times those before.", "period_end", shown("step")),
        "Give every statement in whole currency units, or set its file's scale under [files].",
        "total_assets",
        at_most=_UNIT_STEP,
        doubts=odd_ones,
    )
