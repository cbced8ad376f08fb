"""Schedules with transport delay against SCIP's global optimum, from models of its own.

They know only the fields that `random_case` writes. Run as a module, it compares many cases:
`python -m validation.delay_optimum 20 [KIND ...]`.
"""

import math
import sys
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

import multinet
from multinet.core.arrays import Numbers
from validation.global_optimum import CP_MJ_PER_KG_K, Optimum, compare_all, minimise
from validation.random_cases import Data

KINDS = ("fixed", "stopping", "free")
# A cycle is traced back through so many horizons.
ROUNDS = 50
# A node at a pipe with a wall has one temperature in each of so many parts of a step.
PARTS = 8


class Temperature(NamedTuple):
    """At a node, which has one between two fronts."""

    fronts: Numbers
    """In steps, from the horizon's start to its end."""
    weights: Numbers
    """By piece: of the devices' temperatures, and last a constant."""

    def at(self, times: Numbers) -> Numbers:
        pieces = self.fronts[:-1].searchsorted(times % self.fronts[-1], "right") - 1
        return np.asarray(self.weights[pieces])


def random_case(kind: str, seed: int) -> Data:
    """A line from a boiler. Odd seeds have first water. Free flows have one bare, lossless pipe."""
    rng, is_free = np.random.default_rng([KINDS.index(kind), seed]), kind == "free"
    steps, minutes = 3 if is_free else 6, int(rng.choice([5, 15, 60]))

    def drawn(low: float, high: float) -> Numbers:
        return rng.uniform(low, high, steps).round(2)

    nodes: list[Data] = [{"name": "n0", "min_supply_c": rng.choice([40, 70]), "max_supply_c": 95}]
    pipes: list[Data] = []
    devices: list[Data] = [
        {"type": "market", "name": "grid", "carrier": "power", "price_per_mwh": drawn(-40, 150)},
        {"type": "electric_boiler", "name": "boiler", "heat_node": "n0", "cop": 1,
         "max_power_mw": rng.choice([1.6, 5])},
    ]  # fmt: skip
    for at in range(1, 2 if is_free else 3):
        nodes.append({"name": f"n{at}", "min_supply_c": round(rng.uniform(55, 72))})
        pipe = {"name": f"p{at}", "from": f"n{at - 1}", "to": f"n{at}", "diameter_mm": 100}
        first = {"initial_supply_c": rng.uniform(62, 110), "initial_return_c": rng.uniform(10, 60)}
        pipes.append(
            pipe
            | (first if seed % 2 else {})
            | {"length_m": rng.choice([5, 20, 45]) * minutes * rng.uniform(0.5, 1)}
            | {"u_w_per_m_k": 0 if is_free else rng.uniform(0, 1)}
            | {"wall_j_per_m_k": rng.choice([0, 6000]) * (not is_free)}
        )
        runs = np.arange(steps) % 3 != rng.integers(3) if kind == "stopping" else 1
        load = {"type": "load", "name": f"l{at}", "carrier": "heat", "node": f"n{at}"}
        if is_free:
            devices.append(load | {"p_mw": drawn(0.8, 1.8), "return_c": 35})
        else:
            devices.append(load | {"p_mw": runs * drawn(0.3, 0.8), "flow_kg_s": runs * drawn(4, 8)})
    heat = {"transport_delay": True, "ambient_c": drawn(0, 15), "nodes": nodes, "pipes": pipes}
    time = {"steps": steps, "step_minutes": minutes}
    return {"name": kind, "currency": "EUR", "time": time, "heat": heat, "devices": devices}


def _turnovers_kg_s(case: Data, pipe: Data) -> tuple[float, float]:
    """The flows that replace a pipe's plug, and its mixed volume, in one step."""
    per_m = pipe["length_m"] / 60 / case["time"]["step_minutes"]
    water = per_m * 978 * math.pi / 4e6 * pipe["diameter_mm"] ** 2
    wall = per_m * pipe["wall_j_per_m_k"] / 1e6 / CP_MJ_PER_KG_K
    mixed = wall * min(1, math.sqrt(pipe["diameter_mm"] / pipe["length_m"]))
    return float(water + wall - mixed), float(mixed)


