"""Runs from one day to the next: nothing new, something new, and refusals."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

import notchwork
from notchwork.flows import run_record
from notchwork.flows.steps import validation
from notchwork.settings import Settings
from support.cli import notchwork_ok, notchwork_process
from support.markets import add_price_day, one_firm

OUTPUTS = ("warehouse.duckdb", "report.html", "quality.html")


def contents(out):
    return [(out / name).read_bytes() for name in OUTPUTS]


def test_an_unchanged_run_says_so_and_touches_nothing(desk):
    before = contents(desk)
    done = notchwork_ok("run", desk / "data", "--out", desk, "--direct")
    assert "unchanged" in done.stdout
    assert done.stderr == ""
    assert contents(desk) == before


def test_an_unchanged_run_rewrites_reports_that_a_kill_left_behind(desk):
    (desk / "report.html").write_text("the report of an earlier run")
    result = notchwork.run(desk / "data", desk)
    assert result.is_unchanged
    assert result.run_id in result.report.read_text()


def test_a_new_day_is_kept_as_history(desk, without_pages):
    add_price_day(desk / "data")
    (desk / "data/governance.csv").unlink()
    assert not notchwork.run(desk / "data", desk).is_unchanged
    changes = notchwork.sql("FROM history.changes WHERE model = 'altman'", desk)
    assert changes.height > 3
    assert (changes["change_notches"] > 0).all()
    assert notchwork.sql("FROM history.coefficient_changes", desk).height > 0
    assert notchwork.sql("FROM raw.governance", desk).is_empty()
    size = (desk / OUTPUTS[0]).stat().st_size

    notchwork.run(desk / "data", desk, force=True)
    runs = notchwork.sql("FROM ops.runs ORDER BY run_number", desk)
    shares = runs["observations_computed"] / runs["observations"]
    assert (shares[0], shares[2]) == (1, 1)
    assert 0 < shares[1] < 0.25
    assert notchwork.sql("FROM history.watchlist", desk).height == 3 * 12
    assert notchwork.sql("FROM history.changes", desk).is_empty()
    assert (desk / OUTPUTS[0]).stat().st_size < 1.1 * size


@pytest.mark.parametrize(
    ("file", "spoil", "cause"),
    [
        ("ratings.csv", lambda text: text.replace(",sp,", ",sp,?"), "ratings"),
        ("bonds.csv", lambda text: text.replace("bond_id", "what"), "bond_id"),
        ("notchwork.toml", lambda text: text + "handfull_rows = 3\n", "handful_rows"),
    ],
)
def test_a_refused_run_says_why_and_leaves_the_last_good_one(desk, file, spoil, cause):
    path, before = desk / "data" / file, contents(desk)
    text = path.read_text()
    path.write_text(spoil(text))
    done = notchwork_process("run", desk / "data", "--out", desk, "--direct")
    assert (done.returncode, done.stdout) == (1, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(desk) == before
    assert cause in (desk / "refused/quality.html").read_text()
    assert (
        cause
        in notchwork_ok("sql", "--out", desk, "--refused", "SELECT refusal FROM ops.runs").stdout
    )

    path.write_text(text)
    assert notchwork.run(desk / "data", desk).is_unchanged
    assert not (desk / "refused").exists()


@pytest.mark.parametrize(("dataset", "status"), [("prices", "no_statement"), ("statements", "ok")])
def test_issuers_and_one_more_dataset_are_enough(tmp_path, dataset, status):
    for name in ("issuers", dataset):
        pl.DataFrame(one_firm()[name]).write_csv(tmp_path / f"{name}.csv")
    (tmp_path / "bonds.csv").write_text(
        "bond_id,issuer_id,maturity_date,coupon_pct\nB,A,2030-01-15,4"
    )
    (tmp_path / "bond_quotes.csv").write_text("bond_id,date,price\nB,2020-07-31,99")
    result = notchwork.run(tmp_path, tmp_path / "out", as_of="2020-06-30")
    assert "Issuers rated" in result.summary
    assert "Use --as-of 2020-07-31" in result.summary
    listed = notchwork.sql(
        "SELECT shadow_status, as_of_date::VARCHAR FROM marts.watchlist", tmp_path / "out"
    )
    assert listed.rows() == [(status, "2020-06-30")]
    assert "A" in notchwork_ok("explain", "A", "--out", tmp_path / "out").stdout


def test_a_stored_model_rates_a_folder_that_could_not_learn_one(desk, demo_out, without_pages):
    with (desk / "data/notchwork.toml").open("a") as settings:
        settings.write(f"[calibration]\nmodel = '{demo_out / 'calibration.json'}'\n")
    (desk / "data/ratings.csv").unlink()
    notchwork.run(desk / "data", desk)
    assert notchwork.sql("SELECT count(calibrated_notch) FROM marts.watchlist", desk).item() == 12


@pytest.mark.parametrize(("age_days", "is_same"), [(None, True), (5, False)])
def test_a_limit_on_the_feeds_age_makes_each_day_a_new_run(monkeypatch, age_days, is_same):
    settings = Settings(quality={"warnings": {"feed_age_days": age_days}})
    inputs = run_record.RunInputs(Path("data"), settings)
    today = inputs.fingerprint
    monkeypatch.setattr(run_record, "date", SimpleNamespace(today=lambda: date(2100, 1, 1)))
    assert (inputs.fingerprint == today) == is_same


def test_an_expectation_that_reads_the_clock_is_checked_again_the_next_day(
    tmp_path, monkeypatch, without_pages
):
    (tmp_path / "issuers.csv").write_text("issuer_id,currency\nA,USD\n")
    (tmp_path / "prices.csv").write_text("issuer_id,date,close\nA,2020-01-02,5\n")
    (tmp_path / "notchwork.toml").write_text(
        '[[quality.expectations]]\ndataset = "prices"\nexpectation = "ExpectColumnMaxToBeBetween"\n'
        'arguments = {column = "date", max_value = {"$PARAMETER" = "now()"}}'
    )
    notchwork.run(tmp_path, tmp_path / "out")
    for module in (run_record, validation):
        monkeypatch.setattr(module, "date", SimpleNamespace(today=lambda: date(2100, 1, 1)))
    assert not notchwork.run(tmp_path, tmp_path / "out").is_unchanged
    query = "SELECT is_cached FROM ops.steps WHERE step = 'validate prices, partition 1'"
    assert notchwork.sql(query, tmp_path / "out").item() is False


def test_undoing_an_earlier_files_table_makes_a_new_run():
    def fingerprint(later):
        files = {"statements": {"negate": ["capex"]}, "statements/b.csv": later}
        return run_record.RunInputs(Path("data"), Settings(files=files)).fingerprint

    assert fingerprint({"scale": 1000}) != fingerprint({"scale": 1000, "negate": []})


def test_a_regression_says_that_a_name_is_not_the_users_own_column(desk, without_pages):
    for name, extras in (("issuers", ["equity_beta", "esg"]), ("bonds", ["esg", "issuer_sector"])):
        rows = pl.read_csv(desk / f"data/{name}.csv", infer_schema=False)
        own = dict.fromkeys(extras, pl.int_range(pl.len()))
        rows.with_columns(**own).write_csv(desk / f"data/{name}.csv")
    terms = ["2 * Equity_Beta", "esg", "issuer_equity_beta + bond_esg + length(sector)"]
    with (desk / "data/notchwork.toml").open("a") as settings:
        for term in terms:
            settings.write(f"[[regressions]]\nname='a'\noutcome='amount'\nterms=['{term}']\n")
    notchwork.run(desk / "data", desk)
    query = "FROM results.regressions WHERE study = 'custom' ORDER BY sort_order"
    taken, twice, plain = notchwork.sql(query, desk)["notes"].fill_null("")
    assert "Notchwork's own column. For equity_beta of your issuers file, write issuer_eq" in taken
    assert "column of your issuers file. For esg of your bonds file, write bond_esg." in twice
    assert "of your" not in plain
