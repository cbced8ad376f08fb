"""A change to a loaded case reads a profile as the same change to its file would."""

import pytest

from multinet.case.case import load

CASE = """
format: 1
name: street
currency: EUR
time: {steps: 2, step_minutes: 60}
profiles: {homes: %s}
devices:
- {type: load, name: a, carrier: power, %s: homes}
- {type: load, name: b, carrier: power, p_mw: 1}
- {type: market, name: grid, carrier: power, price_per_mwh: 50}
"""


@pytest.mark.parametrize(
    ("profile", "field"),
    [
        ("[500, 250]", "p_kw"),
        ("[500, 250]", "p_mw"),
        ("{file: homes.csv, column: Small (kW)}", "p_mw"),
        ("{file: homes.csv, column: Large (MW)}", "p_mw"),
        ("{file: homes.csv, column: Bare}", "p_kw"),
        ("{file: homes.csv, column: Bare}", "p_mw"),
    ],
)
@pytest.mark.parametrize("device", [0, 1])
def test_a_profile_is_converted_once(tmp_path, profile, field, device):
    (tmp_path / "homes.csv").write_text("Small (kW),Large (MW),Bare\n500,0.5,500\n250,0.25,250\n")
    (tmp_path / "case.yaml").write_text(CASE % (profile, field))
    change = {f"devices.{'ab'[device]}.p_kw": "homes"}
    loaded = load(tmp_path)
    renamed = loaded.with_changes({"name": "road"})
    for case in (load(tmp_path, change), loaded.with_changes(change), renamed.with_changes(change)):
        assert case.profiles[case.devices[device].p_mw] == (0.5, 0.25)


def test_new_values_are_converted_although_the_old_ones_were(tmp_path):
    (tmp_path / "case.yaml").write_text(CASE % ("[500, 250]", "p_kw"))
    case = load(tmp_path).with_changes({"profiles.homes": [100, 200], "devices.a.p_kw": "homes"})
    assert case.profiles["homes"] == (0.1, 0.2)
