"""Figures of the three studies."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from notchwork.reports.figures import plotting
from notchwork.reports.figures.plotting import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Figure,
    Panel,
    finish,
    new_axes,
)
from notchwork.reports.formats import counted, significant
from notchwork.reports.pages.regression_tables import FEW_ROWS
from notchwork.reports.warehouse_reader import MODELS, Reader, Row, grouped, values

_CLASSES = {"aaa_a": "Aaa-A", "baa": "Baa", "ba": "Ba", "b": "B"}
_DD = "Distance to default, std. dev."
_NO_PANEL = "No rated issuer has a distance to default at a year end."


def _floats(rows: list[Row], key: str) -> np.ndarray:
    """A column with NULL as NaN, which matplotlib leaves out."""
    return np.array(values(rows, key), dtype=float)


def index_slopes(reader: Reader) -> Figure:
    rows = reader.rows("""
        SELECT s.*, p.value AS published FROM results.index_slopes s
        LEFT JOIN results.published p ON p.spec = s.spec AND p.term = 'index_spread'
        ORDER BY sort_order""")
    rows = [row for row in rows if row["spec"].partition("_")[2] in _CLASSES]
    is_robust = any(row.get("robust_ci_low") is not None for row in rows)
    bounds = ("robust_ci_low", "robust_ci_high") if is_robust else ("ci_low", "ci_high")
    ends = [row[key] for row in rows for key in (*bounds, "estimate", "published")]
    known = [0, 1, *(end for end in ends if end is not None)]
    # A wild estimate from a handful of bonds must not flatten all the others.
    centres = [0, 1, *(row["estimate"] or 0 for row in rows if (row["n_obs"] or 0) >= FEW_ROWS)]
    low, high = max(min(known), min(centres) - 1.5), min(max(known), max(centres) + 1.5)
    panels = []
    for family, fits in grouped(rows, "family").items():
        slopes, places = _floats(fits, "estimate"), np.arange(len(fits))
        if np.isnan(slopes).all():
            continue
        axes = new_axes(plotting.THIRD, "", "Spread per point of index spread")
        axes.axhline(1, color=GREY, lw=0.8, ls="--")
        axes.vlines(places, _floats(fits, bounds[0]), _floats(fits, bounds[1]), BLUE)
        inside = np.where((low <= slopes) & (slopes <= high), slopes, np.nan)
        axes.plot(places, inside, "o", color=BLUE, ms=5.5)
        for place, slope in zip(places, slopes, strict=True):
            if slope > high or slope < low:
                edge, marker = (high, "^") if slope > high else (low, "v")
                axes.plot(place, edge, marker, color=BLUE, ms=6)
                axes.text(place + 0.1, edge, significant(slope), color=BLUE, va="center")
        axes.plot(places + 0.16, _floats(fits, "published"), "D", color=ORANGE, mfc="none")
        counts = [f"n = {f['n_obs']:,}" if f["status"] == "ok" else f["status"] for f in fits]
        axes.set_xticks(places, [f"{f['heading']}\n{n}" for f, n in zip(fits, counts, strict=True)])
        axes.set(xlim=(-0.5, len(fits) - 0.5), ylim=(low - 0.1, high + 0.1))
        title = "Rated bonds" if family == "rated" else f"Unrated: {MODELS[family]} rating"
        panels.append(finish(axes, title))
    level = reader.settings["studies"]["inference"]["confidence"]
    interval = f"{'robust' if is_robust else 'conventional'} {100 * level:g}% interval"
    is_cut = low > min(known) or high < max(known)
    return Figure(
        "Index-spread coefficient by rating class",
        "On the dashed line, spreads move one for one with their index."
        + (" What reaches the frame's edge runs beyond it." if is_cut else ""),
        panels,
        "No rating class has enough bonds that match an index.",
        (("●", BLUE, f"Estimate, with its {interval}"), ("◇", ORANGE, "Published")),
    )


def distance_by_rating(reader: Reader) -> Figure:
    found = reader.arrays("""
        SELECT coalesce(market, 'unclassified') AS market, 21 - rank AS notch, dd
        FROM results.panel WHERE dd IS NOT NULL AND rank IS NOT NULL ORDER BY ALL""")
    panels, caption = [], "Each point is an issuer at a year end, spread sideways to be seen."
    if len(found["dd"]):
        top = 1.1 * np.quantile(found["dd"], 0.99 if len(found["dd"]) > 200 else 1) + 0.5
        frame = (min(0, found["dd"].min()) - 0.5, max(top, 1))
        if above := int((found["dd"] > frame[1]).sum()):
            caption += f" Above the frame: {counted(above, 'point')}."
        for market in sorted(set(found["market"])):
            notch, dd = (found[key][found["market"] == market] for key in ("notch", "dd"))
            axes = new_axes(plotting.HALF, "Agency rating", _DD)
            jitter = np.random.default_rng(0).uniform(-0.22, 0.22, len(dd))
            plotting.cloud(axes, notch + jitter, dd, len(found["dd"]))
            rounded = np.floor(notch + 0.5)
            steps = [step for step in np.unique(rounded) if (rounded == step).sum() >= 5]
            axes.plot(steps, [np.median(dd[rounded == s]) for s in steps], "s-", color=ORANGE, ms=3)
            plotting.rating_scale(axes, "x", max(12, found["notch"].max()))
            axes.set_ylim(frame)
            panels.append(finish(axes, f"{market.capitalize()} markets", counted(len(dd), "row")))
    keys = (("■", ORANGE, "Median of a notch with at least 5 rows"),)
    return Figure("Distance to default against rating, by market", caption, panels, _NO_PANEL, keys)


def panel_distributions(reader: Reader) -> Figure:
    panels = []
    for column, title, unit in (
        ("dd", "Distance to default", _DD),
        ("residual", "Residuals of the pooled fit", "Residual, ranks"),
    ):
        found = reader.arrays(f"SELECT {column} FROM results.panel WHERE {column} IS NOT NULL")
        if not len(sample := found[column]):
            continue
        low, high = np.quantile(sample, [0.005, 0.995] if len(sample) > 200 else [0, 1])
        margin = 1e-3 * max(1, abs(high))
        bins = min(40, 4 + len(sample) // 12)
        counts, edges = np.histogram(sample, bins, (low - margin, high + margin))
        axes = new_axes((plotting.HALF[0], 2.3), unit, "Issuer-years")
        axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.8)
        beyond = len(sample) - counts.sum()
        panels.append(finish(axes, title, f"{beyond:,} beyond the frame" if beyond else ""))
    return Figure("The panel's distributions", "", panels, _NO_PANEL)


def betas(reader: Reader) -> Figure:
    rows = grouped(reader.rows("FROM results.risk_summary ORDER BY sort_order"), "breakdown")
    panels = [
        _beta_panel(rows[breakdown], kind, breakdown)
        for kind in ("equity", "debt")
        for breakdown in ("letter", "year")
        if any(row[f"{kind}_beta"] is not None for row in rows.get(breakdown, []))
    ]
    return Figure(
        "Equity and debt beta, by rating and by year",
        "Over the study's bonds, at issue. Beta is the percent by which value moves when the stock "
        "market moves by one percent.",
        panels,
        "No bond of the study has a beta.",
        (("●", BLUE, "Mean"), ("◇", ORANGE, "Median")),
    )


def _beta_panel(rows: list[Row], kind: str, breakdown: str) -> Panel:
    by_year = breakdown == "year"
    x_label = "Year of issue" if by_year else "Agency rating"
    axes = new_axes((plotting.QUARTER[0], 2.4), x_label, f"{kind.capitalize()} beta")
    places = _floats(rows, "category") if by_year else np.arange(len(rows))
    axes.axhline(0, color=GREY, lw=0.6)
    axes.plot(places, _floats(rows, f"{kind}_beta"), "o-", color=BLUE, ms=3.5)
    if kind == "debt":
        medians = _floats(rows, "median_debt_beta")
        axes.plot(places, medians, "D--", color=ORANGE, mfc="white", lw=0.9, ms=3.2)
    if by_year:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    else:
        axes.set_xticks(places, values(rows, "category"))
    pad = 1 if by_year else 0.4
    axes.set_xlim(places.min() - pad, places.max() + pad)
    return finish(axes, f"{kind.capitalize()} beta by {'year' if by_year else 'rating'}")


def picking(reader: Reader) -> Figure:
    classes = reader.rows("""
        SELECT basel_class, avg(debt_beta) AS every, avg(debt_beta) FILTER (is_pick) AS picked
        FROM results.picks GROUP BY basel_class ORDER BY basel_class <> 'AAA-AA', basel_class""")
    cells = reader.rows("FROM results.picking_cells WHERE high_spread_beta IS NOT NULL")
    panels = []
    if cells:
        axes = new_axes(plotting.HALF, "Basel class", "Mean debt beta")
        places = np.arange(len(classes))
        axes.bar(places - 0.17, _floats(classes, "every"), 0.32, color="#b4bac2")
        axes.bar(places + 0.17, _floats(classes, "picked"), 0.32, color=BLUE)
        axes.set_xticks(places, values(classes, "basel_class"))
        axes.set_xlim(-0.7, len(classes) - 0.3)
        panels.append(finish(axes, "By class"))
        every, picked = _floats(cells, "all_beta"), _floats(cells, "high_spread_beta")
        axes = new_axes(
            plotting.HALF, "Mean debt beta of all bonds", "Mean debt beta, high-spread bonds"
        )
        plotting.cloud(axes, every, picked, len(cells))
        ends = (min(0, every.min()), max(every.max(), picked.max()))
        axes.plot(ends, ends, color=INK, lw=0.8)
        above = f"{(picked > every).sum():,} of {len(cells):,} above the line"
        panels.append(finish(axes, "By cell", above))
    return Figure(
        "High-spread bonds against all bonds",
        "A cell is a year, currency, maturity group and Basel class. Above the line, its "
        "high-spread bonds carry more systematic risk for the same capital charge.",
        panels,
        "No cell has enough bonds with a spread and a debt beta.",
        (("■", "#b4bac2", "All bonds"), ("■", BLUE, "High-spread bonds")),
    )


def subsidy(reader: Reader) -> Figure:
    rows = reader.rows("""
        SELECT portfolio, portfolio_beta AS beta, 1e4 * subsidy_to_deposits AS subsidy
        FROM results.deposit_insurance WHERE subsidy IS NOT NULL ORDER BY beta""")
    portfolios, panels, keys = grouped(rows, "portfolio"), [], []
    if rows:
        axes = new_axes(plotting.HALF, "Portfolio beta", "Subsidy, bp of deposits")
        for name, style, symbol, colour, meaning in (
            ("grid", "-", "—", GREY, "The model, at any beta"),
            ("all_bonds", "o", "●", BLUE, "All bonds"),
            ("high_spread", "D", "◆", ORANGE, "High-spread bonds"),
        ):
            if own := portfolios.get(name):
                size = 10 if name == "all_bonds" else 5  # Both show where they coincide.
                points = (_floats(own, "beta"), _floats(own, "subsidy"))
                axes.plot(*points, style, color=colour, ms=size)
                keys.append((symbol, colour, meaning))
        panels.append(finish(axes))
    return Figure(
        "Deposit-insurance subsidy against portfolio beta",
        "What a bank gains when its premium covers only expected losses. The curve follows from "
        "the settings; only the points come from the data.",
        panels,
        "The bank's settings give no solution.",
        keys,
    )
