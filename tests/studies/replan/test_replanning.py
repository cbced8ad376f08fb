from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import multinet
from multinet.case.case import to_yaml
from multinet.optimize.replanning import Replanning
from multinet.optimize.search import AS_BEFORE, NO_PROGRESS
from multinet.studies.replan.preparing import prepared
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
    solved,
)

PRICES = [10, 20, 90, 30, 80, 40]
BATTERY = device("storage", "battery", carrier="power", capacity_mwh=2, max_charge_mw=1)
UNIT = generator(min_mw=1, max_mw=2, cost_per_mwh=50, min_up_h=3)


def clock(start="2026-01-05 09:00", steps=6, minutes=60, **fields):
    return {"steps": steps, "step_minutes": minutes, "start": start, **fields}


def replanned(day, after, plan_from=None, **options):
    result = multinet.schedule(day, after=after, plan_from=plan_from, gap=1e-7, **options)
    assert result.summary.status == "optimal"
    assert multinet.verify(result).violations == []
    return result


def cost_from(result, step):
    costs = result.tables["costs"]
    return costs.loc[costs["step"] >= step, "cost"].sum()


def park(**fields):
    cars = [
        {"name": "day", "arrival_h": 0.5, "departure_h": 5, "count": 2},
        {"name": "late", "arrival_h": 4, "departure_h": 6},
    ]
    cars = [car | {"arrival_soc": 0.2, "departure_soc": 0.9} for car in cars]
    return device("car_park", "park", cars=cars, battery_mwh=2, max_charge_mw=0.7, **fields)


@pytest.fixture(scope="module")
def morning():
    devices = market(PRICES, co2_t_per_mwh=1), load(5, shift_fraction=0.2), BATTERY, UNIT, park()
    return multinet.schedule(case(*devices, time=clock(), co2={"cap_t": 29}), gap=1e-7)


@pytest.mark.parametrize("step", range(1, 7))
def test_without_news_the_rest_of_a_best_plan_is_the_best_rest(morning, step):
    """Bellman's principle holds only if every state is carried over."""
    result = replanned(morning.case, morning, step)
    assert result.summary.objective == near(cost_from(morning, step))
    for later in range(step, 7, 2):
        again = replanned(morning.case, result, later)
        assert again.summary.objective == near(cost_from(result, later - step + 1))


@pytest.mark.parametrize("moment", ["12:00", "4", "2026-01-05 12:00", datetime(2026, 1, 5, 12)])
def test_the_moment_is_a_step_or_a_time(morning, moment):
    time = prepared(morning.case, morning, plan_from=moment).case.time
    assert (time.start, time.steps) == (datetime(2026, 1, 5, 12), 3)


@pytest.mark.parametrize(
    ("moment", "words"),
    [
        (7, "from: the case has steps 1 to 6"),
        ("12:30", "every 60 minutes from 2026-01-05 09:00 to 2026-01-05 14:00"),
        ("noon", "must be a step such as 13"),
    ],
)
def test_a_moment_that_begins_no_step_is_refused(morning, moment, words):
    assert words in refusal(lambda: prepared(morning.case, morning, plan_from=moment))[0]
    assert "needs `after`" in refusal(lambda: multinet.schedule(morning.case, plan_from=2))[0]


def test_a_case_may_start_inside_the_earlier_one_with_other_steps(morning):
    car = {"name": "day", "count": 2, "arrival_h": 0, "departure_h": 3}
    cars = park() | {"cars": [car | {"arrival_soc": 0.2, "departure_soc": 0.9}]}
    rest = case(market(1), BATTERY, cars, time=clock("2026-01-05 11:00", 16, 15))
    _, battery, cars = prepared(rest, morning).case.devices
    # The battery has charged in both cheap hours, and the cars for one and a half.
    assert (battery.initial_mwh, battery.final_mwh) == near([2, 0])
    assert [car.initial_soc for car in cars.cars] == near([0.2 + 1.5 * 0.7 / 2] * 2)
    between = rest.with_changes({"time.start": "2026-01-05 11:15"})
    assert "none of its steps begins then" in refusal(lambda: prepared(between, morning))[0]


def test_the_hour_that_the_clocks_repeat_is_told_apart():
    time = clock("2026-10-25 01:00", 4, timezone="Europe/Berlin")
    first = solved(market([1, 2, 9, 9]), load(3), BATTERY, time=time)
    assert "steps 2 and 3 both" in refusal(lambda: prepared(first.case, first, None, "02:00"))[0]
    rest = prepared(first.case, first, None, "2026-10-25 02:00+01:00").case
    assert (rest.time.steps, rest.devices[2].initial_mwh) == (2, near(2))


