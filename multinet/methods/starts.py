"""Starts for the exact model that the simulator has made physical."""

from contextlib import suppress

import numpy as np

from multinet.case.system import System
from multinet.checks.replay import replay
from multinet.core.arrays import Values
from multinet.core.errors import NoSteadyState
from multinet.core.scope import DEVICE
from multinet.devices.storage import MODE
from multinet.heat.exact import SLOWEST
from multinet.model.exact import ExactScope, exact_model
from multinet.simulation.schedule import simulate_schedule

# Less heat than this turns no flow round.
SLIGHT_MW = 1e-4


def simulated_start(system: System, point: Values, is_cautious: bool) -> Values | None:
    """A point's dispatch in the exact physics; None if that has no steady state."""
    scope = exact_model(system, point)
    planned = scope.values()
    for physics in system.carriers if is_cautious else ():
        planned |= physics.cautious(scope)
    try:
        simulated = simulated_within_ratings(system, scope, planned)
    except NoSteadyState:
        return None
    simulated.pop(SLOWEST, None)  # It belongs to the point's own pattern.
    return simulated


def simulated_within_ratings(system: System, scope: ExactScope, planned: Values) -> Values:
    """The largest source closes a heat network or, where it is full, the one with the most room.

    The flows of a source beyond its rating would be a pattern that no schedule has.
    """
    taps = scope.ledger.of_carrier("heat") if "heat" in system.site.networks else []
    fed_mw = {tap.device: scope.estimate(tap.feed_mw) for tap in taps}
    simulated = simulate_schedule(system, planned, fed_mw)
    # A store's energy is spoken for.
    most_mw = {
        tap.device: scope.bounds(tap.feed_mw)[1]
        for tap in taps
        if not scope.ledger.layers.get(tap.device)
    }
    asked = replay(system, simulated).ledger.of_carrier("heat") if taps else []
    least_mw = {tap.device: scope.bounds(tap.feed_mw)[0] for tap in taps}
    surplus_mw = sum((least_mw[tap.device] - tap.feed_mw).clip(0) for tap in asked)
    # A store that gives less than a unit at its minimum has to spare must be free to take heat.
    for name in fed_mw.keys() - most_mw.keys():
        if (key := (DEVICE, name, f"{MODE} is up")) in planned:
            simulated[key] = planned[key] = planned[key] * (fed_mw[name] + SLIGHT_MW > surplus_mw)
    most_mw = fed_mw | most_mw
    is_full = np.any([tap.feed_mw > most_mw[tap.device] + SLIGHT_MW for tap in asked], axis=0)
    if is_full.any():
        room_mw = {name: np.where(is_full, most_mw[name] - mw, mw) for name, mw in fed_mw.items()}
        with suppress(NoSteadyState):
            return simulate_schedule(system, planned, room_mw)
    return simulated
