"""Each answer is worked out by hand. Power costs 40 at the market."""

import pytest

import multinet
from tests.builders import (
    branch,
    by_scenario,
    by_step,
    case,
    device,
    flow,
    generator,
    load,
    market,
    near,
    refusal,
    solved,
)

GRID, GAS = market(40, name="grid", max_sell_mw=9), market(20, "gas")
# Its power costs 50 less the heat's worth, and it gives as much heat as power.
CHP = device("chp", "chp", max_power_mw=3, power_efficiency=0.4, heat_efficiency=0.4)


def reserve(*providers, name="a", direction="up", **fields):
    return {"name": name, "direction": direction, "providers": list(providers)} | fields


def held(result, provider, name="a"):
    return by_step(result, "reserves", "reserve_mw", reserve=name, device=provider)


def price(result, provider, name="a"):
    return by_step(result, "reserves", "price_per_mw_h", reserve=name, device=provider)


def test_a_requirement_is_priced_at_the_margin_that_a_unit_gives_up():
    unit = generator(cost_per_mwh=25, max_mw=2)
    result = solved(GRID, unit, steps=2, minutes=30, reserves=[reserve("unit", min_mw=[0.5, 1])])
    assert flow(result, "unit") == near([1.5, 1])
    assert price(result, "unit") == near([15, 15])
    worths = {each.path: each.worth for each in result.summary.binding_limits}
    assert worths["reserves.a.min_mw"] == near(15)
    assert worths["devices.unit.max_mw"] == near(15)


def test_only_a_running_unit_holds_reserve_and_only_above_its_minimum():
    unit = generator(cost_per_mwh=50, min_mw=1, max_mw=4)
    up = solved(GRID, unit, reserves=[reserve("unit", min_mw=0.5)])
    down = solved(GRID, unit, reserves=[reserve("unit", direction="down", min_mw=0.5)])
    assert (flow(up, "unit"), flow(down, "unit")) == (near([1]), near([1.5]))


def test_products_share_the_headroom_and_the_ramp():
    unit = generator(cost_per_mwh=90, max_mw=5, ramp_up_mw_per_h=12)
    fast = reserve("unit", price_per_mw_h=9, response_minutes=5)
    slow = reserve("unit", name="b", price_per_mw_h=4, response_minutes=15)
    late = reserve("unit", name="c", price_per_mw_h=1)
    result = solved(GRID, unit, reserves=[fast, slow, late])
    assert [held(result, "unit", name)[0] for name in "abc"] == near([1, 2, 2])
    assert result.summary.costs["unit"] == near(-19)


@pytest.mark.parametrize(("direction", "most_mw"), [("up", 0.4 * 0.8 / 2), ("down", 0.5 / 0.5 / 2)])
def test_a_store_holds_the_energy_or_the_room(direction, most_mw):
    sizes = {"capacity_mwh": 1, "initial_mwh": 0.5, "min_mwh": 0.1}
    losses = {"charge_efficiency": 0.5, "discharge_efficiency": 0.8}
    store = device("storage", "store", carrier="power", **sizes, **losses)
    product = reserve("store", direction=direction, price_per_mw_h=5, duration_h=2)
    assert held(solved(GRID, store, reserves=[product]), "store") == near([most_mw])


def test_shifted_demand_holds_what_it_has_not_moved():
    homes = load(2, name="homes", shift_fraction=0.25)
    result = solved(GRID, homes, reserves=[reserve("homes", price_per_mw_h=5)])
    assert held(result, "homes") == near([0.5])


@pytest.mark.parametrize(
    ("heat_side", "most_mw"),
    [
        ([], 0),
        ([device("dump", "cooler", carrier="heat", max_mw=0.7)], 0.7),
        ([generator("heat", "waste", max_mw=0.6)], 0.6),
        ([device("storage", "tank", carrier="heat", capacity_mwh=0.8)], 0.4),
    ],
)
def test_the_heat_side_must_take_what_a_chp_adds(heat_side, most_mw):
    product = reserve("chp", price_per_mw_h=5, duration_h=2)
    result = solved(GRID, GAS, CHP, load(1, "heat"), *heat_side, reserves=[product])
    assert held(result, "chp") == near([most_mw])


def test_a_cooler_behind_a_pipe_that_is_out_takes_nothing():
    nodes = [{"name": name, "min_supply_c": 70, "max_supply_c": 90} for name in ("plant", "far")]
    pipe = branch("plant", "far", length_m=10, u_w_per_m_k=0.1, availability=[1, 0])
    result = solved(
        GRID,
        GAS,
        CHP | {"heat_node": "plant"},
        load(1, "heat", node="plant", return_c=40),
        load(1, "heat", "farm", node="far", return_c=40),
        generator("heat", "waste", node="far", max_mw=1.1),
        device("dump", "cooler", carrier="heat", node="far", max_mw=0.7, return_c=40),
        steps=2,
        heat={"ambient_c": 10, "nodes": nodes, "pipes": [pipe]},
        reserves=[reserve("chp", price_per_mw_h=5, max_mw=0.5)],
    )
    assert held(result, "chp") == near([0.5, 0])


