"""Checks what is cut off by rows that are out of service or unavailable."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from multinet.case.cut_off import cut_off, failing, is_whole, topologies
from multinet.case.reading.document import Location
from multinet.case.reading.parsing import Parser
from multinet.core.arrays import Mask
from multinet.core.errors import first_few
from multinet.core.horizon import Horizon
from multinet.core.records import Carrier, Row
from multinet.devices.base import Device
from multinet.devices.load import Load
from multinet.modeling.ledger import HUB
from multinet.networks.data import Branch
from multinet.schema.fields import CaseFields

# A node that nothing feeds, with the place and the words of the complaint about it.
Unfed = tuple[Carrier, str, Location, str]
_DELAY = (
    "changes the heat network in {when}, which `transport_delay` cannot follow; take it out for "
    "the whole horizon, or set `heat.transport_delay: false`"
)


def check_outages(parser: Parser, case: CaseFields, horizon: Horizon, unfed: list[Unfed]) -> None:
    """A part that only an outage cuts off is no mistake, as long as its demand may be lost."""
    complain = parser.document.complain
    if parser.document.problems or is_whole(case):
        for _, _, at, message in unfed:
            complain(at, message)
        return
    if unfed:
        dead, anyway = cut_off(case).nodes, cut_off(_all_in_service(case)).nodes
        for carrier, node, at, message in unfed:
            if node not in dead[carrier] - anyway[carrier]:
                complain(at, message)
    scenarios = [
        (f" of scenario {each.name}", replace(horizon, profiles={**horizon.profiles, **own}))
        for each, _ in case.uncertainty.live_scenarios()
        if (own := each.profiles) and case.fails_by_profile()
    ]
    for scenario, own_horizon in [("", horizon), *scenarios]:
        for path, message in (
            () if parser.document.problems else _flaws(case, own_horizon, scenario)
        ):
            *table, name = path.split(".", 1 if path.startswith("devices.") else 2)
            row = parser.named(tuple(table))[name]
            field = "availability" if row.record.in_service else "in_service"
            complain((*row.location, field), message)


def _all_in_service(case: CaseFields) -> CaseFields:
    def restored(rows: tuple[Row, ...]) -> tuple[Row, ...]:
        return tuple(row.model_copy(update={"in_service": True}) for row in rows)

    networks: dict[str, object] = {
        carrier: network.model_copy(
            update={t: restored(getattr(network, t)) for t in network.tables}
        )
        for carrier, network in case.networks().items()
    }
    return case.model_copy(update={**networks, "devices": restored(case.devices)})


def _flaws(case: CaseFields, horizon: Horizon, scenario: str) -> Iterator[tuple[str, str]]:
    """Each with the path of the row to blame."""
    heat_out = set()
    for failed, steps in topologies(failing(case, horizon), horizon.steps):
        cut = cut_off(case, failed)
        lost = {
            load: demand_mw
            for load in cut.devices
            if isinstance(load, Load) and load.lost_load_cost_per_mwh is None
            if (demand_mw := load.demand_mw(horizon).clip(0) * steps).any()
        }
        if lost:
            first, *others = _causes(case, failed, cut.out)
            amounts = (
                f"{load.name} ({demand_mw.sum() * horizon.step_h:.4g} MWh of {load.carrier})"
                for load, demand_mw in lost.items()
            )
            together = f"with {first_few(others, 3)}, " if others else ""
            when = _when(np.any(list(lost.values()), axis=0)) + scenario
            advice = "to let that demand go unserved, give it a `lost_load_cost_per_mwh`"
            yield first, f"{together}it cuts off {first_few(amounts, 6)} in {when}; {advice}"
        heat_out.add(frozenset(path for path in cut.out if path.startswith("heat.")))
    if len(heat_out) > 1 and case.heat and case.heat.transport_delay:
        passing = {path: steps for path, steps in failing(case, horizon).items() if not steps.all()}
        path = min(passing, key=lambda path: not path.startswith("heat."))
        yield path, _DELAY.format(when=_when(passing[path]) + scenario)


def _causes(case: CaseFields, failed: frozenset[str], out: frozenset[str]) -> list[str]:
    """The rows that are out next to a dead node, those that have failed first."""
    rows: dict[str, tuple[Row, list[str]]] = {}
    for carrier, network in case.networks().items():
        for table, branches in network.branch_tables().items():
            for branch in branches:
                rows[f"{carrier}.{table}.{branch.name}"] = branch, _ends(carrier, branch)
        for node in (each for each in network.nodes if not each.in_service):
            own = (b for bs in network.branch_tables().values() for b in bs)
            ends = (_ends(carrier, b) for b in own if node.name in (b.from_node, b.to_node))
            rows[f"{carrier}.nodes.{node.name}"] = node, [end for pair in ends for end in pair]
    rows |= {f"devices.{device.name}": (device, _fed_nodes(device)) for device in case.devices}
    absent = [path for path, (row, _) in rows.items() if not row.in_service]
    suspects = [*sorted(failed), *absent]
    return [path for path in suspects if not out.isdisjoint(rows[path][1])] or suspects


def _ends(carrier: Carrier, branch: Branch) -> list[str]:
    return [f"{carrier}.nodes.{node}" for node in (branch.from_node, branch.to_node)]


def _fed_nodes(device: Device) -> list[str]:
    fed = (each for each in device.terminals() if each.supplies)
    return [f"{each.carrier}.nodes.{getattr(device, each.field) or HUB}" for each in fed]


def _when(steps: Mask) -> str:
    first, *later = (np.flatnonzero(steps) + 1).tolist()
    if later and later[-1] - first == len(later):
        return f"steps {first}-{later[-1]}"
    return f"step{'s' * bool(later)} {first_few([first, *later], 8)}"
