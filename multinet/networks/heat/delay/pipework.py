"""The network's pipes as stores of heat: what they hold at first, and plug flow through them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers, column
from multinet.networks.forest import Forest
from multinet.networks.heat.data import PARCEL, SIDES, HeatNetwork, HeatPipe, Water
from multinet.networks.heat.delay.keys import BITS, keys_of, widths_of
from multinet.networks.heat.delay.mains import Content, Mains, mean_decay
from multinet.networks.heat.delay.plug_flow import PARTS, Inflows, PlugFlow
from multinet.networks.heat.layout import Layout, Range

# A pipe of no length still holds this much, so that its water has an order.
LEAST_KG = 1e-6
# The wall of a pipe that is up to so many diameters long is one mixed volume.
MIXED_DIAMETERS = 1000
# Fronts multiply in loops, and add up along branches. Coarse nodes leave about so many a step.
MOST_FRONTS, MOST_SHARP_LOOPS = 64, 2
# A horizon that does not repeat is worked through in stretches, which bounds the memory.
MOST_STEPS, MOST_CELLS, FEWEST_STEPS = 512, 50_000, 24
DIRECTIONS = 1.0, -1.0


class Entering(NamedTuple):
    """The taps' water that enters one side, by tap and step."""

    nodes: Indices
    flow_kg_s: Numbers
    temperature_c: Numbers

    def during(self, steps: slice) -> "Entering":
        return Entering(self.nodes, self.flow_kg_s[:, steps], self.temperature_c[:, steps])