def _piped(
    case: Data, pipe: Data, flow_kg_s: Numbers, side: str, inlet: Temperature, parts: int
) -> Temperature:
    """Traces each moment's water back to when it entered. Each step is cut into `parts` too."""
    (turnover_kg_s, wall_kg_s), first_c = _turnovers_kg_s(case, pipe), pipe.get(f"initial_{side}_c")
    rate = (
        pipe["u_w_per_m_k"] * pipe["length_m"] / 1e6 / CP_MJ_PER_KG_K / (turnover_kg_s + wall_kg_s)
    )
    steps = len(flow_kg_s)
    edges = np.arange(-ROUNDS * steps, steps + 1)
    moved = np.append(0, np.tile(flow_kg_s, ROUNDS + 1).cumsum())
    ground_c = np.tile(case["heat"]["ambient_c"], ROUNDS + 1)
    at_edges_c = np.array([*accumulate(ground_c, lambda c, g: g + (c - g) / np.e**rate, initial=0)])

    def standing_c(times: Numbers) -> Numbers:
        step = np.floor(times).astype(int).clip(max=steps - 1) - edges[0]
        return np.asarray(
            ground_c[step] + (at_edges_c[step] - ground_c[step]) * np.exp(-rate * (times % 1))
        )

    def shifted(times: Numbers, by_kg_s: float) -> Numbers:
        return np.asarray(np.interp(np.interp(times, edges, moved) + by_kg_s, moved, edges))

    earlier = ROUNDS // 2 * steps * (first_c is None)
    left = shifted(inlet.fronts - earlier, turnover_kg_s)
    fronts = np.union1d(left % steps, np.arange(steps * parts + 1) / parts)
    points, shares = np.polynomial.legendre.leggauss(5)
    times = (fronts[:-1, None] + np.diff(fronts)[:, None] * (points + 1) / 2).ravel()
    entered = shifted(times, -turnover_kg_s)
    weights = inlet.at(entered)
    if first_c is not None:
        weights[entered < 0] = 0
        weights[entered < 0, -1] = first_c
        entered = entered.clip(0)
    weights[:, -1] -= standing_c(entered)
    weights *= np.exp(-rate * (times - entered))[:, None]
    weights[:, -1] += standing_c(times)
    weights = shares / 2 @ weights.reshape(len(fronts) - 1, len(points), -1)
    if not wall_kg_s:
        return Temperature(fronts, weights)
    constant, left = np.eye(weights.shape[1])[-1], weights.copy()
    wall = constant * (first_c or 0)
    for _ in range(ROUNDS if first_c is None else 1):
        for at, (step, span) in enumerate(zip(fronts.astype(int), np.diff(fronts), strict=False)):
            flushing = flow_kg_s[step] / wall_kg_s
            goal = (flushing * weights[at] + rate * ground_c[step] * constant) / (flushing + rate)
            change = (wall - goal) * math.expm1(-(flushing + rate) * span)
            left[at], wall = goal - change / (flushing + rate) / span, wall + change
    return Temperature(fronts, left)


def _in_parts(temperature: Temperature, parts: int) -> Temperature:
    """The mean in each part of a step, if there are several."""
    if parts == 1:
        return temperature
    edges = np.arange(temperature.fronts[-1] * parts + 1) / parts
    overlaps = np.diff(temperature.fronts.clip(edges[:-1, None], edges[1:, None]))
    return Temperature(edges, parts * overlaps @ temperature.weights)


def fixed_flow_heat_mw(case: Data, scip: Any) -> list[Any]:
    """The boiler's, by step. Fixed flows make every temperature linear in those of the devices."""
    steps, heat, loads = case["time"]["steps"], case["heat"], case["devices"][2:]
    plant, *nodes = heat["nodes"]
    fed_c = [scip.addVar(lb=plant["min_supply_c"], ub=plant["max_supply_c"]) for _ in range(steps)]
    back_c = [[scip.addVar(lb=c) for c in heat["ambient_c"]] for _ in loads]
    terms = [*fed_c, *(c for own in back_c for c in own), 1]
    flows_kg_s = np.cumsum([load["flow_kg_s"] for load in loads[::-1]], axis=0)[::-1]

    def given(device: int) -> Temperature:
        return Temperature(np.arange(steps + 1.0), np.eye(len(terms))[device * steps :][:steps])

    def mixed(own: Temperature, other: Temperature, shares: Numbers) -> Temperature:
        fronts, rest = other
        share = shares[fronts[:-1].astype(int), None]
        return Temperature(fronts, rest + share * (own.at(fronts[:-1]) - rest))

    def mean_c(temperature: Temperature, step: int) -> Any:
        weights = np.diff(temperature.fronts.clip(step, step + 1)) @ temperature.weights
        return quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True))

    walls = [pipe["wall_j_per_m_k"] for pipe in heat["pipes"]]
    parts = [PARTS if any(walls[max(at - 1, 0) : at + 1]) else 1 for at in range(len(walls) + 1)]
    supply = _in_parts(given(0), parts[0])
    for at, (node, load) in enumerate(zip(nodes, loads, strict=True)):
        supply = _piped(case, heat["pipes"][at], flows_kg_s[at], "supply", supply, parts[at + 1])
        supply = _in_parts(supply, parts[at + 1])
        for step in np.flatnonzero(flows_kg_s[at]).tolist():
            scip.addCons((node_c := mean_c(supply, step)) >= node["min_supply_c"])
            if mw_per_k := CP_MJ_PER_KG_K * load["flow_kg_s"][step]:
                scip.addCons(back_c[at][step] == node_c - load["p_mw"][step] / mw_per_k)
    back = given(len(loads))
    for at in reversed(range(len(loads))):
        back = mixed(given(at + 1), back, loads[at]["flow_kg_s"] / flows_kg_s[at].clip(1e-9))
        back = _piped(
            case,
            heat["pipes"][at],
            flows_kg_s[at],
            "return",
            _in_parts(back, parts[at + 1]),
            parts[at],
        )
    return [
        (fed_c[step] - mean_c(back, step)) * CP_MJ_PER_KG_K * flows_kg_s[0, step]
        for step in range(steps)
    ]


