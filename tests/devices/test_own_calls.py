"""A user's device that makes a call twice, or ties two steps together."""

from typing import Any

import numpy as np
import pytest

import multinet
from tests.builders import (
    branch,
    by_step,
    case,
    device,
    flow,
    load,
    market,
    near,
    refusal,
    simulated,
    solved,
    state,
)

RELATIONS = {}


class Custom(multinet.Device):
    """States the relations that a test left under its name."""

    type = "custom"

    carrier: Any = "power"
    node: str | None = None

    def terminals(self):
        return [multinet.Terminal(self.carrier, "node", supplies=True)]

    def relate(self, scope):
        RELATIONS[self.name](scope)


def custom(relate, **fields):
    RELATIONS[relate.__name__] = relate
    return device("custom", relate.__name__, **fields)


def twice(scope):
    output_mw = scope.flow("power", 0.0, 9.0)
    for price, co2_t_per_mwh, share, most_mw in ((10, 0.1, 0.25, 2.0), (15, 0.2, 0.75, 3.0)):
        scope.energy_cost("fuel", price, output_mw)
        scope.emit(co2_t_per_mwh, output_mw)
        scope.inject("power", None, feed_mw=share * output_mw)
        scope.at_most("its rating", output_mw, most_mw)


def test_costs_emissions_and_injections_add_up_and_each_relation_holds():
    """It costs 10 + 15 + 0.3 × 20 = 31 for each MWh, so it beats only the second hour's price."""
    result = solved(custom(twice), market([30, 40]), load(5), steps=2, co2={"price_per_t": 20})
    assert flow(result, "twice") == near([0, 2])
    assert by_step(result, "costs", "cost", device="twice", term="fuel") == near([0, 50])
    assert (result.summary.objective, result.summary.co2_t) == near([150 + 120 + 62, 0.6])
    assert result.summary.bound == near(332)


def test_they_add_up_in_a_simulation():
    result = simulated(custom(twice, setpoint_mw=2), market(30), load(5))
    assert (result.summary.objective, result.summary.co2_t) == near([90 + 50, 0.6])


HEAT = {
    "ambient_c": 10,
    "nodes": [{"name": "a", "max_supply_c": 90}, {"name": "b"}],
    "pipes": [branch("a", "b", length_m=100, u_w_per_m_k=0)],
}


def with_two_heat_injections(**second):
    def heater(scope):
        heat_mw = scope.flow("heat", 0.0, 9.0)
        scope.energy_cost("fuel", 10, heat_mw)
        scope.inject("heat", "a", feed_mw=heat_mw / 2, supply_c=80)
        scope.inject("heat", **{"node": "a", "supply_c": 80} | second, feed_mw=heat_mw / 2)

    return custom(heater, carrier="heat", node="a"), load(2, "heat", node="b", return_c=40)


def test_two_injections_of_heat_are_one_flow_of_water():
    result = solved(*with_two_heat_injections(), heat=HEAT)
    assert state(result, "heater", "flow_kg_s") == near([2e6 / 4182 / 40])


@pytest.mark.parametrize("second", [{"supply_c": 70}, {"node": "b"}])
@pytest.mark.parametrize("study", [multinet.schedule, multinet.simulate])
def test_two_flows_of_water_are_refused(study, second):
    (problem,) = refusal(lambda: study(case(*with_two_heat_injections(**second), heat=HEAT)))
    assert problem.startswith("device heater: it has one flow of water")


@pytest.mark.parametrize("study", [multinet.schedule, multinet.simulate])
@pytest.mark.parametrize("call", ["variable", "binary", "flow"])
def test_two_decisions_of_one_name_are_refused(study, call):
    name = "power" if call == "flow" else "level"

    def forgetful(scope):
        first, second = (getattr(scope, call)(name, 0.0, 1.0) for _ in range(2))
        scope.inject("power", None, feed_mw=first + second)

    (problem,) = refusal(lambda: study(case(custom(forgetful), market(30), load(5))))
    assert problem.startswith(f"device forgetful: it has two decisions named `{name}")


def test_products_may_share_a_name_with_each_other_and_with_a_decision():
    """10 x² + 10 x² rises by the market's 40 at x = 1."""

    def squares(scope):
        output_mw = scope.flow("power", 0.0, 3.0)
        first, second = (scope.product("wear", output_mw, output_mw) for _ in range(2))
        wear = scope.variable("wear", 0.0, 18.0)
        scope.equal("wear", wear, first + second)
        scope.cost("wear", 10, wear)
        scope.inject("power", None, feed_mw=output_mw)

    result = solved(custom(squares), market(40), load(5))
    assert (result.summary.objective, *state(result, "squares", "wear")) == near([180, 2], 1e-3)


# Each is the product of the outputs in two steps, once over the horizon.
ACROSS_STEPS = {
    "rolled": lambda scope, mw: scope.product("both", mw, np.roll(mw, 1)) / 2,
    "scaled": lambda scope, mw: scope.product("both", 2 * mw, np.roll(mw, 1) / 4),
    "sliced": lambda scope, mw: scope.product("both", mw[1:], mw[:-1]).sum() / 2,
    "single": lambda scope, mw: scope.product("both", mw[0], mw[1]) / 2,
}


def tied(form):
    def worn(scope):
        output_mw = scope.flow("power", 0.0, 2.0)
        scope.cost("wear", 10, ACROSS_STEPS[form](scope, output_mw))
        scope.cost("strain", 10, scope.product("square", output_mw, output_mw))
        scope.inject("power", None, feed_mw=output_mw)

    return custom(worn)


@pytest.mark.parametrize("form", ACROSS_STEPS)
def test_a_product_across_two_steps_has_a_true_bound(form):
    """It saves 40 x + 35 y − 10 (x² + x y + y²), which is greatest at (1.5, 1), with 47.5."""
    result = multinet.schedule(case(tied(form), market([40, 35]), load(5), steps=2), gap=0.02)
    assert result.summary.status == "optimal" and flow(result, "worn") == near([1.5, 1], 1e-4)
    assert result.summary.bound <= 375 - 47.5 == near(result.summary.objective)