class Pipework:
    def __init__(self, network: HeatNetwork, layout: Layout) -> None:
        pipes, horizon = network.live(network.pipes), layout.physics.horizon
        self.layout, self.step_s = layout, 3600 * horizon.step_h
        wall_kg = column(p.wall_j_per_m_k * p.length_m for p in pipes) / network.cp_j_per_kg_k
        self.capacity_kg = (np.nan_to_num(layout.hydraulics.content_kg) + wall_kg).clip(LEAST_KG)
        """Of each of the two, with its wall as so much water."""
        mixed_kg = wall_kg[:, 0] * np.array([_mixed_share(pipe) for pipe in pipes])
        self.wall_share = mixed_kg[:, None] / self.capacity_kg
        """Of that, the part in the mixed volume."""
        self.mains = Mains(
            layout.starts,
            layout.stops,
            self.capacity_kg[:, 0] - mixed_kg,
            mixed_kg,
            (layout.cooling_kg_s * self.step_s / self.capacity_kg)[:, 0],
            _coarse_nodes(layout.hydraulics.forest, mixed_kg > 0),
        )
        self.mwh_per_kg_k = layout.cp_mj_per_kg_k / 3600
        self._stated = [[getattr(p, f"initial_{side}_c") for p in pipes] for side in SIDES]
        self.follows = any(water is not None for water in self._stated[0])
        """Whether the case says what the pipes hold before step 1."""
        self.final_supplies = [(node.final_supply_c, node.final_h) for node in network.live_nodes()]

    def stretches(self, is_cyclic: bool) -> list[slice]:
        nodes, steps = self.layout.node_shape
        length = steps if is_cyclic else max(FEWEST_STEPS, min(MOST_STEPS, MOST_CELLS // nodes))
        return [slice(first, min(first + length, steps)) for first in range(0, steps, length)]

    def stated_content(self, side: int) -> Content:
        waters = self._stated[side]
        listed = [each if isinstance(each, tuple) else (1.0, each, each, 0.0) for each in waters]
        parcels = [
            np.reshape(each[: len(each) // PARCEL * PARCEL], (-1, PARCEL))[::-1] for each in listed
        ]
        pipe = np.repeat(np.arange(len(parcels)), [len(each) for each in parcels])
        begins = [(each[:, 0].cumsum() - each[:, 0]) / each[:, 0].sum() for each in parcels]
        keys = keys_of(pipe, np.concatenate(begins))
        has_room = np.diff(keys, append=-1) != 0
        mean_c, base_c, fade = np.concatenate(parcels)[has_room, 1:].T
        wall_c = np.array([each[-1] if len(each) % PARCEL else np.nan for each in listed])
        content = Content(keys[has_room], mean_c, base_c, fade, wall_c)
        return content._replace(wall_c=np.where(np.isnan(wall_c), content.plug_c, wall_c))

    def stated_range_c(self, side: int) -> Range:
        """By pipe: its coldest and its hottest water. The range is empty if none is stated."""
        low_c, high_c = (np.full(self.capacity_kg.shape, end) for end in (np.inf, -np.inf))
        if self.follows:
            keys, mean_c, base_c, fade, wall_c = self.stated_content(side)
            low_c[:, 0] = high_c[:, 0] = wall_c
            peak_k = (mean_c - base_c) / mean_decay(fade)
            for end_c in (base_c + peak_k, base_c + peak_k * np.exp(-abs(fade))):
                np.minimum.at(low_c[:, 0], keys >> BITS, end_c)
                np.maximum.at(high_c[:, 0], keys >> BITS, end_c)
        return Range(low_c, high_c)

    def as_stated(self, content: Content) -> list[Water]:
        """For each pipe, the field from which `stated_content` makes this content again."""
        parcels = np.column_stack([widths_of(content.keys), *content[1:4]])
        firsts = np.flatnonzero(np.diff(content.keys >> BITS)) + 1
        waters = [tuple(each[::-1].ravel().tolist()) for each in np.split(parcels, firsts)]
        walls = zip(waters, content.wall_c.tolist(), self.mains.wall_kg, strict=True)
        return [(*water, wall_c) if wall_kg else water for water, wall_c, wall_kg in walls]

    def steady_decay(self, pipes: Indices | slice, decay: Numbers) -> Numbers:
        """At a steady flow, these pipes keep e^(−this) of what plugs would keep e^(−decay) of."""
        mixed = self.wall_share[pipes] * decay
        return np.asarray(decay - mixed + np.log1p(mixed))

    def steady_content(self, side: int, flow_kg_s: Numbers, node_c: Numbers) -> Content:
        """From one step's flow in each supply pipe, and this side's temperature at each node."""
        layout, flow_kg_s = self.layout, DIRECTIONS[side] * flow_kg_s
        rise_k = node_c[np.where(flow_kg_s > 0, layout.starts, layout.stops)] - layout.ambient_c[0]
        fade = -layout.cooling_kg_s[:, 0] / np.where(flow_kg_s == 0, np.inf, flow_kg_s)
        ground_c, rise_k = layout.ambient_c[0], rise_k * (flow_kg_s != 0)
        wall_c = ground_c + rise_k * np.exp(
            -self.steady_decay(slice(None), abs(fade)[:, None])[:, 0]
        )
        fade *= 1 - self.wall_share[:, 0]
        mean_c = ground_c + rise_k * mean_decay(fade)
        return Content(np.arange(len(fade)) << BITS, mean_c, 0 * fade + ground_c, fade, wall_c)

    def flow(
        self, side: int, steps: slice, flow_kg_s: Numbers, taps: Entering, content: Content | None
    ) -> PlugFlow:
        """In these steps, for which the flows are given."""
        tap, step = np.nonzero(taps.flow_kg_s > 0)
        return PlugFlow(
            self.mains,
            DIRECTIONS[side] * self.step_s * np.nan_to_num(flow_kg_s),
            self.layout.ambient_c[steps],
            Inflows(taps.nodes[tap], step, self.step_s * taps.flow_kg_s[tap, step]),
            taps.temperature_c[tap, step],
            content,
        )

    def flows(
        self, side: int, flow_kg_s: Numbers, taps: Entering, content: Content | None
    ) -> Iterator[tuple[slice, PlugFlow]]:
        """Through the whole horizon."""
        for steps in self.stretches(content is None):
            done = self.flow(side, steps, flow_kg_s[:, steps], taps.during(steps), content)
            yield steps, done
            content = done.content_after(done.steps)


def _mixed_share(pipe: HeatPipe) -> float:
    """Of a wall, the part that is mixed. The rest only delays a front, as more water would.

    A mixed volume spreads a front by its size. A real wall's spread grows only with the root of its
    length, since each part adds its own variance.
    """
    diameters = 1000 * pipe.length_m / (pipe.diameter_mm or np.inf)
    return float(np.sqrt(MIXED_DIAMETERS / max(diameters, MIXED_DIAMETERS)))


def _coarse_nodes(forest: Forest, has_wall: Mask) -> Mask:
    """No front is left behind a wall, and what it becomes needs several pieces."""
    is_coarse, fronts = np.zeros(len(forest.root), dtype=bool), np.ones(len(forest.root))
    chords = forest.chords
    is_coarse[forest.starts[chords]] = len(chords) > MOST_SHARP_LOOPS
    is_coarse[forest.starts[has_wall]] = is_coarse[forest.stops[has_wall]] = True
    for node, (parent, _, _) in reversed(forest.links.items()):
        is_coarse[node] |= fronts[node] > MOST_FRONTS
        fronts[parent] += PARTS if is_coarse[node] else fronts[node]
    return is_coarse
