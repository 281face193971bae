"""What must hold for any market."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from notchwork.settings import Settings
from notchwork.transforms.measures.engine import measure_issuers
from notchwork.transforms.measures.observations import KEY, find_observations
from notchwork.transforms.measures.reuse import measure_changed
from notchwork.transforms.measures.statements import ITEMS
from notchwork.warehouse.declarations.marts import MEASURED
from support.markets import WORLD, measured, simulated_core

SETTINGS = Settings.model_validate(WORLD)
DATED = {"prices": "date", "statements": "published_date"}
DATED |= dict.fromkeys(("market_index", "rates", "fx"), "date")
dates = st.dates(date(2008, 6, 1), date(2011, 12, 1))


@pytest.fixture(scope="module")
def core():
    return simulated_core()


@pytest.fixture(scope="module")
def baseline(core):
    return measured(core)


@settings(max_examples=5)
@given(st.floats(1e-3, 1e4))
def test_a_new_unit_of_money_changes_no_measure(core, baseline, unit):
    """Every currency but the euro is redenominated."""
    foreign = core["issuers"].filter(pl.col("currency") != "EUR")["issuer_id"].implode()
    scale = pl.when(pl.col("issuer_id").cast(pl.String).is_in(foreign)).then(unit).otherwise(1)
    changed = {
        **core,
        "prices": core["prices"].with_columns(pl.col("market_cap", "adj_close") * scale),
        "statements": core["statements"].with_columns(pl.col(ITEMS) * scale),
        "fx": core["fx"].with_columns(pl.col("per_eur") * unit),
    }
    money = [c.name for c in MEASURED.columns if "currency" in c.unit or c.unit == "USD"]
    assert_frame_equal(
        measured(changed).drop(money), baseline.drop(money), rel_tol=1e-7, abs_tol=1e-10
    )


@settings(max_examples=4)
@given(st.integers(0, 2**16), st.integers(1, 12))
def test_neither_the_order_of_rows_nor_the_partitions_matter(core, baseline, seed, size):
    shuffled = {
        name: frame.sample(fraction=1, shuffle=True, seed=seed) for name, frame in core.items()
    }
    shuffled["prices"] = shuffled["prices"].sort(
        pl.col("issuer_id").hash(seed), maintain_order=True
    )
    observations = find_observations(shuffled, SETTINGS)
    found = measure_issuers(observations, shuffled, SETTINGS.measures, size)
    assert_frame_equal(found, baseline, check_exact=True)


@settings(max_examples=6)
@given(dates)
def test_later_data_changes_no_earlier_measure(core, baseline, day):
    known = {**core, **{name: core[name].filter(pl.col(c) <= day) for name, c in DATED.items()}}
    earlier = baseline.filter(pl.col("as_of_date") <= day)
    assert_frame_equal(
        measure_issuers(earlier, known, SETTINGS.measures), earlier, check_exact=True
    )


def rebuilt(core, stored=None, chosen=SETTINGS, program="1"):
    result = measure_changed(find_observations(core, chosen), core, chosen, stored, program)
    return result, result.measures.join(result.fingerprints, on=KEY)


@st.composite
def edits(draw):
    """Rescales or drops the rows of some days, or empties a dataset."""
    name, day = draw(st.sampled_from(list(DATED))), draw(dates)
    near = (pl.col(DATED[name]) - day).dt.total_days().abs() < draw(st.sampled_from([2, 200]))
    return name, draw(
        st.sampled_from(
            [
                lambda f: f.with_columns(pl.col(pl.Float64) * pl.when(near).then(1.1).otherwise(1)),
                lambda f: f.filter(~near),
                lambda f: f.clear(),
            ]
        )
    )


@pytest.fixture(scope="module")
def stored(core):
    return rebuilt(core)[1]


@settings(max_examples=25)
@given(edits())
def test_reusing_measures_equals_a_full_rebuild(core, stored, edit):
    name, change = edit
    changed = {**core, name: change(core[name])}
    assert_frame_equal(rebuilt(changed, stored)[0].measures, measured(changed), check_exact=True)


def test_a_days_new_prices_touch_only_the_newest_observations(core):
    def until(day):
        return {**core, "prices": core["prices"].filter(pl.col("date") <= day)}

    before, yesterday = rebuilt(until(date(2011, 12, 28)))
    after, _ = rebuilt(until(date(2011, 12, 29)), yesterday)
    # For each issuer: the new as-of date, the day a year before it, and the coming year end.
    assert 24 <= after.computed <= 36 < before.computed / 3


def test_a_restated_statement_touches_only_its_issuers_later_observations(core, stored):
    is_restated = (pl.col("issuer_id") == "SIM0003") & (pl.col("period_end") == date(2008, 12, 31))
    statements = core["statements"].with_columns(
        pl.col("ebit") * pl.when(is_restated).then(0.1).otherwise(1)
    )
    changed = {**core, "statements": statements}
    result, _ = rebuilt(changed, stored)
    assert_frame_equal(result.measures, measured(changed), check_exact=True)
    assert 0 < result.computed < stored.filter(issuer_id="SIM0003").height


def test_nothing_is_reused_across_settings_programs_or_hand_edits(core, stored):
    assert rebuilt(core, stored)[0].computed == 0
    other = Settings.model_validate(
        {"measures": {**WORLD["measures"], "merton": {"min_prices": 9}}}
    )
    assert rebuilt(core, stored, other)[0].computed == stored.height
    assert rebuilt(core, stored, program="2")[0].computed == stored.height
    assert rebuilt(core, stored.with_columns(merton_notch=1))[0].computed == stored.height
