"""How the calibrated range and probability held against the agencies' ratings."""

import polars as pl

from notchwork.warehouse.declarations.calibration import COVERAGE, RELIABILITY
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE


def coverage_tables(issuers: pl.DataFrame, bonds: pl.DataFrame) -> dict[str, pl.DataFrame]:
    best, worst = pl.col("calibrated_best_notch"), pl.col("calibrated_worst_notch")
    probability, agency = pl.col("investment_grade_probability"), pl.col("agency")
    rated = pl.concat(
        frame.select(best, worst, probability, agency=notch, sample=pl.lit(sample))
        for sample, frame, notch in (
            ("issuers", issuers, "assigned_notch"),
            ("bonds", bonds, "agency_notch"),
        )
    ).drop_nulls()
    is_investment_grade = (agency <= LAST_INVESTMENT_GRADE).cast(pl.Float64)
    fifth = (5 * probability).floor().clip(upper_bound=4) / 5
    return {
        COVERAGE.name: rated.group_by("sample", maintain_order=True).agg(
            n_obs=pl.len(),
            range_coverage=agency.is_between(best, worst).mean(),
            mean_range_notches=(worst - best + 1).mean(),
            brier_score=(probability - is_investment_grade).pow(2).mean(),
        ),
        RELIABILITY.name: rated.group_by("sample", probability_from=fifth)
        .agg(
            n_obs=pl.len(),
            mean_probability=probability.mean(),
            investment_grade_share=is_investment_grade.mean(),
        )
        .sort(RELIABILITY.key),
    }
