"""Picking rows during validation keeps every column, whatever a user has called it."""

import polars as pl
import pytest

from notchwork.expectations.rules.screening import _gather


@pytest.mark.parametrize("name", ["note", "*", "^b.*$"])
def test_a_blank_column_whose_name_looks_like_a_pattern_takes_no_other_with_it(name):
    rows = pl.DataFrame({name: pl.Series([None, None], dtype=pl.String), "bond_id": ["A", "B"]})
    found = _gather(rows, pl.Series([1], dtype=pl.UInt32))
    assert found.to_dicts() == [{name: None, "bond_id": "B"}]
