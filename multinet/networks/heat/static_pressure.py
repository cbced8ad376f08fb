"""The pressures of supply and return, from the static pressure p₀ that one node holds.

    p_return = p₀ − ρ g (h − h₀) + (dp₀ − dp) / 2        p_supply = p_return + dp

Friction takes as much from the return as from the supply, and so each has half of what the
difference dp loses on the way. If p₀ is held in the supply, both are lower by dp₀. The two sides
have one density, so that heights drive no flow.
"""

from collections.abc import Callable

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, column, stack
from multinet.core.horizon import Horizon
from multinet.modeling.scope import Field, Quantity, Scope
from multinet.networks.friction import PA_PER_BAR
from multinet.networks.heat.data import SIDES, HeatNetwork
from multinet.networks.pressures import GRAVITY_M_S2, air_bara


class StaticPressure:
    def __init__(self, network: HeatNetwork, roots: Array, horizon: Horizon) -> None:
        """`roots` tell the island of each node."""
        self._nodes = nodes = network.live_nodes()
        self._horizon, self._side = horizon, network.static_side
        self._held = [node.name for node in nodes].index(network.static_node)
        self.reaches: Mask = (roots == roots[self._held])[:, None]
        self.has_limits = any(node.given_pressures for node in nodes)
        height_m = nodes[self._held].height_m
        bar_per_m = network.density_kg_per_m3 * GRAVITY_M_S2 / PA_PER_BAR
        weight_bar = bar_per_m * column(node.height_m - height_m for node in nodes)
        self._at_rest_bara = network.bara("static_p", height_m, horizon) - weight_bar
        air = column(air_bara(node.height_m) for node in nodes)
        self._units: dict[str, Callable[[Numbers], Numbers]] = {"bara": np.asarray}
        if network.has_gauge or any(node.has_gauge for node in nodes):
            self._units["barg"] = lambda p_bara: p_bara - air

    def _bara(self, side: str, dp_bar: Array) -> Array:
        halves = {"supply": 0.5, "return": -0.5}
        moved_bar = halves[side] * dp_bar - halves[self._side] * dp_bar[self._held]
        return np.asarray(self._at_rest_bara + moved_bar)

    def columns(self, dp_bar: Numbers) -> dict[str, Numbers]:
        """They are empty in the other islands."""
        return {
            f"{side}_p_{unit}": np.where(self.reaches, shown(self._bara(side, dp_bar)), np.nan)
            for unit, shown in self._units.items()
            for side in SIDES
        }

    def relate(self, nodes: Scope, dp_bar: Array) -> None:
        for side in SIDES if self.has_limits else ():
            lower, upper = (
                [
                    Field(f"heat.nodes.*.{end}_{side}_p_{u}", shown=to)
                    for u, to in self._units.items()
                ]
                for end in ("min", "max")
            )
            *_, unit = self._units
            shown = Quantity(f"{side} pressure", unit, self._units[unit], lower, upper)
            limits = self._limit(f"min_{side}_p", -np.inf), self._limit(f"max_{side}_p", np.inf)
            nodes.limit(shown, self._bara(side, dp_bar), *limits)

    def _limit(self, pressure: str, default: float) -> Numbers:
        stated = (n.bara(pressure, n.height_m, self._horizon, default) for n in self._nodes)
        return np.where(self.reaches, stack(stated, self._horizon.steps), default)
