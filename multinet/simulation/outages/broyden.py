"""Broyden's method for many like systems, from one factorised Jacobian that they all share.

An outage changes a few entries of the Jacobian, which the updates find in a dozen rounds. Each
costs a small part of a step of Newton's.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from multinet.core.arrays import Numbers
from multinet.networks.newton import TOLERANCE, Equations, in_steps

MOST_ROUNDS = 20


def shared_factors(equations: Equations[Any], x: Numbers, given: Any) -> Any:
    """Of the Jacobian in one step."""
    blocks = list(equations.evaluate(x, given)[1]())
    rows, columns = (np.concatenate([block[side] for block in blocks]) for side in (0, 1))
    entries = [np.broadcast_to(values, (len(at), 1))[:, 0] for at, _, values in blocks]
    return splu(sparse.csc_array((np.concatenate(entries), (rows, columns)), (len(x),) * 2))


def improved(equations: Equations[Any], factors: Any, start: Numbers, given: Any) -> Numbers:
    """The roots that it finds, and the start in the other steps."""
    answer, x, steps = start.copy(), start, np.arange(start.shape[1])
    moves: list[Numbers] = []

    def share(move: Numbers, other: Numbers) -> Numbers:
        return np.asarray(np.einsum("ij,ij->j", move, other) / np.einsum("ij,ij->j", move, move))

    for _ in range(MOST_ROUNDS):
        residual = equations.evaluate(x, given)[0]
        error = abs(residual * equations.weights(x, given)).max(axis=0)
        answer[:, steps[error <= TOLERANCE]] = x[:, error <= TOLERANCE]
        if not (going := np.flatnonzero(error > TOLERANCE)).size:
            break
        if len(going) < len(steps):
            x, residual, *moves = (each.take(going, axis=1) for each in (x, residual, *moves))
            steps, given = steps[going], in_steps(given, going)
        move = -factors.solve(residual)
        for earlier, later in pairwise(moves):
            move += later * share(earlier, move)
        moves.append(move / (1 - share(moves[-1], move)) if moves else move)
        x = x + moves[-1]
    return answer
