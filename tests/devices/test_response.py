import numpy as np
import pytest

import multinet
from tests.builders import (
    by_step,
    case,
    flow,
    load,
    market,
    near,
    refusal,
    scenarios,
    simulated,
    solved,
)
from tests.devices.test_cars import feeder

MATRIX = [[-0.1, 0.02], [0.01, -0.2]]


def customers(p_mw=10, **response):
    return load(p_mw, tariff_per_mwh=100, response=response)


def paid(result, term):
    return by_step(result, "costs", "cost", device="power-load", term=term)


def test_a_plain_load_pays_its_tariff():
    result = solved(load([1, 2], tariff_per_mwh=[50, 80]), market(30), steps=2, minutes=30)
    assert (result.summary.revenue, result.summary.profit) == near([105, 60])


def test_shifted_demand_pays_where_it_is_served():
    # The margin is 40 in step 1 and 50 in step 2, although step 2's power is dearer.
    homes = load(10, tariff_per_mwh=[50, 80], shift_fraction=0.1)
    result = solved(homes, market([10, 30]), steps=2)
    assert paid(result, "revenue") == near([-9 * 50, -11 * 80])


def test_lost_demand_pays_nothing_and_earns_no_incentive():
    # Losing a MWh costs 50 and the tariff of 100, so only step 2's price is worth avoiding.
    homes = customers(elasticity=-0.5, incentive_per_mwh=20) | {"lost_load_cost_per_mwh": 50}
    result = solved(homes, market([140, 160]), steps=2)
    assert flow(result, "power-load") == near([-9, 0])
    assert paid(result, "revenue") == near([-900, 0])
    assert paid(result, "incentive") == near([20, 20])


@pytest.mark.parametrize("run", [solved, simulated])
@pytest.mark.parametrize("split", [1, 4])
def test_self_and_cross_elasticities_whatever_the_step(run, split):
    # Two peak hours at +50 % and one cheap hour at −20 %:
    # −0.1 · 0.5 + 0.02 · (−0.2) = −0.054, and −0.2 · (−0.2) + 2 · 0.01 · 0.5 = 0.05.
    period, tariff = (np.repeat(each, split) for each in ([1, 1, 2], [150, 150, 80]))
    homes = customers(elasticity=MATRIX, period=period, tariff_per_mwh=tariff)
    result = run(homes, market(0), steps=3 * split, minutes=60 / split)
    assert flow(result, "power-load") == near(np.repeat([-9.46, -9.46, -10.5], split))
    assert result.summary.profit == near(2 * 9.46 * 150 + 10.5 * 80)


def test_demand_answers_the_prices_of_its_own_day():
    homes = customers(elasticity=MATRIX, period=[1, 2, 1, 2], tariff_per_mwh=[150, 100, 100, 100])
    result = solved(homes, market(0), steps=4, minutes=720)
    assert flow(result, "power-load") == near([-9.5, -10 * (1 + 12 * 0.01 * 0.5), -10, -10])


def test_those_who_take_part_settle_incentive_and_penalty():
    # 4 MW feel 20 + 20 + 10 % more and give up 0.4 MW, of the 1 MW and 0.2 MW that they agreed to.
    fields = {"incentive_per_mwh": 20, "penalty_per_mwh": 10, "agreed_fraction": [0.25, 0.05]}
    homes = customers(elasticity=-0.2, tariff_per_mwh=120, participation=0.4, **fields)
    devices = homes | {"q_mvar": 5, "node": "b"}, market(0, node="a")
    result = solved(*devices, steps=2, power=feeder())
    assert by_step(result, "dispatch", "q_mvar", device="power-load") == near([-4.8, -4.8])
    assert paid(result, "revenue") == near([-(6 * 100 + 3.6 * 120)] * 2)
    assert paid(result, "incentive") == near([8, 8])
    assert paid(result, "penalty") == near([-6, 0])


def test_the_cure_of_an_infeasible_case_sheds_what_is_left_after_the_response():
    homes = customers(elasticity=-0.2, tariff_per_mwh=150)
    summary = multinet.schedule(case(homes, market(10, max_buy_mw=8))).summary
    assert summary.status == "infeasible"
    assert all(cure.verified for cure in summary.cures)
    assert any("1 MWh of power would have to go unserved" in c.message for c in summary.cures)
    (eased,) = (cure.changes for cure in summary.cures if cure.changes)
    assert eased["devices.power-market.max_buy_mw"] == near(9, 1e-3)


def test_windows_take_a_self_elasticity_and_refuse_cross_ones():
    fields = {"period": [1, 2], "tariff_per_mwh": [150, 80]}
    own = case(customers(elasticity=[[-0.1, 0], [0, -0.2]], **fields), market(0), steps=2)
    assert flow(multinet.schedule(own, window_h=1), "power-load") == near([-9.5, -10.4])
    cross = case(customers(elasticity=MATRIX, **fields), market(0), steps=2)
    assert "reach beyond a window" in refusal(lambda: multinet.schedule(cross, window_h=1))[0]


def test_a_scenario_has_its_own_response_and_its_own_mistakes():
    devices = customers(elasticity=-0.5, tariff_per_mwh="rate"), market(0)
    fine, steep = (
        {"profiles": {"rate": [100]}, "uncertainty": scenarios((0.5, {}), (0.5, {"rate": rate}))}
        for rate in (140, 400)
    )
    assert solved(*devices, **fine).summary.revenue == near((1000 + 8 * 140) / 2)
    (told,) = refusal(lambda: case(*devices, **steep))
    assert "s2: devices.power-load.response: demand would fall by 150 %" in told


def test_a_path_with_a_star_reaches_the_loads_that_respond():
    town = case(customers(elasticity=-0.1, tariff_per_mwh=150), load(1, name="firm"), market(1))
    keener = town.with_changes({"devices.*.response.elasticity": -0.2})
    assert multinet.schedule(keener).summary.costs["power-market"] == near(9 + 1)


@pytest.mark.parametrize(
    ("homes", "words"),
    [
        (customers(), "response.elasticity: is missing"),
        (customers(elasticity=0.1), "a self elasticity cannot be above 0"),
        (customers(elasticity=[[0, -1], [0, 0]], period=1), "cannot be below 0"),
        (customers(elasticity=[[0, 0]]), "a row and a column for each period"),
        (customers(elasticity=[-0.1]), "must be a number, or a list of numbers for each period"),
        (customers(elasticity=MATRIX), "response.period: is missing"),
        (customers(elasticity=MATRIX, period=3), "is 3 in step 1, but `elasticity` has periods"),
        (customers(elasticity=-0.1, tariff_per_mwh="x"), "'x' is neither a number nor a profile"),
        (customers(-1, elasticity=-0.1), "applies to demand only"),
        (load(1, response={"elasticity": -0.1}), "tariff_per_mwh: must be given and above 0"),
        (load(1, tariff_per_mwh=1, response=3), "response: expected fields such as elasticity"),
    ],
)
def test_mistakes_are_named(homes, words):
    (told,) = refusal(lambda: case(homes, market(1)))
    assert words in told


def test_a_sweep_scales_a_matrix_of_elasticities():
    town = case(customers(elasticity=MATRIX, period=1, tariff_per_mwh=150), market(0))
    swept = multinet.sweep(town, scale={"devices.*.response.elasticity": [1, 2]})
    assert swept.table["objective"].to_numpy() == near([-9.5 * 150, -9 * 150])
