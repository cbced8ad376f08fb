"""An AC power flow of the stored dispatch in pandapower, which shares no equation with us."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from multinet.analysis.tabulation import StoredTables
from multinet.case.cut_off import left_of, topologies
from multinet.core.arrays import Indices, Numbers, Values, stack, sum_at
from multinet.core.errors import Violation
from multinet.networks.power.branches import turns_ratio
from multinet.networks.power.data import PowerBranch, PowerNetwork
from multinet.networks.power.switchgear import Switchgear
from multinet.networks.settings import alike
from multinet.problem.system import System

VOLTAGE_TOLERANCE_PU = 1e-6
SWITCH_PU = 1e-8
MOST_BUSES = 10_000
_SAME_NAMES = (
    "sn_mva",
    "vk_percent",
    "vkr_percent",
    "pfe_kw",
    "i0_percent",
    "shift_degree",
    "tap_step_percent",
)


def compare_voltages(
    system: System, network: PowerNetwork, stored: StoredTables
) -> tuple[float | None, list[Violation]]:
    """The largest difference from pandapower's voltages, and each one that is too large."""
    import pandapower

    nodes, horizon = network.live_nodes(), system.site.horizon
    position = {node.name: at for at, node in enumerate(nodes)}
    written_pu, va_degree = (
        stored.column("power_nodes", {"node": list(position)}, name)
        for name in ("vm_pu", "va_degree")
    )
    shunts = {shunt.name for shunt in network.shunts}

    def injected(quantity: str) -> Numbers:
        rows = stored.series("dispatch", ["device", "carrier", "node"], quantity).items()
        parts = (
            (position[node], v)
            for (device, carrier, node), v in rows
            if carrier == "power" and node in position and device not in shunts
        )
        return sum_at(written_pu.shape, *parts)

    held_pu = stack((horizon.series(node.slack_vm_pu) for node in nodes), horizon.steps)
    held_pu = np.where([[node.free_vm] for node in nodes], written_pu, held_pu)
    by_step = injected("p_mw"), injected("q_mvar"), held_pu, written_pu, va_degree
    solved_pu = np.full(held_pu.shape, np.nan)
    values = stored.values(system) if Switchgear(network, horizon.steps) else {}
    for as_set, steps in _batches(system, network, values):
        places = np.ix_(np.array([position[node.name] for node in as_set.live_nodes()]), steps)
        solved_pu[places] = held_pu[places]
        if len(as_set.references()) == len(as_set.live_nodes()):  # Nothing is left to solve.
            continue
        try:
            solved_pu[places] = _solve(pandapower, as_set, *(each[places] for each in by_step))
        except pandapower.LoadflowNotConverged:
            return None, [
                Violation("power network", "pandapower finds no AC flow for this dispatch")
            ]
    error_pu = np.where(
        np.isnan(solved_pu) & np.isnan(written_pu), 0.0, abs(solved_pu - written_pu)
    )
    return float(error_pu.max(initial=0.0)), [
        Violation(
            f"power node {nodes[node].name}",
            f"voltage is {written_pu[node, step]:.7f} pu, "
            f"but pandapower finds {solved_pu[node, step]:.7f}",
            step + 1,
            float(error_pu[node, step]),
        )
        for node, step in np.argwhere(~(error_pu <= VOLTAGE_TOLERANCE_PU)).tolist()
    ]


