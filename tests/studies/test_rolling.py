import numpy as np
import pytest

import multinet
from multinet.studies.rolling import rolling as windows
from tests.builders import (
    by_step,
    case,
    device,
    flow,
    generator,
    load,
    market,
    near,
    refusal,
    scenarios,
    state,
)


def rolling(whole, window_h, look_ahead_h, gap=1e-6):
    return multinet.schedule(whole, gap=gap, window_h=window_h, look_ahead_h=look_ahead_h)


def rolled(whole, window_h, look_ahead_h=0, gap=1e-6):
    result = rolling(whole, window_h, look_ahead_h, gap)
    assert multinet.verify(result).violations == []
    assert result.case is whole
    return result


def battery(**fields):
    return device("storage", "battery", carrier="power", capacity_mwh=1, **fields)


@pytest.mark.parametrize(("look_ahead_h", "cost"), [(0, 40 + 10 + 90 + 50), (1, 40 + 2 * 10 + 50)])
def test_a_store_carries_energy_only_as_far_as_a_window_sees(look_ahead_h, cost):
    whole = case(market([40, 10, 90, 50]), load(1), battery(), steps=4)
    result = rolled(whole, 2, look_ahead_h)
    summary = result.summary
    assert summary.objective == near(cost)
    assert (summary.status, summary.bound, summary.gap) == ("feasible", None, None)
    assert "each window only" in summary.message and "0.000 %" in summary.message
    assert by_step(result, "power_nodes", "price_per_mwh") == near([40, 10, 90, 50])


def test_a_store_reaches_a_final_level_that_no_single_window_could():
    slow = battery(final_mwh=1, max_charge_mw=[0, 0, 0.25, 0.25, 0.25, 0.25])
    result = rolled(case(market(10), slow, steps=6), 2)
    assert state(result, "battery", "energy_mwh") == near([0, 0, 0.25, 0.5, 0.75, 1])


def test_a_minimum_up_time_outlasts_several_windows():
    unit = generator(min_mw=1, max_mw=1, cost_per_mwh=50, min_up_h=3, start_cost=7)
    result = rolled(case(market([100, 10, 10, 10]), load(1), unit, steps=4), 1)
    assert flow(result, "unit") == near([1, 1, 1, 0])
    assert result.summary.objective == near(7 + 3 * 50 + 10)


def test_a_rest_that_began_before_the_horizon_is_counted_on():
    unit = generator(min_mw=1, max_mw=1, min_down_h=2, initial_state_h=0.5)
    result = rolled(case(market(10), load(1), unit, steps=4, minutes=30), 0.5)
    assert flow(result, "unit") == near([0, 0, 0, 1])


def test_ramps_hold_across_windows_also_for_a_unit_that_draws():
    boiler = device("electric_boiler", "boiler", cop=2, ramp_up_mw_per_h=1)
    whole = case(market(10), market(100, "heat"), load(20, "heat"), boiler, steps=3)
    assert flow(rolled(whole, 1), "boiler") == near([-1, -2, -3])


def test_an_outage_may_begin_with_a_window():
    # The unit stops from the minimum of the step before, which the second window does not hold.
    outage = [2, 2, 0, 0]
    unit = generator(min_mw=outage, max_mw=outage, ramp_down_mw_per_h=0.5)
    result = rolled(case(market(10), load(2), unit, steps=4), 2)
    assert state(result, "unit", "on")[:3] == near([1, 1, 0])


def test_demand_shifted_into_the_look_ahead_is_made_up_for():
    shifting = load(2, shift_fraction=[0.5, 0.5, 0.5, 0, 0, 0], shift_cost_per_mwh=1)
    result = rolled(case(market([50, 90, 10, 20, 20, 20]), shifting, steps=6), 2, 1)
    assert state(result, "power-load", "shifted_mw") == near([0, -1, 1, 0, 0, 0])
    assert result.summary.objective == near(100 + 90 + 30 + 120 + 2)


def test_a_co2_cap_is_shared_out_and_what_is_unused_is_passed_on():
    clean = generator(cost_per_mwh=50)
    whole = case(market(10, co2_t_per_mwh=1), clean, load([0, 3, 3]), steps=3, co2={"cap_t": 3})
    assert flow(rolled(whole, 1), "power-market") == near([0, 1.5, 1.5])


def test_a_window_that_needs_more_than_its_share_of_co2_gets_it():
    whole = case(market(10, co2_t_per_mwh=1), load([3, 1, 1]), steps=3, co2={"cap_t": 5})
    assert rolled(whole, 1).summary.co2_t == near(5)


def test_the_worst_prices_are_those_of_the_whole_horizon():
    grid = market([10, 20, 90, 80], price_deviation=0.1)
    result = rolled(case(grid, load(1), steps=4, uncertainty={"price_budget_h": 2}), 2)
    assert state(result, "power-market", "adverse_share") == near([0, 0, 1, 1])
    assert result.summary.objective == near(200 + 9 + 8)


def test_windows_are_valid_cases_with_their_own_clock_lists_and_share_of_the_time(monkeypatch):
    seen, solve = [], windows.schedule_whole

    def recording(window, options, run, *others):
        assert window.with_changes({}) == window
        share = pytest.approx(run.time_limit_s / 7e6, abs=1e-3)
        seen.append((window.time.stamps()[0], window.profiles["spot"], share))
        return solve(window, options, run, *others)

    monkeypatch.setattr(windows, "schedule_whole", recording)
    time = {"steps": 6, "step_minutes": 60, "start": "2026-10-25 00:00", "timezone": "Europe/Oslo"}
    profiles = {"spot": [1, 2, 3, 4, 5, 6]}
    whole = case(market("spot"), load([6, 5, 4, 3, 2, 1]), time=time, profiles=profiles)
    assert multinet.schedule(
        whole, window_h=3, look_ahead_h=1, time_limit=7e6
    ).summary.objective == near(56)
    assert seen == [
        ("2026-10-25T00:00:00+02:00", (1, 2, 3, 4), 4 / 7),
        ("2026-10-25T02:00:00+01:00", (4, 5, 6), 1),
    ]


