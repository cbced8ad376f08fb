"""Switchable lines, with and without the rule that the grid is radial."""

import pytest

import multinet
from multinet.studies.exporting import exported
from tests.builders import branch, by_step, case, generator, load, market, refusal, solved
from validation.random_switching import least_cost, random_grid

GRID = market(100, node="a")
BAND = {"vn_kv": 20, "min_vm_pu": 0.9, "max_vm_pu": 1.1}
NODES = [{"name": "a", "vn_kv": 20, "slack_vm_pu": 1.0}, *({"name": n, **BAND} for n in "bc")]


def line(start, stop, ohm=1.0, **fields):
    return branch(start, stop, r_ohm=ohm, x_ohm=ohm, **{"switchable": True} | fields)


def ring(radial=True, **fields):
    """Each of b and c is best fed by its own line while it has most of the demand."""
    lines = [line("a", "b"), line("a", "c"), line("b", "c", closed=False)]
    return {"radial": radial, "nodes": NODES, "lines": [each | fields for each in lines]}


def open_lines(result):
    table = result.tables["power_lines"]
    return [" ".join(rows[rows["closed"] == 0]["line"]) for _, rows in table.groupby("step")]


# In step 2, what c feeds covers b's demand, so it is best not sent round by a.
SHIFTING = load([2, 2], name="at-b", node="b"), load([2, -1.9], name="at-c", node="c")


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_the_optimum_and_its_bound_are_those_of_enumeration(seed):
    grid = random_grid(seed, steps=1 + seed % 2)
    result, least = multinet.schedule(grid, gap=1e-4), least_cost(grid)
    assert multinet.verify(result)
    assert result.summary.bound <= least + 1e-6 * abs(least)
    assert result.summary.objective == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, ["b-c", "a-c"]),
        ({"cost_per_move": 10}, ["b-c", "b-c"]),
        ({"max_moves_per_day": 0}, ["b-c", "b-c"]),
        ({"set_once": True}, ["b-c", "b-c"]),
    ],
)
def test_the_tree_follows_the_flows_as_far_as_its_rules_allow(fields, expected):
    result = solved(GRID, *SHIFTING, steps=2, power=ring(**fields))
    assert open_lines(result) == expected
    assert open_lines(multinet.simulate(result.case, dispatch=result)) == expected


def test_a_generator_and_an_idle_ring_are_no_excuse_for_an_island():
    # Cut off, b, c and d would have as many closed lines as a tree, and no charging from a.
    lines = [line("a", "b", c_nf=20_000), line("b", "c"), line("c", "d"), line("d", "b")]
    power = {"radial": True, "nodes": [*NODES, {"name": "d", **BAND}], "lines": lines}
    unit = generator(node="b", max_mw=1, cost_per_mwh=0)
    result = solved(market(100, node="a", max_sell_mw=0), unit, load(0.5, node="b"), power=power)
    assert open_lines(result)[0] in ("b-c", "c-d", "d-b")


def test_a_meshed_grid_opens_the_line_that_its_loop_would_overload():
    power = ring(radial=False, closed=True)
    power["lines"][2]["max_i_ka"] = 0.01
    result = solved(GRID, load(6, node="b"), power=power)
    assert open_lines(result) in (["b-c"], ["a-c"])


def test_a_coupler_without_impedance_joins_a_busbar_to_the_cheaper_reference():
    nodes = [*NODES[:2], {**NODES[0], "name": "c"}]
    couplers = [line("a", "b", ohm=0), line("c", "b", ohm=0, closed=False)]
    power = {"radial": True, "nodes": nodes, "lines": couplers}
    other = market([120, 80], name="other", node="c")
    result = solved(GRID, other, load(1, node="b"), steps=2, power=power)
    assert open_lines(result) == ["c-b", "a-b"]
    assert result.summary.objective == pytest.approx(100 + 80)


def test_a_tie_takes_over_from_a_line_that_fails():
    power = ring(cost_per_move=10)
    power["lines"][0]["availability"] = [1, 0]
    result = solved(GRID, load([2, 2], node="b"), steps=2, power=power)
    assert by_step(result, "power_lines", "closed", line="b-c").tolist() == [0, 1]


def test_windows_go_on_from_the_positions_that_they_leave():
    whole = case(
        GRID,
        load(2, name="at-b", node="b"),
        load(-1.9, node="c"),
        steps=2,
        power=ring(cost_per_move=0.1),
    )
    result = multinet.schedule(whole, window_h=1, gap=1e-5)
    assert multinet.verify(result)
    assert open_lines(result) == ["a-c", "a-c"]
    assert result.summary.costs["line b-c"] == pytest.approx(0.1)


def test_scenarios_can_share_the_tree():
    scenarios = [
        {"name": name, "probability": 0.5, "profiles": {"demand": [p_mw]}}
        for name, p_mw in (("draws", 2), ("feeds", -1.9))
    ]
    uncertainty = {"scenarios": scenarios, "first_stage": ["switching"]}
    loads = load(2, name="at-b", node="b"), load("demand", node="c")
    result = solved(GRID, *loads, power=ring(), profiles={"demand": [1]}, uncertainty=uncertainty)
    assert open_lines(result) == ["b-c b-c"]


def test_open_lines_are_open_in_the_export_and_the_report(tmp_path):
    result = solved(GRID, *SHIFTING, steps=2, power=ring())
    switches = exported(result, 2)[0].switch
    assert (switches["element"].tolist(), switches["closed"].any()) == ([1, 1], False)
    result.write(tmp_path / "out")
    assert "dotted while it is switched out" in (tmp_path / "out" / "report.html").read_text()


def test_a_simulation_lists_a_loop_as_a_broken_limit():
    summary = multinet.simulate(case(GRID, load(1, node="b"), power=ring(closed=True))).summary
    assert ["power.radial" in each.message for each in summary.violations] == [True]


@pytest.mark.parametrize(
    ("power", "message"),
    [
        (ring(switchable=False, closed=True), "closes a loop or joins two references"),
        (ring(radial=False, r_ohm=0, x_ohm=0), "would close a ring"),
        (ring(closed=False), "no reference node reaches it"),
        (ring(min_angle_degree=1), "must allow an angle of 0"),
    ],
)
def test_a_faulty_layout_is_refused(power, message):
    assert message in refusal(lambda: case(GRID, load(1, node="b"), power=power))[0]
