"""The tables of the study `systematic_risk`, and of deposit insurance."""

from notchwork.warehouse.declarations.datasets import BOND_ID
from notchwork.warehouse.declarations.marts.measures import notch_columns
from notchwork.warehouse.declarations.results.fit_tables import (
    BP,
    P_VALUE,
    SORT_ORDER,
    STARS,
    count,
    number,
    text,
)
from notchwork.warehouse.declarations.table import Column, Table

_WEEKLY = "fraction a week"
_OF_DEPOSITS = "fraction of deposits"
_PREMIUM = "fraction of deposits a year"
_CELL = (
    count("year", "The year of issue"),
    text("currency", "The bonds' currency"),
    text("maturity_group", "short (up to 10 years by default) or long"),
    text("basel_class", "AAA-AA, A or BBB"),
)
_CELL_KEY = tuple(column.name for column in _CELL)

RISK_SUMMARY = Table(
    "results.risk_summary",
    "Means over a group of systematic_risk's bonds, each over the bonds that have the value",
    (
        text("breakdown", "all, letter or year"),
        text("category", "all, a letter such as AA, or a year"),
        SORT_ORDER,
        count("n_bonds", "Bonds"),
        count("n_with_beta", "Bonds with a debt beta"),
        number("spread_government_bp", "Mean spread over government", BP),
        number("maturity_years", "Mean life at issue", "years"),
        number("amount_usd_m", "Mean amount", "USD m"),
        number("equity_beta", "Mean equity beta"),
        number("equity_residual_vol_weekly", "Mean equity residual volatility", _WEEKLY),
        number("equity_total_vol_weekly", "Mean equity total volatility", _WEEKLY),
        number("debt_beta", "Mean debt beta"),
        number("median_debt_beta", "Median debt beta"),
        number("debt_residual_vol_weekly", "Mean debt residual volatility", _WEEKLY),
        number("debt_total_vol_weekly", "Mean debt total volatility", _WEEKLY),
    ),
    key=("breakdown", "category"),
)

MEDIAN_SPLITS = Table(
    "results.median_splits",
    "Mean spreads of bonds above, and at or below, the sample's median beta",
    (
        text("period", "whole or calm"),
        text("beta", "equity_beta or debt_beta"),
        text("basel_class", "AAA-AA, A, BBB or all"),
        text("maturity_group", "short, long or all"),
        SORT_ORDER,
        number("median_beta", "The median over the period's whole sample"),
        count("n_high", "Bonds above the median"),
        count("n_low", "Bonds at or below it"),
        number("high_spread_bp", "Mean spread above the median", BP),
        number("low_spread_bp", "Mean spread at or below it", BP),
        number("difference_bp", "High less low", BP),
        number("statistic", "Welch's t; NULL unless each side has two bonds"),
        P_VALUE,
        STARS,
    ),
    key=("period", "beta", "basel_class", "maturity_group"),
)

PICKS = Table(
    "results.picks",
    "A bond in a bond-picking cell that is large enough",
    (
        BOND_ID,
        *_CELL,
        number("spread_government_bp", "Spread over government", BP),
        number("debt_beta", "The issuer's debt beta at issue"),
        Column("is_pick", "flag", "The spread is above the cell's median, or the set quantile"),
    ),
    key=("bond_id",),
)

PICKING_CELLS = Table(
    "results.picking_cells",
    "A cell of bonds that a capital rule treats alike, with the debt beta of its picks",
    (
        *_CELL,
        count("n_bonds", "Bonds"),
        count("n_picks", "Bonds with a high spread"),
        number("high_spread_beta", "Mean debt beta of those"),
        number("all_beta", "Mean debt beta of all the cell's bonds"),
        number("log_ratio", "ln(high_spread_beta / all_beta); NULL unless both are positive"),
    ),
    key=_CELL_KEY,
)

PICKING_TESTS = Table(
    "results.picking_tests",
    "The mean log ratio over a group of bond-picking cells",
    (
        text("currency", "A currency, or all"),
        text("maturity_group", "short, long or all"),
        count("n_cells", "Cells with a log ratio"),
        count("n_left_out", "Cells without one"),
        number("mean_log_ratio", "Mean of the cells' log ratios"),
        number("std_error", "Its standard error"),
        number("statistic", "The published t-test against 0, which skewed betas bias downwards"),
        P_VALUE,
        STARS,
        number("null_mean_log_ratio", "Its mean when spreads are shuffled within cells"),
        number("permutation_p_value", "Share of shuffles at least as high", "probability"),
        number(
            "issuer_p_value", "The same, with an issuer's bonds in a cell as one", "probability"
        ),
    ),
    key=("currency", "maturity_group"),
)

DEPOSIT_INSURANCE = Table(
    "results.deposit_insurance",
    "What insuring a bank's deposits is worth, for a portfolio beta",
    (
        text("portfolio", "grid (a given beta), all_bonds or high_spread"),
        number("portfolio_beta", "The beta of the bank's assets: the bonds' mean debt beta"),
        count("n_bonds", "Bonds in the portfolio"),
        number("mean_risk_weight", "Their mean Basel II weight", "fraction"),
        number("capital_to_deposits", "The bank's capital", _OF_DEPOSITS),
        number("asset_vol", "Volatility of its assets", "fraction a year"),
        number("horizon_years", "Time to the next audit", "years"),
        number("market_premium", "The market's risk premium", "fraction a year"),
        number("fair_premium", "The premium that leaves no subsidy", _PREMIUM),
        number("physical_premium", "The premium that covers expected losses", _PREMIUM),
        number(
            "subsidy_to_deposits",
            "What the bank gains at the physical premium, until its audit",
            _OF_DEPOSITS,
        ),
        number("given_premium", "The premium for which the two capitals are solved", _PREMIUM),
        number("fair_capital", "Capital at which given_premium is fair", _OF_DEPOSITS),
        number("physical_capital", "Capital at which it covers expected losses", _OF_DEPOSITS),
    ),
    key=("portfolio", "portfolio_beta"),
)

BASEL_WEIGHTS = Table(
    "results.basel_weights",
    "A bond's Basel II standardised risk weight",
    (
        BOND_ID,
        *notch_columns("basel", "Mean of Moody's and S&P, else Fitch; halves to the worse notch"),
        number("risk_weight", "0.2, 0.5, 1 or 1.5; 1 if unrated", "fraction"),
    ),
    key=("bond_id",),
)

TABLES = (
    RISK_SUMMARY,
    MEDIAN_SPLITS,
    PICKS,
    PICKING_CELLS,
    PICKING_TESTS,
    DEPOSIT_INSURANCE,
    BASEL_WEIGHTS,
)
