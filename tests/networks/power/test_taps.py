"""Tap changers: as decisions of a schedule, and as controllers in a simulation."""

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

import multinet
from multinet.studies.exporting import exported
from tests.builders import by_step, case, load, market, near, refusal, simulated, solved

GRID = market(60, node="grid")
WINDINGS = {"sn_mva": 25, "vk_percent": 12, "vkr_percent": 0.4, "tap_step_percent": 1.5}
RANGE = {"min_tap_position": -6, "max_tap_position": 6}
NARROW, WIDE = ({"min_vm_pu": 1 - by, "max_vm_pu": 1 + by} for by in (0.007, 0.04))
DEMAND = [1.81, 13.07, 20.43]


def station(busbar=WIDE, **fields):
    nodes = [
        {"name": "grid", "vn_kv": 110, "slack_vm_pu": 1.0},
        {"name": "busbar", "vn_kv": 20, **busbar},
    ]
    main = {"name": "main", "from": "grid", "to": "busbar", "max_loading_percent": 120}
    return {"nodes": nodes, "transformers": [main | WINDINGS | RANGE | fields]}


def town(p_mw):
    return load(p_mw, q_mvar=[0.45 * each for each in p_mw], node="busbar")


def taps(result):
    return by_step(result, "power_transformers", "tap_position", transformer="main").tolist()


def peer(side="from"):
    net = pp.create_empty_network()
    grid, busbar = pp.create_buses(net, 2, [110, 20])
    pp.create_ext_grid(net, grid)
    pp.create_load(net, busbar, 0)
    tap = {"tap_side": "hv" if side == "from" else "lv", "tap_changer_type": "Ratio"}
    tap |= {"tap_neutral": 0, "tap_pos": 0, "tap_min": -6, "tap_max": 6}
    windings = WINDINGS | {"vn_hv_kv": 110, "vn_lv_kv": 20, "pfe_kw": 0, "i0_percent": 0}
    pp.create_transformer_from_parameters(net, grid, busbar, **windings, **tap)
    return net


def run(net, p_mw, **options):
    net.load.loc[0, ["p_mw", "q_mvar"]] = p_mw, 0.45 * p_mw
    pp.runpp(net, numba=False, **options)
    return net.res_bus.vm_pu[1]


@pytest.mark.parametrize("side", ["from", "to"])
def test_the_schedule_takes_the_one_position_that_pandapower_allows(side):
    result = solved(GRID, town(DEMAND), steps=3, power=station(NARROW, tap_side=side))
    net, loadings = peer(side), []
    for p_mw, position in zip(DEMAND, taps(result), strict=True):
        for moved in (1, -1, 0):
            net.trafo.tap_pos = position + moved
            assert (abs(run(net, p_mw) - 1) <= 0.007) == (moved == 0)
        loadings.append(net.res_trafo.loading_percent[0])
    assert by_step(result, "power_transformers", "loading_percent") == near(loadings)


@pytest.mark.parametrize("side", ["from", "to"])
def test_a_band_is_held_as_pandapower_holds_it(side):
    demand = [2, 20, 16, 24, 45, 9, 1]
    band = {"hold_min_vm_pu": 0.99, "hold_max_vm_pu": 1.02, "tap_side": side}
    result = simulated(GRID, town(demand), steps=len(demand), power=station({}, **band))
    net, expected = peer(side), []
    DiscreteTapControl(net, 0, 0.99, 1.02)
    for p_mw in demand:
        expected.append((run(net, p_mw, run_control=True), net.trafo.tap_pos[0]))
    voltages_pu, positions = zip(*expected, strict=True)
    assert taps(result) == list(positions)
    assert by_step(result, "power_nodes", "vm_pu", node="busbar") == near(voltages_pu)


def test_a_band_narrower_than_a_step_does_not_hunt_for_ever():
    band = {"hold_min_vm_pu": 1.003, "hold_max_vm_pu": 1.004}
    result = simulated(GRID, town([0.1]), power=station(**band))
    assert taps(result) in ([0], [-1])


def test_dear_moves_are_made_only_as_far_as_the_limits_need():
    result = solved(GRID, town(DEMAND), steps=3, power=station(cost_per_move=50))
    # At position 0 the busbar falls to 0.9446 in step 3, and one step lifts it to 0.9605.
    assert (min(taps(result)), taps(result)[-1]) == (-1, -1)
    assert result.summary.costs["transformer main"] == near(50)
    assert result.timetable()["transformer main: tap position"].tolist() == taps(result)


def test_the_daily_limit_holds_over_windows_and_after_an_earlier_plan():
    def limited(most):
        return case(GRID, town(DEMAND), steps=3, power=station(NARROW, max_moves_per_day=most))

    rolled = multinet.schedule(limited(3), window_h=1)
    assert taps(rolled) == [0, -2, -3]
    assert multinet.verify(rolled)
    assert not multinet.schedule(limited(2), window_h=1).summary.verified
    replanned = multinet.schedule(limited(3), after=rolled, plan_from=3)
    (main,) = replanned.case.power.transformers
    assert (main.tap_position, main.initial_moves) == (-2, 2)


def test_too_few_moves_are_named_as_the_cause():
    few = case(GRID, town(DEMAND), steps=3, power=station(NARROW, max_moves_per_day=2))
    assert multinet.schedule(few).summary.status == "infeasible"


def test_one_position_for_the_horizon():
    result = solved(GRID, town(DEMAND), steps=3, power=station(set_once=True))
    # The highest voltage loses least, and at -3 the busbar would pass 1.04 in step 1.
    assert taps(result) == [-2, -2, -2]
    assert "set_once" in refusal(lambda: multinet.schedule(result.case, window_h=1))[0]


def test_scenarios_can_share_the_positions():
    scenarios = [
        {"name": name, "probability": 0.5, "profiles": {"demand": [p_mw]}}
        for name, p_mw in (("low", 1.81), ("high", 20.43))
    ]
    demand = load(1, q_mvar=0.45, profile="demand", node="busbar")
    for first_stage, positions in (([], [-2, -5]), (["taps"], [-2, -2])):
        uncertainty = {"scenarios": scenarios, "first_stage": first_stage}
        sections = {"profiles": {"demand": [1]}, "uncertainty": uncertainty}
        result = solved(GRID, demand, power=station(), **sections)
        assert result.tables["power_transformers"]["tap_position"].tolist() == positions


def test_the_positions_reach_the_simulator_and_pandapower_and_are_checked():
    result = solved(GRID, town(DEMAND), steps=3, power=station(NARROW))
    again = multinet.simulate(result.case, dispatch=result)
    assert (taps(again), again.summary.violations) == ([0, -2, -3], [])
    assert exported(result, 3)[0].trafo.tap_pos[0] == -3
    result.tables["power_transformers"]["tap_position"] = np.array([0, -2, -2.9])
    assert "whole positions" in str(multinet.verify(result).violations)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"max_tap_position": None}, "max_tap_position: is missing"),
        ({"tap_step_percent": 0}, "a tap changer needs it"),
        ({"tap_position": 0.5}, "must be a whole number from -6 to 6"),
        ({"min_tap_position": -1.5}, "must be a multiple of 1"),
        ({"min_tap_position": -70}, "leaves the winding no turns"),
        ({"hold_min_vm_pu": 1.0}, "hold_max_vm_pu: is missing"),
        ({"hold_min_vm_pu": 1.0, "hold_max_vm_pu": 0.9}, "is above hold_max_vm_pu"),
    ],
)
def test_a_faulty_tap_changer_is_refused(fields, message):
    assert message in refusal(lambda: case(GRID, town([1]), power=station(**fields)))[0]
