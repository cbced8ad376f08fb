from tests.builders import case, flow, generator, load, market, near, refusal, solved


def test_quadratic_and_no_load_costs():
    unit = generator(max_mw=9, cost_per_mwh=10, quadratic_cost_per_mw2_h=5, no_load_cost_per_h=30)
    result = solved(market([50, 30]), load(6), unit, steps=2, minutes=30)
    # Its marginal cost 10 + 10 p meets the price at 4 and 2 MW, where it saves 80 and 20 an hour.
    assert flow(result, "unit") == near([4, 0], 1e-3)
    assert result.summary.objective == near((6 * 50 - 80 + 30 + 6 * 30) / 2)


def test_a_quadratic_cost_needs_a_rating():
    (message,) = refusal(lambda: case(load(1), generator(quadratic_cost_per_mw2_h=1)))
    assert "needs `max_mw`" in message


def test_a_unit_that_must_run_stays_on_but_for_an_outage():
    unit = generator(min_mw=1, max_mw=3, cost_per_mwh=90, must_run=True, availability=[1, 0])
    result = solved(market(20), unit, load(2), steps=2)
    assert flow(result, "unit") == near([1, 0])


def test_a_unit_takes_power_in_while_that_pays_and_while_it_is_on():
    costs = {"cost_per_mwh": 30, "draw_price_per_mwh": 40, "no_load_cost_per_h": 15}
    unit = generator(max_mw=3, max_draw_mw=2, **costs)
    result = solved(market([10, 34, 50], max_sell_mw=9), unit, steps=3)
    assert flow(result, "unit") == near([-2, 0, 3])
    assert result.summary.objective == near(2 * (10 - 40) + 3 * (30 - 50) + 2 * 15)