def test_one_window_that_covers_all_keeps_its_proof():
    summary = rolled(case(market(10), load(1), steps=3), 2, 1).summary
    assert (summary.status, summary.bound) == ("optimal", near(30))


def test_networks_roll_too_and_no_cheaper_than_the_bound_of_the_whole(village, tmp_path):
    result = rolled(multinet.load("village"), 6, 6, gap=0.001)
    assert result.summary.objective >= village.summary.bound
    result.write(tmp_path / "out")
    assert multinet.verify(tmp_path / "out")


def test_a_window_without_a_schedule_is_told_in_steps_of_the_whole():
    whole = case(market(10, max_buy_mw=2), load([1, 1, 1, 5, 1, 1]), steps=6)
    result = rolling(whole, 2, 0)
    summary = result.summary
    assert (summary.status, result.tables) == ("unverified", {})
    assert "The window of steps 3-4 has no schedule" in summary.message
    assert {violation.step for violation in summary.violations} == {4}
    assert any("step 4" in note for note in summary.notes)
    assert not any("step 2" in note for note in summary.notes)
    assert [each.summary.objective for each in result.windows] == near([2 * 10])


def test_a_window_that_runs_out_of_time_gets_more_of_it(monkeypatch, set_clock):
    clock, limits_s, solve = [0.0], [], windows.schedule_whole

    def slow_at_first(window, options, run, *others):
        limits_s.append(run.remaining_s)
        if window.devices[1].p_mw == (9,) and run.remaining_s < 400:
            clock[0] += run.remaining_s
        return solve(window, options, run, *others)

    set_clock(lambda: clock[0])
    monkeypatch.setattr(windows, "schedule_whole", slow_at_first)
    whole = case(market(10), load([9, 1, 1, 1]), steps=4)
    assert multinet.schedule(whole, window_h=1, time_limit=1200).summary.objective == near(120)
    # A quarter of 1,200 s, half of the other 900, and then a third, half and all of those.
    assert limits_s == near([300, 450, 300, 450, 900])


def test_windows_do_not_say_that_no_limit_binds():
    summary = rolled(case(market(10), load(1), steps=2), 1).summary
    assert not summary.binding_limits_complete
    assert "is not worked out in windows" in summary.notes[0]


@pytest.mark.parametrize(
    ("changes", "lengths", "words"),
    [
        ({}, (8, 0), "window: must be hours that make 1 or more whole steps of 6 h, not 8"),
        ({}, (0, 0), "window: must be"),
        ({}, (np.nan, 0), "window: must be"),
        ({}, (6, -6), "look-ahead: must be"),
        ({"heat.constant_flow": True}, (6, 0), "heat.constant_flow: asks for one flow"),
    ],
)
def test_what_cannot_roll_is_refused(changes, lengths, words):
    [problem] = refusal(lambda: rolling(multinet.load("village", changes), *lengths))
    assert words in problem


def random_day(seed):
    """Everything that links steps at once, with limits that vary in time."""
    rng, steps = np.random.default_rng(seed), 6
    unit = generator(
        min_mw=rng.choice([0, 1, 2], steps),
        max_mw=3,
        cost_per_mwh=50,
        min_up_h=rng.choice([0, 1.2]),
        min_down_h=rng.choice([0, 1]),
        ramp_up_mw_per_h=rng.choice([1, 3]),
        ramp_down_mw_per_h=rng.choice([1, 3]),
        initial_on=bool(rng.integers(2)),
        initial_state_h=0.5,
    )
    return (
        case(
            market(rng.uniform(-20, 150, steps), max_sell_mw=9, price_deviation=0.2),
            load(rng.uniform(1, 4, steps), shift_fraction=rng.choice([0, 0.3], steps)),
            battery(initial_mwh=rng.random(), final_mwh=rng.random(), charge_efficiency=0.9),
            unit,
            steps=steps,
            minutes=30,
            uncertainty={"price_budget_h": 0.7},
        ),
        rng.choice([0.5, 1]),
        rng.choice([0, 0.5, 1]),
    )


@pytest.mark.parametrize("seed", range(3))
def test_any_rolled_schedule_verifies_as_a_whole_and_respects_its_bound(seed):
    whole, window_h, look_ahead_h = random_day(seed)
    bound = rolling(whole, None, 0).summary.bound
    assert rolled(whole, window_h, look_ahead_h).summary.objective >= bound - 1e-6


def test_each_scenario_rolls_on_its_own_unless_they_share_decisions():
    uncertainty = scenarios((0.5, {"spot": [40, 10, 90, 50]}), (0.5, {"spot": 20}))
    fields = {"steps": 4, "profiles": {"spot": [1] * 4}, "uncertainty": uncertainty}
    whole = case(market("spot"), load(1), battery(), **fields)
    summary = rolled(whole, 2, 1).summary
    assert (summary.objective, summary.status, summary.gap) == (near(95), "feasible", None)
    assert "each window only" in summary.message


def test_the_next_day_never_replaces_the_one_that_it_starts_from(command):
    assert command("schedule", "village", "--no-networks")[0] == 0
    status, text, _ = command("schedule", "village", "--no-networks", "--after", "results/village")
    assert status == 0 and "village-next" in text
