"""The relaxation of a radial grid whose tree is still to be chosen.

A closed line feeds one of its ends, so it is one of two arcs, and each section is fed by one arc
(Jabr, Singh and Pal, 2012). An arc has a binary, and its own copy of its line's flows, which is 0
without that binary. Each copy has the cone in perspective, so that an arc which feeds by half
loses double. What an arc brings covers its section and all that the section passes on.
"""

import numpy as np

from multinet.core.arrays import Array, Indices, sum_at
from multinet.modeling.scope import Scope
from multinet.networks.power.branches import LINE
from multinet.networks.power.equations import DistFlow, Flow
from multinet.networks.power.operable import most_given
from multinet.networks.power.topology import SWITCHED


def relate_arcs(grid: DistFlow, scope: Scope, flow: Flow) -> None:
    """The arcs from `from` to `to` come first, and then those back."""
    topology, branches = grid.topology, grid.branches
    lines = np.flatnonzero(grid.gear.is_switch)
    count, rows = len(lines), np.tile(lines, 2)
    is_forward = (np.arange(2 * count) < count)[:, None]
    parents, children = (
        np.concatenate([one[lines], other[lines]])
        for one, other in ((branches.starts, branches.stops), (branches.stops, branches.starts))
    )
    names = [f"{name} {way}" for way in ("forward", "backward") for name in topology.names]
    arcs, fed = scope.about(SWITCHED, names), topology.section_of[children]
    can_feed = ((fed != 0) & (fed != topology.section_of[parents]))[:, None]
    reach = np.where(can_feed, np.inf, 0.0)
    feeds = arcs.binary("feeds", 0.0, 1.0 * can_feed)
    p, q = (arcs.variable(name, -reach, reach) for name in ("p_mw", "q_mvar"))
    i, v = (arcs.variable(name, 0.0, reach) for name in ("squared_current", "squared_voltage"))

    own = scope.about(LINE, topology.names)
    wholes = grid.gear.closed(flow.factors), flow.p, flow.q, flow.i, flow.live[0]
    for part, whole in zip((feeds, p, q, i, v), wholes, strict=True):
        own.equal("sum of its arcs", part[:count] + part[count:], whole[lines])
    arcs.cone("current", i, v, p, q)
    arcs.only_when("current", feeds, i)
    r, x = grid.r[rows], grid.x[rows]
    v_to = v - 2 * (r * p + x * q) + (r**2 + x**2) * i
    lowest_v, highest_v = scope.bounds(flow.v)
    v_parent = np.where(is_forward, v, v_to)
    arcs.at_most("highest voltage", v_parent, highest_v[parents] * feeds)
    arcs.at_most("lowest voltage", lowest_v[parents] * feeds, v_parent)

    sections = scope.about(grid.node_kind, topology.section_names)
    sections.equal("number of parents", _into(grid, fed, feeds)[1:], 1.0)
    is_alone = np.bincount(topology.section_of)[1:, None] == 1
    fed_v = _into(grid, fed, np.where(is_forward, v_to, v))[1:]
    sections.equal(
        "voltage as fed", fed_v, flow.v[grid.positions(topology.section_names)], is_alone
    )

    back = np.roll(np.arange(2 * count), count)
    is_junction = (np.bincount(fed, can_feed[:, 0])[fed] > 2)[:, None]
    for given, enters, loses in zip(
        most_given(grid, scope, highest_v), (p, q), (r, x), strict=True
    ):
        leaves = enters - loses * i
        sent, brought = np.where(is_forward, enters, -leaves), np.where(is_forward, leaves, -enters)
        by_section = _into(grid, topology.section_of, given)
        by_section[0] = 0.0
        holds = np.isfinite(by_section).all(axis=0) & can_feed
        by_section = np.nan_to_num(by_section, posinf=0.0)
        beyond = by_section.clip(0).sum(axis=0) - by_section.clip(0)[fed]
        arcs.at_most("what it brings", -(by_section[fed] + beyond) * feeds, brought, holds)
        spare = brought + (by_section[fed] + beyond * is_junction) * feeds
        others = _into(grid, fed, spare)[fed] - spare
        arcs.at_most("what its section passes on", sent[back], others, holds)


def _into(grid: DistFlow, sections: Indices, amounts: Array) -> Array:
    return sum_at((1 + len(grid.topology.section_names), grid.horizon.steps), (sections, amounts))
