"""What the pages say, held against the warehouse; and what they say when there is little."""

import html
import json
import re
import subprocess
import sys

import polars as pl
import pytest

from notchwork.api import run, sql
from notchwork.reports import formats
from notchwork.reports.pages.regression_tables import journals
from notchwork.reports.warehouse_reader import Reader
from notchwork.settings.errors import NotchworkError
from notchwork.warehouse.connection import open_warehouse
from notchwork.warehouse.declarations.registry import TABLES
from support.markets import STATEMENT, add_price_day, write_small


def words(path):
    """A page's text as a reader sees it."""
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    page = re.sub(r"</(td|th|div|p|dt)>", " ", page)
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())
    assert not re.search(r"\b(None\b(?! of)|nan\b|inf\b)", text)
    return text


def listing(path, section):
    """The rows of a section's last list. Each ends with its issuer, bond and warnings."""
    page = path.read_text("utf-8").partition(f'<section id="{section}"')[2].partition("</section>")
    return json.loads(re.findall(r'application/json">(.*?)</script>', page[0])[-1])


def test_findings_agree_with_the_marts(demo_out):
    text = words(demo_out / "report.html")
    near, rated = sql(
        """SELECT avg((abs(calibrated_notch - assigned_notch) <= 2)::INT), count(*)
        FROM marts.issuer_measures WHERE calibrated_notch + assigned_notch IS NOT NULL""",
        demo_out,
    ).row(0)
    assert f"on {near:.0%} of {rated:,} issuer ratings, out of sample" in text
    alive = sql("FROM marts.watchlist WHERE NOT is_defaulted", demo_out)
    gaps = alive["calibrated_notch"] - alive["agency_notch"]
    assert f"Of {gaps.count()} issuers with both ratings" in text
    assert f"for {(gaps >= 2).sum()}, and at least 2 stronger for {(gaps <= -2).sum()}." in text
    misses = sql("SELECT abs(spread_gap_bp) AS miss FROM marts.bond_measures", demo_out)["miss"]
    assert f"by {misses.mean():.0f} bp on average, over {misses.count():,} bonds" in text
    for sentence in sql("FROM results.verdicts", demo_out)["sentence"]:
        assert sentence in text
    pd = sql("FROM results.default_accuracy", demo_out).filter(sample="all", model="pd_1y")
    assert f"the default probability has an AUC of {pd['auc'].item():.2f}" in text
    for title in ("Ranking defaults", "The market against the agencies"):
        assert re.search(rf"Figure \d+ {title}", text)
    assert "Not drawn" not in text
    assert "What more data would add" not in text


@pytest.mark.parametrize("name", ["report.html", "quality.html"])
def test_a_page_names_its_run_but_no_path(demo_out, name):
    page = (demo_out / name).read_text("utf-8")
    assert sql("FROM ops.runs", demo_out)["run_id"][-1] in page
    assert str(demo_out) not in page
    assert "Simulated data." in words(demo_out / name)[:120]


def test_the_quality_reports_first_counts_account_for_every_row(altered, tmp_path):
    skipping = "UPDATE quality.datasets SET rows_read = rows_read + 7, rows_skipped = 7"
    text = words(altered(tmp_path, skipping) / "quality.html")
    counts = r"Rows read (\S+) Kept (\S+) Rejected (\S+) Duplicate (\S+) Skipped (\S+)"
    read, *outcomes = (int(count.replace(",", "")) for count in re.search(counts, text).groups())
    assert read == sum(outcomes)


