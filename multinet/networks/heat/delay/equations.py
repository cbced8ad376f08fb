"""With transport delay, each node's temperatures are those that plug flow brings it."""

from functools import cache, partial

import numpy as np
from scipy import sparse

from multinet.core.arrays import Array, Mask, Numbers, sum_at
from multinet.modeling.scope import Scope
from multinet.modeling.states import trajectory
from multinet.networks.heat.data import SIDES, Water
from multinet.networks.heat.delay.keys import BITS
from multinet.networks.heat.delay.mains import Content, mean_decay
from multinet.networks.heat.delay.pipework import DIRECTIONS, Entering, Pipework
from multinet.networks.heat.delay.simulation import CYCLIC
from multinet.networks.heat.delay.slopes import slopes
from multinet.networks.heat.equations import FLOW, Side
from multinet.networks.heat.hydraulics import PIPE

# The columns of the table `heat_pipes` that a replay finds.
COLUMNS = "loss_mw", "stored_mwh", "charge_mw"
# And what it finds of the nodes.
STANDING, PASSING = ("standing_supply_c", "standing_return_c"), "passing_kg_s"
NODES, PIPES = "heat.nodes", "heat.pipes"
# Of the water that is fed in a step: a smaller share hardly changes its temperature.
SLIGHT = 1e-3
# A device that may run sets the temperature of a node that nothing else reaches.
LEAST_KG_S = 1e-12
# SLP takes a row's error for the share by which its variables must move.
UNIT_K = 100.0
# So many slopes fill the factors of a simplex basis. One is then left out if doubling its flow or
# temperature would change a node by less than this.
MANY_SLOPES, SLIGHT_K = 30_000, 0.5


def mix(pipework: Pipework, nodes: Scope, flow_kg_s: Array, sides: tuple[Side, Side]) -> None:
    is_cyclic = not pipework.follows and (
        not nodes.site.simulated or bool(np.any(nodes.known.get(CYCLIC, 0.0)))
    )
    nodes.recorded[CYCLIC] = nodes.series(float(is_cyclic))
    if nodes.is_model:
        for number, side in enumerate(sides):
            _state(pipework, nodes, number, flow_kg_s, side)
        return
    energies = np.zeros((3, *flow_kg_s.shape))
    for number, side in enumerate(sides):
        content = pipework.stated_content(number) if pipework.follows else None
        if not (is_cyclic or pipework.follows):
            content = pipework.steady_content(number, flow_kg_s[:, 0], side.node_c[:, 0])
        taps = Entering(side.tap_nodes, side.tap_kg_s * side.enters, side.tap_c)
        arriving_c, last_c = np.empty((2, *nodes.shape))
        for steps, flow in pipework.flows(number, flow_kg_s, taps, content):
            arriving_c[:, steps], last_c[:, steps] = flow.node_c, flow.last_node_c
            energies[:, :, steps] += flow.energies()
        nodes.equal(side.label, side.node_c, arriving_c)
        passing_kg_s = _passing_kg_s(pipework, DIRECTIONS[number] * flow_kg_s, taps)
        standing_c = _standing_c(pipework, passing_kg_s > 0, last_c, content)
        nodes.record(STANDING[number], np.where(passing_kg_s > 0, side.node_c, standing_c))
        nodes.record(PASSING, passing_kg_s)
        _carry_over(pipework, nodes, number, flow_kg_s, taps, content)
    _carry_the_end(pipework, nodes, sides[0])
    held_mwh, gained_mwh, lost_mwh = pipework.mwh_per_kg_k * energies
    step_h = nodes.horizon.step_h
    columns = lost_mwh / step_h, held_mwh, gained_mwh / step_h
    for name, values in zip(COLUMNS, columns, strict=True):
        nodes.recorded[PIPE, "", name] = values


def _passing_kg_s(pipework: Pipework, flow_kg_s: Numbers, taps: Entering) -> Numbers:
    layout = pipework.layout
    piped = (layout.stops, flow_kg_s.clip(0)), (layout.starts, -flow_kg_s.clip(max=0))
    return sum_at(layout.node_shape, *piped, (taps.nodes, taps.flow_kg_s))


