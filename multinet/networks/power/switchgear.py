"""What switches and tap changers do to the branches, which are stated closed and at one tap.

A tap multiplies the squared voltage behind its winding by a gain, (turns as stated / turns)².
A switch multiplies both squared voltages by `closed`. DistFlow is homogeneous in voltages and
flows, so it then holds for an open line too.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Indices, Mask, Numbers, Values, stack
from multinet.modeling.scope import Scope
from multinet.networks.power.data import Line, PowerNetwork, Transformer
from multinet.networks.settings import Setting, alike, fixed, settings_of

# One for each setting.
Positions = tuple[float, ...]
# Multiplies two arrays that have a row for each of these branches.
Product = Callable[[Indices, Array, Array], Array]


class Voltages(NamedTuple):
    """Squared, by branch, at the `from` and the `to` end."""

    inner: tuple[Array, Array]
    """Behind the ideal transformers."""
    live: tuple[Array, Array]
    """The same, but 0 where the line is open."""


def _gain(unit: Transformer, position: float) -> float:
    return (unit.tap_factor / unit.fixed_at(position).tap_factor) ** 2


class Switchgear:
    """A `factor` has a row for each setting: `closed` for a line, and the gain for a tap."""

    def __init__(self, network: PowerNetwork, steps: int) -> None:
        self._network, self._steps = network, steps
        self.settings = settings = settings_of("power", network)
        self._functions: list[Callable[[float], float]] = [
            partial(_gain, s.row) if isinstance(s.row, Transformer) else float for s in settings
        ]
        lines = [s for s in settings if isinstance(s.row, Line)]
        self.all_closed = fixed(network, {(s.table, s.row.name): 1 for s in lines})
        self.rows = rows = [*network.live(network.lines), *network.live(network.transformers)]
        self.branches: Indices = np.flatnonzero([bool(row.positions) for row in rows])
        """Of each setting."""
        self.is_switch: Mask = np.isin(np.arange(len(rows)), self.branches[: len(lines)])
        """By branch."""
        sides = np.array([getattr(s.row, "tap_side", "") for s in settings], dtype=str)
        self.taps = [np.flatnonzero(sides == side) for side in ("from", "to")]
        """For each end, the settings that are its taps."""
        self.switches = np.arange(len(lines))
        """The settings that are lines."""

    def __bool__(self) -> bool:
        return bool(self.settings)

    def positions(self, values: Values) -> Numbers:
        return stack((s.positions(values, self._steps) for s in self.settings), self._steps)

    def values(self, positions: Numbers) -> Values:
        return {s.key: row for s, row in zip(self.settings, positions, strict=True)}

    def network_at(self, positions: Positions) -> PowerNetwork:
        places = ((s.table, s.row.name) for s in self.settings)
        return fixed(self._network, dict(zip(places, positions, strict=True)))

    def factors(self, values: Values) -> Numbers:
        factors = np.empty((len(self.settings), self._steps))
        for row, function, own in zip(
            factors, self._functions, self.positions(values), strict=True
        ):
            positions, places = np.unique(own, return_inverse=True)
            row[:] = np.array(list(map(function, positions.tolist())))[places]
        return factors

    def factor_ranges(self) -> tuple[Numbers, Numbers]:
        """The lowest and the highest, as columns."""
        pairs = zip(self.settings, self._functions, strict=True)
        ends = [[function(s.row.positions[end]) for end in (0, -1)] for s, function in pairs]
        lowest, highest = np.sort(np.reshape(ends, (-1, 2))).T[:, :, None]
        return lowest, highest

    def stated_factors(self, scope: Scope) -> Array:
        pairs = zip(self.settings, self._functions, strict=True)
        return stack((setting.of(scope, function) for setting, function in pairs), self._steps)

    def tap_changers(self, side: int) -> Iterator[tuple[int, Setting, Callable[[float], float]]]:
        """Each with its branch, and its gain as a function of its position."""
        for at in self.taps[side].tolist():
            yield int(self.branches[at]), self.settings[at], self._functions[at]

    def closed(self, factors: Array) -> Array:
        """By branch: 1 but for an open line."""
        if not self.switches.size:
            return np.ones((len(self.rows), 1))
        closed = np.ones((len(self.rows), self._steps), dtype=factors.dtype)
        closed[self.is_switch] = factors[self.switches]
        return closed

    def topologies(self, closed: Numbers) -> Iterator[tuple[Mask, Indices]]:
        """Each set of closed branches that occurs, with its steps."""
        for own, steps in alike(closed[self.is_switch]):
            is_closed = ~self.is_switch
            is_closed[self.is_switch] = np.greater(own, 0.5)
            yield is_closed, steps

    def product_in(self, scope: Scope) -> Product:
        def product(rows: Indices, left: Array, right: Array) -> Array:
            own = scope.about("branch", [self.rows[at].name for at in rows])
            return own.product("at its position", left, right)

        return product

    def times(
        self, by_branch: Array, factors: Array, settings: Indices, product: Product | None = None
    ) -> Array:
        """With the branches of these settings multiplied by their factors."""
        if not settings.size:
            return by_branch
        rows, own = self.branches[settings], factors[settings]
        result = np.broadcast_to(by_branch, (len(by_branch), self._steps))
        result = result.astype(np.result_type(by_branch, factors))
        result[rows] = product(rows, own, result[rows]) if product else own * result[rows]
        return result

    def voltages(
        self, v_from: Array, v_to: Array, factors: Array, product: Product | None = None
    ) -> Voltages:
        v_from = self.times(v_from, factors, self.taps[0], product)
        v_to = self.times(v_to, factors, self.taps[1], product)
        live = [self.times(v, factors, self.switches, product) for v in (v_from, v_to)]
        return Voltages((v_from, v_to), (live[0], live[1]))
