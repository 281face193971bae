"""The studies' descriptive tables and tests. Their regressions are in `regression_tables`."""

from notchwork.reports.formats import capital, fixed, p_value, percent, signed, significant, words
from notchwork.reports.pages.regression_tables import star_legend
from notchwork.reports.pages.tables import FixedTable, TableColumn, grid, label
from notchwork.reports.warehouse_reader import Reader, Row, grouped

_VARIABLES = {
    "rank": "Rating rank",
    "dd": "Distance to default",
    "regulatory_quality": "Regulatory quality",
}
_PUBLISHED = "number published"


def funnels(reader: Reader, study: str) -> list[FixedTable]:
    """The main funnel, then the further steps of each sample that is drawn from it."""
    rows = reader.rows(f"FROM results.funnels WHERE study = '{study}' ORDER BY sample, step")
    samples = grouped(rows, "sample")
    main = samples.pop("main", [])
    further = [row for steps in samples.values() for row in steps[len(main) :]]
    fields = (
        label("Screen", "screen", capital),
        TableColumn("Removed", "n_removed"),
        TableColumn("Left", "n_rows"),
    )
    return [
        grid("Rows left after each screen", main, *fields),
        grid("Further screens, by sample", further, label("Sample", "sample", words), *fields),
    ]


def pricing_samples(reader: Reader) -> FixedTable:
    rows = reader.rows("FROM results.pricing_samples WHERE n_bonds > 0 ORDER BY sample")
    year = reader.settings["studies"]["unrated_pricing"]["split_year"]
    statistics = {"mean": "Mean", "median": "Median", "min": "Least", "max": "Most"}
    return grid(
        "The two samples",
        rows,
        label("Sample", "sample", capital),
        TableColumn("Issuers", "n_issuers"),
        TableColumn("All", "n_bonds", group="Bonds"),
        TableColumn(f"Before {year}", "n_before", group="Bonds"),
        TableColumn(f"From {year}", "n_from", group="Bonds"),
        *(
            TableColumn(name, f"{s}_size_eur_m", group="Size, EUR m")
            for s, name in statistics.items()
        ),
        *(
            TableColumn(name, f"{s}_maturity_years", fixed(1), group="Maturity, years")
            for s, name in statistics.items()
        ),
    )


def summed_slopes(reader: Reader) -> FixedTable:
    inference = reader.settings["studies"]["inference"]
    rows = reader.rows("FROM results.summed_slopes WHERE spec = 'pooled' ORDER BY term")
    interval = f"Robust {100 * inference['confidence']:g}% interval"
    remarks = ["Each is a term of the pooled fit plus its interaction."]
    for row in rows:
        if row.get("tests_disagree"):
            level = f"{100 * inference['verdict_level']:g}%"
            remarks.append(f"{row['label']}: the two tests disagree at {level}.")
        if row["caution"]:
            remarks.append(f"{row['label']}: do not trust the test, as {row['caution']}.")
    return grid(
        "Slopes in mature markets",
        rows,
        label("Slope", "label"),
        TableColumn("Estimate", "estimate", significant),
        TableColumn("Error", "std_error", significant, group="Conventional"),
        TableColumn("p", "p_value", p_value, group="Conventional"),
        TableColumn("Error", "robust_std_error", significant, group="Robust"),
        TableColumn("p", "robust_p_value", p_value, group="Robust"),
        TableColumn("From", "robust_ci_low", significant, group=interval),
        TableColumn("To", "robust_ci_high", significant, group=interval),
        note=" ".join(remarks),
    )


def panel_tests(reader: Reader) -> FixedTable:
    rows = reader.rows("""
        SELECT * REPLACE (label || coalesce('. Not computed: ' || reason, '') AS label),
            replace(distribution, 'chi2', 'χ²') || '(' || concat_ws(', ', df_1, df_2) || ')' AS law
        FROM results.diagnostics WHERE study = 'emerging_markets' AND spec = 'pooled'""")
    return grid(
        "Tests of the pooled fit",
        rows if any(row["statistic"] is not None for row in rows) else [],
        label("Test", "label", kind="prose"),
        TableColumn("Statistic", "statistic", fixed(2)),
        TableColumn("Distribution", "law", str),
        TableColumn("p", "p_value", p_value),
    )


def panel_summary(reader: Reader) -> FixedTable:
    return grid(
        "The panel's variables",
        reader.rows(f"""FROM results.panel_summary WHERE breakdown = 'all' AND n_obs > 0
            ORDER BY list_position({list(_VARIABLES)}, variable)"""),
        label("Variable", "variable", _VARIABLES.__getitem__),
        TableColumn("Rows", "n_obs"),
        *(
            TableColumn(words(key), key, fixed(2))
            for key in ("mean", "median", "std_dev", "minimum", "maximum")
        ),
        note="Rank 20 is AAA and 11 is BBB-. Distance to default is in standard deviations, and "
        "regulatory quality runs from 0 to 100.",
    )


