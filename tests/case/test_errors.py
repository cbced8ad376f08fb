import copy
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import multinet
from multinet.case.reading.document import plain
from tests.builders import branch, case, load, market, refusal

EVERY_MISTAKE = """\
format: 1
name: wrong
currency: EUR
time: {steps: 2, step_minutes: 60}
profiles: {short: [1], spot: [40, .nan]}
power:
  nodes:
  - {name: sub, vn_kv: 10, slack_vm_pu: 1}
  - {name: town, vn_kv: 10, min_vm_pu: 1.1, max_vm_pu: 0.9}
  lines:
  - {name: feeder, from: sub, to: town, r_ohm: 1, x_ohm: 1, max_i_kA: 0.2}
gas:
  nodes: [{name: gate, slack_p_bara: 8}, {name: lonely, max_p_bara: 8}]
devices:
- {type: market, name: grid, carrier: power, node: sub, price_per_mwh: spot}
- {type: market, name: grid, carrier: gas, node: gate, price_per_mwh: 20}
- {type: load, name: homes, carrier: power, node: twon, p_mw: NaN}
"""


def test_all_mistakes_come_at_once_each_with_its_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.yaml").write_text(EVERY_MISTAKE)
    assert sorted(refusal(lambda: multinet.load("c.yaml"))) == sorted(
        [
            "c.yaml, line 5, profiles.short: has 1 values, but the case has 2 steps",
            "c.yaml, line 5, profiles.spot: step 2 must be a finite number, not NaN",
            "c.yaml, line 9, power.nodes.town.min_vm_pu: 1.1 is above max_vm_pu, 0.9",
            "c.yaml, line 11, power.lines.feeder.max_i_kA: unknown field; did you mean 'max_i_ka'?",
            "c.yaml, line 13, gas.nodes.lonely: no supply reaches this node; "
            "connect it, add a supply, or set `in_service: false`",
            "c.yaml, line 16, devices.grid.name: duplicate name 'grid' "
            "(also at c.yaml, line 15, devices.grid)",
            "c.yaml, line 17, devices.homes.node: unknown power node 'twon'; did you mean 'town'?",
            "c.yaml, line 17, devices.homes.p_mw: must be a finite number, not NaN",
        ]
    )


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("format", 2, "reads format 1, not 2"),
        ("heat.ambient_c", -300, "at least -90"),
        ("devices.lights.p_mw", 1e300, "must be within"),
        ("devices.chp.initial_mw", 5, "above max_power_mw"),
        ("time.start", "0001-01-01", "between the years"),
        ("time.steps", 0, "greater than or equal to 1"),
        ("time.timezone", "Europe/Berln", "did you mean 'Europe/Berlin'"),
        ("devices.battery.type", "battery", "unknown device type"),
        ("devices.battery.initial_mwh", 9, "above capacity_mwh"),
        ("devices.battery.charge_efficiency", 95, "less than or equal to 1"),
        ("devices.battery.node", None, "the case has a power network"),
        ("devices.chp.min_power_mw", [0, 0, 2, 0], "above max_power_mw, 0.8 in step 3"),
        ("devices.chp.heat_efficiency", 0.9, "more than gas holds"),
        ("devices.grid.price_per_mwh", "spott", "did you mean 'spot'"),
        ("devices.grid.price_per_mwh", [1, 2], "has 2 values, but the case has 4 steps"),
        (
            "devices.lights.shift_fraction",
            "spot",
            "at most 1, but is 30 in step 1 of profile 'spot'",
        ),
        ("devices.lights.return_c", 40, "applies to heat only"),
        ("devices.radiators.p_mw", -1, "heat demand is negative"),
        ("devices.solar.profile", 0.5, "cannot be combined"),
        ("heat.pipes.heat-main.in_service", False, "cuts off radiators (27.6 MWh of heat)"),
        ("power.nodes.village.vn_kv", 0.4, "joins nodes of 10 kV and 0.4 kV"),
        ("power.nodes.substation.slack_vm_pu", None, "no reference node"),
        ("power.lines.feeder.r_ohm", math.inf, "finite"),
        ("gas.pipes.gas-main.weymouth_mw_per_bar", None, "length, diameter and roughness"),
        ("gas.nodes.gate.slack_p_bara", None, "nothing sets its pressure"),
        ("heat.nodes.homes.in_service", False, "node 'homes' is out of service"),
        ("heat.pipes.heat-main.to", "plant", "both ends"),
    ],
)
def test_a_mistake_is_named_where_it_is(path, value, words):
    problems = refusal(lambda: multinet.load("village", {path: value}))
    assert any(words in problem for problem in problems), problems


def test_gas_does_not_reach_a_node_behind_a_compressor():
    nodes = [{"name": "gate", "slack_p_bara": 5}, {"name": "town"}]
    gas = {"nodes": nodes, "compressors": [branch("town", "gate")]}
    (problem,) = refusal(lambda: case(market(1, "gas", node="gate"), gas=gas))
    assert problem.startswith("gas.nodes.town: no supply reaches")


def test_a_hub_needs_a_supply_and_has_no_nodes():
    assert "no supply of heat" in refusal(lambda: case(load(1, "heat")))[0]
    assert "without a `power` section" in refusal(lambda: case(market(1, node="sub")))[0]


def places(data, path=()):
    items = (
        data.items()
        if isinstance(data, dict)
        else enumerate(data)
        if isinstance(data, list)
        else ()
    )
    for key, value in items:
        yield (*path, key)
        yield from places(value, (*path, key))


VILLAGE = plain(multinet.load("village"))
JUNK = [
    None,
    "",
    "x",
    -1,
    0,
    1e308,
    math.nan,
    True,
    [],
    {},
    [[1]],
    {"a": 1},
    [None],
    "plant",
    "spot",
]


@given(
    st.lists(
        st.tuples(st.sampled_from(list(places(VILLAGE))), st.sampled_from(JUNK)),
        min_size=1,
        max_size=4,
    )
)
def test_any_damage_gives_a_case_or_an_input_error(damage):
    fields = copy.deepcopy(VILLAGE)
    for path, junk in sorted(damage, key=lambda each: -len(each[0])):
        owner = fields
        for key in path[:-1]:
            owner = owner[key]
        owner[path[-1]] = junk
    try:
        assert multinet.Case(**fields).time.steps == 4
    except multinet.InputError as error:
        assert all(problem.place and problem.message for problem in error.problems)
