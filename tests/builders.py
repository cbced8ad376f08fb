"""Short ways to write small cases and to read their results."""

import numpy as np
import pytest

import multinet


def device(kind, name, **fields):
    return {"type": kind, "name": name, **fields}


def market(price, carrier="power", name=None, **fields):
    name = name or f"{carrier}-market"
    return device("market", name, carrier=carrier, price_per_mwh=price, **fields)


def load(p_mw, carrier="power", name=None, **fields):
    return device("load", name or f"{carrier}-load", carrier=carrier, p_mw=p_mw, **fields)


def generator(carrier="power", name="unit", **fields):
    return device("generator", name, carrier=carrier, **fields)


def branch(start, stop, **fields):
    return {"name": f"{start}-{stop}", "from": start, "to": stop, **fields}


def case(*devices, steps=1, minutes=60, **sections):
    time = {"steps": steps, "step_minutes": minutes}
    fields = {"name": "test", "currency": "EUR", "time": time, "devices": list(devices)}
    return multinet.Case(**fields | sections)


def solved(*devices, **fields):
    """Every schedule that a test looks at has also passed `verify`."""
    result = multinet.schedule(case(*devices, **fields), gap=1e-5)
    assert multinet.verify(result).violations == []
    return result


def by_step(result, table, column, **where):
    rows = result.tables[table]
    for label, value in where.items():
        rows = rows[rows[label] == value]
    assert len(rows) == result.case.time.steps
    return rows[column].to_numpy()


def flow(result, name, carrier="power"):
    return by_step(result, "dispatch", "p_mw", device=name, carrier=carrier)


def state(result, name, which):
    return by_step(result, "states", "value", device=name, state=which)


def near(expected, tolerance=1e-5):
    return pytest.approx(np.asarray(expected, dtype=float), rel=tolerance, abs=tolerance)


def refusal(make):
    with pytest.raises(multinet.InputError) as caught:
        make()
    return [str(problem) for problem in caught.value.problems]


def simulated(*devices, **fields):
    """Every simulation that a test looks at has converged and passed `verify`."""
    result = multinet.simulate(case(*devices, **fields))
    assert result.summary.status == "converged", result.summary.violations
    assert multinet.verify(result).violations == []
    return result


def no_state(*devices, **fields):
    summary = multinet.simulate(case(*devices, **fields)).summary
    assert summary.status == "infeasible"
    return [str(violation) for violation in summary.violations]


def scenarios(*rows, **fields):
    """The section `uncertainty`, from pairs of a probability and profiles."""
    table = [
        {"name": f"s{number}", "probability": probability, "profiles": profiles}
        for number, (probability, profiles) in enumerate(rows, start=1)
    ]
    return {"scenarios": table, **fields}


def by_scenario(result, table, column, **where):
    rows = result.tables[table]
    for label, value in where.items():
        rows = rows[rows[label] == value]
    return rows[column].to_numpy().reshape(-1, result.case.time.steps)
