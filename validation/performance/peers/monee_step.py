"""One steady state of a case by monee's energy flow.

monee writes its answer back into the network, so each call gets a new one to solve.
Prints the median time, without imports and the building of the network, and the nodes' states.
"""
# mypy: disable-error-code="import-not-found"

import json
import sys
from pathlib import Path

import monee
import monee.model as mm

from validation.performance.peers.monee_devices import Plant
from validation.performance.peers.monee_networks import KELVIN, PA_PER_BAR
from validation.performance.peers.stopwatch import timed


def main(path: str, repeats: str) -> None:
    case = json.loads(Path(path).read_text(encoding="utf-8"))
    plants, results = list[Plant](), []

    def build() -> None:
        plants.append(plant := Plant(case, simulated=True))
        for rule in plant.rules:
            plant.net.constraint(rule)

    def solve() -> None:
        results.append(monee.run_energy_flow(plants[-1].net, formulation="smooth_nlp"))

    times, plant = timed(solve, int(repeats), build), plants[-1]
    assert all(result.success for result in results)
    solved = results[-1].network

    def by_node(carrier: str, kind: str, field: str) -> list[float]:
        places = (plant.nodes[kind, node["name"]] for node in case[carrier]["nodes"])
        return [mm.value(getattr(solved.node_by_id(at).model, field)) for at in places]

    states = {
        "power": by_node("power", "power", "vm_pu"),
        "gas": [pa / PA_PER_BAR for pa in by_node("gas", "gas", "pressure_pa")],
        "heat": [kelvin - KELVIN for kelvin in by_node("heat", "supply", "t_k")],
    }
    print(json.dumps(times | {"states": states}))


if __name__ == "__main__":
    main(*sys.argv[1:])
