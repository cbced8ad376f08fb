"""The example `microgrid`, on its forecast."""

import pytest

import multinet
from tests.known import VALIDATION, expected

FORECAST = {"uncertainty.sampling": None, "uncertainty.reduction": None}
FLEXIBLE = ("battery", "heat-store", "power-to-gas", "car-park")


def test_without_its_flexibility_it_is_the_case_of_table_3():
    plain = {f"devices.{name}.in_service": False for name in FLEXIBLE}
    plain |= {"devices.power-demand.shift_fraction": 0, "uncertainty.price_budget_h": 0}
    summary = multinet.schedule(multinet.load("microgrid", FORECAST | plain), gap=1e-9).summary
    known = expected(VALIDATION / "lekvan-table-3")
    assert summary.objective == pytest.approx(known["objective"], abs=0.005)
    assert summary.costs["heat-market"] == pytest.approx(29.94293, abs=0.005)


def test_with_everything_it_verifies_and_replays_to_its_own_cost():
    result = multinet.schedule(multinet.load("microgrid", FORECAST))
    assert result.summary.status == "optimal" and multinet.verify(result)
    replayed = multinet.simulate(result.case, dispatch=result).summary
    assert replayed.violations == []
    assert replayed.objective == pytest.approx(result.summary.objective)
