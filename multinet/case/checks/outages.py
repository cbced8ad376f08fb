"""Checks what is cut off by rows that are out of service or unavailable."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from multinet.case.cut_off import (
    cut_off,
    failing,
    is_whole,
    out_by_step,
    topologies,
    with_ties_closed,
)
from multinet.case.reading.document import Location
from multinet.case.reading.parsing import Parser
from multinet.core.arrays import Mask
from multinet.core.errors import first_few, steps_text
from multinet.core.horizon import Horizon
from multinet.core.records import Carrier, Row
from multinet.devices.base import Device
from multinet.devices.load import Load
from multinet.modeling.ledger import HUB
from multinet.networks.data import Branch
from multinet.schema.fields import CaseFields

# A node that nothing feeds, with the place and the words of the complaint about it.
Unfed = tuple[Carrier, str, Location, str]


def check_outages(parser: Parser, case: CaseFields, horizon: Horizon, unfed: list[Unfed]) -> None:
    """A part that only an outage cuts off is no mistake, as long as its demand may be lost."""
    complain = parser.document.complain
    if parser.document.problems or is_whole(case):
        for _, _, at, message in unfed:
            complain(at, message)
        return
    stated, case = case, with_ties_closed(case)
    if unfed:
        dead, anyway = cut_off(case).nodes, cut_off(_all_in_service(case)).nodes
        for carrier, node, at, message in unfed:
            if node not in dead[carrier] - anyway[carrier]:
                complain(at, message)
    tables = (rows for each in case.networks().values() for rows in each.branch_tables().values())
    profiles = {row.availability for rows in tables for row in rows}
    for row in parser.rows(("uncertainty", "sampling", "quantities")):
        if row.record.in_service and row.record.name in profiles:
            told = "is a branch's availability, which is 0 or 1; list its outages as `scenarios`"
            complain((*row.location, "name"), told)
    scenarios = [
        (f" of scenario {each.name}", replace(horizon, profiles={**horizon.profiles, **own}))
        for each, _ in case.uncertainty.live_scenarios()
        if (own := each.profiles) and case.fails_by_profile()
    ]
    for scenario, own in [("", horizon), *scenarios]:
        if parser.document.problems:
            return
        for path, message in [
            *_firm_demand(case, own, scenario),
            *_refusals(stated, own, scenario),
        ]:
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


def _firm_demand(case: CaseFields, horizon: Horizon, scenario: str) -> Iterator[tuple[str, str]]:
    """Each with the path of the row to blame."""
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


def _refusals(case: CaseFields, horizon: Horizon, scenario: str) -> Iterator[tuple[str, str]]:
    """What cannot follow a network that changes from step to step."""
    rigid, power = {}, case.power
    if case.heat and case.heat.transport_delay:
        rigid["heat."] = "`heat.transport_delay`"
    if power and power.radial and any(line.set_once for line in power.live(power.lines)):
        rigid["power."] = "a radial grid's `set_once`"
    out = out_by_step(case, horizon) if rigid else {}
    for prefix, field in rigid.items():
        for changing in [s for p, s in out.items() if p.startswith(prefix) and not s.all()][:1]:
            failed = (
                p for p, s in failing(case, horizon).items() if not s.all() and s[changing].any()
            )
            told = f"changes the {prefix[:-1]} network in {_when(changing)}{scenario}"
            advice = "take it out for the whole horizon, or do without that"
            path = min(failed, key=lambda path: not path.startswith(prefix))
            yield path, f"{told}, which {field} cannot follow; {advice}"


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
    return steps_text((np.flatnonzero(steps) + 1).tolist())
