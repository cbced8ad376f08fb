"""Designs whose money is that of their horizon, so that answers are easy to work out."""

import multinet
from tests.builders import case


def invest(field, most, cost, **fields):
    name = fields.pop("name", field.partition(".")[0])
    return {"name": name, "field": f"devices.{field}", "max": most, "cost_per_unit": cost} | fields


def option(name, cost, **changes):
    return {"name": name, "cost": cost, "set": changes}


def plan(*devices, investments=(), options=(), design=None, steps=1, minutes=60, **sections):
    """Everything lasts as long as the horizon, without interest."""
    lasting = {"lifetime_years": steps * minutes / 60 / 8760}
    tables = {"investments": investments, "options": options}
    section = {name: [lasting | row for row in rows] for name, rows in tables.items()}
    section |= {"discount_rate": 0} | (design or {})
    return case(*devices, design=section, steps=steps, minutes=minutes, **sections)


def per_horizon(result, money):
    time = result.case.time
    return money * time.steps * time.step_minutes / 60 / 8760


def designed(*devices, **fields):
    """The sizes, and the cost of the horizon. It is proved, and has passed `verify`."""
    result = multinet.design(plan(*devices, **fields), gap=1e-5)
    assert multinet.verify(result).violations == []
    assert result.summary.status == "optimal", result.summary.message
    return result.summary.sizes, per_horizon(result, result.summary.objective)
