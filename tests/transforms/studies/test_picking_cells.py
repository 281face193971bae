"""Both bond-picking studies turn their permutation test into a verdict by one rule."""

import polars as pl
import pytest

from notchwork.settings.studies import InferenceSettings
from notchwork.transforms.studies.picking_cells import give_picking_verdict
from notchwork.transforms.studies.result_store import ResultStore, Study


@pytest.mark.parametrize(
    ("p_value", "verdict", "ending", "estimate"),
    [
        (0.049, "supported", "Evidence. Caution.", 0.2),
        (0.05, "inconclusive", "Evidence.", 0.2),
        (float("nan"), "untested", "No cells.", None),
    ],
)
def test_only_a_supported_claim_carries_the_caution(p_value, verdict, ending, estimate):
    keys = pl.DataFrame(schema={"bond_id": str, "issuer_id": str, "as_of_date": pl.Date})
    results = ResultStore(keys, InferenceSettings(verdict_level=0.05))
    study = Study(results, "test", (0.1, 0.05, 0.01), {}, {})
    words = {"evidence": "Evidence.", "why_untested": "No cells.", "caution": "Caution."}
    give_picking_verdict(study, "finding", "a claim", 0.2, p_value, **words)
    (stored,) = results.tables()["results.verdicts"].to_dicts()
    assert (stored["verdict"], stored["estimate"]) == (verdict, estimate)
    assert stored["sentence"].endswith(f"a claim. {ending}")