def test_every_printed_coefficient_is_the_stored_one(demo_out):
    with open_warehouse(demo_out / "warehouse.duckdb") as connection:
        tables = journals(Reader(connection))
    stored = sql("FROM results.coefficients", demo_out)
    by_label = {
        (row["study"], row["spec"], re.sub("^ln ", "Log ", row["label"])): row
        for row in stored.to_dicts()
    }
    printed = [
        (by_label[fit["study"], fit["spec"], term.label], cell)
        for table in tables
        for term in table.terms
        for fit, cell in zip(table.fits, term.cells, strict=True)
        if cell.estimate
    ]
    assert len(printed) == stored.height
    for row, cell in printed:
        shown = (cell.estimate, cell.error.strip("()"))
        estimate, error = (float(s.replace("−", "-").replace(",", "")) for s in shown)
        assert estimate == pytest.approx(row["estimate"], rel=0.005, abs=0.005 * row["std_error"])
        assert error == pytest.approx(row["std_error"], rel=0.05)
        if row["robust_std_error"] is not None:
            robust = float(cell.robust_error.strip("[]").replace(",", ""))
            assert robust == pytest.approx(row["robust_std_error"], rel=0.05)
        marks = "†" * bool(row["tests_disagree"]) + "‡" * bool(row["caution"])
        assert cell.marks == row["robust_stars"] + marks
    published = {(row["spec"], row["term"]): c.published for row, c in printed if c.published}
    assert published["spread_beta", "debt_beta"] == "108.8"
    assert published["merton_b", "index_spread"] == "−0.21"


def test_weak_flagged_and_skipped_results_are_called_so(altered, tmp_path):
    out = altered(
        tmp_path,
        """
        UPDATE results.rating_accuracy SET within_2 = 0.3 WHERE model = 'calibrated';
        UPDATE results.calibration_coverage SET range_coverage = 0.5;
        UPDATE results.calibration_model SET origin = 'applied';
        UPDATE results.fair_spread_accuracy SET mean_absolute_error_bp = 500
            WHERE predictor = 'fair_spread';
        UPDATE results.regressions SET has_few_clusters = true, notes = 'Few clusters: 3 by year.'
            WHERE spec = 'spread_beta';
        UPDATE results.regressions SET status = 'failed', reason = 'It did not converge.'
            WHERE spec = 'spread_calm';
        DELETE FROM results.coefficients WHERE spec = 'spread_calm';
        INSERT INTO results.verdicts (study, finding, verdict, sentence)
            VALUES ('emerging_markets', 'slip', 'warning', 'GB looks quoted in pence.');
        """,
    )
    text = words(out / "report.html")
    for phrase in ("1 regression failed", "quoted in pence"):
        assert phrase in text[: text.index("Weakest issuers")]
    for phrase in (
        "Rating accuracy weak",
        "Fair spread at issue weak",
        "issuer ratings, with a model from another run",
        "where the fair spread misses by 500 bp",
        "too narrow",
        "(2) Few clusters: 3 by year.",
        "(4) Failed. It did not converge.",
    ):
        assert phrase in text


def test_what_to_fix_comes_in_order_of_bonds(demo_out):
    text = words(demo_out / "quality.html")
    costs = [int(n) for n in re.findall(r"(\d+) bonds? (?:lost|with a gap)", text)]
    assert costs == sorted(costs, reverse=True)
    lost = sum(int(n) for n in re.findall(r"(\d+) bonds? lost", text))
    assert lost == sql("FROM quality.causes", demo_out)["bonds_lost"].sum() > 0
    for row in sql("FROM quality.datasets", demo_out).to_dicts():
        assert "{dataset} {rows_read:,} {rows_kept:,} {rows_rejected:,}".format(**row) in text
    for rule in sql("FROM quality.checks", demo_out)["rule"]:
        assert rule in text


def test_a_backtest_says_why_it_lacks_a_default_probability_and_a_years_change(altered, tmp_path):
    out = altered(
        tmp_path,
        """
        DELETE FROM results.default_accuracy WHERE model = 'pd_1y';
        DELETE FROM results.default_tenths WHERE model = 'pd_1y';
        UPDATE marts.issuer_measures SET pd_status = 'too_few_defaults',
            calibrated_source = if(is_year_before, 'fitted', calibrated_source);
        UPDATE marts.watchlist SET calibrated_change_1y = NULL;
        """,
    )
    text = words(out / "report.html")
    assert "not the default probability. calibration.earlier_years_only rules out" in text
    assert "Did the models see the defaults coming?" in text
    assert "a year ago are another model's" in text