def _batches(
    system: System, network: PowerNetwork, values: Values
) -> Iterator[tuple[PowerNetwork, Indices]]:
    """Steps with the same outages and positions, with the plain network that they have."""
    count, most = system.site.horizon.steps, max(1, MOST_BUSES // len(network.live_nodes()))
    for out, is_so in topologies(system.site.out, count):
        if isinstance(left := left_of(network, "power", out), PowerNetwork):
            gear, chosen = Switchgear(left, count), np.flatnonzero(is_so)
            for own, steps in alike(gear.positions(values)[:, chosen]):
                for first in range(0, len(steps), most):
                    yield gear.network_at(own), chosen[steps[first : first + most]]


def _solve(
    pandapower: Any,
    network: PowerNetwork,
    p_mw: Numbers,
    q_mvar: Numbers,
    held_pu: Numbers,
    vm_pu: Numbers,
    va_degree: Numbers,
) -> Numbers:
    """One copy of the network for each step, so that one run solves them all."""
    copies = Copies(pandapower, network, p_mw.shape[1])
    net, buses = copies.net, copies.buses
    pandapower.create_sgens(net, buses.ravel(), p_mw.ravel(), q_mvar.ravel())
    for node, step in np.argwhere(~np.isnan(held_pu)):
        if (own := copies.nodes[node]).slack_vm_pu is not None:  # Else its plant is cut off.
            angle = own.slack_va_degree
            pandapower.create_ext_grid(net, buses[node, step], held_pu[node, step], angle)
    # A start at the stored state tells pandapower which solution is meant, and no more.
    starts = {
        "init_vm_pu": np.concatenate([vm_pu.ravel(), *vm_pu[copies.stubs]]),
        "init_va_degree": np.concatenate(
            [va_degree.ravel(), *(va_degree[copies.stubs] + np.c_[copies.stub_degrees])]
        ),
    }
    pandapower.runpp(
        net, tolerance_mva=copies.tolerance_mva, max_iteration=50, numba=False, **starts
    )
    return np.asarray(net.res_bus["vm_pu"].to_numpy()[buses])


class Copies:
    """A pandapower network without injections that holds ours several times over."""

    def __init__(self, pandapower: Any, network: PowerNetwork, count: int) -> None:
        self._pandapower, self._count, self.nodes = pandapower, count, network.live_nodes()
        self.net = net = pandapower.create_empty_network(f_hz=network.frequency_hz)
        self._position = {node.name: at for at, node in enumerate(self.nodes)}
        self._vn_kv = vn_kv = {node.name: node.vn_kv for node in self.nodes}
        self.buses = self._new_buses(list(vn_kv.values()))
        self.stubs: list[int] = []
        """For each open end, which has a bus of its own, the node that keeps it charged."""
        self.stub_degrees: list[float] = []

        lines = [line for line in network.live(network.lines) if len(line.open_ends) < 2]
        sizes_pu = {
            line.name: abs(line.impedance_ohm) / vn_kv[line.from_node] ** 2 for line in lines
        }
        wires = [line for line in lines if sizes_pu[line.name] > SWITCH_PU]
        self.tolerance_mva = max([1e-8, *(1e-14 / sizes_pu[line.name] for line in wires)])
        """Above the rounding error of the stiffest line."""
        if wires:
            sizes = (self._each(wires, name) for name in ("r_ohm", "x_ohm", "c_nf"))
            pandapower.create_lines_from_parameters(net, *self._ends(wires), 1.0, *sizes, 1.0)
        for switch in (line for line in lines if sizes_pu[line.name] <= SWITCH_PU):
            starts, stops = self._ends([switch])
            pandapower.create_switches(net, starts, stops, "b")
            siemens = 2 * np.pi * network.frequency_hz * switch.c_nf * 1e-9
            pandapower.create_shunts(net, starts, -siemens * vn_kv[switch.from_node] ** 2)
        for shunt in network.attached(network.shunts):
            pandapower.create_shunts(
                net, self.buses[self._position[shunt.node]], shunt.q_mvar, shunt.p_mw
            )
        for unit in network.live(network.transformers):
            ends = self._ends([unit])
            if unit.charging_mvar:
                ratio = turns_ratio(unit, vn_kv[unit.from_node], vn_kv[unit.to_node])
                for buses, turns in zip(ends, (ratio, 1.0), strict=True):
                    pandapower.create_shunts(net, buses, -unit.charging_mvar / 2 / turns**2)
            pandapower.create_transformers_from_parameters(
                net,
                *ends,
                vn_hv_kv=unit.vn_from_kv or vn_kv[unit.from_node],
                vn_lv_kv=unit.vn_to_kv or vn_kv[unit.to_node],
                tap_side="hv" if unit.tap_side == "from" else "lv",
                tap_neutral=0,
                tap_pos=unit.tap_position,
                tap_changer_type="Ratio",
                **{name: getattr(unit, name) for name in _SAME_NAMES},
            )

    def _new_buses(self, vn_kv: list[float]) -> Indices:
        each_kv = np.repeat(vn_kv, self._count)
        return np.reshape(
            self._pandapower.create_buses(self.net, len(each_kv), each_kv), (-1, self._count)
        )

    def _each(self, rows: Sequence[PowerBranch], field: str) -> Numbers:
        return np.repeat([getattr(row, field) for row in rows], self._count)

    def _ends(self, rows: Sequence[PowerBranch]) -> tuple[Indices, Indices]:
        sides: tuple[list[Indices], list[Indices]] = [], []
        for row in rows:
            names = row.from_node, row.to_node
            for at, end in enumerate(("from", "to")):
                if end not in row.open_ends:
                    sides[at].append(self.buses[self._position[names[at]]])
                    continue
                sides[at].append(self._new_buses([self._vn_kv[names[at]]])[0])
                self.stubs.append(self._position[names[1 - at]])
                self.stub_degrees.append((1 - 2 * at) * getattr(row, "shift_degree", 0.0))
        return np.concatenate(sides[0]), np.concatenate(sides[1])
