"""Plug flow against a plain model of many small slugs of water, moved one by one."""

from dataclasses import replace

import numpy as np
import pytest

from multinet.networks.heat.delay.keys import BITS
from multinet.networks.heat.delay.mains import Content, Mains
from multinet.networks.heat.delay.plug_flow import Inflows, PlugFlow

# A ring of three nodes, with a branch from the last.
STARTS, STOPS = np.array([0, 1, 0, 2]), np.array([1, 2, 2, 3])
CAPACITY_KG, COOLING = np.array([3.3, 0.4, 7.1, 1.2]), np.array([0.05, 0.2, 0.02, 0.1])
MAINS = Mains(STARTS, STOPS, CAPACITY_KG, np.zeros(4), COOLING, np.zeros(4, dtype=bool))
WALLED = replace(MAINS, wall_kg=np.array([0.3, 2.0, 0.1, 0.0]), is_coarse=np.arange(4) < 3)
FIRST_C = np.array([60.0, 50, 40, 30])
FIRST = Content(np.arange(4) << BITS, FIRST_C, np.zeros(4), np.zeros(4), FIRST_C + 5)
both_mains = pytest.mark.parametrize("mains", [MAINS, WALLED], ids=["bare", "walled"])
STEPS, TICKS = 10, 100


def day(seed):
    """Flows that follow the nodes' pressures, and so reverse and stand. Each node has a source."""
    dice = np.random.default_rng(seed)
    pressure = dice.integers(0, 3, (4, STEPS))
    moved_kg = 1.0 * (pressure[STARTS] - pressure[STOPS])
    fed_kg = np.zeros((4, STEPS))
    np.add.at(fed_kg, STARTS, moved_kg)
    np.add.at(fed_kg, STOPS, -moved_kg)
    return moved_kg, fed_kg.clip(0), dice.uniform(60, 95, (4, STEPS)), dice.uniform(0, 20, STEPS)


def plug_flow(moved_kg, fed_kg, fed_c, ambient_c, content, cooling=COOLING, mains=MAINS):
    places = np.nonzero(fed_kg)
    inflows = Inflows(*places, fed_kg[places])
    return PlugFlow(
        replace(mains, cooling=cooling), moved_kg, ambient_c, inflows, fed_c[places], content
    )


def slugs(moved_kg, fed_kg, fed_c, ambient_c, pipes, cooling, wall_kg):
    """Each node's mean temperature, and the heat that each pipe holds, by step."""
    (node_c, held), wall_c = np.zeros((2, 4, STEPS)), FIRST.wall_c.copy()
    for step in range(STEPS):
        counts = moved_kg[:, step].astype(int)
        inlets, outlets = np.where(counts > 0, [STARTS, STOPS], [STOPS, STARTS])
        total = fed_kg[:, step] + np.bincount(outlets, abs(counts), 4)
        for _ in range(TICKS):
            heat = fed_kg[:, step] * fed_c[:, step]
            for pipe, count in enumerate(counts):
                pipes[pipe] += (ambient_c[step] - pipes[pipe]) * -np.expm1(-cooling[pipe] / TICKS)
                pipes[pipe] = np.roll(pipes[pipe], count)
                wall_c[pipe] += (ambient_c[step] - wall_c[pipe]) * -np.expm1(-cooling[pipe] / TICKS)
                for slug_c in pipes[pipe][end(count)][:: -np.sign(count) or 1]:
                    wall = wall_kg[pipe] * TICKS  # In slugs.
                    given_k = (slug_c - wall_c[pipe]) * -np.expm1(-1 / max(wall, 1e-9))
                    wall_c[pipe] += given_k
                    heat[outlets[pipe]] += slug_c - wall * given_k
            mixed_c = np.where(total > 0, heat / total.clip(1), ambient_c[step])
            for pipe, count in enumerate(counts):
                pipes[pipe][end(count)] = mixed_c[inlets[pipe]]
            node_c[:, step] += mixed_c / TICKS
        held[:, step] = [each.sum() / TICKS for each in pipes] + wall_kg * wall_c
    return node_c, held