def test_a_heat_pump_holds_what_a_boiler_can_replace():
    pump = device("heat_pump", "pump", max_heat_mw=6, cop=3)
    boiler = device("gas_boiler", "boiler", max_heat_mw=1.5, efficiency=1)
    product = reserve("pump", price_per_mw_h=5)
    result = solved(GRID, GAS, pump, boiler, load(3, "heat"), reserves=[product])
    assert held(result, "pump") == near([0.5])


def test_changes_of_heat_cancel_only_within_one_product():
    plant = GRID, GAS, CHP, device("electric_boiler", "rod", max_power_mw=1, cop=1), load(1, "heat")
    one = solved(*plant, reserves=[reserve("chp", "rod", price_per_mw_h=50)])
    assert (held(one, "chp"), held(one, "rod")) == (near([1]), near([1]))
    two = [reserve("chp", price_per_mw_h=50), reserve("rod", name="b", price_per_mw_h=50)]
    assert solved(*plant, reserves=two).tables["reserves"]["reserve_mw"].tolist() == near([0, 0])


def test_a_region_lets_a_chp_move_at_the_same_heat():
    corners = [(0, 1), (2, 1), (2, 2), (0, 3)]
    region = [{"heat_mw": heat, "power_mw": power} for heat, power in corners]
    chp = device("chp", "chp", region=region, power_efficiency=0.4)
    result = solved(GRID, GAS, chp, load(1, "heat"), reserves=[reserve("chp", price_per_mw_h=5)])
    assert held(result, "chp") == near([1.5])


@pytest.mark.parametrize(("first_stage", "amounts_mw"), [([], [2, 0]), (["reserves"], [2, 2])])
def test_scenarios_can_share_them(first_stage, amounts_mw):
    """Selling the power earns 0 or 15, and the reserve 10."""
    rows = [{"name": name, "profiles": {"spot": spot}} for name, spot in (("x", 20), ("y", 40))]
    result = solved(
        market("spot", max_sell_mw=9),
        generator(cost_per_mwh=25, max_mw=2),
        profiles={"spot": [30]},
        uncertainty={"scenarios": rows, "first_stage": first_stage},
        reserves=[reserve("unit", price_per_mw_h=10)],
    )
    assert by_scenario(result, "reserves", "reserve_mw")[:, 0] == near(amounts_mw)


def test_windows_a_simulation_and_a_stored_result_keep_them(tmp_path):
    unit = generator(cost_per_mwh=25, max_mw=2)
    day = case(GRID, unit, steps=4, reserves=[reserve("unit", min_mw=1, price_per_mw_h=2)])
    result = multinet.schedule(day, window_h=2, look_ahead_h=0)
    assert price(result, "unit") == near([15] * 4)
    folder = result.write(tmp_path / "day")
    assert multinet.verify(folder)
    assert "Reserve a (up)" in (folder / "report.html").read_text()
    assert multinet.simulate(day, dispatch=folder).summary.objective == near(4 * (-15 - 2))
    smaller = multinet.simulate(day.with_changes({"devices.unit.max_mw": 1.5}), dispatch=folder)
    assert "at a call of a is 2 MW, above the limit of 1.5" in str(smaller.summary.violations[0])
    assert not multinet.simulate(day).summary.violations


def test_a_requirement_that_cannot_be_met_has_a_cure():
    day = case(GRID, generator(max_mw=2), reserves=[reserve("unit", min_mw=2.5)])
    summary = multinet.schedule(day).summary
    assert summary.status == "infeasible"
    assert summary.cures[0].verified


@pytest.mark.parametrize(
    ("product", "message"),
    [
        (reserve("unti", min_mw=1), "unknown device 'unti'"),
        (reserve("grid", min_mw=1), "'grid' cannot hold reserve"),
        (reserve("homes", min_mw=1), "'homes' cannot hold reserve"),
        (reserve("waste", min_mw=1), "'waste' neither feeds nor draws power"),
        (reserve("unit", "unit", min_mw=1), "names 'unit' twice"),
        (reserve("unit"), "needs `min_mw`, `price_per_mw_h` or both"),
        (reserve(min_mw=1), "is empty"),
    ],
)
def test_bad_input_is_refused(product, message):
    plant = GRID, generator(), load(1, name="homes"), generator("heat", "waste")
    assert message in refusal(lambda: case(*plant, reserves=[product]))[0]


def test_a_call_needs_no_more_gas_than_can_be_bought():
    """With r from the CHP, and the rest of the heat from the boiler: r/0.4 + (2 − r)/0.9 ≤ 2.5."""
    boiler = device("gas_boiler", "boiler", max_heat_mw=5, efficiency=0.9)
    devices = GRID, GAS | {"max_buy_mw": 2.5}, CHP, boiler, load(2, "heat")
    result = solved(*devices, reserves=[reserve("chp", price_per_mw_h=50)])
    assert held(result, "chp") == near([0.2])


def test_a_call_of_a_heat_pump_needs_the_gas_of_the_boiler_that_makes_up():
    """Each MW that it sheds takes 3 MW of heat, and 1 MW of gas gives 0.9."""
    boiler = device("gas_boiler", "boiler", max_heat_mw=5, efficiency=0.9)
    pump = device("electric_boiler", "pump", max_power_mw=1, cop=3)
    devices = GRID, GAS | {"max_buy_mw": 1}, pump, boiler, load(3, "heat")
    result = solved(*devices, reserves=[reserve("pump", price_per_mw_h=5)])
    assert held(result, "pump") == near([0.3])
