"""Retries, limits, keys and storage, as seen through FRED."""

import logging
import threading

import pytest
from filelock import FileLock

from notchwork.settings import Settings
from notchwork.sources.providers.pull import planned_sources

PAGE = "/graph/fredgraph.csv"
API = "/fred/series/observations"
FRED = '[pull.fred]\nseries = ["DGS1"]\nrequests_per_second = 4\n'
GOOD = "DATE,DGS1\n2020-01-02,1.56\n2020-01-03,.\n2020-01-06,1.54\n"
STORED = "rates/pulled/fred_DGS1.csv"
FAILURES = {
    "429 Too Many": (429, "", {}),
    "500 Internal": (500, "", {}),
    "RemoteProtocolError": (200, GOOD, {"Content-Length": 999}),
    "cut off": (200, "DATE,DGS1\n2020-01-02,9", {"Content-Length": None}),
    "web page": "\n<!DOCTYPE html><html><body>Maintenance</body></html>\n",
    "empty": "",
    "not as expected": "DATE,DGS2\n2020-01-02,9\n",
    "damaged": "DATE,DGS1\n2020-01-02,oops\n",
}


def test_nothing_is_pulled_unless_named(settings_of):
    assert planned_sources(Settings()) == []
    assert planned_sources(settings_of("[pull.yahoo]\n[pull.fred]\n[pull.sec]")) == [
        "sec",
        "yahoo",
        "fred",
    ]


def test_a_pull_adds_to_history_and_the_newer_value_wins(server, pull, tmp_path):
    later = "observation_date,DGS1\n2020-01-02,\n2020-01-06,1.55\n2020-01-07,1.5\n"
    server.routes[PAGE] = [GOOD, later, later, "DATE,DGS1\n"]
    assert pull("fred", FRED).rows_added == 2
    outcome = pull("fred", FRED)
    assert (outcome.ok, outcome.rows_added, outcome.files) == (True, 1, (STORED,))
    stored = tmp_path / STORED
    assert stored.read_text().splitlines() == [
        "currency,curve,date,tenor_years,rate_pct",
        "USD,government,2020-01-02,1.0,1.56",
        "USD,government,2020-01-06,1.0,1.55",
        "USD,government,2020-01-07,1.0,1.5",
    ]
    written = stored.stat()
    assert pull("fred", FRED).message == "Nothing new."
    assert "no rows since" in pull("fred", FRED).message
    assert (stored.stat().st_ino, stored.stat().st_mtime_ns) == (
        written.st_ino,
        written.st_mtime_ns,
    )


@pytest.mark.parametrize("cause", FAILURES)
def test_a_bad_reply_is_retried_and_never_stored(server, pull, tmp_path, cause):
    server.routes[PAGE] = [FAILURES[cause], GOOD, FAILURES[cause]]
    assert pull("fred", FRED).rows_added == 2
    before = (tmp_path / STORED).read_bytes()
    outcome = pull("fred", FRED)
    assert not outcome.ok
    assert cause in outcome.message
    assert len(server.requests) == 2 + 5
    assert (tmp_path / STORED).read_bytes() == before


def test_waits_double_and_honour_the_provider(server, pull, waits):
    busy = (503, "", {})
    server.routes[PAGE] = [busy, busy, (429, "", {"Retry-After": 30}), GOOD]
    outcome = pull("fred", FRED.replace('"DGS1"', '"DGS1", "DGS1", "GDP"'))
    assert waits == [0, 1, 2, 30]
    assert outcome.rows_added == 2
    assert "GDP: It feeds none of the datasets" in outcome.message


@pytest.mark.parametrize("wait", [3600, "Fri, 31 Dec 2100 23:59:59 GMT"])
def test_a_long_wait_ends_the_source(server, pull, wait):
    server.routes[PAGE] = (429, "", {"Retry-After": wait})
    assert "16 more were not tried" in pull("fred", "[pull.fred]").message
    assert len(server.requests) == 1


