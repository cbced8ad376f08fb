"""The feasible set of the first stage, and the projection of a point onto it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from multinet.core.arrays import Key, Numbers, Values
from multinet.core.risk import Risk
from multinet.optimize.bounds.relaxation import Aim, Relaxation
from multinet.problem.joint import join
from multinet.problem.matrices import Matrices
from multinet.problem.relaxed import RelaxedScope
from multinet.problem.system import System
from multinet.solvers.run import Run

NEAR_ENOUGH = 0.05


def is_amount(key: Key) -> bool:
    """Whether the decision is continuous, and not a binary."""
    return key[2].endswith("_mw")


def mean_of(parts: Sequence[Values], weights: Numbers, keys: Sequence[Key]) -> Values:
    """The weighted mean of each key, over the scenarios that have it."""
    means = {}
    for key in keys:
        having = [at for at, part in enumerate(parts) if key in part]
        if having:
            own = weights[having] + 1e-300
            total = (own[:, None] * [parts[at][key] for at in having]).sum(axis=0)
            means[key] = total / own.sum()
    return means


def _devices_alone(system: System, names: set[str]) -> Matrices:
    scope = RelaxedScope(system.site)
    tied = [rule.devices for rule in system.constraints if rule.devices & names]
    tied += [system.reserves.devices] if system.reserves else []
    system.only(names.union(*tied)).state_plant(scope)
    return scope.matrices()


class FirstStage:
    """The first stages that the sharing devices' own rules allow, whatever the networks do."""

    def __init__(self, systems: Sequence[System], keys: Sequence[Key], run: Run) -> None:
        parts = [_devices_alone(system, {key[1] for key in keys}) for system in systems]
        self._model = model = join(parts, keys, Risk(np.zeros(len(parts)))).matrices
        self._run = run
        self.keys = [key for key in keys if key in model.readings]
        """The decisions that some scenario has."""
        self._columns = np.array([model.columns_by_key[key] for key in self.keys], np.intp).ravel()
        self._is_binary = model.program.binary[self._columns]
        self.has_amounts = any(map(is_amount, self.keys))
        """Whether any shared decision is continuous."""

    def at(self, values: Values) -> Values:
        """The first stage of a solution, without a solver's noise in its binaries."""
        return self._plan(self._model.vector(values)[self._columns])

    def _plan(self, amounts: Numbers) -> Values:
        rows = np.where(self._is_binary, amounts.round(), amounts).reshape(len(self.keys), -1)
        return dict(zip(self.keys, rows + 0.0, strict=True))

    def nearest(self, values: Values) -> Values | None:
        """The feasible first stage that is nearest in the L1 norm; None if there is none."""
        model, count = self._model, len(self._columns)
        wanted = np.nan_to_num(model.vector(values)[self._columns])
        program = model.program.with_distances(self._columns, 1.0)
        targets = slice(program.width - count, None)
        program.lower[targets] = program.upper[targets] = wanted
        box = None if model.is_contradictory else (program.lower, program.upper)
        relaxation = Relaxation(replace(program, offset=0.0), model.terms, box, self._run)
        point = relaxation.solve(Aim(lambda distance: NEAR_ENOUGH * distance + 1e-7)).point
        return self._plan(point.x[self._columns]) if point.found else None
