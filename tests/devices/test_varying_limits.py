"""Limits of units and renewables that differ from step to step."""

import random

import pytest

import multinet
from multinet.problem.relaxed import RelaxedScope
from tests.builders import (
    branch,
    by_step,
    case,
    device,
    flow,
    generator,
    load,
    market,
    near,
    refusal,
    simulated,
    solved,
)
from tests.devices.test_cars import BOTH_WAYS, car, park
from tests.devices.test_tight_units import least_cost, random_case

FEEDER = {
    "nodes": [{"name": "a", "vn_kv": 10, "slack_vm_pu": 1}, {"name": "b", "vn_kv": 10}],
    "lines": [branch("a", "b", r_ohm=1, x_ohm=1)],
}
ON_FEEDER = market(50, node="a"), load(2, node="b", q_mvar=2)


def test_a_ramp_limits_the_change_into_its_step():
    unit = generator(max_mw=9, ramp_up_mw_per_h=[1, 3, 0, 2])
    assert flow(solved(unit, market(50), load(9), steps=4), "unit") == near([1, 4, 4, 6])


@pytest.mark.parametrize("seed", range(20))
def test_the_tight_rows_allow_the_same_with_ramps_that_vary(seed, monkeypatch):
    draw = random.Random(seed)
    ramps = {
        f"devices.unit.ramp_{way}_mw_per_h": draw.choices([0, 0.5, 1, 2.5, 9], k=8)
        for way in ("up", "down")
    }
    problem = random_case(seed).with_changes(ramps)
    tight = least_cost(problem, whole=True)
    monkeypatch.setattr(RelaxedScope, "has_firm_limits", False)
    assert tight == near(least_cost(problem, whole=True))


@pytest.mark.parametrize(("run", "fields"), [(solved, {}), (simulated, {"setpoint_vm_pu": 1.05})])
def test_a_unit_gives_the_reactive_power_that_each_step_allows(run, fields):
    unit = generator(node="b", max_mw=0, min_q_mvar=0, max_q_mvar=[0.5, 1], **fields)
    result = run(unit, *ON_FEEDER, steps=2, power=FEEDER)
    assert by_step(result, "dispatch", "q_mvar", device="unit") == near([0.5, 1], 1e-3)


def test_a_renewable_keeps_to_each_step_s_ratings():
    plant = device("renewable", "pv", node="b", max_mw=[0, 0, 0.3], inverter_mva=[0.4, 1, 0.5])
    result = solved(plant, *ON_FEEDER, steps=3, power=FEEDER)
    assert flow(result, "pv") == near([0, 0, 0.3], 1e-3)
    assert by_step(result, "dispatch", "q_mvar", device="pv") == near([0.4, 1, 0.4], 1e-3)


@pytest.mark.parametrize("window_h", [None, 1, 2])
@pytest.mark.parametrize(
    ("fields", "prices", "on"),
    [
        ({"min_up_h": [1, 3, 1, 1, 1, 1]}, [0, 90, 9, 9, 9, 9], [0, 1, 1, 1, 0, 0]),
        ({"min_up_h": [4, 1, 4, 4, 4, 4]}, [0, 90, 9, 9, 9, 9], [0, 1, 0, 0, 0, 0]),
        ({"min_down_h": [1, 3, 1, 1, 1, 1]}, [90, -90, 20, 20, 20, 20], [1, 0, 0, 0, 1, 1]),
        ({"min_down_h": [4, 1, 4, 4, 4, 4]}, [90, -90, 20, 20, 20, 20], [1, 0, 1, 1, 1, 1]),
    ],
)
def test_the_minimum_time_in_the_step_of_a_switch_counts(fields, prices, on, window_h):
    unit = generator(min_mw=1, max_mw=1, cost_per_mwh=10, **fields)
    problem = case(unit, market(prices), load(1), steps=6)
    result = multinet.schedule(problem, window_h=window_h, look_ahead_h=0)
    assert flow(result, "unit") == near(on)
    assert multinet.verify(result)


def test_the_next_day_owes_the_minimum_time_of_the_last_start():
    unit = generator(min_mw=1, max_mw=1, cost_per_mwh=10, min_up_h=[1, 1, 3])
    first = solved(unit, market([9, 9, 90]), load(1), steps=3)
    second = multinet.schedule(case(unit, market(9), load(1), steps=3), after=first)
    assert flow(second, "unit") == near([1, 1, 0])


