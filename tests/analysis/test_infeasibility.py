"""Each cure is worked out by hand, and then applied."""

import math

import numpy as np
import pytest

import multinet
from multinet.analysis.infeasibility import explain, feasibility_relaxation, load_shedding
from multinet.case.case import to_yaml
from multinet.optimize import minlp
from multinet.problem.relaxed import relaxed_matrices
from multinet.solvers.choice import SolverFailure
from tests.builders import branch, case, device, generator, load, market, near
from validation.suite import made_up

MW_PER_KG_S_K = 4182e-6


def feeder(demand_mw, town=(), **line):
    nodes = [{"name": "sub", "vn_kv": 10, "slack_vm_pu": 1}, {"name": "town", "vn_kv": 10}]
    nodes[1] |= dict(town)
    power = {"nodes": nodes, "lines": [branch("sub", "town", r_ohm=1, x_ohm=0, **line)]}
    devices = market(50, node="sub"), load(demand_mw, node="town")
    return case(*devices, power=power, steps=len(demand_mw))


def gas_main(demand_mw, min_p_bara):
    nodes = [{"name": "gate", "slack_p_bara": 5}, {"name": "town", "min_p_bara": min_p_bara}]
    gas = {"nodes": nodes, "pipes": [branch("town", "gate", weymouth_mw_per_bar=1)]}
    devices = market(20, "gas", node="gate"), load(demand_mw, "gas", node="town")
    return case(*devices, gas=gas, steps=len(demand_mw))


def heat_main(demand_mw, homes=(), **pipe):
    nodes = [{"name": "plant"}, {"name": "homes", **dict(homes)}]
    pipes = [branch("plant", "homes", length_m=100, u_w_per_m_k=0, **pipe)]
    demand = load(demand_mw, "heat", node="homes", return_c=40)
    heat = {"ambient_c": 10, "nodes": nodes, "pipes": pipes}
    return case(market(30, "heat", node="plant", supply_c=80), demand, heat=heat, steps=2)


def store(**fields):
    return device("storage", "store", carrier="power", **fields)


def account(impossible):
    result = multinet.schedule(impossible)
    assert (result.summary.status, result.summary.objective) == ("infeasible", None)
    assert result.tables == {}
    return result.summary


def town_pu(demand_mw):
    """v·(1 − v)/r is the demand, with r = 0.01 pu."""
    return (1 + math.sqrt(1 - 0.04 * demand_mw)) / 2


# The case, the limit that gives, the value it needs, in which steps, and the MWh that could go.
CONFLICTS = {
    "current": (
        feeder([1, 3.25, 1], max_i_ka=0.12),
        "power.lines.sub-town.max_i_ka",
        3.25 / town_pu(3.25) / 10 / math.sqrt(3),
        [2],
        3.25 - (math.sqrt(3) * 10 * 0.12 - 3 * 0.12**2),
    ),
    "voltage": (
        feeder([6, 1], {"min_vm_pu": 0.95}),
        "power.nodes.town.min_vm_pu",
        town_pu(6),
        [1],
        6 - 0.95 * 0.05 / 0.01,
    ),
    "pressure": (gas_main([3, 4.8], 3), "gas.nodes.town.min_p_bara", 1.4, [2], 0.8),
    "pressure above the supply's": (gas_main([3], 6), "gas.nodes.town.min_p_bara", 4, [1], None),
    "flow": (
        heat_main([0.5, 1], max_flow_kg_s=5),
        "heat.pipes.plant-homes.max_flow_kg_s",
        1 / (40 * MW_PER_KG_S_K),
        [2],
        1 - 5 * 40 * MW_PER_KG_S_K,
    ),
    "temperature": (
        heat_main([0, 1], {"min_supply_c": 85}),
        "heat.nodes.homes.min_supply_c",
        80,
        [2],
        1,
    ),
    "rating": (
        case(market(50, max_buy_mw=2), load([1, 3]), steps=2),
        "devices.power-market.max_buy_mw",
        3,
        [2],
        1,
    ),
    "ramp": (
        case(generator(ramp_up_mw_per_h=2), load([1, 4]), steps=2, minutes=30),
        "devices.unit.ramp_up_mw_per_h",
        6,
        [2],
        1,
    ),
    "minimum output": (
        case(generator(min_mw=3, initial_on=True, initial_state_h=0, min_up_h=1), load(1)),
        "devices.unit.min_mw",
        1,
        [1],
        None,
    ),
    "store's rate": (
        case(market(50), store(capacity_mwh=9, final_mwh=9, max_charge_mw=1), steps=2),
        "devices.store.max_charge_mw",
        4.5,
        [1, 2],
        None,
    ),
    "store's capacity": (
        case(market(50, max_buy_mw=[9, 0]), store(capacity_mwh=2), load([0, 3]), steps=2),
        "devices.store.capacity_mwh",
        3,
        [1, 2],
        1,
    ),
    "CO₂": (
        case(market(50, co2_t_per_mwh=0.5), load(4), co2={"cap_t": 1}),
        "co2.cap_t",
        2,
        [None],
        2,
    ),
}


