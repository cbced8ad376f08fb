"""Lines and transformers as one kind of branch, per unit on 1 MVA, so powers are in MW and Mvar.

From its `from` node a branch has an ideal transformer, a shunt, a series impedance and a shunt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, column
from multinet.core.physics import Physics
from multinet.power.network import Line, PowerNetwork, Transformer

LINE, TRANSFORMER = "line", "transformer"


class _Pi(NamedTuple):
    impedance: complex
    shunt: complex
    """At each end."""
    from_rating: float
    to_rating: float
    """The current that is 100 % loading, at the node's own voltage level."""
    ratio: float = 1.0
    shift_rad: float = 0.0


def _line(line: Line, vn_kv: float, frequency_hz: float) -> _Pi:
    rating = math.sqrt(3) * vn_kv * (line.max_i_ka or math.nan)
    charging = 1j * math.pi * frequency_hz * line.c_nf * 1e-9 * vn_kv**2
    return _Pi(complex(line.r_ohm, line.x_ohm) / vn_kv**2, charging, rating, rating)


def _transformer(unit: Transformer, from_kv: float, to_kv: float) -> _Pi:
    rated = (unit.vn_from_kv or from_kv) / from_kv, (unit.vn_to_kv or to_kv) / to_kv
    turns_from, turns_to = (
        rated_pu * (unit.tap_factor if side == unit.tap_side else 1.0)
        for rated_pu, side in zip(rated, ("from", "to"), strict=True)
    )
    winding = complex(unit.vkr_percent, unit.reactance_percent) / 100 / unit.sn_mva * turns_to**2
    iron_mw, no_load_mva = unit.pfe_kw / 1000, unit.i0_percent / 100 * unit.sn_mva
    core = complex(iron_mw, -math.sqrt(max(0.0, no_load_mva**2 - iron_mw**2))) / turns_to**2
    # The core sits between the two halves of the winding; this is that T as a π.
    stretch = 1 + winding * core / 4
    ratings = unit.sn_mva / rated[0], unit.sn_mva / rated[1]
    shift_rad = math.radians(unit.shift_degree)
    return _Pi(winding * stretch, core / 2 / stretch, *ratings, turns_from / turns_to, shift_rad)


class Branches:
    """The lines, then the transformers, as columns that broadcast over the steps."""

    def __init__(self, network: PowerNetwork, physics: Physics) -> None:
        lines, transformers = network.live(network.lines), network.live(network.transformers)
        rows: Sequence[Line | Transformer] = [*lines, *transformers]
        self.names = [row.name for row in rows]
        self.tables = {LINE: slice(len(lines)), TRANSFORMER: slice(len(lines), None)}
        self.starts, self.stops = physics.ends(rows)
        vn_kv = {node.name: node.vn_kv for node in network.nodes}
        parts = [_line(line, vn_kv[line.from_node], network.frequency_hz) for line in lines]
        parts += [_transformer(t, vn_kv[t.from_node], vn_kv[t.to_node]) for t in transformers]
        z, y, *reals = np.array(parts, dtype=complex).reshape(-1, len(_Pi._fields)).T[:, :, None]
        self.from_rating, self.to_rating, self.ratio, self.shift_rad = (each.real for each in reals)
        self.turns = self.ratio * np.exp(1j * self.shift_rad)
        self.base_ka = 1 / (math.sqrt(3) * column(vn_kv[row.from_node] for row in rows))
        self.most_loading = column(
            [1.0] * len(lines) + [each.max_loading_percent / 100 for each in transformers]
        )

        open_at = np.array([row.open_at for row in rows], dtype=object).reshape(-1, 1)
        self.joined = np.array([row.open_at is None for row in rows], dtype=bool)
        # Seen from its closed end, a branch that is open at the other is only a shunt.
        whole = y + y / (1 + z * y)
        self.impedance: Array = np.where(self.joined[:, None], z, 0.0)
        self.from_shunt: Array = np.select([open_at == "to", open_at == "from"], [whole, 0.0], y)
        self.to_shunt: Array = np.select([open_at == "from", open_at == "to"], [whole, 0.0], y)
