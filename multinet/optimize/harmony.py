"""The method `harmony`: harmony search picks some decisions, and a linear program the rest."""

import math

import numpy as np

from multinet.core.arrays import Indices, Key, Numbers
from multinet.modeling.scope import DEVICE
from multinet.optimize.bounds.fbbt import fbbt
from multinet.optimize.bounds.relaxation import Relaxation
from multinet.optimize.bounds.rounding import Rounder
from multinet.optimize.heuristics.harmony_memory import Harmony, Memory, Settings
from multinet.optimize.search import Finished, Search
from multinet.solvers.linear import LinearProgram, dot

# Leaving a harmony costs this many times the dearest unit of anything, so only a rule forces it.
PENALTY = 1e4
# Of the time, what is spent on improvising where an exact solve must follow.
IMPROVISING_SHARE = 0.7
MOST_EXACT_TRIES = 3
TOLD_EVERY_S = 1.0


class _Completion:
    """The cheapest relaxed schedule with a harmony's decisions, or the nearest that are allowed."""

    def __init__(self, whole: Relaxation, columns: Indices, tolerance: float) -> None:
        self._base, self._columns = whole.base, columns
        program, self._cutter = whole.warm(lambda _: tolerance, self._with_wishes)
        self._wishes = program.width - len(columns) + np.arange(len(columns))
        self._rounder = Rounder(program, self._cutter.simplex)

    def _with_wishes(self, program: LinearProgram) -> LinearProgram:
        return program.with_distances(self._columns, PENALTY * max(1.0, *abs(program.cost)))

    def __call__(self, vector: Numbers, to_beat: float) -> Harmony:
        self._cutter.simplex.set_bounds(self._wishes, vector, vector)
        point = self._rounder.solve_freely()
        # Whole binaries and more tangents can only raise the cost.
        if point.found and self._cost(point.x) < to_beat:
            point = self._cutter.converge(self._rounder.dive(point))
        if not point.found:
            return Harmony(vector, math.inf, point.x)
        found = point.x[self._columns]
        found = np.where(self._base.binary[self._columns], found.round(), found) + 0.0
        return Harmony(found, self._cost(point.x), point.x)

    def _cost(self, x: Numbers) -> float:
        return self._base.offset + dot(self._base.cost, x[: self._base.width])


class HarmonySearch(Search):
    def _searched_keys(self) -> list[Key]:
        switches = ((device.name, device.shareable()) for device in self.system.devices)
        return [(DEVICE, name, own["commitment"]) for name, own in switches if "commitment" in own]

    def run_stages(self) -> None:
        model, whole = self.model, self.relaxation
        self.solve_relaxation(goal=-math.inf)  # For its bound alone.
        self.stop_if_finished()
        keys = [key for key in self._searched_keys() if key in model.columns_by_key]
        columns = np.concatenate([np.zeros(0, np.intp), *(model.columns_by_key[k] for k in keys)])
        columns = columns[columns >= 0]
        settings = Settings(**self.run.choice.harmony)
        memory = Memory(settings, *self._ranges(columns), model.program.binary[columns])
        count = self._improvise(memory, _Completion(whole, columns, self.allowance / 2))
        self.notes.append(
            f"Harmony search with seed {settings.seed}; decisions searched: {len(columns):,}; "
            f"harmonies tried: {count:,}."
            if columns.size
            else "Harmony search had no decision to search, so its completion gave the schedule."
        )
        for harmony in memory.harmonies[:MOST_EXACT_TRIES]:
            if self._carry_out(harmony) < math.inf:
                break
        self.stop_if_finished()
        ending = "has ended" if count == memory.rounds else f"stopped after {count:,} harmonies"
        raise Finished(f"harmony search {ending}, and it does not tighten the bound")

    def _ranges(self, columns: Indices) -> tuple[Numbers, Numbers]:
        """A decision without a limit gets twice the widest that any other has."""
        program = self.model.program
        own = program.lower, program.upper
        box = np.array(fbbt(program, [], own) or own)
        widest = 2 * abs(box[np.isfinite(box)]).max(initial=1.0)
        lower, upper = box[:, columns].clip(-widest, widest)
        return lower, upper

    def _improvise(self, memory: Memory, completion: _Completion) -> int:
        own = self.run if self.is_linear else self.run.share(IMPROVISING_SHARE)
        told_s, needs_first = self.run.elapsed_s, not self.is_linear
        for count in memory.play(completion):
            best = memory.harmonies[0]
            is_near = best.cost < math.inf and self.options.target.is_met(best.cost, self.bound)
            if is_near or not own.remaining_s:
                break
            if needs_first and best.cost < math.inf:  # To have a schedule if it is interrupted.
                needs_first = False
                self._carry_out(best)
            if self.run.elapsed_s > told_s + TOLD_EVERY_S:
                told_s = self.run.elapsed_s
                stage = (
                    f"harmony {count:,} of {memory.rounds:,}; the best is about {best.cost:,.2f}"
                )
                self.report(stage, done=count / memory.rounds)
        return count

    def _carry_out(self, harmony: Harmony) -> float:
        if harmony.cost == math.inf or not (self.run.remaining_s or self.is_linear):
            return math.inf
        self.report("solving the exact model")
        return self.incumbent.attempt(self.model.values(harmony.point))
