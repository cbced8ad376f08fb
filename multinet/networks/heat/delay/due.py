"""The water in the supply mains is due at the nodes beyond, which must get it warm.

A main is an arc whose flow is sure in every step. What a main and the mains beyond it hold leaves
them at their nodes, from now until the last of it arrives. Each whole step of that keeps its node's
least mean. So the content is colder than that only by what a part of a step may lack, once for each
node, and by what hotter water that joins it, or a wall on the way, can make up for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Numbers, sum_at
from multinet.networks.heat.delay.bounds import DelayedRanges
from multinet.networks.heat.delay.pipework import Pipework
from multinet.networks.heat.delay.plug_flow import PARTS


class Due(NamedTuple):
    """The least mean temperature of all water in some pipes, with their walls."""

    pipes: list[int]
    last_c: Numbers
    """As each step ends."""
    mean_c: Numbers
    """Over each step, in which the step itself is a second part."""


class _Beyond(NamedTuple):
    """A main, with all mains beyond it."""

    pipes: list[int]
    steps: float
    """Until the last of their water has left."""
    needed_c: Numbers
    leaving_kg_s: float
    mixed_kg_s: float
    """What coarse nodes mix at once, as a flow for one step."""
    joining_kg_s: float
    joined_kg_s: float
    """What joins until then, as a flow for one step."""
    hottest_c: float
    """Of what joins."""


def dues(pipework: Pipework, ranges: DelayedRanges) -> Iterator[Due]:
    """Those further out come first."""
    layout, (floor_c, ceiling_c) = pipework.layout, ranges.overall_c[0]
    shape, tails, heads = layout.node_shape, ranges.tails, ranges.heads
    slowest_kg_s = ranges.forced_kg_s.min(axis=1)
    is_main = slowest_kg_s > 0
    is_main &= np.bincount(heads, is_main, shape[0])[heads] == 1
    aside_kg_s = np.where(
        np.isin(ranges.pipes, ranges.pipes[is_main])[:, None], 0, ranges.most_kg_s
    )
    sources, sinks = ranges.sources, ranges.sinks
    leaving_kg_s = sum_at(shape, (sinks.nodes, sinks.flow_kg_s.high), (tails, aside_kg_s))
    joining_kg_s = sum_at(shape, (sources.nodes, sources.flow_kg_s.high), (heads, aside_kg_s))
    needed_c = np.where(leaving_kg_s > 0, ranges.supply_k.low + layout.ambient_c, ceiling_c)
    hottest_c = np.where(sum_at(shape, (heads, aside_kg_s)) > 0, ceiling_c, floor_c)
    fed_c = np.where(sources.usable, sources.own_k.high + layout.ambient_c, floor_c)
    np.maximum.at(hottest_c, sources.nodes, fed_c)
    turnover_kg_s = pipework.mains.plug_kg / pipework.step_s
    wall_kg_s = pipework.mains.wall_kg / pipework.step_s

    order = np.flatnonzero(is_main & ~np.isin(tails, heads[is_main])).tolist()
    onward = {}
    for arc in order:  # It grows.
        onward[arc] = np.flatnonzero(is_main & (tails == heads[arc])).tolist()
        order += onward[arc]
    beyond: dict[int, _Beyond] = {}
    for arc in reversed(order):
        node, pipe, rest = heads[arc], int(ranges.pipes[arc]), [beyond[a] for a in onward[arc]]
        stay = turnover_kg_s[pipe] / slowest_kg_s[arc]
        passing_kg_s = (ranges.most_kg_s[arc] + joining_kg_s[node]).max()
        mixed_kg_s = passing_kg_s / PARTS if pipework.mains.is_coarse[node] else 0.0
        joining = joining_kg_s[node].max() + sum(each.joining_kg_s for each in rest)
        beyond[arc] = own = _Beyond(
            [pipe, *(other for each in rest for other in each.pipes)],
            stay + max((each.steps for each in rest), default=0.0),
            np.min([needed_c[node], *(each.needed_c for each in rest)], axis=0),
            leaving_kg_s[node].max() + sum(each.leaving_kg_s for each in rest),
            mixed_kg_s + sum(each.mixed_kg_s for each in rest),
            joining,
            stay * joining + sum(each.joined_kg_s for each in rest),
            max([hottest_c[node].max(), *(each.hottest_c for each in rest)]),
        )
        if np.isinf(own.leaving_kg_s + own.mixed_kg_s + own.joined_kg_s):
            continue
        lags = range(min(int(np.ceil(own.steps)), shape[1]) + 1)
        low_c = np.min(
            [ranges.shifted(own.needed_c[None], -lag, floor_c)[0] for lag in lags], axis=0
        )
        held_kg_s, span_k = turnover_kg_s[own.pipes].sum(), max(ceiling_c - floor_c, 1e-9)
        part_k = (
            (low_c - floor_c) * (ceiling_c - low_c).clip(0) / span_k * own.leaving_kg_s / held_kg_s
        )
        # Mixing moves most heat past a moment if half is the coldest water, and half the hottest.
        part_k += span_k / 4 * own.mixed_kg_s / held_kg_s
        walls = wall_kg_s[own.pipes].sum() / held_kg_s
        cooling = min(1.0, pipework.mains.cooling[own.pipes].max() * own.steps)
        warmed_k = (
            (layout.ambient_c.max() - floor_c) * cooling * (1 + own.joined_kg_s / held_kg_s + walls)
        )
        low_c = low_c - warmed_k - (own.hottest_c - low_c).clip(0) * own.joined_kg_s / held_kg_s
        # The walls may give all their warmth to that water.
        ends_c = (low_c - parts * part_k + walls * floor_c for parts in (1, 1.5))
        yield Due(own.pipes, *(each_c / (1 + walls) for each_c in ends_c))
