"""calibration.json is the published run's model, or else a file of the user's own."""

import pytest

import notchwork

NO_MODEL = "built_in = false"


@pytest.fixture(autouse=True)
def empty_pages(monkeypatch):
    """Pages that hold only the run's identifier, which are much quicker to write."""

    def write(connection, path):
        path.write_text(str(connection.sql("SELECT run_id FROM ops.runs").fetchall()))

    for name in ("write_quality", "write_report"):
        monkeypatch.setattr(f"notchwork.reports.pages.render.{name}", write)


def run_with(desk, calibration):
    """Runs with these settings for the calibration, and counts the run's models."""
    path = desk / "data/notchwork.toml"
    others = path.read_text().partition("[calibration]")[0]
    path.write_text(f"{others}[calibration]\n{calibration}\n")
    notchwork.run(desk / "data", desk)
    return notchwork.sql("FROM results.calibration_model", desk).height


def test_a_run_without_a_model_removes_the_last_runs(desk):
    assert (desk / "calibration.json").exists()
    assert run_with(desk, NO_MODEL) == 0
    assert not (desk / "calibration.json").exists()


def test_a_file_that_the_last_run_did_not_write_stays(desk):
    (desk / "calibration.json").write_text("mine")
    assert run_with(desk, NO_MODEL) == 0
    assert (desk / "calibration.json").read_text() == "mine"


def test_the_stored_model_stays_as_it_is_even_when_it_is_no_longer_named(desk):
    before = (desk / "calibration.json").read_bytes()
    assert run_with(desk, f"{NO_MODEL}\nmodel = '../calibration.json'") == 1
    assert run_with(desk, NO_MODEL) == 0
    assert (desk / "calibration.json").read_bytes() == before


def test_a_run_with_nothing_to_do_writes_a_deleted_model_again(desk):
    before = (desk / "calibration.json").read_bytes()
    (desk / "calibration.json").unlink()
    assert notchwork.run(desk / "data", desk).is_unchanged
    assert (desk / "calibration.json").read_bytes() == before