def test_a_car_that_came_the_evening_before_keeps_its_charge():
    car = {"name": "car", "arrival_h": 18, "departure_h": 12, "arrival_soc": 0, "departure_soc": 1}
    cars = device("car_park", "park", cars=[car], battery_mwh=6, max_charge_mw=1)
    first = solved(market([1, 9, 9, 9]), cars, steps=4, minutes=360)
    rest = prepared(first.case, first, plan_from="06:00").case
    assert [car.initial_soc for car in rest.devices[1].cars] == [None, near(1)]


def test_shifted_demand_that_can_no_longer_be_made_up_for_is_told():
    first = solved(market([9, 1]), load(4, shift_fraction=0.5), steps=2)
    result = replanned(first.case.with_changes({"devices.power-load.p_mw": 2}), first, 2)
    assert flow(result, "power-market") == near([3])
    assert "Left over: power-load (1 MWh)" in " ".join(result.summary.notes)


def test_scenarios_and_windows_are_cut_too():
    futures = scenarios((0.5, {"spot": [10, 20, 90]}), (0.5, {"spot": [10, 60, 30]}))
    day = case(
        market("spot"), load(3), BATTERY, steps=3, profiles={"spot": [0] * 3}, uncertainty=futures
    )
    first = multinet.schedule(day)
    # Both have stored 1 MWh. The first adds another, and the second spends it at once.
    expected = (4 * 20 + 1 * 90 + 2 * 60 + 3 * 30) / 2
    assert replanned(day, first, 2).summary.objective == near(expected)
    assert "--after-scenario" in refusal(lambda: prepared(day, first, None, 3))[0]
    rolled = multinet.schedule(day, after=first, plan_from=2, window_h=1, look_ahead_h=1)
    assert rolled.summary.objective == near(expected)


class TestPositions:
    """The unit makes 2 MW at 50. It was sold at 80 in the last two hours."""

    UNIT = generator(max_mw=2, cost_per_mwh=50)

    @pytest.fixture
    def sold(self):
        return solved(market([10, 80, 80], max_sell_mw=5), self.UNIT, time=clock(steps=3))

    def test_only_the_difference_trades_at_the_intraday_price(self, sold):
        day = sold.case.with_changes({"devices.power-market.real_time_price_per_mwh": [0, 30, 99]})
        result = replanned(day, sold, 2)
        assert by_step(result, "bids", "day_ahead_mw") == near([-2, -2])
        assert by_step(result, "bids", "real_time_mw") == near([2, 0])
        assert result.summary.objective == near(-4 * 80 + 2 * 30 + 2 * 50)
        assert replanned(day, result, 3).summary.objective == near(-2 * 80 + 2 * 50)
        assert multinet.simulate(result.case).summary.objective == near(-4 * 80 + 2 * (30 + 99))
        [problem] = refusal(lambda: prepared(sold.case, result, None, 3))
        assert "power-market.real_time_price_per_mwh: is missing" in problem

    def test_with_one_price_the_result_says_that_nothing_is_held(self, sold):
        assert "all is traded afresh" in " ".join(prepared(sold.case, sold, None, 2).notes)

    def test_steps_beyond_the_earlier_plan_are_still_open(self, sold):
        grid = market(80, max_sell_mw=5, max_buy_mw=0, real_time_price_per_mwh=30)
        result = replanned(case(grid, self.UNIT, time=clock("2026-01-05 11:00", 3, 30)), sold)
        assert by_step(result, "bids", "day_ahead_mw") == near([-2, -2, -5])

    def test_the_cases_own_contract_comes_first(self, sold):
        grid = market(80, real_time_price_per_mwh=30, contracted_mw=[0, -1, -1.5])
        result = replanned(case(grid, self.UNIT, time=clock(steps=3)), sold, 2)
        assert result.summary.objective == near(2.5 * (30 - 80))


def test_the_command_keeps_each_plan_of_the_day(command, tmp_path):
    day = case(market(PRICES), load(3), BATTERY, UNIT, steps=6)
    (tmp_path / "day.yaml").write_text(to_yaml(day), encoding="utf-8")
    (tmp_path / "now.csv").write_text("name,level_mwh\nbattery,0.5\n", encoding="utf-8")
    for options in (
        (),
        ("--after", "results/test", "--from", "2:00", "--measured", "now.csv"),
        ("--after", "results/test-from-200", "--from", "4"),
    ):
        assert command("schedule", "day.yaml", "--no-report", *options)[0] == 0
    kept = sorted(folder.name for folder in (tmp_path / "results").iterdir())
    assert kept == ["test", "test-from-200", "test-from-4"]
    assert command("verify", "results/test-from-4")[0] == 0


