import numpy as np
import pytest

from multinet.networks.heat.delay.slopes import slopes
from tests.networks.heat.delay.test_plug_flow import COOLING, FIRST, both_mains, day, plug_flow


@pytest.mark.parametrize(("cooling", "error"), [(0 * COOLING, 1e-3), (COOLING / 10, 0.02)])
@pytest.mark.parametrize("content", [FIRST, None])
@pytest.mark.parametrize("seed", range(4))
@both_mains
def test_slopes_match_differences(seed, content, cooling, error, mains):
    dice = np.random.default_rng(seed)
    moved_kg, fed_kg, fed_c, ambient_c = day(seed)
    by_step = dice.uniform(0.7, 1.3, len(ambient_c))  # So that no front ends with a step.
    inputs = [moved_kg * by_step, fed_kg * by_step, fed_c]
    moves = [dice.normal(size=each.shape) * (each != 0) for each in inputs]

    def node_c(size):
        moved = (each + size * move for each, move in zip(inputs, moves, strict=True))
        return plug_flow(*moved, ambient_c, content, cooling, mains).node_c.ravel()

    direction = np.concatenate([moves[0].ravel(), moves[1][fed_kg > 0], moves[2][fed_kg > 0]])
    found = slopes(plug_flow(*inputs, ambient_c, content, cooling, mains)) @ direction
    expected = (node_c(1e-6) - node_c(-1e-6)) / 2e-6
    assert found == pytest.approx(expected, abs=error * abs(expected).max())