def panel_means(reader: Reader) -> list[FixedTable]:
    means = ", ".join(f"max(mean) FILTER (variable = '{name}') AS {name}" for name in _VARIABLES)
    rows = reader.rows(f"""
        SELECT breakdown, category, subcategory, max(n_issuers) AS n_issuers, max(n_obs) AS n_obs,
            {means}
        FROM results.panel_summary GROUP BY ALL ORDER BY breakdown, category, subcategory""")
    by_breakdown = grouped(rows, "breakdown")
    tables = [
        grid(
            f"Means by {breakdown.replace('_', ' and ')}",
            by_breakdown.get(breakdown, []),
            *(
                label(part.capitalize(), key, capital)
                for part, key in zip(
                    breakdown.split("_"), ("category", "subcategory"), strict=False
                )
            ),
            TableColumn("Issuers", "n_issuers"),
            TableColumn("Rows", "n_obs"),
            *(TableColumn(name, key, fixed(1)) for key, name in _VARIABLES.items()),
        )
        for breakdown in ("market", "market_grade", "country", "sector", "sector_market")
    ]
    yearly = by_breakdown.get("country_year", [])
    countries = [
        {"country": country, **{row["subcategory"]: row["rank"] for row in own}}
        for country, own in grouped(yearly, "category").items()
    ]
    years = (TableColumn(year, year, fixed(1)) for year in sorted(grouped(yearly, "subcategory")))
    country = label("Country", "country")
    return [*tables, grid("Mean rating rank by country and year", countries, country, *years)]


def panel_correlations(reader: Reader) -> FixedTable:
    rows = reader.rows("FROM results.panel_correlations WHERE n_obs > 0")
    matrix: dict[str, Row] = {}
    for row in rows:
        for one, other in ((row["term_1"], row["term_2"]), (row["term_2"], row["term_1"])):
            matrix.setdefault(one, {"term": one})[other] = row["correlation"]

    def name(term: str) -> str:
        return words(term.replace("_x_", " × ").replace("dd", "DD"))

    columns = (TableColumn(name(term), term, fixed(2)) for term in matrix)
    lines = list(matrix.values())
    return grid("Correlations of the regressors", lines, label("", "term", name), *columns)


def dd_comparison(reader: Reader) -> FixedTable:
    return grid(
        "Simplified against two-equation distance to default",
        reader.rows("FROM results.dd_comparison WHERE n_obs > 0 ORDER BY market"),
        label("Market", "market", capital),
        TableColumn("Rows", "n_obs"),
        TableColumn("Simplified", "mean_simplified_dd", fixed(2), group="Mean"),
        TableColumn("Two-equation", "mean_two_equation_dd", fixed(2), group="Mean"),
        TableColumn("Mean", "mean_abs_difference", fixed(3), group="Absolute difference"),
        TableColumn("Greatest", "max_abs_difference", fixed(3), group="Absolute difference"),
        TableColumn("Correlation", "correlation", fixed(4)),
    )


def _published(reader: Reader, spec: str) -> Row:
    rows = reader.rows(f"FROM results.published WHERE spec = '{spec}'")
    return {row["term"]: row["value"] for row in rows}


def risk_means(reader: Reader, by_year: bool) -> FixedTable:
    rows = reader.rows(f"""FROM results.risk_summary
        WHERE n_bonds > 0 AND (breakdown = 'year') = {by_year}
        ORDER BY breakdown DESC, sort_order""")
    if rows and not by_year:
        rows.append({"category": "published", **_published(reader, "sample")})
    return grid(
        f"The sample's means, by {'year' if by_year else 'rating'}",
        rows,
        label("Year" if by_year else "Rating", "category", capital),
        TableColumn("Bonds", "n_bonds"),
        TableColumn("Spread, bp", "spread_government_bp"),
        TableColumn("Years", "maturity_years", fixed(1)),
        TableColumn("USD m", "amount_usd_m"),
        TableColumn("Beta", "equity_beta", fixed(2), group="Equity"),
        TableColumn("Residual vol.", "equity_residual_vol_weekly", fixed(2, 100), group="Equity"),
        TableColumn("Total vol.", "equity_total_vol_weekly", fixed(2, 100), group="Equity"),
        TableColumn("Beta", "debt_beta", fixed(3), group="Debt"),
        TableColumn("Median beta", "median_debt_beta", fixed(3), group="Debt"),
        TableColumn("Residual vol.", "debt_residual_vol_weekly", fixed(3, 100), group="Debt"),
        TableColumn("Total vol.", "debt_total_vol_weekly", fixed(3, 100), group="Debt"),
        note="Volatilities are in percent a week. Each mean is over the bonds that have the value.",
    )