@pytest.mark.parametrize("name", CONFLICTS)
def test_both_cures_are_the_smallest_and_do_cure(name):
    impossible, path, needed, steps, lost_mwh = CONFLICTS[name]
    eased, *shed = account(impossible).cures
    assert eased.verified
    assert eased.changes == {path: near(needed, 0.005)}
    assert [each.step for each in eased.violations] == steps
    assert multinet.schedule(impossible.with_changes(eased.changes)).summary.verified

    assert len(shed) == (lost_mwh is not None)
    for cure in shed:
        (demand,) = (each for each in impossible.devices if each.type == "load")
        left_mw = demand.demand_mw(impossible.horizon())
        for each in cure.violations:
            left_mw[each.step - 1] = max(0, left_mw[each.step - 1] - each.amount - 1e-5)
        assert cure.verified and "lost_load_cost_per_mwh" in cure.message
        lost_mw = sum(each.amount for each in cure.violations)
        assert lost_mw * impossible.time.step_minutes / 60 == near(lost_mwh)
        lighter = impossible.with_changes({f"devices.{demand.name}.p_mw": left_mw})
        assert multinet.schedule(lighter).summary.verified


def test_the_printed_account_can_be_followed(command, tmp_path):
    (tmp_path / "case.yaml").write_text(to_yaml(CONFLICTS["current"][0]))
    status, _, errors = command("schedule", "case.yaml")
    assert status == 3 and "It is proved" in errors
    assert "line sub-town, step 2: current would be 0.1942 kA, limit 0.12" in errors
    assert "step 2: 1.215 MW of its power at node town cannot be served" in errors
    (settings,) = (line.split() for line in errors.splitlines() if "--set" in line)
    assert command("schedule", "case.yaml", *settings)[0] == 0

    priced = "devices.*.lost_load_cost_per_mwh=1000"
    status, output, _ = command("schedule", "case.yaml", "--set", priced)
    assert status == 0
    assert "power-load at power node town: 1.215 MWh in step 2, up to 1.215 MW" in output
    assert "line sub-town: current is held by max_i_ka = 0.12 in step 2" in output
    assert command("verify", "results/test")[0] == 0


def test_a_limit_that_lay_behind_another_gives_too():
    small = store(capacity_mwh=2, max_discharge_mw=2.5)
    impossible = case(market(50, max_buy_mw=[9, 0]), small, load([0, 3]), steps=2)
    assert account(impossible).cures[0].changes == {
        "devices.store.capacity_mwh": near(3, 0.005),
        "devices.store.max_discharge_mw": near(3, 0.005),
    }


def test_a_limit_that_varies_gives_in_every_step_and_odd_names_are_quoted():
    impossible = case(market(50, name="a.b", max_buy_mw=[2, 0, 5]), load([3, 0, 1]), steps=3)
    changes = account(impossible).cures[0].changes
    assert changes == {'devices."a.b".max_buy_mw': [3, 0, 6]}
    assert multinet.schedule(impossible.with_changes(changes)).summary.verified


def test_a_gauge_minimum_gives_to_below_the_air_s_pressure():
    nodes = [{"name": "gate", "slack_p_bara": 5}, {"name": "town", "min_p_barg": 0.5}]
    impossible = gas_main([math.sqrt(25 - 0.9**2)], 1).with_changes({"gas.nodes": nodes})
    eased = account(impossible).cures[0]
    assert eased.verified
    assert eased.changes == {"gas.nodes.town.min_p_barg": near(0.9 - 1.01325, 1e-3)}
    assert multinet.schedule(impossible.with_changes(eased.changes)).summary.verified


