"""The last resort of a search without a schedule: the plant as the simulator runs it."""

from collections.abc import Iterator
from contextlib import suppress

from multinet.backends.choice import SolverFailure
from multinet.backends.run import Run
from multinet.case.system import System
from multinet.core.arrays import Values
from multinet.core.errors import InputError, NoSteadyState
from multinet.methods.exact import Candidate, judged
from multinet.methods.incumbent import Completion, Incumbent
from multinet.model.exact import exact_model
from multinet.simulation.coupling import steady_state

NOTE = (
    "The search found no schedule of its own. This one comes from the plant at its setpoints, and "
    "may cost far more than need be."
)


def from_setpoints(system: System, run: Run, complete: Completion) -> Candidate | None:
    """The simulated state if it is a schedule, improved or mended for as long as there is time."""
    incumbent = Incumbent(system, run, complete, share=1.0)
    for simulated in _states(system):
        scope = exact_model(system, simulated)
        scope.move_to(simulated)
        incumbent.keep(judged(system, scope, is_optimum=False))
        if run.remaining_s:
            with suppress(SolverFailure):
                incumbent.attempt(simulated)
        if incumbent.best:
            break
    return incumbent.best


def _states(system: System) -> Iterator[Values]:
    """At the case's setpoints, and then with what only a schedule must keep, as a store's end."""
    as_stated, on_course = (System(system.case, simulated=True) for _ in range(2))
    on_course.devices = [device.on_course(system.site) for device in system.devices]
    for each in [as_stated] + [on_course] * (on_course.devices != as_stated.devices):
        with suppress(InputError, NoSteadyState):
            yield steady_state(each, {}).values