def test_a_date_gives_a_folder_without_spaces_and_is_not_advised_where_it_is_no_help(command):
    night = clock("2027-10-31 00:00", timezone="Europe/Copenhagen")
    Path("day.yaml").write_text(to_yaml(case(market(PRICES), load(3), time=night)))
    assert command("schedule", "day.yaml", "--no-report")[0] == 0
    replan = "schedule", "day.yaml", "--no-report", "--after", "results/test", "--from"
    assert command(*replan, "31.10.2027 03:00")[0] == 0
    assert multinet.read_result("results/test-from-31.10.2027-0300").case.time.steps == 2
    assert command(*replan, "02:00")[2].endswith("both begin at 02:00; give the step\n")


def test_a_warm_start_changes_neither_the_optimum_nor_what_is_proved():
    day = multinet.load(Path(__file__).parents[3] / "validation" / "gas-limited-chp")
    first = multinet.schedule(day)
    loads = [each for each in day.devices if each.type == "load"]
    news = day.with_changes({f"devices.{each.name}.profile": 0.8 for each in loads})
    warm = multinet.schedule(news, after=first, plan_from=1)
    cold = multinet.schedule(warm.case)
    assert warm.summary.status == "optimal"
    assert warm.summary.objective == pytest.approx(cold.summary.objective, rel=1e-3)
    assert warm.summary.bound <= cold.summary.objective + 1e-6
    assert not np.isclose(first.summary.objective, warm.summary.objective, rtol=1e-2)


@pytest.mark.parametrize(
    ("uncertainty", "options", "warm_searches"),
    [
        (None, {"window_h": 2}, 3),
        (scenarios((0.5, {}), (0.5, {"need": [2] * 6})), {}, 2),
        (scenarios((0.5, {}), (0.5, {"need": [2] * 6})), {"window_h": 3}, 4),
    ],
)
def test_windows_and_scenarios_start_from_the_earlier_plan(
    monkeypatch, uncertainty, options, warm_searches
):
    day = case(market(PRICES), load("need"), UNIT, time=clock(), profiles={"need": [3] * 6})
    day = day.with_changes({"uncertainty": uncertainty})
    first = multinet.schedule(day, **options)
    starts, start = [], Replanning.__init__
    monkeypatch.setattr(Replanning, "__init__", lambda *given: starts.append(1) or start(*given))
    again = multinet.schedule(day, after=first, plan_from=1, **options)
    assert len(starts) == warm_searches
    assert again.summary.objective == pytest.approx(first.summary.objective)


def test_a_gap_that_stalled_before_is_not_worked_on_again_without_a_time_limit():
    day = multinet.load("meshed-town")
    first = multinet.schedule(day, gap=0.05)
    stalled = {"message": f"The gap is still open: {NO_PROGRESS}."}
    first = replace(first, summary=first.summary.model_copy(update=stalled))
    brief = multinet.schedule(day, after=first, plan_from=7, gap=0).summary
    assert brief.status == "feasible" and AS_BEFORE in brief.message
    longer = multinet.schedule(day, after=first, plan_from=7, gap=0, time_limit=2).summary
    assert AS_BEFORE not in longer.message
    assert brief.bound <= longer.objective


def test_a_re_plan_may_have_new_plant_and_other_networks():
    day = multinet.load("village")
    on_hubs = multinet.schedule(day, networks=False)
    spare = generator(name="spare", node=day.power.nodes[0].name, min_mw=0.1, max_mw=0.2)
    more = day.with_changes({"devices": [*day.devices, spare]})
    result = multinet.schedule(more, after=on_hubs, plan_from=3)
    assert result.summary.status == "optimal"
    assert flow(result, "spare") == near([0.2, 0.2])


@pytest.mark.parametrize("step", [2, 4, 6])
def test_budgets_starts_and_open_ends_carry_over_too(step):
    unit = generator(min_mw=1, max_mw=2, cost_per_mwh=50, max_starts_per_day=1, start_cost=5)
    battery = BATTERY | {"initial_mwh": 1, "min_final_mwh": 0.5, "final_value_per_mwh": 35}
    day = case(
        market([70, 60, 90, 30, 80, 95]),
        load(5),
        unit,
        battery,
        time=clock(),
        constraints=[{"name": "fuel", "sum": {"unit.power_mw": 1}, "over": "horizon", "max": 7}],
        revenues=[{"name": "bonus", "device": "unit", "price_per_mwh": 9, "max_full_load_h": 2}],
    )
    first = multinet.schedule(day, gap=1e-7)
    result = replanned(day, first, step)
    assert result.case.constraints[0].used == near(flow(first, "unit")[: step - 1].sum())
    assert result.summary.objective == near(cost_from(first, step))
