"""Each kind of rating as an investment, against arithmetic."""

import pytest
from pytest import approx

import multinet
from tests.builders import branch, case, device, generator, load, market, refusal
from tests.planning.builders import designed, invest, plan


def battery(**fields):
    empty = {"capacity_mwh": 0, "max_charge_mw": 0, "max_discharge_mw": 0}
    return device("storage", "battery", carrier="power", **empty | fields)


def test_a_connection_grows_from_what_it_has():
    plant = market(10, name="grid", max_buy_mw=2), generator(cost_per_mwh=50), load([3, 5])
    # The third MW saves 80 and the next two 40 each, for 60.
    sizes, cost = designed(*plant, investments=[invest("grid.max_buy_mw", 9, 60)], steps=2)
    assert (sizes, cost) == ({"grid": approx(1)}, approx(60 + 60 + 100))


@pytest.mark.parametrize(
    ("fields", "size", "cost"),
    [
        ({}, 2.5, 2.5 * 30),
        ({"fixed_cost": 49}, 2.5, 2.5 * 30 + 49),
        ({"fixed_cost": 51}, 0, 2.5 * 50),
        ({"unit_size": 2}, 2, 2 * 30 + 25),
        ({"unit_size": 0.9}, 2.7, 2.7 * 20 + 25),
        ({"min": 4}, 4, 4 * 20 + 25),
        ({"upkeep_fraction": 0.5, "lifetime_years": 2, "cost_per_unit": 8760}, 2.5, 2.5 * 11),
    ],
)
def test_what_a_size_costs(fields, size, cost):
    plant = market(50), generator(max_mw=0, cost_per_mwh=10), load(2.5)
    found = designed(*plant, investments=[invest("unit.max_mw", 5, 20) | fields])
    assert found == ({"unit": approx(size)}, approx(cost))


def test_a_budget_buys_what_saves_most_for_its_money():
    units = generator(name="a", max_mw=0), generator(name="b", max_mw=0, cost_per_mwh=20)
    investments = [invest("a.max_mw", 9, 20), invest("b.max_mw", 2, 5)]
    found = designed(market(50), *units, load(9), investments=investments, design={"budget": 30})
    assert found == ({"a": approx(1), "b": approx(2)}, approx(30 + 40 + 300))


def test_a_cap_on_co2_forces_clean_plant():
    pv = device("renewable", "pv", max_mw=0, profile=[0.5, 0])
    plant = market(10, co2_t_per_mwh=1), pv, load(4)
    found = designed(*plant, investments=[invest("pv.max_mw", 20, 9)], steps=2, co2={"cap_t": 5})
    assert found == ({"pv": approx(6)}, approx(54 + 50))


def test_curtailment_is_paid_on_the_size_that_is_built():
    pv = device("renewable", "pv", max_mw=0, profile=[1, 0.5], curtailment_cost_per_mwh=30)
    # The second MW would save 25 and cost 30 + 1.
    found = designed(market(50), pv, load(1), investments=[invest("pv.max_mw", 9, 1)], steps=2)
    assert found == ({"pv": approx(1)}, approx(1 + 25))


@pytest.mark.parametrize(("cost", "size", "total"), [(20, 4, 80 + 40 + 7 + 50), (45, 0, 250)])
def test_a_unit_with_a_minimum_and_a_start(cost, size, total):
    unit = generator(max_mw=0, min_mw=2, cost_per_mwh=10, start_cost=7, ramp_up_mw_per_h=5)
    investments = [invest("unit.max_mw", 9, cost)]
    found = designed(market(50), unit, load([4, 1]), investments=investments, steps=2)
    assert found == ({"unit": approx(size)}, approx(total))


def test_a_minimum_that_grows_with_the_size():
    investments = [invest("unit.max_mw", 9, 20, tied={"devices.unit.min_mw": 0.5})]
    plant = market(50), generator(max_mw=0, cost_per_mwh=10), load([4, 1.5])
    # At 4 MW it could not run in step 2, for 80 + 40 + 75. At 3 MW it can.
    found = designed(*plant, investments=investments, steps=2)
    assert found == ({"unit": approx(3)}, approx(60 + 45 + 50))


def test_a_store_with_energy_and_power_apart():
    power = invest("battery.max_discharge_mw", 9, 3, name="power")
    power["tied"] = {"devices.battery.max_charge_mw": 1}
    investments = [invest("battery.capacity_mwh", 9, 5, name="energy"), power]
    plant = market([10, 10, 10, 90, 90]), battery(discharge_efficiency=0.8), load([0, 0, 0, 2, 1])
    found = designed(*plant, investments=investments, steps=5)
    assert found == (approx({"energy": 3.75, "power": 2}), approx(3.75 * 15 + 6))


def test_a_store_whose_power_and_first_level_are_tied_to_its_energy():
    fields = {"max_charge_mw": 0.5, "max_discharge_mw": 0.5, "initial_mwh": 0.25}
    tied = {f"devices.battery.{field}": factor for field, factor in fields.items()}
    investments = [invest("battery.capacity_mwh", 20, 5, tied=tied)]
    found = designed(market([90, 10]), battery(), load([2, 0]), investments=investments, steps=2)
    assert found == ({"battery": approx(8)}, approx(40 + 20))


def test_a_heat_pump_with_a_rating_on_each_side():
    pump = device("heat_pump", "pump", cop=[4, 2], max_power_mw=1, max_heat_mw=0, min_heat_mw=1)
    plant = market(20), market(50, "heat"), pump, load(5, "heat")
    # Up to 2 MW of heat save 45 + 40, and up to 4 MW 45.
    found = designed(*plant, investments=[invest("pump.max_heat_mw", 9, 50)], steps=2)
    assert found == ({"pump": approx(2)}, approx(100 + 30 + 300))


