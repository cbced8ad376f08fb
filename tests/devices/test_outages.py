"""Outages and derating of units, against arithmetic."""

import numpy as np
import pytest

import multinet
from tests.builders import (
    by_scenario,
    case,
    device,
    flow,
    generator,
    load,
    market,
    near,
    refusal,
    scenarios,
    simulated,
    solved,
    state,
)


def output_mw(prices, **fields):
    unit = generator(**{"max_mw": 10, "cost_per_mwh": 20} | fields)
    return flow(solved(unit, market(prices), load(10), steps=len(prices)), "unit")


def test_derating_below_the_minimum_is_an_outage():
    assert output_mw([50] * 4, min_mw=4, availability=[1, 0.4, 0.3, 0]) == near([10, 4, 0, 0])


def test_an_outage_ends_a_minimum_up_time():
    """It may start just before the outage, and owes nothing after it."""
    assert output_mw([50, 50, 0, 0], min_mw=4, min_up_h=4, availability=[1, 0, 1, 1]) == near(
        [10, 0, 0, 0]
    )
    owing = {"min_mw": 4, "min_up_h": 9, "initial_on": True, "initial_state_h": 1}
    assert output_mw([0, 0, 0], availability=[1, 0, 1], **owing) == near([4, 0, 0])


def test_an_outage_counts_towards_the_minimum_down_time():
    assert output_mw([50] * 4, min_down_h=2, availability=[1, 0, 1, 1]) == near([10, 0, 0, 10])


@pytest.mark.parametrize("min_mw", [0, 1])
def test_it_drops_at_once_and_ramps_back(min_mw):
    slow = {"ramp_up_mw_per_h": 2, "ramp_down_mw_per_h": 1, "initial_mw": 10, "min_mw": min_mw}
    found_mw = output_mw([50] * 5, availability=[0.9, 0.5, 0, 1, 1], **slow)
    assert found_mw == near([9, 5, 0, 2, 4])


def test_a_slight_derating_does_not_lift_the_ramp():
    slow = {"ramp_down_mw_per_h": 1, "initial_mw": 10}
    assert output_mw([0, 0], availability=[1, 0.95], **slow) == near([9, 8])


@pytest.mark.parametrize("seed", range(8))
def test_no_pattern_of_outages_leaves_a_unit_without_a_schedule_in_windows(seed):
    dice = np.random.default_rng(seed)
    unit = generator(min_mw=3, max_mw=10, cost_per_mwh=20, initial_mw=10, initial_state_h=1)
    unit |= {"min_up_h": 4, "min_down_h": 2, "ramp_up_mw_per_h": 2, "ramp_down_mw_per_h": 1}
    unit["availability"] = shares = dice.choice([0, 0.2, 0.5, 0.8, 1, 1], 8)
    whole = case(unit, market(dice.uniform(0, 60, 8)), load(10), steps=8)
    result = multinet.schedule(whole, window_h=3)
    assert result.summary.verified
    assert (flow(result, "unit") <= 10 * shares + 1e-9).all()


def test_one_scenarios_outage_does_not_stop_the_others():
    unit = generator(min_mw=4, max_mw=10, cost_per_mwh=20, availability="sound")
    risk = scenarios((0.9, {"sound": 1}), (0.1, {"sound": 0}), first_stage=["commitment"])
    result = solved(unit, market(50), load(10), profiles={"sound": [1]}, uncertainty=risk)
    assert by_scenario(result, "dispatch", "p_mw", device="unit") == near([[10], [0]])


def test_a_setpoint_gives_way_and_a_slack_is_told_that_it_breaks_the_limit():
    unit = generator(max_mw=10, availability=[1, 0.5, 0])
    result = simulated(unit | {"setpoint_mw": 8}, market(1), load(9), steps=3)
    assert (flow(result, "unit"), result.summary.violations) == (near([8, 5, 0]), [])
    alone = simulated(unit, load(9), steps=3)
    assert [(v.step, v.amount) for v in alone.summary.violations] == [(2, near(4)), (3, near(9))]


def test_a_unit_without_a_rating_can_be_out_but_not_derated():
    assert output_mw([50, 50], max_mw=None, availability=[0, 1]) == near([0, 10])
    assert refusal(lambda: case(generator(availability=0.5))) == [
        "devices.unit.availability: is 0.5 in step 1, which needs a rating"
    ]


def test_derating_takes_a_share_of_a_renewables_output():
    farm = device("renewable", "farm", max_mw=4, profile=0.5, availability=[1, 0.5, 0])
    assert flow(solved(farm, market(9), load(9), steps=3), "farm") == near([2, 1, 0])


def test_a_window_may_begin_with_the_fall_that_derating_allows():
    ramps = {"ramp_down_mw_per_h": 0.1, "availability": [1, 1, 0.5, 0.5]}
    unit = generator(max_mw=2, min_mw=0.2, cost_per_mwh=10, **ramps)
    made = case(market(100), load([1.5, 1.5, 0.5, 0.5]), unit, steps=4)
    assert multinet.schedule(made, window_h=2).summary.objective == near(40)


@pytest.mark.parametrize("lengths", [(2, 0), (1, 1)])
def test_windows_fill_a_store_for_the_outage_at_the_end(lengths):
    fields = {"standing_loss_per_h": 0.05, "max_charge_mw": 1, "max_discharge_mw": 1}
    store = device("storage", "store", carrier="power", capacity_mwh=2, initial_mwh=1, **fields)
    made = case(market(50), load(1), store | {"availability": [1, 1, 0, 0]}, steps=4)
    result = multinet.schedule(made, window_h=lengths[0], look_ahead_h=lengths[1])
    assert state(result, "store", "energy_mwh")[1:] == near([0.95**-2, 0.95**-1, 1])