def free_flow_heat_mw(case: Data, scip: Any) -> list[Any]:
    """The node method: binaries say in which step the water entered that leaves as a step ends.

    Masses are in kg/s for one step, and enthalpies are those times °C, summed from the start.
    """
    steps, (plant, node), (pipe,) = (
        case["time"]["steps"],
        *map(case["heat"].get, ("nodes", "pipes")),
    )
    load, held = case["devices"][2], _turnovers_kg_s(case, pipe)[0]
    back_c, drawn = load["return_c"], load["p_mw"] / CP_MJ_PER_KG_K
    flows = [scip.addVar(ub=each / (node["min_supply_c"] - back_c)) for each in drawn]
    fed_c = [scip.addVar(lb=plant["min_supply_c"], ub=plant["max_supply_c"]) for _ in flows]
    moved = list(accumulate(flows, initial=0))

    def passed(earlier: list[tuple[Any, Any]], inflows_c: list[Any]) -> list[Any]:
        """What leaves in each step. The `earlier` parcels, of mass and °C, overfill the pipe."""
        parcels = [*earlier, *zip(flows, inflows_c, strict=True)]
        totals = []
        for step in range(steps + 1):
            gone = [scip.addVar(ub=100) for _ in parcels[: len(earlier) + step]]
            scip.addCons(quicksum(gone) == quicksum(m for m, _ in earlier) + moved[step] - held)
            for at, part in enumerate(gone):
                scip.addCons(part <= parcels[at][0])
                if at:
                    begun = scip.addVar(vtype="B")
                    scip.addCons(part <= 100 * begun)
                    scip.addCons(gone[at - 1] >= parcels[at - 1][0] - 100 * (1 - begun))
            totals.append(quicksum(part * parcels[at][1] for at, part in enumerate(gone)))
        return [totals[step + 1] - totals[step] for step in range(steps)]

    if "initial_supply_c" in pipe:
        supplied = passed([(held, pipe["initial_supply_c"])], fed_c)
        returned = passed([(held, pipe["initial_return_c"])], [back_c] * steps)
    else:  # The least flows of one horizon fill the pipe.
        supplied = passed(list(zip(flows, fed_c, strict=True)), fed_c)
        returned = [back_c * flow for flow in flows]
    for step, flow in enumerate(flows):
        scip.addCons(supplied[step] == drawn[step] + back_c * flow)
    return [CP_MJ_PER_KG_K * (flows[at] * fed_c[at] - returned[at]) for at in range(steps)]


def global_optimum(case: Data) -> Optimum:
    scip, (grid, boiler, load, *_) = Model(), case["devices"]
    scip.hideOutput()
    heat_mw = (fixed_flow_heat_mw if "flow_kg_s" in load else free_flow_heat_mw)(case, scip)
    power_mw = [scip.addVar(ub=boiler["max_power_mw"]) for _ in heat_mw]
    for power, heat in zip(power_mw, heat_mw, strict=True):
        scip.addCons(power == heat)
    per_mw = grid["price_per_mwh"] * case["time"]["step_minutes"] / 60
    return minimise(scip, quicksum(p * c for p, c in zip(power_mw, per_mw, strict=True)), 20)


def solve_both(kind: str, seed: int) -> tuple[Any, Optimum]:
    fields = random_case(kind, seed)
    return multinet.schedule(multinet.Case(**fields), time_limit=5).summary, global_optimum(fields)


if __name__ == "__main__":
    sys.exit(compare_all(solve_both, KINDS))