def end(count):
    return slice(count) if count >= 0 else slice(count, None)


def filled():
    return [np.full(round(kg * TICKS), c) for kg, c in zip(CAPACITY_KG, FIRST.mean_c, strict=True)]


@pytest.mark.parametrize("cooling", [0 * COOLING, COOLING / 10])
@pytest.mark.parametrize("seed", range(6))
@both_mains
def test_reversing_and_standing_water_matches_slugs(seed, cooling, mains):
    """Between two fronts a node has one temperature, which leaves out part of a step's cooling.

    Next to a wall it has one in each eighth of a step.
    """
    flow = plug_flow(*day(seed), FIRST, cooling, mains)
    node_c, held = slugs(*day(seed), filled(), cooling, mains.wall_kg)
    error_k = 1e-6 + cooling.max() * 80 / 8 + 0.3 * mains.is_coarse.any()
    assert flow.node_c == pytest.approx(node_c, abs=error_k)
    assert flow.energies().held / CAPACITY_KG[:, None] == pytest.approx(
        held / CAPACITY_KG[:, None], abs=error_k
    )


@pytest.mark.parametrize("seed", range(3))
@both_mains
def test_a_cycle_is_where_repeated_days_end_up(seed, mains):
    by_step = day(seed)
    flow = plug_flow(*by_step, None, mains=mains)
    content = FIRST
    for _ in range(60):
        repeated = plug_flow(*by_step, content, mains=mains)
        content = repeated.content_after(STEPS)
    assert flow.node_c == pytest.approx(repeated.node_c, abs=1e-3)
    assert flow.energies().held == pytest.approx(repeated.energies().held, rel=1e-3)
    assert flow.energies().gained.sum(axis=1) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("content", [FIRST, None])
@pytest.mark.parametrize("seed", range(6))
@both_mains
def test_energy_is_conserved(seed, content, mains):
    moved_kg, fed_kg, fed_c, _ = day(seed)
    flow = plug_flow(*day(seed), content, mains=mains)
    drawn_kg = fed_kg.copy()
    np.add.at(drawn_kg, STARTS, -moved_kg)
    np.add.at(drawn_kg, STOPS, moved_kg)
    energies = flow.energies()
    net = (fed_kg * fed_c - drawn_kg * flow.node_c).sum(axis=0)
    assert (energies.gained + energies.lost).sum(axis=0) == pytest.approx(net, abs=1e-7)


@pytest.mark.parametrize("content", [FIRST, None])
@pytest.mark.parametrize("seed", range(6))
@both_mains
def test_the_content_does_not_depend_on_later_steps(seed, content, mains):
    whole = plug_flow(*day(seed), content, mains=mains)
    first = plug_flow(*(each[..., :4] for each in day(seed)), whole.content_after(0), mains=mains)
    assert first.node_c == pytest.approx(whole.node_c[:, :4], abs=1e-6)
    assert first.content_after(4).mean_c == pytest.approx(whole.content_after(4).mean_c, abs=1e-6)


@pytest.mark.parametrize("content", [FIRST, None])
@pytest.mark.parametrize("seed", range(6))
@both_mains
def test_a_later_horizon_goes_on_from_the_content(seed, content, mains):
    by_step = day(seed)
    whole = plug_flow(*by_step, content, mains=mains)
    rest = plug_flow(*(each[..., 4:] for each in by_step), whole.content_after(4), mains=mains)
    assert rest.node_c == pytest.approx(whole.node_c[:, 4:], abs=1e-6)
    assert rest.energies().held == pytest.approx(whole.energies().held[:, 4:], abs=1e-6)


def test_parcels_whose_rounded_widths_overfill_the_last_pipe_stay_in_it():
    moved_kg, fed_kg, _, _ = day(1448)
    scale, warm_c = np.random.default_rng(1448).uniform(1, 30), np.full((4, STEPS), 60.0)
    flow = plug_flow(scale * moved_kg, scale * fed_kg, warm_c, warm_c[0], None)
    assert flow.content_after(0).plug_c == pytest.approx([60] * 4)
