"""The scheduler and the cache, on steps that only do arithmetic."""

import shutil
import threading
from datetime import date

import grimp
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from notchwork.flows.graph import code_hash, retries
from notchwork.flows.graph import step as step_module
from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.partitions import by_partition, partition_starts, split
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import only, step
from notchwork.settings import Settings


@pytest.fixture(autouse=True)
def steps_of_this_module(monkeypatch):
    monkeypatch.setattr(step_module, "code_hash", lambda module: "first version")
    monkeypatch.setattr(retries, "RETRY_DELAY_SECONDS", 0)


@step("read")
def numbers(up_to):
    yield "odd", pl.DataFrame({"n": range(1, up_to + 1, 2)})
    yield "even", pl.DataFrame({"n": range(2, up_to + 1, 2)})


@step("measure")
def total(rows):
    yield "sum", rows.read().sum()


@step("read", retries=2, is_cached=False)
def calling(function):
    yield "value", pl.DataFrame({"n": [function()]})


def run(folder, up_to, **options):
    """The sums of the odd and the even numbers, and the steps that had to be computed."""
    with Graph(Cache(folder), **options) as graph:
        listed = graph.add("list", numbers, up_to=up_to)
        sums = [graph.add(kind, total, rows=listed[kind])["sum"] for kind in ("odd", "even")]
        found = [graph.table(one).read().item() for one in sums]
        return found, {one.name for one in graph.steps if not graph.results[one].is_cached}


def test_only_steps_whose_inputs_changed_run_again(tmp_path):
    assert run(tmp_path, 4) == ([4, 6], {"list", "odd", "even"})
    assert run(tmp_path, 4) == ([4, 6], set())
    assert run(tmp_path, 5) == ([9, 6], {"list", "odd"})
    assert run(tmp_path, 5, force=True) == ([9, 6], {"list", "odd", "even"})


def test_a_change_of_code_is_a_change_of_input(tmp_path, monkeypatch):
    run(tmp_path, 4)
    monkeypatch.setattr(step_module, "code_hash", lambda module: "second version")
    assert run(tmp_path, 4)[1] == {"list", "odd", "even"}


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_an_unchanged_file_is_not_written_again_unless_it_is_damaged(tmp_path, is_damaged):
    def even_numbers():
        (path,) = tmp_path.glob("*/1.parquet")
        return path

    run(tmp_path, 4)
    (kept := tmp_path.with_suffix(".parquet")).hardlink_to(even_numbers())
    if is_damaged:
        flip_a_bit(kept)
    assert run(tmp_path, 5)[0] == [9, 6]
    assert even_numbers().samefile(kept) != is_damaged
    assert pl.read_parquet(even_numbers())["n"].to_list() == [2, 4]


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "emptied": lambda path: path.write_bytes(b""),
    "a bit flipped": flip_a_bit,
    "another table": lambda path: pl.DataFrame({"n": [99]}).write_parquet(path),
    "its folder a file": lambda path: (shutil.rmtree(path.parent), path.parent.touch()),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_file_costs_one_step_and_changes_no_number(tmp_path, damage):
    run(tmp_path, 4)
    paths = sorted(tmp_path.glob("*/*"))
    assert {path.suffix for path in paths} == {".parquet", ".json"}
    for path in paths:
        DAMAGE[damage](path)
        sums, computed = run(tmp_path, 4)
        assert (sums, len(computed)) == ([4, 6], 1)


def test_a_file_that_changes_during_a_run_is_not_read(tmp_path):
    with Graph(Cache(tmp_path)) as graph:
        table = graph.table(graph.add("list", numbers, up_to=4)["odd"])
        DAMAGE["another table"](table.files[0].path)
        with pytest.raises(OSError, match="changed during the run"):
            table.read()


def test_the_cache_holds_one_run_and_after_a_failure_the_last_good_one_too(tmp_path):
    for up_to in range(4, 10):
        run(tmp_path, up_to)
    assert len(list(tmp_path.glob("*/manifest.json"))) == 3
    for up_to in (20, 30):
        with pytest.raises(ZeroDivisionError), Graph(Cache(tmp_path)) as graph:
            graph.wait(graph.add("list", numbers, up_to=up_to))
            graph.wait(graph.add("fail", calling, function=lambda: 1 / 0))
    assert len(list(tmp_path.glob("*/manifest.json"))) == 4
    assert run(shutil.copytree(tmp_path, tmp_path / "copy"), 9)[1] == set()
    assert run(tmp_path, 30)[1] == {"odd", "even"}


