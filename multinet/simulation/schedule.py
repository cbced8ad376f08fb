"""A schedule's decisions, put through the simulator."""

from collections.abc import Iterator

import numpy as np

from multinet.core.arrays import Values
from multinet.core.errors import InputError, NoSteadyState, Violation, figure
from multinet.problem.system import System
from multinet.simulation.balancers import Room, stand_ins
from multinet.simulation.coupling import steady_state
from multinet.simulation.failures import failures
from multinet.simulation.gauss_seidel import Sweeper
from multinet.simulation.plant import Plant

# A schedule keeps each equation to 1e-6, and those errors add up through a network.
ALLOWED = {"vm_pu": 1e-6, "p_bara": 1e-4, "supply_c": 1e-2, "return_c": 1e-2}
ALLOWED_MW = 1e-4


def _as_scheduled(system: System, values: Values) -> Values:
    for physics in () if system.site.simulated else system.carriers:
        values = values | physics.as_scheduled()
    return values


def simulate_schedule(system: System, values: Values, room_mw: Room | None = None) -> Values:
    """The same decisions in the exact physics, with the balancers making up the difference.

    Raises `NoSteadyState`.
    """
    values = _as_scheduled(system, values)
    try:
        return values | steady_state(System(system.case, simulated=True), values, room_mw).values
    except InputError as error:  # A rough dispatch may leave open what the case need not state.
        raise NoSteadyState(
            [Violation(p.place, p.message) for p in error.problems], [], False
        ) from None


def disagreements(system: System, values: Values) -> Iterator[Violation]:
    """Where the simulator, given the schedule's decisions, ends at another state."""
    values, system = _as_scheduled(system, values), System(system.case, simulated=True)
    plant = Plant(system, values)
    sweeper = Sweeper(system, plant, stand_ins(system, plant, values), values)
    done = sweeper.exact({}, adjusts=False)
    yield from (violation for violation, _ in failures(done))
    for carrier, attempt in done.attempts.items() if done.solved.all() else ():
        physics, table = attempt.physics, f"{carrier}_nodes"
        planned, found = (physics.tabulate(each)[table] for each in (values, done.values))
        for name in (name for name in planned if name in ALLOWED):
            error = abs(planned[name] - found[name])
            is_dead = np.isnan(planned[name]) & np.isnan(found[name])
            for node, step in np.argwhere(~(error <= ALLOWED[name]) & ~is_dead).tolist():
                message = f"{name} is {figure(planned[name][node, step])}, "
                message += f"but the simulator finds {figure(found[name][node, step])}"
                element = f"{physics.node_kind} {physics.node_names[node]}"
                yield Violation(element, message, step + 1, float(error[node, step]))
        turnover_mw = abs(physics.injected(attempt.ledger)).sum(axis=0).clip(1)
        for row, step in np.argwhere(
            ~(abs(attempt.needed_mw) <= ALLOWED_MW * turnover_mw)
        ).tolist():
            needed_mw = float(attempt.needed_mw[row, step])
            element = f"{physics.node_kind} {sweeper.balancers[carrier][row].node}"
            yield Violation(
                element,
                f"the simulator needs {needed_mw:.3g} MW more here",
                step + 1,
                abs(needed_mw),
            )
