"""Lines and transformers as one kind of branch, per unit on 1 MVA, so powers are in MW and Mvar.

From its `from` node a branch has an ideal transformer, a shunt, a series impedance and a shunt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Mask, column
from multinet.networks.data import by_step
from multinet.networks.physics import Physics
from multinet.networks.power.data import Line, PowerNetwork, Transformer

LINE, TRANSFORMER = "line", "transformer"


class _Pi(NamedTuple):
    impedance: complex
    shunt: complex
    """At each end."""
    from_rating: float
    to_rating: float
    """The current that is 100 % loading, at the node's own voltage level. A line's is for 1 kA."""
    ratio: float = 1.0
    shift_rad: float = 0.0


def _line(line: Line, vn_kv: float, frequency_hz: float) -> _Pi:
    rating = math.sqrt(3) * vn_kv
    charging = 1j * math.pi * frequency_hz * line.c_nf * 1e-9 * vn_kv**2
    return _Pi(line.impedance_ohm / vn_kv**2, charging, rating, rating)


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
    shunt = core / 2 / stretch + 0.5j * unit.charging_mvar
    return _Pi(winding * stretch, shunt, *ratings, turns_from / turns_to, shift_rad)


def turns_ratio(unit: Transformer, from_kv: float, to_kv: float) -> float:
    """Per unit of its nodes' voltages."""
    return _transformer(unit, from_kv, to_kv).ratio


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
        *ratings, self.ratio, self.shift_rad = (each.real for each in reals)
        horizon, stated_ka = physics.horizon, [line.max_i_ka for line in lines]
        times = by_step(horizon, [*stated_ka, *[1.0] * len(transformers)], np.nan)
        self.from_rating, self.to_rating = (times * rating for rating in ratings)
        self.turns = self.ratio * np.exp(1j * self.shift_rad)
        self.base_ka = 1 / (math.sqrt(3) * column(vn_kv[row.from_node] for row in rows))
        percents = (each.max_loading_percent for each in transformers)
        self.most_loading = by_step(horizon, [*[100.0] * len(lines), *percents], np.nan) / 100

        self.joined = np.array([row.joins for row in rows], dtype=bool)
        # Seen from its closed end, a branch that is open at the other is only a shunt.
        whole = y + y / (1 + z * y)
        open_at = np.array([row.open_at for row in rows], dtype=object).reshape(-1, 1)
        self.open_shunts: list[Array] = [whole * (open_at == end) for end in ("to", "from")]
        """At the `from` and the `to` end, while it is open."""
        self.impedance: Array = np.where(self.joined[:, None], z, 0.0)
        self.shunts: list[Array] = [np.where(self.joined[:, None], y, s) for s in self.open_shunts]
        self.from_shunt, self.to_shunt = self.shunts

        self.inner_ratings = at_from, at_to = self.from_rating * self.ratio, self.to_rating
        """Behind the ideal transformer."""
        ends_differ = (self.from_shunt != 0) | (self.to_shunt != 0) | (at_from != at_to)
        ends_differ |= column(bool(row.positions) for row in rows) > 0
        most = np.array([at_from, np.where(ends_differ, at_to, np.nan)]) * self.most_loading
        self.max_squared_current = np.where(np.isnan(most), np.inf, most**2)
        """At each end; once if both carry the same."""
        self.max_mva = by_step(horizon, [row.max_s_mva for row in rows], np.inf)
        lowest = [row.min_angle_degree if row.joins else None for row in rows]
        highest = [row.max_angle_degree if row.joins else None for row in rows]
        self.min_angle_rad = np.radians(by_step(horizon, lowest, -np.inf)) - self.shift_rad
        self.max_angle_rad = np.radians(by_step(horizon, highest, np.inf)) - self.shift_rad
        """Both across the impedance alone."""
        self.has_angle_limit: Mask = np.isfinite(self.min_angle_rad[:, 0])
        self.has_angle_limit |= np.isfinite(self.max_angle_rad[:, 0])
