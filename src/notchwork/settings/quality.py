"""Settings of validation."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from notchwork.settings.base import Section

Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(gt=1)]
WarningRule = Literal[
    "market_cap_out_of_line",
    "share_count_differs",
    "market_cap_jump",
    "reversing_jump",
    "unadjusted_split",
    "stale_price",
    "price_gap",
    "sparse_prices",
    "prices_end_early",
    "prices_end_after_fall",
    "balance_sheet_adds_up",
    "part_exceeds_total",
    "period_not_annual",
    "revenue_like_a_quarter",
    "periods_exceed_year",
    "interest_out_of_line",
    "amount_out_of_line",
    "unreconciled_figure",
    "published_before_period_end",
    "payments_negative",
    "statement_unit_change",
    "rate_as_fraction",
    "rate_in_basis_points",
    "rate_unit_change",
    "curve_incomplete",
    "coupon_as_fraction",
    "yield_as_fraction",
    "spread_as_percent",
    "score_out_of_100",
    "series_jump",
    "fx_inverted",
    "isin_check_digit",
    "price_per_1",
    "price_per_1000",
    "stale_quote",
    "quote_after_maturity",
    "quote_before_issue",
    "quote_after_default",
    "feed_behind",
    "feed_too_old",
    "feed_stalled",
    "feed_shrunk",
]


class WarningSettings(Section):
    """When plausible data draws a warning."""

    market_cap_factor: Factor = 20
    """Market cap this many times above or below what the statements suggest."""
    share_count_factor: Factor = 1.5
    """The shares behind the market cap differ from the statement's by this factor."""
    interest_rate_pct: PositiveFloat = 25
    """Interest may be this percentage of debt, on top of the currency's highest rate that year."""
    jump_factor: Factor = 1.4
    """A one-day price move by this factor, up or down, is examined as a split or a false jump.

    It is also the limit for an index level or an exchange rate, in `series_jump`.
    """
    reversal_days: Annotated[int, Field(ge=1, le=60)] = 5
    """A jump that is undone within this many prices is a false one."""
    market_cap_jump_factor: Factor = 1.8
    """A one-day move in market cap by this factor, beyond the price's, is examined likewise."""
    unchanged_prices: Annotated[int, Field(ge=2)] = 10
    """This many equal prices in a row are stale."""
    price_gap_days: PositiveInt = 14
    """The most calendar days between an issuer's prices."""
    balance_tolerance: NonNegativeFloat = 0.1
    """Assets may differ from liabilities plus equity by this share of assets."""
    min_period_days: PositiveInt = 300
    """Statements without `period_months` that end closer together than this are not annual."""
    fraction_below_pct: PositiveFloat = 0.2
    """Rates, yields or coupons that stay below this look like fractions."""
    spread_below_bp: PositiveFloat = 5
    """A median spread below this, for a single-A index, looks like percent or a fraction."""
    feed_lag_days: NonNegativeInt = 10
    """A daily feed may end this many days before the as-of date."""
    feed_age_days: PositiveInt | None = None
    """A daily feed may end this many days before today. Unset: the clock is never consulted."""
    shrink_share: Share = 0.05
    """A dataset may lose this share of its rows from one run to the next."""
    listed_per_issuer: PositiveInt = 5
    """Warnings listed for one issuer under one rule; `quality.checks` counts them all."""
    off: tuple[WarningRule, ...] = ()
    """Warning rules that are not run, such as `["price_gap"]`.

    A doubtful quote still has its `quote_warning`, and stays out of the fits.
    """


class ExpectationSettings(Section):
    """An expectation of your own, checked on the rows that pass the built-in rules."""

    dataset: str
    """The dataset, such as `bonds`."""
    expectation: Annotated[str, Field(pattern=r"^[Ee]xpect")]
    """A Great Expectations type, such as `expect_column_values_to_be_between`."""
    arguments: dict[str, Any] = Field(default_factory=dict)
    """Its arguments, such as `{column = "coupon_pct", max_value = 15}`."""
    where: dict[str, str | bool | float] = Field(default_factory=dict)
    """Check only rows with these values, such as `{currency = "USD"}`."""
    severity: Literal["warning", "reject", "stop"] = "warning"
    """What a failure does: warn, reject the rows at fault, or stop the run."""
    name: str | None = None
    """The quality tables call the rule `custom_<name>`. Unset: its position, from 1."""

    @property
    def reads_the_clock(self) -> bool:
        """GX works out an argument such as `{"$PARAMETER" = "now()"}` each time."""
        return "$PARAMETER" in str(self.arguments)


class SuiteSettings(Section):
    """A saved Great Expectations suite, each of whose expectations becomes one of your own."""

    file: str
    """The suite's JSON file, relative to the data folder."""
    dataset: str | None = None
    """The dataset that it checks. Unset: the one that an exported suite names."""
    severity: Literal["warning", "reject", "stop"] = "warning"
    """What a failure of any of its expectations does. Their own severities are not used."""


class QualitySettings(Section):
    """What stops a run, and what warns."""

    max_rejected_share: Share = 0.05
    """The run stops if more than this share of a dataset is rejected (0.05 is 5%)."""
    handful_rows: NonNegativeInt = 10
    """This many rejected rows of a dataset never stop the run, whatever their share."""
    max_gx_rows: NonNegativeInt = 50_000
    """Great Expectations evaluates a dataset of up to this many rows, and polars a larger one."""
    warnings: WarningSettings = Field(default_factory=WarningSettings)
    expectations: tuple[ExpectationSettings, ...] = ()
    suites: tuple[SuiteSettings, ...] = ()
