"""Times `simulate` on a year of `medc`, beside pandapower and pandapipes in a loop.

`python -m validation.simulation_benchmark PYTHON`, with the Python of the peers' environment.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import multinet
from multinet.case.case import to_yaml
from multinet.case.document import plain
from validation.benchmark import measure

YEAR, SAMPLE, REPEATS = 8760, 60, 3
LEAST_SPEEDUP, MOST_MB, MOST_GROWTH = 100, 1000, 15
_LABELS = ("name", "from", "to", "node", "power_node", "gas_node", "heat_node")


def many_days(steps: int) -> multinet.Case:
    """Each day is medc's, with every profile scaled by its own seeded factor."""
    medc, rng, days = multinet.load("medc"), np.random.default_rng(0), -(-steps // 24)
    profiles = {
        name: np.outer(rng.uniform(0.8, 1, days), day).ravel()[:steps].round(4)
        for name, day in medc.profiles.items()
    }
    return medc.with_changes({"time.steps": steps, "profiles": profiles})


def tenfold(case: multinet.Case) -> multinet.Case:
    """Ten copies in a chain, so each carrier is one network, and one slack closes all the heat."""
    data = plain(case)
    heat_mw = 6.6 * np.array(case.profiles["heat-demand"]) - 3.05
    links: dict[str, tuple[str, str, dict[str, float]]] = {
        "power": ("lines", "b2", {"r_ohm": 1, "x_ohm": 1}),
        "gas": ("pipes", "g3", {"weymouth_mw_per_bar": 2}),
        "heat": ("pipes", "h30", {"length_m": 200, "diameter_mm": 200, "u_w_per_m_k": 0.4}),
    }
    for owner in (data, *(data[carrier] for carrier in links)):
        for table, rows in owner.items():
            if isinstance(rows, list):
                owner[table] = [
                    row | {key: f"{row[key]}/{copy}" for key in _LABELS if key in row}
                    for copy in range(10)
                    for row in rows
                ]
    for device in data["devices"]:
        if device.get("slack") and not device["name"].endswith("/0"):
            device |= {"slack": False, "setpoint_mw": (heat_mw - 0.2) / device["cop"]}
    for carrier, (table, node, fields) in links.items():
        ends = ((f"{node}/{copy}", f"{node}/{copy + 1}") for copy in range(9))
        data[carrier][table] += [{"name": a + b, "from": a, "to": b, **fields} for a, b in ends]
    return multinet.Case(**data)


def seconds(case: multinet.Case) -> float:
    def once() -> float:
        started = time.perf_counter()
        assert multinet.simulate(case).summary.status == "converged"
        return time.perf_counter() - started

    return statistics.median(once() for _ in range(REPEATS))


def peer_seconds(case: multinet.Case, python: str) -> float:
    """For one step. Prints how far the peers' lowest states are from ours."""
    steps = np.linspace(1, YEAR, SAMPLE).astype(int)
    tables = {name: t[t["step"].isin(steps)] for name, t in multinet.simulate(case).tables.items()}
    dispatch, states = tables["dispatch"], tables["states"]
    loads = [d for d in plain(case)["devices"] if d["type"] == "load" and d["carrier"] == "heat"]

    def by_node(carrier: str, column: str) -> Any:
        rows = dispatch[dispatch["carrier"] == carrier].pivot_table(column, "step", "node", "sum")
        nodes = [node.name for node in getattr(case, carrier).nodes]
        return rows.reindex(columns=nodes, fill_value=0.0).to_numpy().tolist()

    heats = dispatch[dispatch["carrier"] == "heat"].pivot_table("p_mw", "step", "device")
    data = {
        "case": {carrier: plain(getattr(case, carrier)) for carrier in ("power", "gas", "heat")},
        "power_mw": by_node("power", "p_mw"),
        "power_mvar": by_node("power", "q_mvar"),
        "gas_mw": by_node("gas", "p_mw"),
        "heat_sources": ["h30", "h1"],
        "heat_loads": [load["node"] for load in loads],
        "heat_mw": heats[[load["name"] for load in loads]].to_numpy().tolist(),
        "second_kg_s": states.query("device == 'chp' and state == 'flow_kg_s'")["value"].tolist(),
    }
    command = [python, "-P", str(Path(__file__).with_name("peers.py"))]
    printed = subprocess.run(
        command, input=json.dumps(data), stdout=subprocess.PIPE, text=True, check=True
    )
    report = json.loads(printed.stdout.splitlines()[-1])
    for carrier, column in (("power", "vm_pu"), ("gas", "p_bara"), ("heat", "supply_c")):
        errors = abs(
            tables[f"{carrier}_nodes"].groupby("step")[column].min() - report[carrier]["lowest"]
        )
        print(
            f"peer, {carrier}: {1000 * report[carrier]['seconds']:.1f} ms a step;",
            f"its lowest {column} is typically {errors.median():.1g} from ours;",
            f"it failed in {errors.isna().sum()} of {SAMPLE}",
        )
    return float(sum(each["seconds"] for each in report.values()))


def main(python: str) -> int:
    year = many_days(YEAR)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.yaml").write_text(to_yaml(year), encoding="utf-8")
        command = "-m", "multinet", "simulate", folder, f"--out={folder}/out", "--no-report"
        whole = {
            name: measure(*command, *flag)
            for name, flag in (("CSV", []), ("Parquet", ["--parquet"]))
        }
    ours_s, peers_s = seconds(year), YEAR * peer_seconds(year, python)
    print(f"a year: {ours_s:.2f} s against {peers_s:.0f} s, {peers_s / ours_s:.0f} times faster")
    for name, used in whole.items():
        print(f"as a whole command, to {name}: {used.wall_s:.1f} s, {used.peak_mb:.0f} MB")
    quarter = many_days(YEAR // 4)
    growth = seconds(tenfold(quarter)) / seconds(quarter)
    print(f"ten times the network, {YEAR // 4} steps: {growth:.1f} times as long")
    peak_mb = max(used.peak_mb for used in whole.values())
    return int(peers_s / ours_s < LEAST_SPEEDUP or peak_mb > MOST_MB or growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