@pytest.mark.parametrize("seed", range(10))
def test_the_tight_rows_allow_the_same_with_minimum_times_that_vary(seed, monkeypatch):
    draw = random.Random(seed)
    times = {f"devices.unit.min_{way}_h": draw.choices([2, 3, 5], k=8) for way in ("up", "down")}
    problem = random_case(seed).with_changes(times)
    tight = least_cost(problem, whole=True)
    monkeypatch.setattr(RelaxedScope, "has_firm_limits", False)
    assert tight == near(least_cost(problem, whole=True))


def test_the_cop_is_capped_in_each_step():
    # 0.5 × 333.15 / 20 is 8.33.
    fields = {"source_c": 40, "supply_c": 60, "carnot_efficiency": 0.5, "max_power_mw": 9}
    pump = device("heat_pump", "pump", max_cop=[4, 10], **fields)
    result = solved(pump, market(50), load(2, "heat"), steps=2)
    assert flow(result, "pump") == near([-2 / 4, -2 * 20 / (0.5 * 333.15)])


@BOTH_WAYS
@pytest.mark.parametrize(
    ("cars", "drawn_mw"),
    [
        (park(car(0, 4, 0.2, 0.6), max_charge_mw=[1, 0.5, 2, 2]), [1, 0.5, 2, 0.5]),
        (park(car(0, 4, 0.2, 0.6, max_charge_mw=[0, 3, 0, 3])), [0, 3, 0, 1]),
        (park(car(0, 4, 0.2, 0.6), max_soc=[1, 0.3, 1, 1]), [1, 0, 2, 1]),
    ],
)
def test_cars_charge_as_early_as_each_step_allows(cars, drawn_mw, aggregated):
    devices = cars | {"aggregated": aggregated}, market([10, 20, 30, 40])
    for run in (solved, simulated):
        assert -flow(run(*devices, steps=4), "park") == near(drawn_mw)


@BOTH_WAYS
@pytest.mark.parametrize(
    "limit", [{"max_discharge_mw": [1, 0.5, 0, 0]}, {"min_soc": [0.4, 0.35, 0.35, 0]}]
)
def test_cars_discharge_as_each_step_allows(limit, aggregated):
    cars = park(car(0, 4, 0.5, 0.5), **{"max_discharge_mw": 2} | limit, aggregated=aggregated)
    result = solved(cars, market([90, 80, 20, 10]), load(5), steps=4)
    assert flow(result, "park") == near([1, 0.5, 0, -1.5])


@BOTH_WAYS
def test_a_window_leaves_no_more_than_the_later_steps_can_charge(aggregated):
    # The stay passes midnight, and needs all that the charger can give.
    rates_mw = [0, 1, 0, 3]
    cars = park(
        car(18, 12, 0, 0.24, battery_mwh=100, max_charge_mw=rates_mw), aggregated=aggregated
    )
    problem = case(cars, market(10), steps=4, minutes=360)
    result = multinet.schedule(problem, window_h=6, look_ahead_h=0)
    assert -flow(result, "park") == near(rates_mw)
    assert multinet.verify(result)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"max_charge_mw": [1, 0, 2, 9]}, "3 h at 1 MW take it from 0.2 to 0.5, not to 0.6"),
        ({"max_soc": [1, 0.3, 1, 1]}, "take it from 0.2 to 0.5, not to 0.6"),
        ({"max_soc": [1, 1, 0.5, 1]}, "0.6 is above the car park's max_soc, 0.5"),
    ],
)
def test_a_promise_beyond_the_limits_of_its_steps_is_refused(limit, message):
    (problem,) = refusal(lambda: case(park(car(0, 3, 0.2, 0.6), **limit), market(1), steps=4))
    assert message in problem


def test_a_drawn_car_stays_until_its_charger_has_been_on_for_long_enough():
    leaving = {"mean": 2, "sd": 1, "lowest": 1.5, "highest": 4}
    cars = park(car(0, leaving, 0.2, 0.3, count=5), max_charge_mw=[0, 0, 0, 2])
    assert -flow(solved(cars, market(10), steps=4), "park") == near([0, 0, 0, 5])