def test_a_move_from_lost_inputs_is_marked_and_does_not_lead(altered, tmp_path):
    out = altered(
        tmp_path,
        """
        UPDATE marts.watchlist SET gap_notches = NULL, calibrated_change_1y =
            CASE issuer_id WHEN 'SIM0001' THEN 5 WHEN 'SIM0002' THEN 2 ELSE 0 END;
        UPDATE marts.watchlist SET has_other_inputs_1y = issuer_id = 'SIM0001',
            is_defaulted = false;
        UPDATE results.calibration_model SET origin = 'built_in';
        """,
    )
    rows, text = listing(out / "report.html", "watchlist"), words(out / "report.html")
    assert rows[0][-3] == "SIM0002"
    assert "+2" in rows[0]
    assert "+5†" in next(row for row in rows if row[-3] == "SIM0001")
    assert "2 calibrated ratings fell and 0 rose. 1 of these changes may be due to missing" in text
    falling = text[text.index("Falling fastest") : text.index("Cheapest bonds")]
    assert [row[0] for row in rows if row[0] in falling] == [rows[0][0]]
    assert "issuer ratings, with the built-in model" in text


def test_a_huge_market_is_cut_and_says_so(altered, tmp_path):
    out = altered(
        tmp_path,
        """
        INSERT INTO marts.bond_measures (bond_id, issuer_id, issuer_name, issue_date)
            SELECT 'B' || range, 'I', repeat('<東', 60), '2020-01-01' FROM range(26000);
        INSERT INTO marts.watchlist (issuer_id, issuer_name)
            SELECT 'I' || range, repeat('<東', 60) FROM range(5000);
        INSERT INTO marts.issuer_measures (issuer_id, issuer_name, as_of_date)
            SELECT 'I' || range, repeat('<東', 200), '2013-12-31' FROM range(5000);
        INSERT INTO quality.rejected_rows (dataset, file, line, rule)
            SELECT 'bonds', 'a.csv', range, 'common' FROM range(9000);
        """,
    )
    assert 9_000_000 < (out / "report.html").stat().st_size < 10_000_000
    text = words(out / "report.html")
    for section, table in (("watchlist", "watchlist"), ("bonds", "bond_measures")):
        rows = listing(out / "report.html", section)
        total = sql(f"SELECT count(*) FROM marts.{table}", out).item()
        assert f"holds {len(rows):,} of {total:,} rows" in text
    data = re.search(r'id="issuer-data">(.*?)</script>', (out / "report.html").read_text("utf-8"))
    paged = {facts[0] for facts, *_ in json.loads(data[1])["pages"]}
    assert f"holds the pages of {len(paged):,} of 5,420 issuers" in text
    held = sql("SELECT issuer_id FROM core.holdings JOIN core.bonds USING (bond_id)", out)
    assert set(held["issuer_id"]) <= paged
    rejected = listing(out / "quality.html", "rejected")
    assert "holds 500 of 9,0" in words(out / "quality.html")
    assert {row[0] for row in rejected} > {"a.csv", "bonds.csv", "ratings.csv"}


def test_a_section_without_data_is_one_line(altered, tmp_path):
    schemas = ("marts.", "results.", "quality.", "history.")
    emptied = [name for name in TABLES if name.startswith(schemas)]
    out = altered(tmp_path, "".join(f"DELETE FROM {name};" for name in emptied), has_figures=True)
    page = (out / "report.html").read_text("utf-8")
    assert "<svg" not in page
    assert "<table" not in page.partition('<section id="about"')[0]
    assert page.count('<p class="absent"') == 13
    assert "nothing to fix" in words(out / "quality.html")


