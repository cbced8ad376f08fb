"""A design on hubs in PyPSA, solved by HiGHS. `CASE` is a multinet case as JSON.

It takes only the fields that `planning.hub_case` uses, and prints the cost and the sizes.
"""
# mypy: disable-error-code="import-not-found"

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pypsa

Data = dict[str, Any]


def network_of(case: Data) -> Any:
    network, rate = pypsa.Network(), case["design"]["discount_rate"]
    network.set_snapshots(range(case["time"]["steps"]))
    network.add("Bus", ["power", "heat"])
    network.add("Carrier", "gas", co2_emissions=0.2)
    network.add("GlobalConstraint", "cap", sense="<=", constant=case["co2"]["cap_t"])
    scale = 8760 / case["time"]["steps"]
    investments = {each["name"]: each for each in case["design"]["investments"]}

    def series(name: str) -> Any:
        return np.array(case["profiles"][name])

    def sized(name: str, rating: str) -> Data:
        row = investments[name]
        annuity = rate / (1 - (1 + rate) ** -row["lifetime_years"])
        cost = row["cost_per_unit"] * (annuity + row.get("upkeep_fraction", 0)) / scale
        return {f"{rating}_extendable": True, f"{rating}_max": row["max"], "capital_cost": cost}

    for device in case["devices"]:
        kind, name, bus = device["type"], device["name"], device.get("carrier", "power")
        if kind == "load":
            network.add("Load", name, bus=bus, p_set=series(device["p_mw"]))
        elif kind == "market":
            price = series(device["price_per_mwh"])
            network.add("Generator", name, bus=bus, marginal_cost=price, **sized(name, "p_nom"))
        elif kind == "renewable":
            share = series(device["profile"])
            network.add("Generator", name, bus=bus, p_max_pu=share, **sized(name, "p_nom"))
        elif kind == "gas_boiler":
            efficiency = device["efficiency"]
            fuel = {"carrier": "gas", "marginal_cost": device["fuel_price_per_mwh"] / efficiency}
            size = sized(name, "p_nom")
            network.add("Generator", name, bus="heat", efficiency=efficiency, **fuel, **size)
        elif kind == "heat_pump":
            ends = {"bus0": "power", "bus1": "heat", "efficiency": series(device["cop"])}
            network.add("Link", name, **ends, **sized(name, "p_nom"))
        elif bus == "heat":
            network.add("Store", name, bus=bus, **sized(name, "e_nom"))
        else:
            fields = {
                "max_hours": investments[name]["tied"][f"devices.{name}.capacity_mwh"],
                "efficiency_store": device["charge_efficiency"],
                "efficiency_dispatch": device["discharge_efficiency"],
            }
            network.add("StorageUnit", name, bus=bus, **fields, **sized(name, "p_nom"))
    return network


def main(path: str) -> None:
    case = json.loads(Path(path).read_text(encoding="utf-8"))
    network = network_of(case)
    network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    parts = network.generators, network.links, network.storage_units
    sizes = {name: size for part in parts for name, size in part.p_nom_opt.items()}
    cost = network.objective * 8760 / case["time"]["steps"]
    print(json.dumps({"cost": cost, "sizes": sizes | network.stores.e_nom_opt.to_dict()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
