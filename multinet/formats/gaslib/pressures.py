"""GasLib's files hold limits but no pressure to hold, so those are chosen here."""

import math
from collections import defaultdict
from collections.abc import Mapping

import networkx as nx

from multinet.case.case import Case
from multinet.case.system import System
from multinet.core.errors import InputError, NoSteadyState, first_few
from multinet.formats.gaslib.connections import Connections
from multinet.formats.gaslib.elements import Item
from multinet.formats.remarks import Data, Remarks, tidy
from multinet.gas.weymouth import PRESSURE
from multinet.simulation.coupling import steady_state


class Pressures:
    """A zone is what no control valve divides. Making this sets the control valves' outlets."""

    def __init__(self, links: Connections, remarks: Remarks) -> None:
        self.links, self.remarks = links, remarks
        self.zone_of = self._parts()
        self.ceilings_bara = self._ceilings_bara()
        for row in (row for row in links.regulators if row["outlet_p_bara"] is None):
            row["outlet_p_bara"] = held = self.ceilings_bara[row["to"]]
            what = f"it holds {held:g} bara, the most that every node behind it bears"
            remarks.assume("controlValve", what, row["name"])

    def _parts(self, *more: Data) -> dict[str, str]:
        links = self.links
        joined = nx.utils.UnionFind(links.nodes)
        for row in (*links.pipes, *links.valves, *links.compressors, *more):
            joined.union(row["from"], row["to"])
        return {node: joined[node] for node in links.nodes}

    def _ceilings_bara(self) -> dict[str, float]:
        """By node: the highest pressure that it and all of its zone bear."""
        limits, zone_of = self.links.limits_bara, self.zone_of
        floors: dict[str, float] = defaultdict(float)
        ceilings: dict[str, float] = defaultdict(lambda: math.inf)
        for node, (low, _) in limits.items():
            floors[zone_of[node]] = max(floors[zone_of[node]], low)
        # Open valves may join parts that no one pressure suits. The higher part then decides.
        for node, (_, high) in limits.items():
            if high > floors[zone_of[node]]:
                ceilings[zone_of[node]] = min(ceilings[zone_of[node]], high)
        return {node: min(ceilings[zone_of[node]], high) for node, (_, high) in limits.items()}

    def choose_slacks(self, items: Mapping[str, Item], devices: Mapping[str, Data]) -> list[str]:
        """Each island's largest entry, if possible one that lies behind no control valve."""
        zone_of, regulators = self.zone_of, self.links.regulators
        island_of = self._parts(*regulators)
        behind = {zone_of[r["to"]] for r in regulators if zone_of[r["from"]] != zone_of[r["to"]]}
        entries = [name for name, item in items.items() if item.kind == "source"]
        entries.sort(key=lambda name: (zone_of[name] in behind, -devices[name]["setpoint_mw"]))
        slacks = {island_of[name]: name for name in reversed(entries)}
        if cut_off := [name for name in items if island_of[name] not in slacks]:
            message = f"no connection leads from a source to {first_few(cut_off, 5)}"
            raise items[cut_off[0]].error(message)
        for name in slacks.values():
            if math.isinf(self.ceilings_bara[name]):
                raise items[name].error("needs `pressureMax`, or nothing tells what to hold")
        return list(slacks.values())

    def hold(self, slacks: list[str], fields: Data) -> None:
        """Other entries may rise above a slack, so a trial run shows how far it must come down."""
        rows = {row["name"]: row for row in fields["gas"]["nodes"]}
        for name in slacks:
            rows[name]["slack_p_bara"] = self.ceilings_bara[name]
        margins: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for node, squared in self._trial(fields).items():
            low, high = self.links.limits_bara[node]
            margins[self.zone_of[node]].append((squared - high**2, squared - low**2))
        for name in slacks:
            own, held = margins[self.zone_of[name]] or [(0.0, 0.0)], self.ceilings_bara[name]
            excess, room = max(above for above, _ in own), min(below for _, below in own)
            if 1e-6 < excess < room:
                # All squared pressures of a zone fall alike.
                lowered = math.floor(100 * math.sqrt(held**2 - excess)) / 100
                rows[name]["slack_p_bara"] = held = max(lowered, self.links.limits_bara[name].low)
            what = f"it closes the balance and holds {held:g} bara, as the upper limits allow"
            self.remarks.assume("source", what, name)

    def _trial(self, fields: Data) -> dict[str, float]:
        """Each node's squared pressure; none if the case has faults, which its check will name."""
        time = {"steps": 1, "step_minutes": 60}
        try:
            case = Case(name="trial", currency="EUR", time=time, **tidy(fields))
            squared = steady_state(System(case, simulated=True), {}).values[PRESSURE]
        except InputError:
            return {}
        except NoSteadyState:
            advice = "give compressors `setpoint_ratio` or `bypass`, shut valves, or schedule it"
            self.remarks.assume("network", f"so set, it has no steady state; {advice}")
            return {}
        return dict(zip(self.links.nodes, squared[:, 0].tolist(), strict=True))
