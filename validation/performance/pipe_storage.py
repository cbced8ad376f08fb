"""Times linepack and transport delay, each against the same case in a steady state."""

import tempfile
from collections.abc import Iterator

import numpy as np

import multinet
from validation.performance.cases import YEAR, write_with_csv
from validation.performance.timing import Bench, Row, scheduled, time_simulate_calls
from validation.towns.generator import town

LINEPACK, DELAY = "gas.linepack", "heat.transport_delay"
MAX_GROWTH, GAP = 5, 0.01
# Beyond the goal, so that the benchmark ends.
MOST_GROWTH = 4 * MAX_GROWTH


def steady_days() -> dict[str, multinet.Case]:
    """Each in 96 steps."""
    days = {
        "`long-mains`": multinet.load("long-mains"),
        "a town of 20 nodes": multinet.Case(**town(1, 20, "winter", 15)),
    }
    return {name: day.with_changes({LINEPACK: False, DELAY: False}) for name, day in days.items()}


def year_of(day: multinet.Case) -> multinet.Case:
    """In hours. Each day has every profile scaled by its own seeded factor, but for comfort."""
    rng, profiles = np.random.default_rng(0), {}
    for name, values in day.profiles.items():
        factors = rng.uniform(1 if name == "comfort" else 0.8, 1, YEAR // 24)
        profiles[name] = (
            np.outer(factors, np.reshape(values, (24, -1)).mean(axis=1)).ravel().round(4)
        )
    return day.with_changes({"time.steps": YEAR, "time.step_minutes": 60, "profiles": profiles})


def _years(bench: Bench, switch: str) -> Iterator[Row]:
    for name, day in steady_days().items():
        steady = year_of(day)
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = (
                time_simulate_calls(write_with_csv(case, folder), bench.repeats(3))
                for case in (steady.with_changes({switch: True}), steady)
            )
        yield Row(
            f"A year of {name} with `{switch}`, a call", "Steady", ours, theirs, 1 / MAX_GROWTH
        )


def _days(switch: str) -> Iterator[Row]:
    for name, day in steady_days().items():
        with tempfile.TemporaryDirectory() as folder:
            steady = str(write_with_csv(day, folder)), f"--gap={GAP}"
            theirs = scheduled(*steady)[0]
            limit = f"--time-limit={MOST_GROWTH * theirs.wall_s:.0f}"
            ours, summary = scheduled(*steady, f"--set={switch}=true", limit)
        note = (
            f"A gap of {summary['gap']:.2%}." if summary["gap"] is not None else summary["message"]
        )
        work = f"96 steps of {name} with `{switch}`, to {GAP:.0%}"
        yield Row(
            work, "Steady", ours, theirs, 1 / MAX_GROWTH, note, summary["status"] == "optimal"
        )


def linepack_years(bench: Bench) -> Iterator[Row]:
    return _years(bench, LINEPACK)


def linepack_days(bench: Bench) -> Iterator[Row]:
    return _days(LINEPACK)


def delay_years(bench: Bench) -> Iterator[Row]:
    return _years(bench, DELAY)


def delay_days(bench: Bench) -> Iterator[Row]:
    return _days(DELAY)
