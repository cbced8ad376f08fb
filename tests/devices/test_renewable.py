"""Wind and PV curves and a renewable's costs, against arithmetic."""

import pytest

import multinet
from tests.builders import case, device, flow, load, market, near, refusal, simulated, solved, state

TABLE = "wind_speed_m_s,power_mw\n3,0\n5,0.4\n11,2\n20,1.5\n"


def plant(**fields):
    return device("renewable", "plant", **fields)


def given_mw(steps, **fields):
    return flow(simulated(plant(**fields), market(1), load(9), steps=steps), "plant")


def test_the_quadratic_wind_curve():
    turbine = {"max_mw": 2, "cut_in_m_s": 3, "rated_m_s": 11, "cut_out_m_s": 25}
    found_mw = given_mw(4, wind_speed_m_s=[2, 7, 24, 25], wind_curve="quadratic", **turbine)
    assert found_mw == near([0, 2 * (49 - 9) / (121 - 9), 2, 0])


def test_pv_is_quadratic_below_its_knee_and_flat_above_its_rated_irradiance():
    panels = {"max_mw": 2, "knee_w_per_m2": 150, "rated_w_per_m2": 800}
    found_mw = given_mw(3, irradiance_w_per_m2=[60, 400, 900], **panels)
    assert found_mw == near([2 * 60**2 / (800 * 150), 1, 2])


def test_a_makers_table_comes_from_a_file_and_goes_into_the_result(tmp_path):
    (table := tmp_path / "turbine.csv").write_text(TABLE)
    turbine = plant(wind_speed_m_s=[2, 4, 8, 20, 21], power_curve=str(table))
    solved(turbine, market(1), load(9), steps=5).write(tmp_path / "out")
    table.write_text(TABLE.replace("0.4", "much"))
    assert flow(multinet.read_result(tmp_path / "out"), "plant") == near([0, 0.2, 1.2, 1.5, 0])
    (problem,) = refusal(lambda: case(turbine, steps=5))
    assert "turbine.csv, line 3, devices.plant.power_curve.row 2.power_mw: must be a" in problem


def test_it_is_curtailed_only_where_that_costs_less_than_running():
    """Running costs 2 and saves 10 of curtailment, so it stops below a price of −8."""
    costly = plant(max_mw=3, maintenance_cost_per_mwh=2, curtailment_cost_per_mwh=10)
    result = solved(costly, market([-7, -9]), load(2), steps=2)
    assert flow(result, "plant") == near([2, 0])
    assert result.summary.costs["plant"] == near(2 * 2 + (1 + 3) * 10)


def test_a_larger_plant_is_worth_the_power_that_it_saves_less_what_it_would_curtail():
    costly = plant(max_mw=3, curtailment_cost_per_mwh=[10, 10, 0])
    result = solved(costly, market(50), load([9, 1, 1]), steps=3)
    assert state(result, "plant", "curtailed_mw") == near([0, 2, 2])
    (limit,) = result.summary.binding_limits
    assert (limit.path, limit.worth) == ("devices.plant.max_mw", near(50 - 10))


POINTS = [{"wind_speed_m_s": speed, "power_mw": 1} for speed in (3, 9)]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"wind_speed_m_s": 5, "power_curve": POINTS[::-1]}, "must rise, but does not in row 2"),
        ({"wind_speed_m_s": 5, "power_curve": POINTS[:1]}, "needs at least two points"),
        ({"wind_speed_m_s": 5, "power_curve": POINTS, "rated_m_s": 9}, "cannot be combined"),
        ({"power_curve": POINTS}, "has no effect without `wind_speed_m_s`"),
        ({"max_mw": 1, "irradiance_w_per_m2": 5, "knee_w_per_m2": 1500}, "above the rated"),
    ],
)
def test_a_faulty_curve_is_refused(fields, cause):
    (problem,) = refusal(lambda: case(plant(**fields)))
    assert cause in problem
