"""The states that the maps show. They are solved again, since keeping all would fill the memory."""

from collections.abc import Mapping, Sequence

import numpy as np

from multinet.core.arrays import Numbers, stack
from multinet.modeling.scope import DEVICE
from multinet.problem.system import System
from multinet.results.outages import OutageView
from multinet.simulation.outages.aftermath import Aftermath
from multinet.simulation.outages.remains import Tables
from multinet.studies.outages.findings import Harms, worst_scenario
from multinet.studies.outages.scenario import Scenario

NO_OUTAGE = "No outage"
# Outages, and elements times steps in all of them.
MOST_VIEWS, MOST_PLACES = 30, 500_000


def views_of(
    scenarios: Mapping[str, Scenario], harms: Harms, ranked: Sequence[str]
) -> list[OutageView]:
    """The state without an outage, and then the worst outages."""
    first = next(iter(scenarios.values()))
    if not (ranked and (networks := first.case.networks())):
        return []
    places = first.case.time.steps * sum(len(each.nodes) for each in networks.values()) * 2
    shown = [path for path in ranked if any(harms[path].values())] or ranked
    views = [_view(NO_OUTAGE, first, first.engine.before, 1, [])]
    for path in shown[: np.clip(MOST_PLACES // places, 1, MOST_VIEWS)]:
        harm = harms[path][name := worst_scenario(harms[path])]
        assert harm.aftermath.outage is not None
        aftermath, title = scenarios[name].after(harm.aftermath.outage), path
        title += f" (scenario {name})" * (len(scenarios) > 1)
        views.append(_view(title, scenarios[name], aftermath, harm.worst_step or 1, harm.story()))
    return views


def _view(
    name: str, scenario: Scenario, aftermath: Aftermath, step: int, story: list[str]
) -> OutageView:
    system, steps = scenario.system, scenario.case.time.steps
    labels = {
        table: next(iter(own.values()))
        for physics in system.carriers
        for table, own in physics.labels.items()
        if len(own) == 1
    }
    columns: dict[str, dict[str, Numbers]] = {table: {} for table in labels}
    out = {element: np.ones(steps, dtype=bool) for element in _elements(system)}
    for state in aftermath.states:
        tables, holds = Tables(state.system, state.values), state.steps & ~state.failed
        for table in labels.keys() & tables.columns.keys():
            for column in tables.columns[table]:
                found = stack((tables.of(table, column, row) for row in labels[table]), steps)
                columns[table][column] = np.where(holds, found, columns[table].get(column, np.nan))
        for element in out.keys() & _elements(state.system):
            out[element] &= ~state.steps
    for failure in scenario.engine.before.failures:
        for own in out.values():
            own[(failure.violation.step or 0) - 1] = False
    broken: dict[str, list[int]] = {}
    for each in aftermath.faults():
        broken.setdefault(each.element, []).append(each.step or 0)
    gone = {
        element: (np.flatnonzero(own) + 1).tolist() for element, own in out.items() if own.any()
    }
    return OutageView(name, scenario.case, labels, columns, broken, gone, step, story)


def _elements(system: System) -> set[str]:
    """As in `power line north`, `gas node gate` and `device chp`."""
    elements = {f"{DEVICE} {device.name}" for device in system.devices}
    for carrier, network in system.case.networks().items():
        elements |= {f"{carrier} node {node.name}" for node in network.live_nodes()}
        for table, rows in network.branch_tables().items():
            elements |= {f"{carrier} {table[:-1]} {row.name}" for row in network.live(rows)}
    pumps = system.case.heat.attached(system.case.heat.pumps) if system.case.heat else ()
    return elements | {f"{DEVICE} {pump.name}" for pump in pumps}
