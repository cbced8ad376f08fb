"""Scenarios in windows, where the case leaves open what the pipes hold at first."""

from pathlib import Path

import multinet
from multinet.studies.rolling.first_state import FILLED

PREHEATING = Path(__file__).parents[2] / "validation" / "preheating-the-pipes"


def scenarios(changes=None):
    prices = {"calm": [30] * 4 + [120] * 4, "windy": [30] * 4 + [10] * 4}
    uncertain = {
        "time.steps": 8,
        "profiles": {"spot": [30] * 8},
        "devices.grid.price_per_mwh": "spot",
        "uncertainty.scenarios": [{"name": n, "profiles": {"spot": p}} for n, p in prices.items()],
    }
    return multinet.load(PREHEATING, uncertain | (changes or {}))


def test_all_begin_with_the_water_that_the_result_states():
    result = multinet.schedule(scenarios(), window_h=1, gap=0.05)
    assert multinet.verify(result)
    assert result.case.heat.pipes[0].initial_supply_c is not None
    assert FILLED in result.summary.notes


def test_an_expected_case_without_a_schedule_stops_the_run():
    case = scenarios({"devices.boiler.max_power_mw": 1})
    result = multinet.schedule(case, window_h=1, gap=0.05)
    assert result.summary.message.startswith("The window of steps 1-4 has no schedule.")
    assert len(result.case.uncertainty.scenarios) == 2