def median_splits(reader: Reader) -> list[FixedTable]:
    rows = reader.rows("""FROM results.median_splits WHERE n_high + n_low > 0
        ORDER BY beta, period DESC, sort_order""")
    stars = star_legend(reader, "systematic_risk")
    return [
        grid(
            f"Spreads above and below the median {beta.replace('_', ' ')}, "
            + ("all years" if period == "whole" else "outside the crisis"),
            own,
            label("Class", "basel_class", capital),
            label("Maturity", "maturity_group", capital),
            TableColumn("Above", "n_high", group="Bonds"),
            TableColumn("Below", "n_low", group="Bonds"),
            TableColumn("Above", "high_spread_bp", group="Mean spread, bp"),
            TableColumn("Below", "low_spread_bp", group="Mean spread, bp"),
            TableColumn("Gap", "difference_bp", signed(1), group="Mean spread, bp"),
            TableColumn("t", "statistic", fixed(2)),
            label("", "stars", kind="stars"),
            note=f"The median is {significant(own[0]['median_beta'])}; a bond at it counts as "
            f"below. Welch's t-test, which treats bonds as independent. {stars}",
        )
        for beta, of_beta in grouped(rows, "beta").items()
        for period, own in grouped(of_beta, "period").items()
    ]


def picking_tests(reader: Reader) -> FixedTable:
    rows = reader.rows("""FROM results.picking_tests WHERE n_cells + n_left_out > 0
        ORDER BY currency <> 'all', currency, maturity_group <> 'all', maturity_group DESC""")
    if rows:
        rows[0]["published"] = _published(reader, "bond_picking").get("mean_log_ratio")
    ratio, shuffle = "Mean log ratio", "Shuffling test, p"
    return grid(
        "Debt beta of high-spread bonds, relative to their cell's",
        rows,
        label("Currency", "currency", capital),
        label("Maturity", "maturity_group", capital),
        TableColumn("Used", "n_cells", group="Cells"),
        TableColumn("Left out", "n_left_out", group="Cells"),
        TableColumn("Found", "mean_log_ratio", fixed(3), group=ratio),
        TableColumn("If shuffled", "null_mean_log_ratio", fixed(3), group=ratio),
        TableColumn("Published", "published", fixed(3), _PUBLISHED, ratio),
        TableColumn("t", "statistic", fixed(2), group="The paper's test"),
        TableColumn("p", "p_value", p_value, group="The paper's test"),
        TableColumn("By bond", "permutation_p_value", p_value, group=shuffle),
        TableColumn("By issuer", "issuer_p_value", p_value, group=shuffle),
        note="Skewed betas put the mean log ratio below 0 when there is no effect, so the verdict "
        "comes from shuffling spreads within cells, not from the paper's t-test against 0. "
        "By issuer counts an issuer's bonds in a cell as one.",
    )


def deposit_insurance(reader: Reader) -> FixedTable:
    rows = reader.rows("""FROM results.deposit_insurance WHERE portfolio <> 'grid'
        ORDER BY portfolio""")
    bank = reader.settings["studies"]["deposit_insurance"]
    premium, capital_needed = "Premium, bp", "Capital needed"
    return grid(
        "A bank that holds these bonds",
        rows,
        label("Portfolio", "portfolio", words),
        TableColumn("Bonds", "n_bonds"),
        TableColumn("Beta", "portfolio_beta", fixed(3)),
        TableColumn("Risk weight", "mean_risk_weight", percent),
        TableColumn("Fair", "fair_premium", fixed(2, 1e4), group=premium),
        TableColumn("Physical", "physical_premium", fixed(2, 1e4), group=premium),
        TableColumn("Subsidy, bp", "subsidy_to_deposits", fixed(2, 1e4)),
        TableColumn("Fair", "fair_capital", percent, group=capital_needed),
        TableColumn("Physical", "physical_capital", percent, group=capital_needed),
        note=f"Premiums, subsidy and capital are shares of deposits. Premiums are yearly, and the "
        f"subsidy is over a {bank['horizon_years']:g}-year audit horizon. "
        f"The bank has capital of {percent(bank['capital'])} "
        f"and asset volatility of {percent(bank['asset_vol'])}; the "
        f"market premium is {percent(bank['market_premium'])}. The physical rule charges for "
        f"expected losses alone. Capital is solved at a premium of {bank['premium'] * 1e4:g} bp. "
        "High-spread bonds come only from cells that are large enough, so the two portfolios "
        "also differ in their mix of years and ratings.",
    )
