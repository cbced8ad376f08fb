"""Steps of `medc` in pandapower and pandapipes, one after the other.

Reads the networks and each node's injections, and prints a step's time and the nodes' states.
"""

import json
import math
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandapipes
import pandapower

Data = dict[str, Any]
Step = Callable[[int], Any]
KELVIN, AIR_BAR = 273.15, 1.01325
WATER = {"density": 975, "viscosity": 4e-4, "heat_capacity": 4182}
KG_S_PER_MW, GAS_DIAMETER_M, GAS_ROUGHNESS_MM = 0.78 / 36, 0.15, 0.1


def power(data: Data) -> Step:
    net, network = pandapower.create_empty_network(), data["case"]["power"]
    bus = {node["name"]: pandapower.create_bus(net, node["vn_kv"]) for node in network["nodes"]}
    pandapower.create_ext_grid(net, bus[network["nodes"][0]["name"]])
    for line in network["lines"]:
        ends = bus[line["from"]], bus[line["to"]]
        pandapower.create_line_from_parameters(net, *ends, 1, line["r_ohm"], line["x_ohm"], 0, 1)
    pandapower.create_sgens(net, list(bus.values()), 0.0)
    pandapower.runpp(net)

    def step(at: int) -> Any:
        net.sgen["p_mw"], net.sgen["q_mvar"] = data["power_mw"][at], data["power_mvar"][at]
        pandapower.runpp(net, init="results")
        return net.res_bus["vm_pu"].tolist()

    return step


def gas(data: Data) -> Step:
    network = data["case"]["gas"]
    # Next to no viscosity leaves the rough pipe's friction, for which medc's constants stand.
    constants = {"density": 0.78, "viscosity": 1e-9, "heat_capacity": 2200, "molar_mass": 17.5}
    fluid = pandapipes.create_constant_fluid(
        "gas", "gas", compressibility=1, der_compressibility=0, **constants
    )
    net, junction = pandapipes.create_empty_network(fluid=fluid), {}
    for node in network["nodes"]:
        junction[node["name"]] = at = pandapipes.create_junction(net, 6, KELVIN + 10)
        if "slack_p_bara" in node:
            pandapipes.create_ext_grid(net, at, node["slack_p_bara"] - AIR_BAR, KELVIN + 10)
    friction = (2 * math.log10(3710 * GAS_DIAMETER_M / GAS_ROUGHNESS_MM)) ** -2
    j_per_kg = 101_325 / 0.78 * (KELVIN + 10) / KELVIN
    for pipe in network["pipes"]:
        flux = pipe["weymouth_mw_per_bar"] * KG_S_PER_MW / 1e5 / (math.pi / 4 * GAS_DIAMETER_M**2)
        length_km = GAS_DIAMETER_M / (friction * j_per_kg * flux**2) / 1000
        ends = junction[pipe["from"]], junction[pipe["to"]]
        pandapipes.create_pipe_from_parameters(
            net, *ends, length_km, 1000 * GAS_DIAMETER_M, k_mm=GAS_ROUGHNESS_MM
        )
    held_bara = {node["name"]: node.get("slack_p_bara") for node in network["nodes"]}
    for each in network["compressors"]:
        ends, ratio = (junction[each["from"]], junction[each["to"]]), each["setpoint_ratio"]
        if inlet_bara := held_bara[each["from"]]:
            # Between two held pressures, its compressor often ends up idle with the flow reversed.
            pandapipes.create_pressure_control(net, *ends, ends[1], ratio * inlet_bara - AIR_BAR)
        else:
            pandapipes.create_compressor(net, *ends, ratio)
    pandapipes.create_sources(net, list(junction.values()), 0.0)

    def step(at: int) -> Any:
        net.source["mdot_kg_per_s"] = [KG_S_PER_MW * mw for mw in data["gas_mw"][at]]
        pandapipes.pipeflow(net, max_iter_hyd=100)
        return (net.res_junction["p_bar"] + AIR_BAR).tolist()

    return step


def heat(data: Data) -> Step:
    """The second source is given our flow, which spares pandapipes the search for it."""
    network = data["case"]["heat"]
    water = pandapipes.create_constant_fluid("water", "liquid", **WATER)
    net = pandapipes.create_empty_network(fluid=water)
    names, hot_k, cold_k = [node["name"] for node in network["nodes"]], KELVIN + 90, KELVIN + 40
    supply, back = (
        {n: pandapipes.create_junction(net, 10, k) for n in names} for k in (hot_k, cold_k)
    )
    for pipe in network["pipes"]:
        wall = {"k_mm": pipe["roughness_mm"], "text_k": KELVIN + network["ambient_c"]}
        wall["u_w_per_m2k"] = pipe["u_w_per_m_k"] / (math.pi * pipe["diameter_mm"] / 1000)
        for side in (supply, back):
            sizes = pipe["length_m"] / 1000, pipe["diameter_mm"]
            pandapipes.create_pipe_from_parameters(
                net, side[pipe["from"]], side[pipe["to"]], *sizes, **wall
            )
    slack, second = data["heat_sources"]
    pandapipes.create_circ_pump_const_pressure(net, back[slack], supply[slack], 20, 12, hot_k)
    pandapipes.create_circ_pump_const_mass_flow(
        net, back[second], supply[second], None, 1, hot_k, type="t"
    )
    for node in data["heat_loads"]:
        pandapipes.create_heat_consumer(net, supply[node], back[node], qext_w=1e5, treturn_k=cold_k)

    def step(at: int) -> Any:
        net.heat_consumer["qext_w"] = [-1e6 * mw for mw in data["heat_mw"][at]]
        net.circ_pump_mass["mdot_flow_kg_per_s"] = data["second_kg_s"][at]
        pandapipes.pipeflow(net, mode="bidirectional", iter=100)
        return (net.res_junction["t_k"][list(supply.values())] - KELVIN).tolist()

    return step


def main(path: str) -> None:
    """A step that fails is not timed."""
    data, states = json.loads(Path(path).read_text(encoding="utf-8")), {}
    mean = {"wall_s": 0.0, "cpu_s": 0.0}
    for build in (power, gas, heat):
        step, walls_s, cpus_s, found = build(data), [], [], []
        step(0)  # Lets numba compile.
        for at in range(len(data["power_mw"])):
            wall_s, cpu_s = time.perf_counter(), time.process_time()
            try:
                found.append(step(at))
                walls_s.append(time.perf_counter() - wall_s)
                cpus_s.append(time.process_time() - cpu_s)
            except pandapipes.PipeflowNotConverged:
                found.append([math.nan] * len(data["case"][build.__name__]["nodes"]))
        mean["wall_s"] += statistics.mean(walls_s)
        mean["cpu_s"] += statistics.mean(cpus_s)
        states[build.__name__] = found
    print(json.dumps(mean | {"states": states}))


if __name__ == "__main__":
    main(sys.argv[1])
