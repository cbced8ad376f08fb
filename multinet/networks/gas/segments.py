"""Divides pipes that hold gas into segments, as short as accuracy needs.

The number follows from a pipe's geometry and the step alone, so all windows and scenarios agree.
"""

import math
from itertools import pairwise

import numpy as np

from multinet.core.arrays import Array, column, sum_at
from multinet.core.horizon import Horizon
from multinet.networks.friction import PA_PER_BAR, TYPICAL, rough_friction
from multinet.networks.gas.data import GasNetwork, GasNode, GasPipe

BRISK_M_S = 10.0
# λ·length/diameter. A brisk flow loses about a seventh of its pressure over this, and the mean of
# the two ends is then within 0.2 % of the true mean.
MOST_RESISTANCE = 400.0
MOST_SEGMENTS = 200
J_PER_MWH = 3.6e9


def per_resistance_m(pipe: GasPipe) -> float:
    """Its diameter over its friction factor."""
    roughness_mm, diameter_mm = pipe.roughness_mm, pipe.diameter_mm
    assert diameter_mm
    friction = rough_friction(roughness_mm / diameter_mm) if roughness_mm else TYPICAL
    return diameter_mm / 1000 / friction


def segment_count(gas: GasNetwork, pipe: GasPipe, step_h: float) -> int:
    """A segment is at most half as long as a change of pressure spreads in a step."""
    if not (pipe.length_m and pipe.diameter_mm):
        return 1
    diffusivity_m2_s = gas.pressure_per_density_j_per_kg * per_resistance_m(pipe) / BRISK_M_S
    spread_m = math.sqrt(diffusivity_m2_s * 3600 * step_h)
    longest_m = min(spread_m / 2, MOST_RESISTANCE * per_resistance_m(pipe))
    return min(math.ceil(pipe.length_m / longest_m), MOST_SEGMENTS)


def _mwh_per_bar(gas: GasNetwork, pipe: GasPipe) -> float:
    volume_m3 = math.pi / 4 * ((pipe.diameter_mm or 0.0) / 1000) ** 2 * (pipe.length_m or 0.0)
    kg_per_m3_bar = PA_PER_BAR / gas.pressure_per_density_j_per_kg / gas.expansion_in(pipe)
    return volume_m3 * kg_per_m3_bar * gas.heating_value_j_per_kg / J_PER_MWH


def _divided(
    pipe: GasPipe, count: int, heights_m: dict[str, float]
) -> tuple[list[GasNode], list[GasPipe]]:
    """The points within it, and its segments."""
    if count == 1:
        return [], [pipe]
    assert pipe.length_m
    along_m = np.linspace(heights_m[pipe.from_node], heights_m[pipe.to_node], count + 1).tolist()
    # No user's name holds a line break.
    points = [
        GasNode.model_construct(name=f"{pipe.from_node}\n{pipe.name}\n{at}", height_m=along_m[at])
        for at in range(1, count)
    ]
    constant = pipe.weymouth_mw_per_bar
    share = {
        "length_m": pipe.length_m / count,
        "loss_coefficient": pipe.loss_coefficient / count,
        "weymouth_mw_per_bar": constant and constant * math.sqrt(count),
    }
    ends = pairwise([pipe.from_node, *(point.name for point in points), pipe.to_node])
    return points, [
        pipe.model_copy(
            update=share | {"name": f"{pipe.name}, segment {at}", "from_node": a, "to_node": b}
        )
        for at, (a, b) in enumerate(ends, start=1)
    ]


class Segments:
    """They are listed pipe by pipe, each from its `from` end."""

    def __init__(self, gas: GasNetwork, horizon: Horizon) -> None:
        nodes, pipes = gas.live_nodes(), gas.live(gas.pipes)
        heights_m = {node.name: node.height_m for node in nodes}
        self.counts = np.array([segment_count(gas, p, horizon.step_h) for p in pipes], np.intp)
        parts = [
            _divided(p, n, heights_m) for p, n in zip(pipes, self.counts.tolist(), strict=True)
        ]
        points = [point for own, _ in parts for point in own]
        segments = tuple(segment for _, own in parts for segment in own)
        self.network = gas.model_copy(update={"nodes": (*nodes, *points), "pipes": segments})
        """With the segments as its pipes, and the points between them as its last nodes."""
        self.pipe_of = np.repeat(np.arange(len(pipes)), self.counts)
        self.last = self.counts.cumsum() - 1
        self.first = self.last + 1 - self.counts
        self.before_points = np.delete(np.arange(len(segments)), self.last)
        """For each point, the segment that ends there."""
        self.listed = np.flatnonzero(self.counts[self.pipe_of] > 1)
        """Those that are not a whole pipe."""
        self.mwh_per_bar = column(_mwh_per_bar(gas, segment) for segment in segments)

    def totals(self, by_segment: Array) -> Array:
        return sum_at((len(self.counts), by_segment.shape[1]), (self.pipe_of, by_segment))
