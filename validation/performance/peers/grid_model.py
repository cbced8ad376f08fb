"""A year of a feeder as one batch of power-grid-model, on one thread.

`CASE PROFILES` times the batch with each of its exact methods, and prints the faster one's time.
`CASE PROFILES METHOD FOLDER` is the whole job once, with the results written as Parquet files.
"""
# mypy: disable-error-code="import-not-found"

import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from power_grid_model import LoadGenType, PowerGridModel, initialize_array

from validation.performance.peers.stopwatch import timed

METHODS = ("newton_raphson", "iterative_current")
REPEATS = 9
# Its default, in the change of a voltage. Ours is 1e-10 MW in a node's balance, and tighter.
TOLERANCE_PU = 1e-8
# What our tables hold. It is fastest when asked for columns, and for no more than are needed.
OUTPUTS = {
    "node": ["u_pu", "u_angle"],
    "line": ["p_from", "q_from", "p_to", "q_to", "i_from", "loading"],
    "sym_load": ["p", "q"],
    "source": ["p", "q"],
}


def model_of(case: dict[str, Any], loads: list[dict[str, Any]]) -> Any:
    nodes, parts = case["power"]["nodes"], dict[str, Any]()
    lines = [line for line in case["power"]["lines"] if line.get("in_service", True)]
    place = {node["name"]: at for at, node in enumerate(nodes)}

    def add(kind: str, count: int, **columns: Any) -> None:
        first, parts[kind] = sum(map(len, parts.values())), initialize_array("input", kind, count)
        for name, values in (columns | {"id": first + np.arange(count)}).items():
            parts[kind][name] = values

    add("node", len(nodes), u_rated=[1000 * node["vn_kv"] for node in nodes])
    add(
        "line",
        len(lines),
        from_node=[place[line["from"]] for line in lines],
        to_node=[place[line["to"]] for line in lines],
        r1=[line["r_ohm"] for line in lines],
        x1=[line["x_ohm"] for line in lines],
        from_status=1,
        to_status=1,
        c1=0,
        tan1=0,
        i_n=300,
    )
    at = [place[load["node"]] for load in loads]
    add("sym_load", len(loads), node=at, status=1, type=LoadGenType.const_power)
    held = next(node for node in nodes if "slack_vm_pu" in node)
    add("source", 1, node=place[held["name"]], status=1, u_ref=held["slack_vm_pu"], sk=1e20)
    return PowerGridModel(parts)


def main(case_path: str, profiles_path: str, method: str = "", folder: str = "") -> None:
    case = json.loads(Path(case_path).read_text(encoding="utf-8"))
    loads = [device for device in case["devices"] if device["type"] == "load"]
    model = model_of(case, loads)
    shares = pd.read_csv(profiles_path)[[load["profile"] for load in loads]].to_numpy()
    demand = {
        column: np.ascontiguousarray(shares * [1e6 * load[field] for load in loads])
        for column, field in (("p_specified", "p_mw"), ("q_specified", "q_mvar"))
    }
    batch = partial(
        model.calculate_power_flow,
        error_tolerance=TOLERANCE_PU,
        update_data={"sym_load": demand},
        threading=-1,
        output_component_types=OUTPUTS,
    )
    if folder:
        for kind, columns in batch(calculation_method=method).items():
            table = pd.DataFrame({str(name): values.ravel() for name, values in columns.items()})
            table.to_parquet(Path(folder, f"{kind}.parquet"))
        print("{}")
        return
    times = {each: timed(partial(batch, calculation_method=each), REPEATS) for each in METHODS}
    method = min(METHODS, key=lambda each: times[each]["wall_s"])
    lowest_pu = batch(calculation_method=method)["node"]["u_pu"].min(axis=1)
    print(json.dumps(times[method] | {"method": method, "lowest_pu": lowest_pu.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