def test_one_issuer_with_one_statement(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/issuers.csv").write_text("issuer_id,currency\nA,EUR\n")
    pl.DataFrame([STATEMENT]).write_csv(tmp_path / "data/statements.csv")
    result = run(tmp_path / "data", tmp_path / "out")
    text = words(result.report)
    for phrase in ("1 issuer.", "Add agency ratings", "Add bonds and bond_quotes", "Add holdings"):
        assert phrase in text
    assert not re.search("regression|skipped|Figure", text)
    assert sql("FROM marts.watchlist", tmp_path / "out")["shadow_rating"].item() in text
    assert "Add daily rows to prices." in words(tmp_path / "out/quality.html")


def test_a_second_run_shows_what_changed_and_own_regressions(tmp_path):
    data, out = write_small(tmp_path / "data"), tmp_path / "out"
    (data / "ratings.csv").unlink()
    first = run(data, out)
    assert "This is the first run." in words(first.report)
    assert sql("FROM marts.alerts", out).is_empty()
    add_price_day(data)
    with (data / "notchwork.toml").open("a") as settings:
        settings.write(
            '\n[[regressions]]\nname = "own"\noutcome = "spread_government_bp"\n'
            'terms = ["equity_beta", "currency"]\nnull_values = {equity_beta = 1}\n'
            '[[regressions]]\nname = "typo"\noutcome = "nothing"\nterms = ["amount"]\n'
            "[alerts]\npd_factor = 1.2\npd_rise = 0.0001\n"
        )
    second = run(data, out)
    text, changes = words(second.report), sql("FROM history.changes", out)
    assert f"Compared with run {first.run_id}" in text
    assert len(listing(second.report, "changes")) == changes.height > 0
    jumps = sql("FROM marts.alerts WHERE kind = 'pd_jump' ORDER BY rank", out)
    risen = """
        SELECT issuer_id FROM marts.watchlist now JOIN history.watchlist old USING (issuer_id)
        WHERE now.pd_1y >= greatest(1.2 * old.pd_1y, old.pd_1y + 0.0001) AND old.pd_1y > 0"""
    assert set(jumps["issuer_id"]) == set(sql(risen, out)["issuer_id"]) != set()
    assert jumps["message"][0] in text[: text.index("Weakest issuers")]
    assert f"Alerts: {sql('FROM marts.alerts', out).height}." in second.summary
    assert "The stars of equity_beta test it against 1, not 0, in (1)." in text
    assert "(2) Failed." in text
    assert re.search(r"prices [^a-z]* \+(\d+) \+\1 0 \+", words(out / "quality.html"))


def test_a_refusal_leads_the_page_and_needs_no_matplotlib(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/issuers.csv").write_text("issuer_id,currency\nA,EUR\n")
    with pytest.raises(NotchworkError) as refusal:
        run(tmp_path / "data", tmp_path / "out")
    script = """
import sys
from notchwork.cli import main
sys.argv = ["notchwork", "report", "--refused"]
try:
    main()
finally:
    assert "matplotlib" not in sys.modules
"""
    page = tmp_path / "out/refused/quality.html"
    page.unlink()
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    text = words(page)
    cause = str(refusal.value).splitlines()[0].replace(f"{tmp_path}/", "")
    assert f"Refused: nothing was published {cause}" in text
    assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (formats.number(-0.004, 2), "0.00"),
        (formats.signed(0)(-1234.6), "−1,235"),
        (formats.whole_percent(0.998), ">99%"),
        (formats.whole_percent(0.002), "<1%"),
        (formats.whole_percent(1), "100%"),
        (formats.significant(-3.21e-9), "−3.21e−09"),
        (formats.text("a\x00\u202eb"), "a\\x00\\u202eb"),
    ],
)
def test_rounding_and_controls_never_mislead(shown, expected):
    assert shown == expected