def test_a_unit_is_started_before_a_limit_gives():
    dear = generator(min_mw=1, max_mw=2, start_cost=1000)
    eased, shed = account(case(market(50, max_buy_mw=10), dear, load(13))).cures
    assert eased.changes == {"devices.power-market.max_buy_mw": 11}
    assert shed.violations[0].amount == near(1)


def test_a_load_that_may_be_lost_is_not_blamed():
    loads = load(3), load(5, name="cheap", lost_load_cost_per_mwh=100)
    eased, shed = account(case(market(50, max_buy_mw=2), *loads)).cures
    assert eased.changes == {"devices.power-market.max_buy_mw": 3}
    assert [each.element for each in shed.violations] == ["device power-load"]


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        (
            [load(-2), market(50)],
            "device power-load, step 1: about 2 MW of its power at node hub has",
        ),
        ([store(capacity_mwh=2, final_mwh=2)], "device store, step 1: about 2 MW of its power at"),
    ],
)
def test_what_neither_limits_nor_loads_can_cure_is_placed_too(devices, words):
    summary = account(case(*devices))
    assert summary.cures == []
    assert str(summary.violations[0]).startswith(words)


def test_a_reference_without_reactive_power_is_named():
    summary = account(multinet.load("village", {"devices.grid.in_service": False}))
    assert str(summary.violations[0]).startswith("power node substation: no market or unit")


def test_without_a_nonlinear_solver_the_amounts_are_estimates(monkeypatch):
    def missing(*_, **__):
        raise SolverFailure("Ipopt is missing")

    for module in (feasibility_relaxation, load_shedding):
        monkeypatch.setattr(module, "solve_exact", missing)
    impossible, path, needed, _, lost_mwh = CONFLICTS["current"]
    eased, shed = account(impossible).cures
    assert not eased.verified and not shed.verified
    assert "about" in eased.violations[0].message and "about" in shed.violations[0].message
    assert eased.changes == {path: near(needed, 0.01)}
    assert shed.violations[0].amount == near(lost_mwh, 0.01)


def test_a_proof_stands_when_no_time_is_left_to_explain_it():
    summary = multinet.schedule(CONFLICTS["current"][0], time_limit=0).summary
    assert (summary.status, summary.cures) == ("infeasible", [])
    assert "Time ran out" in summary.message


def test_an_account_says_when_time_ran_out_between_its_cures(monkeypatch):
    monkeypatch.setattr(explain, "feasibility_relaxation", lambda *given: given[-1].interrupt.set())
    with pytest.raises(KeyboardInterrupt) as stop:
        multinet.schedule(CONFLICTS["current"][0])
    summary = stop.value.result.summary
    assert [cure.verified for cure in summary.cures] == [True]
    assert "Time ran out" in summary.message


def test_the_search_for_the_cause_is_reported_as_a_stage():
    told = []
    multinet.schedule(CONFLICTS["current"][0], progress=told.append)
    assert told[-1].stage == "looking for the cause"


def test_a_floor_of_nothing_is_not_told():
    shed = multinet.schedule(multinet.load("village", {"devices.lights.p_mw": 3.2})).summary.cures[
        1
    ]
    assert "Less may do." in shed.message


def test_a_cure_without_a_proof_claims_none(monkeypatch):
    def give_up(search):
        nothing = relaxed_matrices(search.system, False)
        search.incumbent.attempt(nothing.values(np.ones(nothing.program.width)))

    monkeypatch.setattr(minlp.Minlp, "solve", give_up)
    summary = multinet.schedule(CONFLICTS["current"][0]).summary
    assert summary.status == "unverified" and "one may exist" in summary.message
    assert [cure.verified for cure in summary.cures] == [True, True]


def test_a_town_with_heat_loops_is_cured_where_it_ails():
    """Only a voltage limit was made too tight, so neither cure may touch the heat."""
    ailing = made_up.tight_voltage(made_up.town(7, 20, "winter", 24))
    eased, shed = multinet.schedule(ailing).summary.cures
    assert eased.verified and shed.verified
    assert all(path.endswith("min_vm_pu") for path in eased.changes)
    assert "of power" in shed.message and "of heat" not in shed.message
