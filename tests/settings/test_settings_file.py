import pytest

from notchwork.cli.settings_guide import groups
from notchwork.settings import load_settings
from notchwork.settings.errors import SettingsError


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[measure]", "measure: unknown key. Did you mean measures"),
        (
            "[measures.merton]\nmin_price = 3",
            "measures.merton.min_price: unknown key. Did you mean min_prices",
        ),
        ("[measures.merton]\nhorizon_years = -1", r"horizon_years: .*greater than 0 \(found -1\)"),
        ("[measures.merton]\nhorizon_years = inf", "finite"),
        ("[measures]\ndefault_rates_pct = {2 = 0, 9 = 0.002, 18 = 0.18}", "is in percent"),
        ("[studies.deposit_insurance]\ncapital = 8", "capital"),
        ("[measures]\ndefault_rates_pct = {2 = 1, 3 = 0.5}", "rise with the notch"),
        ("[run]\n\nas_of = 31.12.2020", "not valid TOML.*line 3"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "notchwork.toml").write_text(text)
    with pytest.raises(SettingsError, match=message) as refusal:
        load_settings(tmp_path)
    assert "notchwork.toml" in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "notchwork.toml").write_bytes(
        "[measures.beta]\r\nindex_id = 'Zürich'\r\n".encode(encoding)
    )
    assert load_settings(tmp_path).measures.beta.index_id == "Zürich"


def test_every_setting_says_what_it_means():
    keys = [(group.header, key) for group in groups() for key in group.keys]
    assert len(keys) > 100
    assert [(header, key.name) for header, key in keys if not key.meaning] == []
