"""Schedules with linepack against SCIP's global optimum, from a model of its own.

It knows only the fields that `random_case` writes. Run as a module, it compares many cases:
`python -m validation.linepack_optimum 20 [KIND ...]`.
"""

import math
import sys
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import Model

import multinet
from validation.global_optimum import Optimum, ScipModel, compare_all, minimise
from validation.random_cases import Data

KINDS = ("line", "held", "ring", "hill", "compressor", "regulator", "valve", "failure")
# Of the format's default gas at 10 °C.
SOUND_M2_S2, MJ_PER_KG = 101_325 / 0.78 * 283.15 / 273.15, 36 / 0.78
STEPS = 3


def _friction(pipe: Data) -> float:
    return float((2 * math.log10(3.7 * pipe["diameter_mm"] / pipe["roughness_mm"])) ** -2)


def random_case(kind: str, seed: int) -> Data:
    """Odd seeds have first pressures, and every third has two substeps.

    Friction limits both the store and the plant.
    """
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def drawn(low: float, high: float) -> list[float]:
        return [round(each, 2) for each in rng.uniform(low, high, STEPS).tolist()]

    def pipe(start: str, stop: str) -> Data:
        geometry = {"diameter_mm": int(rng.choice([150, 200])), "roughness_mm": 0.05}
        ends = {"name": f"{start}-{stop}", "from": start, "to": stop}
        return ends | geometry | {"length_m": round(rng.uniform(1500, 7000))}

    nodes: list[Data] = [{"name": name, "min_p_bara": 4, "max_p_bara": 8} for name in "abc"]
    gas: Data = {"linepack": True, "nodes": nodes, "pipes": [pipe("b", "c")], "compressors": []}
    gas["substeps"] = 2 if seed % 3 == 0 else 1
    inlet = {"name": "station", "from": "a", "to": "b", "max_flow_mw": 30}  # As `ScipModel` has.
    if kind == "compressor":
        nodes[0] = {"name": "a", "slack_p_bara": 5}
        gas["compressors"] = [inlet | {"max_ratio": 1.5, "drive": "gas", "efficiency": 0.25}]
    elif kind == "regulator":
        nodes.append({"name": "d", "min_p_bara": 4, "max_p_bara": 8})
        gas["pipes"].append(pipe("a", "d"))
        gas["regulators"] = [inlet | {"from": "d", "outlet_p_bara": 6}]
    elif kind == "valve":
        nodes.append({"name": "d", "min_p_bara": 4, "max_p_bara": 8})
        gas["pipes"] += [pipe("a", "b"), pipe("a", "d")]
        gas["valves"] = [{"name": "tie", "from": "d", "to": "c", "switchable": True}]
    else:
        gas["pipes"] += [pipe("a", "b"), *[pipe("c", "a")] * (kind in ("ring", "failure"))]
    if kind == "failure":
        gas["pipes"][-1]["availability"] = [1, 0, 1]
    if kind == "held":
        nodes[0] = {"name": "a", "slack_p_bara": 7}
    for node in nodes:
        node |= {"height_m": round(rng.uniform(0, 600))} if kind == "hill" else {}
        node |= {"initial_p_bara": round(rng.uniform(5, 6), 2)} if seed % 2 else {}
    devices = [
        {"type": "market", "name": "gas", "carrier": "gas", "node": "a", "max_buy_mw": 30,
         "price_per_mwh": drawn(15, 60)},
        {"type": "load", "name": "town", "carrier": "gas", "node": "b", "p_mw": drawn(1, 6)},
        {"type": "load", "name": "works", "carrier": "gas", "node": "c", "p_mw": drawn(1, 6)},
        {"type": "chp", "name": "chp", "gas_node": "c", "min_power_mw": 2, "max_power_mw": 9,
         "power_efficiency": 0.4, "heat_efficiency": 0.1, "start_cost": 10},
        {"type": "market", "name": "power", "carrier": "power", "max_buy_mw": 9, "max_sell_mw": 9,
         "price_per_mwh": drawn(40, 160)},
        {"type": "market", "name": "heat", "carrier": "heat", "max_buy_mw": 9, "max_sell_mw": 9,
         "price_per_mwh": drawn(5, 10)},
    ]  # fmt: skip
    time = {"steps": STEPS, "step_minutes": 30}
    return {"name": kind, "currency": "EUR", "time": time, "gas": gas, "devices": devices}


