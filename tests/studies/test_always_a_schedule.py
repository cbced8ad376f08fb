"""A run ends by itself, and with a schedule wherever the simulator has one."""

import math

import pytest

import multinet
from multinet.backends import work
from multinet.methods import minlp, setpoints
from tests.builders import branch, case, device, flow, generator, load, market, near
from validation.towns.generator import town


@pytest.fixture
def little_patience(monkeypatch):
    monkeypatch.setattr(work, "PATIENCE", work.PATIENCE / 100)


@pytest.mark.parametrize("which", [(5, 20, "transition"), (41, 24, "summer")])
def test_a_town_with_heat_loops_gets_a_schedule(which, little_patience):
    """All demand met by the main boiler is one schedule, so the search must beat that."""
    made = multinet.Case(**town(*which))
    result = multinet.schedule(made, gap=0.02, fallback=False)
    assert result.summary.status == "optimal" and multinet.verify(result)
    assert result.summary.objective < multinet.simulate(made).summary.objective


def test_a_search_ends_once_its_gap_stays_open(little_patience):
    """Such a load keeps the main warm on a flow that no limit bounds."""
    village = multinet.load("village").with_changes(
        {"devices.radiators.p_mw": 1e-4, "heat.nodes.homes.min_supply_c": None}
    )
    first, second = (multinet.schedule(village).summary for _ in range(2))
    assert first.verified and "stopped making progress" in first.message
    assert (first.objective, first.bound) == (second.objective, second.bound)


def test_only_halving_the_gap_is_progress():
    stall, patience = work.Stall(), work.PATIENCE
    looks = [(math.inf, 0), (8, 0.9), (3.9, 1.8), (2, 2.7), (2, 2.9)]
    stalled = [stall.is_reached(gap, work.Work(share * patience)) for gap, share in looks]
    assert stalled == [False, False, False, False, True]


def street(**tank):
    """The stove could do it all for nothing. At the setpoints the boiler does."""
    nodes = [{"name": "plant"}, {"name": "homes"}]
    pipes = [branch("plant", "homes", length_m=100, u_w_per_m_k=0)]
    source = {"node": "plant", "max_mw": 5, "supply_c": 80}
    return case(
        generator("heat", "boiler", cost_per_mwh=50, slack=True, **source),
        generator("heat", "stove", cost_per_mwh=0, **source),
        device(
            "storage", "tank", carrier="heat", node="plant", capacity_mwh=2, return_c=40, **tank
        ),
        load(1, "heat", node="homes", return_c=40),
        steps=2,
        heat={"ambient_c": 10, "nodes": nodes, "pipes": pipes},
    )


def test_when_time_runs_out_first_the_setpoints_are_the_schedule(monkeypatch):
    monkeypatch.setattr(minlp.Search, "_stages", lambda search: search.run.stop("time is up"))
    result = multinet.schedule(street(supply_c=80, final_mwh=1))
    assert (result.summary.status, result.summary.objective) == ("feasible", near(50 * 3))
    assert flow(result, "tank", "heat") == near([-0.5, -0.5])
    assert setpoints.NOTE in result.summary.notes and multinet.verify(result)


def test_the_setpoints_keep_the_margin_on_the_wind(monkeypatch):
    monkeypatch.setattr(minlp.Search, "_stages", lambda search: search.run.stop("time is up"))
    wind = device("renewable", "wind", max_mw=1, profile=0.8, output_deviation=0.25)
    result = multinet.schedule(case(market(50), wind, load(2), uncertainty={"output_budget": 1}))
    assert result.summary.objective == near(50 * (2 - 0.8 * 0.75)) and multinet.verify(result)


def test_a_search_that_ends_with_nothing_goes_on_from_the_setpoints(monkeypatch):
    monkeypatch.setattr(minlp.Search, "_stages", lambda search: None)
    result = multinet.schedule(street(supply_c=80))
    assert result.summary.objective == near(0) and multinet.verify(result)
    assert multinet.schedule(street(supply_c=80), fallback=False).summary.status == "unverified"