@pytest.mark.parametrize(
    ("error", "failures", "attempts"),
    [(OSError, 2, 3), (OSError, 9, 3), (FileNotFoundError, 9, 1), (ValueError, 9, 1)],
)
def test_only_a_transient_error_is_retried(tmp_path, error, failures, attempts):
    calls = []

    def flaky():
        calls.append(None)
        if len(calls) <= failures:
            raise error
        return 1

    with Graph(Cache(tmp_path)) as graph:
        assert graph.finish(graph.add("read", calling, function=flaky)) == (failures < attempts)
    assert len(calls) == attempts


@pytest.mark.skipif(pl.thread_pool_size() < 2, reason="needs two cores")
def test_independent_steps_run_at_once_and_the_first_declared_error_is_raised(tmp_path):
    second_failed = threading.Event()

    def first():
        assert second_failed.wait(30)
        raise ValueError("first")

    def second():
        second_failed.set()
        raise ValueError("second")

    with Graph(Cache(tmp_path)) as graph, pytest.raises(ValueError, match="first"):
        graph.wait(*(graph.add("fail", calling, function=one) for one in (first, second)))


def test_a_step_sees_only_the_settings_in_its_key(tmp_path):
    def key(**sections):
        own = only(Settings(**sections), "run.as_of", "measures")
        with pytest.raises(AttributeError):
            own.run.month_ends  # noqa: B018
        with pytest.raises(AttributeError):
            own.studies  # noqa: B018
        return Graph(Cache(tmp_path)).add("", numbers).key({"settings": own})

    assert key() == key(run={"month_ends": True}, calibration={"folds": 3})
    changed = [key(run={"as_of": date(2020, 1, 1)}), key(measures={"merton": {"min_prices": 9}})]
    assert len({key(), *changed}) == 3
    with pytest.raises(TypeError, match="cannot take a DataFrame"):
        Graph(Cache(tmp_path)).add("", numbers).key({"frame": pl.DataFrame()})


def test_a_steps_code_is_all_that_it_imports_and_no_more():
    imports = grimp.build_graph("notchwork", cache_dir=None)
    for module in [*imports.find_children("notchwork.flows.steps"), "notchwork.flows.run"]:
        assert code_hash.imported_by(module) >= imports.find_upstream_modules(module)
    measuring = code_hash.imported_by("notchwork.flows.steps.measures")
    assert "notchwork.models.credit.merton" in measuring
    assert not [name for name in measuring if ".reports" in name or ".studies." in name]


def test_a_packages_data_files_are_part_of_its_code(tmp_path):
    (tmp_path / "templates").mkdir()
    digests = set()
    for style in ("red", "blue"):
        (tmp_path / "templates/page.css").write_text(style)
        digests.add(code_hash._data_digest.__wrapped__(tmp_path))
    assert len(digests) == 2


@given(st.lists(st.text(max_size=3), unique=True), st.integers(1, 9), st.randoms())
def test_every_row_falls_in_one_partition_of_bounded_size(names, most, random):
    rows = [*names, *names, None]
    random.shuffle(rows)
    frame = pl.DataFrame({"name": pl.Series(rows, dtype=pl.Categorical)})
    parts = by_partition(frame, "name", partition_starts(pl.Series(names, dtype=pl.String), most))
    found = [sorted(set(part["name"].drop_nulls())) for part in parts.values()]
    assert [name for own in found for name in own] == sorted(names)
    assert max(map(len, found)) <= most
    assert sum(map(len, parts.values())) == len(rows)


def test_a_new_name_leaves_most_partitions_as_they_were():
    names = [f"{number:05}" for number in range(0, 20_000, 2)]
    before = set(map(tuple, split(names, 250)))
    after = set(map(tuple, split(sorted([*names, "00001"]), 250)))
    assert len(before) > 40
    assert len(after - before) <= 2