class LinepackModel(ScipModel):
    """In pressures, not their squares, and with each segment's own inflow and outflow."""

    def __init__(self, case: Data, scip: Any) -> None:
        self.nodes = {node["name"]: node for node in case["gas"]["nodes"]}
        self.bara: list[dict[Any, Any]] = []
        super().__init__(case, scip)
        first, last = self.bara[0], self.bara[-1]
        if "initial_p_bara" not in self.nodes["a"]:
            self.constrain(*(first[place] == last[place] for place in first))
            return
        lacking_mwh = self.variable(0, 1e3)
        self.constrain(lacking_mwh >= self.content_mwh(first) - self.content_mwh(last))
        self.cost += 2 * max(case["devices"][0]["price_per_mwh"]) * lacking_mwh

    def places(self, pipe: Data) -> list[Any]:
        """As the manual divides a pipe. Only the rule of resistance binds in these cases."""
        count = math.ceil(_friction(pipe) * pipe["length_m"] / pipe["diameter_mm"] * 1000 / 400)
        first, last = (
            (pipe["name"], e) if "availability" in pipe else pipe[e] for e in ("from", "to")
        )
        return [first, *((pipe["name"], at) for at in range(1, count)), last]

    def mwh_per_bar(self, pipe: Data) -> float:
        """Of one segment."""
        volume_m3 = math.pi / 4e6 * pipe["diameter_mm"] ** 2 * pipe["length_m"]
        return float(
            volume_m3 / (len(self.places(pipe)) - 1) * 1e5 / SOUND_M2_S2 * MJ_PER_KG / 3600
        )

    def content_mwh(self, bara: dict[Any, Any]) -> Any:
        return sum(
            self.mwh_per_bar(pipe) * (bara[a] + bara[b]) / 2
            for pipe in self.case["gas"]["pipes"]
            for a, b in pairwise(self.places(pipe))
        )

    def rise(self, pipe: Data) -> float:
        """The exponent by which the weight of the gas lowers p² along the whole pipe."""
        start_m, stop_m = (self.nodes[pipe[end]].get("height_m", 0) for end in ("from", "to"))
        return float(2 * 9.81 * (stop_m - start_m) / SOUND_M2_S2)

    def first_bara(self) -> dict[Any, Any]:
        bara: dict[Any, Any] = {n: node.get("initial_p_bara") for n, node in self.nodes.items()}
        for pipe in self.case["gas"]["pipes"]:
            places, rise = self.places(pipe), self.rise(pipe) or 1e-12
            bara |= {places[0]: bara[pipe["from"]], places[-1]: bara[pipe["to"]]}
            for at, place in enumerate(places[1:-1], start=1):
                bara[place] = None
                if start := bara[pipe["from"]]:
                    here = rise * at / (len(places) - 1)
                    drop = start**2 - bara[pipe["to"]] ** 2 * math.exp(rise)
                    share = math.expm1(here) / math.expm1(rise)
                    bara[place] = math.sqrt((start**2 - share * drop) / math.exp(here))
        return {place: first or self.variable(1, 10) for place, first in bara.items()}

    def gas(self, network: Data) -> None:
        """The devices give the same in each substep, or at a held pressure the mean."""
        count, fed = network["substeps"], self.net
        is_open = self.scip.addVar(vtype="B") if "valves" in network else None
        parts = []
        for _ in range(count):
            # SCIP's expressions add in place, so each substep gets copies.
            self.net = defaultdict(float, {at: 1 * mw for at, mw in fed.items() if at[0] == "gas"})
            self.substep(network, self.hours / count, is_open)
            parts.append(self.net)
        self.net = defaultdict(float, fed)
        for place in parts[0]:
            if "slack_p_bara" in self.nodes.get(place[1], ()):
                self.net[place] = sum(part[place] for part in parts)
            else:
                self.net[place] = parts[0][place]
                self.constrain(*(part[place] == 0 for part in parts[1:]))

    def substep(self, network: Data, hours: float, is_open: Any) -> None:
        self.bara = self.bara or [self.first_bara()]
        before, bara = self.bara[-1], {place: self.variable(1, 10) for place in self.bara[0]}
        self.bara.append(bara)
        super().gas(network | {"pipes": []})
        for valve in network.get("valves", []):
            self.link(valve["from"], valve["to"], is_open)
        for pipe in network["pipes"]:
            for end in ("from", "to") if "availability" in pipe else ():
                step = (len(self.bara) - 2) // network["substeps"]
                self.link(pipe[end], (pipe["name"], end), pipe["availability"][step])
            places, diameter_m = self.places(pipe), pipe["diameter_mm"] / 1000
            rise, length_m = (x / (len(places) - 1) for x in (self.rise(pipe), pipe["length_m"]))
            bar_per_mw = 1e-5 / MJ_PER_KG / (math.pi / 4 * diameter_m**2)
            resistance = _friction(pipe) * length_m / diameter_m * SOUND_M2_S2 * bar_per_mw**2
            resistance *= math.expm1(rise) / rise if rise else 1.0
            half = self.mwh_per_bar(pipe) / 2 / hours
            for a, b in pairwise(places):
                flow = self.variable(-100, 100)
                drop = bara[a] ** 2 - math.exp(rise) * bara[b] ** 2
                self.constrain(drop == resistance * flow * abs(flow))
                self.net["gas", a] -= flow + half * (bara[a] - before[a])
                self.net["gas", b] += flow - half * (bara[b] - before[b])

    def link(self, a: Any, b: Any, is_open: Any) -> None:
        flow, drop = self.variable(-100, 100), self.bara[-1][a] - self.bara[-1][b]
        for sign in (1, -1):
            self.constrain(sign * flow <= 100 * is_open, sign * drop <= 10 * (1 - is_open))
        self.net["gas", a] -= flow
        self.net["gas", b] += flow

    def squared_variables(self, nodes: list[Data], quantity: str) -> dict[str, Any]:
        """Those with which the steady model states the compressors and regulators."""
        squared = super().squared_variables(nodes, quantity)
        self.constrain(*(self.bara[-1][name] ** 2 == squared[name] for name in squared))
        return squared


def solve_both(kind: str, seed: int) -> tuple[Any, Optimum]:
    fields = random_case(kind, seed)
    model = LinepackModel(fields, Model())
    return multinet.schedule(multinet.Case(**fields)).summary, minimise(model.scip, model.cost, 20)


if __name__ == "__main__":
    sys.exit(compare_all(solve_both, KINDS))
