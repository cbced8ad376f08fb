"""Makes a dispatch feasible in the exact physics at the least cost, with linear programs alone.

Each round replaces the exact equations by their tangents and moves every variable within a limit
of its own, which shrinks when the variable turns back (successive linear programming). A tangent's
error is the square of the step, so once the cost has settled a few short steps remove it.
"""

import numpy as np
from scipy import sparse

from multinet.backends.algebra import Model
from multinet.backends.highs import Simplex
from multinet.backends.linear import LinearProgram, Rows, dot
from multinet.backends.run import Run
from multinet.core.arrays import Numbers

MOST_ROUNDS, MOST_SHORT_STEPS = 40, 10
# How far a variable may move, as a share of its size.
FIRST_REACH, SHORT_REACH = 0.2, 1e-3
# An equation's error costs this many times the dearest unit of anything, so that none is kept.
PENALTY = 1e3
# The cost has settled when a round would change it by less than this share.
SETTLED = 1e-6
# In each equation's own unit: well within the replay's tolerance.
EXACT = 1e-8


def correct(model: Model, run: Run) -> bool:
    """Moves the model's variables, and tells whether they ended at a local optimum."""
    walk = _Walk(model, run)
    try:
        has_settled = walk.descend()
        return walk.remove_error() and has_settled
    except _Stuck:
        return False
    except ArithmeticError as error:
        run.log("multinet", f"the correction left the equations' domain: {error}")
        return False


class _Stuck(Exception):
    """A linear program was not solved, mostly for lack of time."""


class _Walk:
    def __init__(self, model: Model, run: Run) -> None:
        self._model, self._program, self._run = model, model.program, run
        self._simplex: Simplex | None = None
        model.move_to(model.point.clip(self._program.lower, self._program.upper))
        self._size = np.where(self._program.is_curved, _sizes(model), np.inf)

    def descend(self) -> bool:
        reach, last_step, calm_rounds = FIRST_REACH * self._size, np.zeros(len(self._size)), 0
        for _ in range(MOST_ROUNDS):
            at = self._program.tangent(self._model.point)
            step, left = self._step(at, reach)
            change = abs(dot(at.cost, step))
            is_calm = change < SETTLED * max(1.0, abs(at.offset)) * (1 + at.width / 500)
            is_mending = 100 * EXACT < left < 0.99 * _errors(at).sum()
            calm_rounds = calm_rounds + 1 if is_calm and not is_mending else 0
            if calm_rounds == 2:
                return True
            heading, pressed = step * last_step, abs(step) > 0.99 * reach
            # One that turns within its reach mostly follows others, and must not block them.
            changes = [pressed & (heading < 0), heading < 0, pressed & (heading > 0)]
            reach = reach * np.select(changes, [0.4, 0.7, 1.5], 1.0)
            last_step = np.where(abs(step) > 1e-12, step, last_step)
        return False

    def remove_error(self) -> bool:
        share = SHORT_REACH
        for _ in range(MOST_SHORT_STEPS):
            at = self._program.tangent(self._model.point)
            if _errors(at).max(initial=0.0) < EXACT:
                return True
            left = self._step(at, share * self._size, unit=SHORT_REACH)[1]
            share *= 5 if left > EXACT else 0.05
            if share > FIRST_REACH:
                break
        return False

    def _step(self, at: LinearProgram, reach: Numbers, unit: float = 1.0) -> tuple[Numbers, float]:
        """Takes the cheapest step within reach. Returns it, and the error that it cannot remove.

        A smaller `unit` lifts small errors above HiGHS's tolerance.
        """
        model, identity = self._model, sparse.eye_array(len(at.rows), format="csr")
        # Each row may miss on either side, at a price.
        matrix = sparse.hstack([at.rows.matrix, identity, -identity], format="csr")
        misses = np.ones(2 * len(at.rows))
        program = LinearProgram(
            np.concatenate([at.cost, misses * PENALTY * (abs(at.cost).max(initial=0.0) or 1.0)]),
            0.0,
            np.concatenate([np.maximum(at.lower, -reach) / unit, misses * 0]),
            np.concatenate([np.minimum(at.upper, reach) / unit, misses * np.inf]),
            np.zeros(matrix.shape[1], dtype=bool),
            Rows(matrix, at.rows.lower / unit, at.rows.upper / unit),
        )
        last, self._simplex = self._simplex, Simplex(program, self._run)
        if last is not None:
            self._simplex.start_from(last)
        if not self._run.remaining_s or not (solution := self._simplex.solve()).found:
            raise _Stuck
        step, missed = np.split(unit * solution.x, [at.width])
        model.move_to((model.point + step).clip(model.lower, model.upper))
        return step, float(missed.sum())


def _sizes(model: Model) -> Numbers:
    """A variable's own size, or that of its kind if it is near zero; at most its range."""
    x, kind = abs(model.point), np.unique(model.kinds, return_inverse=True)[1]
    typical = (np.bincount(kind, x) / np.bincount(kind))[kind]
    size = np.maximum(x, np.where(typical > 1e-3, typical / 10, 0.1))
    return np.minimum(size, np.maximum(model.program.upper - model.program.lower, 1e-9))


def _errors(at: LinearProgram) -> Numbers:
    return at.rows.excess(np.zeros(at.width)).clip(0)
