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


def _per_resistance_m(pipe: GasPipe) -> float:
    """Its diameter over its friction factor."""
    roughness_mm, diameter_mm = pipe.roughness_mm, pipe.diameter_mm
    assert diameter_mm
    friction = rough_friction(roughness_mm / diameter_mm) if roughness_mm else TYPICAL
    return diameter_mm / 1000 / friction


def segment_count(gas: GasNetwork, pipe: GasPipe, step_h: float) -> int:
    """A segment is at most half as long as a change of pressure spreads in a step."""
    if not (pipe.length_m and pipe.diameter_mm):
        return 1
    diffusivity_m2_s = gas.pressure_per_density_j_per_kg * _per_resistance_m(pipe) / BRISK_M_S
    spread_m = math.sqrt(diffusivity_m2_s * 3600 * step_h)
    longest_m = min(spread_m / 2, MOST_RESISTANCE * _per_resistance_m(pipe))
    return min(math.ceil(pipe.length_m / longest_m), MOST_SEGMENTS)


def held_mwh_per_bar(gas: GasNetwork, pipe: GasPipe) -> float:
    volume_m3 = math.pi / 4 * ((pipe.diameter_mm or 0.0) / 1000) ** 2 * (pipe.length_m or 0.0)
    kg_per_m3_bar = PA_PER_BAR / gas.pressure_per_density_j_per_kg / gas.expansion_in(pipe)
    return volume_m3 * kg_per_m3_bar * gas.heating_value_j_per_kg / J_PER_MWH


def _divided(
    pipe: GasPipe, count: int, may_fail: bool, heights_m: dict[str, float]
) -> tuple[list[GasNode], list[GasPipe]]:
    """The points within it, and its segments.

    If it may fail, segments of no length shut it at both ends, so that it keeps its gas.
    """
    if count == 1 and not may_fail:
        return [], [pipe]
    assert pipe.length_m
    along_m = np.linspace(heights_m[pipe.from_node], heights_m[pipe.to_node], count + 1).tolist()
    # No user's name holds a line break.
    points = [
        GasNode.model_construct(name=f"{pipe.from_node}\n{pipe.name}\n{at}", height_m=along_m[at])
        for at in range(1 - may_fail, count + may_fail)
    ]
    constant = pipe.weymouth_mw_per_bar
    share = {
        "length_m": pipe.length_m / count,
        "loss_coefficient": pipe.loss_coefficient / count,
        "weymouth_mw_per_bar": constant and constant * math.sqrt(count),
        "availability": 1.0,
    }
    end = {"length_m": 0.0, "loss_coefficient": 0.0, "weymouth_mw_per_bar": None}
    shares = [*[end] * may_fail, *[share] * count, *[end] * may_fail]
    ends = pairwise([pipe.from_node, *(point.name for point in points), pipe.to_node])
    return points, [
        pipe.model_copy(
            update=own | {"name": f"{pipe.name}, segment {at}", "from_node": a, "to_node": b}
        )
        for at, (own, (a, b)) in enumerate(zip(shares, ends, strict=True), start=1 - may_fail)
    ]


class Segments:
    """They are listed pipe by pipe, each from its `from` end."""

    def __init__(self, gas: GasNetwork, horizon: Horizon) -> None:
        nodes, pipes = gas.live_nodes(), gas.live(gas.pipes)
        heights_m = {node.name: node.height_m for node in nodes}
        may_fail = [gas.may_fail(pipe) and bool(pipe.length_m) for pipe in pipes]
        parts = [
            _divided(pipe, segment_count(gas, pipe, horizon.step_h), fails, heights_m)
            for pipe, fails in zip(pipes, may_fail, strict=True)
        ]
        self.counts = np.array([len(own) for _, own in parts], np.intp)
        points = [point for own, _ in parts for point in own]
        segments = tuple(segment for _, own in parts for segment in own)
        self.network = gas.model_copy(update={"nodes": (*nodes, *points), "pipes": segments})
        """With the segments as its pipes, and the points between them as its last nodes."""
        self.pipe_of = np.repeat(np.arange(len(pipes)), self.counts)
        self.last = self.counts.cumsum() - 1
        self.first = self.last + 1 - self.counts
        self.numbers = (
            np.arange(len(segments)) + (1 - self.first - np.array(may_fail, np.intp))[self.pipe_of]
        )
        """Within its pipe. One of no length at the `from` end has the number 0."""
        self.before_points = np.delete(np.arange(len(segments)), self.last)
        """For each point, the segment that ends there."""
        self.listed = np.flatnonzero(self.counts[self.pipe_of] > 1)
        """Those that are not a whole pipe."""
        self.mwh_per_bar = column(held_mwh_per_bar(gas, segment) for segment in segments)

    def totals(self, by_segment: Array) -> Array:
        return sum_at((len(self.counts), by_segment.shape[1]), (self.pipe_of, by_segment))