def _standing_c(pipework: Pipework, wet: Mask, last_c: Numbers, content: Content | None) -> Numbers:
    """At a node that no water reaches: the last that did, cooling as in the node's pipes."""
    if wet.all():
        return last_c
    layout, shape = pipework.layout, (len(wet), 1)
    ends, ambient_c = np.append(layout.starts, layout.stops), layout.ambient_c
    capacity_kg = np.tile(pipework.capacity_kg, (2, 1))
    share = capacity_kg / sum_at(shape, (ends, capacity_kg))[ends]
    cooling = sum_at(shape, (ends, share * np.tile(pipework.mains.cooling, 2)[:, None]))
    kept = np.where(wet, 0.0, np.exp(-cooling))
    change_c = np.where(wet, last_c, (1 - kept) * ambient_c)
    first_c = np.full(len(wet), ambient_c[0])
    if content is None:
        first_c = trajectory(first_c, kept, change_c)[:, -1]
    elif pipework.follows:
        pipe = content.keys >> BITS
        at_ends = np.flatnonzero([np.diff(pipe, append=-1), np.diff(pipe, prepend=-1)]) % len(pipe)
        first_c += np.bincount(
            ends, share[:, 0] * (content.mean_c[at_ends] - ambient_c[0]), len(wet)
        )
    before_c = np.column_stack([first_c, trajectory(first_c, kept, change_c)[:, :-1]])
    return np.asarray(ambient_c + (before_c - ambient_c) * mean_decay(cooling))


def _state(pipework: Pipework, nodes: Scope, number: int, flow_kg_s: Array, side: Side) -> None:
    """In a model, which asks for the plug flow and its slopes wherever it goes."""
    layout, enters = pipework.layout, side.enters
    content = pipework.stated_content(number) if pipework.follows else None
    moves = np.sign(nodes.known[FLOW])
    units = [DIRECTIONS[number] * pipework.step_s, pipework.step_s, 1.0]
    counts = [flow_kg_s.size, int(enters.sum()), int(enters.sum())]
    scales = sparse.diags_array(np.repeat(units, counts) / UNIT_K)

    def arriving(inputs: Numbers) -> tuple[Numbers, sparse.csr_array]:
        pipe_kg_s, fed_kg_s, fed_c = np.split(inputs, np.cumsum(counts[:2]))
        tap_kg_s, tap_c = np.zeros((2, *enters.shape))
        tap_kg_s[enters], tap_c[enters] = fed_kg_s.clip(LEAST_KG_S), fed_c
        taps = Entering(side.tap_nodes, tap_kg_s, tap_c)
        flow = pipework.flow(number, slice(None), pipe_kg_s.reshape(moves.shape), taps, content)
        found = slopes(flow) @ scales
        if found.nnz > MANY_SLOPES:
            found.data[abs(found.data) * abs(inputs).clip(1)[found.indices] < SLIGHT_K / UNIT_K] = 0
            found.eliminate_zeros()
        return flow.node_c.ravel() / UNIT_K, found

    forward = moves * DIRECTIONS[number] > 0
    parts = (
        (layout.stops, forward),
        (layout.starts, (moves != 0) & ~forward),
        (side.tap_nodes, enters),
    )
    inputs = np.concatenate([flow_kg_s.ravel(), side.tap_kg_s[enters], side.tap_c[enters]])
    nodes.computed(
        side.label, side.node_c / UNIT_K, arriving, inputs, sum_at(nodes.shape, *parts) > 0
    )


def _carry_the_end(pipework: Pipework, scope: Scope, supply: Side) -> None:
    """Whatever follows must end with water as hot as that which now fills the supply pipes."""

    @cache
    def end() -> tuple[float | None, float]:
        fed_kg_s = (supply.tap_kg_s * supply.enters)[:, ::-1]
        fed_kg = pipework.step_s * fed_kg_s.sum(axis=0).cumsum()
        steps = min(int((fed_kg < pipework.capacity_kg.sum()).sum()) + 1, len(fed_kg))
        is_open = np.isnan(
            np.array([scope.estimate(t.supply_c) for t in scope.ledger.of_carrier("heat")])
        )
        counts = is_open[:, ::-1] & (fed_kg_s > SLIGHT * fed_kg_s.sum(axis=0))
        fed_c = supply.tap_c[:, ::-1][:, :steps][counts[:, :steps]]
        return float(fed_c.min()) if fed_c.size else None, steps * scope.horizon.step_h

    def field(node: int, part: int, _: int) -> float | None:
        stated = pipework.final_supplies[node]
        return (end() if stated[0] is None else stated)[part]

    for node in np.unique(supply.tap_nodes).tolist():
        own = scope.about(NODES, pipework.layout.node_names[node])
        own.carry_over("final_supply_c", partial(field, node, 0))
        own.carry_over("final_h", partial(field, node, 1))


def _carry_over(
    pipework: Pipework,
    scope: Scope,
    side: int,
    flow_kg_s: Numbers,
    taps: Entering,
    content: Content | None,
) -> None:
    @cache
    def waters(done: int) -> list[Water]:
        flows = pipework.flows(side, flow_kg_s, taps, content)
        steps, flow = next(each for each in flows if done <= each[0].stop)
        return pipework.as_stated(flow.content_after(done - steps.start))

    def water(pipe: int, done: int) -> Water:
        return waters(done)[pipe]

    for pipe, name in enumerate(pipework.layout.pipe_names):
        scope.about(PIPES, name).carry_over(f"initial_{SIDES[side]}_c", partial(water, pipe))