def test_a_tank_by_its_volume_on_a_heat_network():
    heat = {"nodes": [{"name": "a"}, {"name": "b"}], "ambient_c": 10, "cp_j_per_kg_k": 3600}
    heat["pipes"] = [branch("a", "b", length_m=10, diameter_mm=200, u_w_per_m_k=0)]
    water = {"node": "a", "supply_c": 90, "return_c": 40}
    tank = device("storage", "tank", carrier="heat", volume_m3=0, **water)
    source = generator("heat", node="a", supply_c=90, max_mw=9, cost_per_mwh=[10, 90])
    plant = source, tank, load(1, "heat", node="b", return_c=40)
    heat["density_kg_per_m3"] = 1000
    found = designed(*plant, investments=[invest("tank.volume_m3", 99, 1)], steps=2, heat=heat)
    assert found == ({"tank": approx(20)}, approx(20 + 20))


def test_a_device_of_the_users_own():
    class Well(multinet.Device):
        type = "well"
        depth_km: float

        def terminals(self):
            return [multinet.Terminal("heat", "name", supplies=True)]

        def relate(self, scope):
            scope.inject("heat", None, feed_mw=scope.flow("heat", 0.0, min(3 * self.depth_km, 6)))

    plant = market(50, "heat"), device("well", "hub", depth_km=0), load(9, "heat")
    found = designed(*plant, investments=[invest("hub.depth_km", 5, 10)])
    assert found == ({"hub": approx(2)}, approx(20 + 150))


def test_what_is_not_linear_in_the_size_is_refused():
    pump = device("heat_pump", "pump", cop=2, max_power_mw=1)
    plant = market(20), pump, load(1, "heat")
    (message,) = refusal(lambda: designed(*plant, investments=[invest("pump.cop", 2, 1)]))
    assert "device pump: its exchange of heat does not follow the size" in message


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"field": "devices.unt.max_mw"}, "unit.field: unknown device 'unt'"),
        ({"field": "devices.unit.max_kw"}, "has no number 'max_kw'"),
        ({"field": "devices.unit.ramp_up_mw_per_h"}, "leaves `ramp_up_mw_per_h` out"),
        ({"field": "power.lines.a.max_i_ka"}, "reinforced from `design.options`"),
        ({"tied": {"devices.unit.name": 1}}, "unit.tied: device 'unit' has no number 'name'"),
        ({"min": 6}, "6 is above max, 5"),
        ({"min": 1, "unit_size": 6}, "has no multiple"),
    ],
)
def test_a_mistake_is_named_with_its_place(fields, message):
    investments = [invest("unit.max_mw", 5, 1) | fields]
    (found,) = refusal(lambda: designed(generator(max_mw=0), load(1), investments=investments))
    assert "design.investments." in found and message in found


def test_a_schedule_takes_the_plant_as_it_is_today():
    plant = market(50), generator(max_mw=0, min_mw=1), load(2)
    today = plan(*plant, investments=[invest("unit.max_mw", 5, 1)])
    assert multinet.schedule(today).summary.objective == approx(100)
    assert refusal(lambda: multinet.design(case(*plant)))[0].startswith("design: lists nothing")


def test_a_reserve_needs_room_within_the_size():
    reserves = [{"name": "up", "direction": "up", "providers": ["unit"], "min_mw": 1}]
    plant = market(50), generator(max_mw=0, cost_per_mwh=10), load(2)
    found = designed(*plant, investments=[invest("unit.max_mw", 9, 20)], reserves=reserves)
    assert found == ({"unit": approx(3)}, approx(60 + 20))


def test_a_long_horizon_on_hubs_is_sized_by_an_interior_point():
    tied = dict.fromkeys(("devices.battery.max_charge_mw", "devices.battery.max_discharge_mw"), 1)
    investments = [
        invest("battery.capacity_mwh", 9, 1000, tied=tied),
        invest("unit.max_mw", 9, 1e5),
    ]
    plant = market([10, 90] * 200), battery(charge_efficiency=0.8), generator(max_mw=0), load(2)
    result = multinet.design(plan(*plant, investments=investments, steps=400), gap=1e-6)
    assert result.summary.sizes == {"battery": approx(2.5), "unit": 0}
    assert result.summary.bound == approx(8760 / 400 * (2500 + 200 * 45))
    assert "piqp" in result.summary.solvers and result.summary.status == "optimal"


def test_a_small_size_within_a_huge_range():
    plant = market(50), generator(max_mw=0), load(0.02)
    found = designed(*plant, investments=[invest("unit.max_mw", 1e6, 1)])
    assert found == ({"unit": approx(0.02)}, approx(0.02))


def test_a_store_with_a_tied_minimum_is_left_unbuilt():
    investments = [
        invest("battery.capacity_mwh", 5, 99, tied={"devices.battery.min_charge_mw": 0.1})
    ]
    plant = market([10, 20]), battery(max_charge_mw=5, max_discharge_mw=5), load(1)
    assert designed(*plant, investments=investments, steps=2) == ({"battery": 0}, approx(30))


def test_a_ramp_that_grows_with_a_committed_unit_is_refused():
    unit = generator(max_mw=0, min_mw=1, ramp_up_mw_per_h=2)
    investments = [invest("unit.max_mw", 9, 1, tied={"devices.unit.ramp_up_mw_per_h": 0.5})]
    (message,) = refusal(lambda: designed(market(50), unit, investments=investments, steps=2))
    assert "its ramp up does not follow the size" in message
