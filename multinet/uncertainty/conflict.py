"""Which scenarios no one first stage can serve, although each has a schedule of its own."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from multinet.backends.run import Run
from multinet.core.arrays import Key
from multinet.core.risk import Risk
from multinet.methods.relaxation import Aim, Relaxation
from multinet.model.joint import join
from multinet.uncertainty import jobs
from multinet.uncertainty.problem import Problem


def conflicting(problem: Problem, keys: Sequence[Key], run: Run) -> list[str]:
    """Some that are proved to conflict. Raises `Stopped`."""
    work = [(each.name, partial(jobs.relaxation, each.case, False)) for each in problem.scenarios]
    parts = problem.team.each("looking for the conflict", work, run)

    def conflict(chosen: list[int]) -> bool:
        model = join([parts[at] for at in chosen], keys, Risk(np.zeros(len(chosen)))).matrices
        relaxation = Relaxation.of(model, run)
        relaxation.branched = relaxation.branched & model.of_device
        return relaxation.solve(Aim(lambda _: 1.0)).bound == math.inf

    # Leaves out ever smaller runs of scenarios, while the rest still conflict.
    kept, size = list(range(len(parts))), len(parts)
    while size > 1 and run.remaining_s:
        size = -(-size // 2)
        for left_out in [set(kept[at : at + size]) for at in range(0, len(kept), size)]:
            if len(rest := [at for at in kept if at not in left_out]) > 1 and conflict(rest):
                kept = rest
    return [problem.scenarios[at].name for at in kept]
