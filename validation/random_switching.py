"""Small seeded grids with switches and a tap changer, and their optimum by enumeration.

Nothing but the positions is left to choose, so each plain grid is judged by one simulation.
`python -m validation.random_switching 40` checks so many seeds.
"""

import sys
from itertools import product
from typing import Any

import numpy as np

import multinet
from multinet.core.errors import InputError
from multinet.networks.settings import fixed, settings_of

Data = dict[str, Any]


def random_grid(seed: int, steps: int = 1) -> multinet.Case:
    """With generation, an idle node and cables; by turns with two references, or no limits."""
    rng, nodes = np.random.default_rng(seed), 6
    band = {"min_vm_pu": 0.95, "max_vm_pu": 1.04} if seed % 3 else {}
    buses = [{"name": f"n{at}", "vn_kv": 20, **band} for at in range(nodes)]
    buses.append({"name": "grid", "vn_kv": 110, "slack_vm_pu": 1.0})
    tree = [(int(rng.integers(max(0, at - 2), at)), at) for at in range(1, nodes)]
    ties = [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(2)]
    moves = {"cost_per_move": rng.choice([0.0, 0.3]).item()}
    lines: list[Data] = []
    for number, (start, stop) in enumerate(tree + ties):
        km, is_tie = rng.uniform(2, 9), number >= len(tree)
        line = {"r_ohm": rng.uniform(0.1, 0.4) * km, "x_ohm": rng.uniform(0.1, 0.4) * km}
        line |= {"c_nf": 300 * km, "max_i_ka": rng.uniform(0.1, 0.3), "closed": not is_tie}
        line |= {"switchable": is_tie or rng.random() < 0.5, **moves}
        ends: Data = {"from": f"n{start}", "to": f"n{stop}"}
        ends |= {"open_at": str(rng.choice(["from", "to"]))} if rng.random() < 0.4 else {}
        lines.append({"name": f"l{number}", **ends, **line})
    main: Data = {"name": "main", "from": "grid", "to": "n0", "sn_mva": 10, "vk_percent": 9}
    main |= {"vkr_percent": 0.6, "pfe_kw": 9, "i0_percent": 0.3, "shift_degree": 150, **moves}
    main |= {"tap_step_percent": 2.5, "min_tap_position": -1, "max_tap_position": 1}
    main["tap_side"] = str(rng.choice(["from", "to"]))
    market = {"type": "market", "carrier": "power", "price_per_mwh": 100, "max_sell_mw": 50}
    devices: list[Data] = [{**market, "name": "supply", "node": "grid"}]
    if seed % 4 == 3:
        buses[nodes - 1] |= {"slack_vm_pu": 1.0, "slack_va_degree": -151}
        devices.append({**market, "name": "second", "node": f"n{nodes - 1}"})
    for at in rng.choice(range(1, nodes), nodes - 2, replace=False).tolist():
        p_mw = rng.uniform(-1.5, 2.5, steps)
        load = {"p_mw": p_mw.tolist(), "q_mvar": rng.uniform(-0.3, 0.8, steps).tolist()}
        devices.append(
            {"type": "load", "name": f"d{at}", "carrier": "power", "node": f"n{at}", **load}
        )
    power = {"radial": seed % 2 == 1, "nodes": buses, "lines": lines, "transformers": [main]}
    if seed % 4 == 3:
        lines[len(tree) - 1]["switchable"] = True
    time = {"steps": steps, "step_minutes": 60}
    return multinet.Case(name="random", currency="EUR", time=time, power=power, devices=devices)


def least_cost(case: multinet.Case) -> float:
    """Over all sequences of positions, by dynamic programming. Infinite if none is allowed."""
    assert case.power is not None
    settings, costs = settings_of("power", case.power), {}
    for positions in product(*(each.row.positions for each in settings)):
        places = ((each.table, each.row.name) for each in settings)
        plain = fixed(case.power, dict(zip(places, positions, strict=True)))
        if not any(plain.layout_flaws()):
            costs[positions] = _by_step(case.model_copy(update={"power": plain}))
    states, prices = np.array(list(costs)), [each.row.cost_per_move for each in settings]
    least = abs(states - [each.row.position for each in settings]) @ prices
    for by_state in np.array(list(costs.values())).T:
        arrived = least + by_state
        least = (arrived + abs(states[:, None] - states) @ prices).min(axis=1)
    return float(arrived.min())


def _by_step(plain: multinet.Case) -> Any:
    result = multinet.simulate(plain)
    if not result.tables:
        raise InputError.at(plain.name, result.summary.message)
    costs = result.tables["costs"].groupby("step")["cost"].sum()
    costs[[each.step for each in result.summary.violations]] = np.inf
    return costs.to_numpy()


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        case = random_grid(seed, steps=1 + seed % 5 // 3)
        found = multinet.schedule(case, gap=1e-5).summary
        print(seed, least_cost(case), found.objective, found.bound, found.status, found.seconds)