def test_requests_are_spaced_and_one_failed_series_spares_the_rest(server, pull, tmp_path, waits):
    spread = "DATE,BAMLC0A3CA\n2020-01-02,0.57\n"
    server.routes[PAGE] = [GOOD, (404, "", {}), spread]
    outcome = pull("fred", FRED.replace('"DGS1"', '"DGS1", "DGS2", "BAMLC0A3CA"'))
    assert waits == [0, 0.25, 0.25]
    assert (outcome.ok, outcome.rows_added) == (False, 3)
    stored = (tmp_path / "bond_indices/pulled/fred_BAMLC0A3CA.csv").read_text()
    assert stored.endswith("USD,A,2020-01-02,government,57.0\n")


def test_a_silent_server_times_out_and_a_huge_reply_is_refused(server, pull):
    release = threading.Event()
    server.routes[PAGE] = lambda request: release.wait(10) and GOOD
    outcome = pull("fred", f"[pull]\ntimeout_seconds = 0.05\nretries = 0\n{FRED}")
    release.set()
    assert "Timeout" in outcome.message
    server.routes[PAGE] = GOOD * 30_000
    assert "max_reply_mb" in pull("fred", f"[pull]\nmax_reply_mb = 1\n{FRED}").message


def test_the_api_is_paged_and_its_key_stays_hidden(server, pull, tmp_path, monkeypatch, caplog):
    key = "s3cret/key+1"
    monkeypatch.setenv("FRED_API_KEY", key)
    caplog.set_level(logging.DEBUG)
    listed = [{"date": f"2020-01-0{day}", "value": "." if day == 2 else "1"} for day in range(1, 6)]

    def page(request):
        at = int(request.query["offset"])
        body = {"count": 5, "offset": at, "observations": listed[at : at + 2]}
        return 200, body, {"X-Echo": request.query["api_key"]}

    server.routes[API] = page
    assert pull("fred", FRED).rows_added == 4
    assert [(r.query["offset"], r.query["api_key"]) for r in server.requests] == [
        (offset, key) for offset in "024"
    ]
    server.routes[API] = (400, {"error_message": f"The key {key} is not registered"}, {})
    outcome = pull("fred", FRED)
    assert "The key *** is not registered" in outcome.message
    assert "api_key=***" in caplog.text
    files = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert "s3cret" not in caplog.text + repr(outcome) + files.decode()


def test_a_key_stays_hidden_where_a_message_cuts_it_off(server, pull, monkeypatch):
    monkeypatch.setenv("DESK_KEY", key := "abcdef0123456789" * 2)
    server.routes["/rates.csv"] = f"Error: invalid key {key}\nnone\n"
    source = 'name = "desk"\nurl = "SERVER/rates.csv?key=${DESK_KEY}"\ndataset = "rates"'
    message = pull("desk", f"[[pull.urls]]\n{source}").message
    assert "invalid key ***" in message
    assert "abcdef" not in message


def test_a_failed_write_leaves_the_old_file(server, pull, tmp_path, monkeypatch):
    server.routes[PAGE] = [GOOD, GOOD + "2020-01-07,1\n"]
    pull("fred", FRED)
    before = (tmp_path / STORED).read_bytes()

    def fail(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    assert "No space left" in pull("fred", FRED).message
    assert [path.read_bytes() for path in (tmp_path / "rates/pulled").iterdir()] == [before]


def test_it_refuses_what_would_spoil_the_store(server, pull, tmp_path):
    server.routes[PAGE] = GOOD
    scaled = "[files.rates]\nscales = {rate_pct = 100}\n"
    assert "would be misread" in pull("fred", scaled + FRED).message
    with FileLock(tmp_path / ".pull/lock"):
        assert "Another pull" in pull("fred", f"[run]\nwait_seconds = 0\n{FRED}").message
    pull("fred", FRED)
    edited = (tmp_path / STORED).read_text().replace("2020-01-02", "2 Jan")
    (tmp_path / STORED).write_text(edited)
    assert "no longer as a pull wrote it" in pull("fred", FRED).message
    assert (tmp_path / STORED).read_text() == edited
