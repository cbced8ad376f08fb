"""Starts for the exact model that the simulator has made physical."""

from contextlib import suppress

import numpy as np

from multinet.core.arrays import Numbers, Values
from multinet.core.errors import NoSteadyState
from multinet.devices.storage import MODE
from multinet.modeling.scope import DEVICE
from multinet.networks.heat.equations import SLOWEST
from multinet.problem.exact import ExactScope, exact_model
from multinet.problem.replay import replay
from multinet.problem.system import System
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
        simulated = _within_ratings(system, scope, planned)
    except NoSteadyState:
        return None
    # That belongs to the point's own pattern.
    return {key: value for key, value in simulated.items() if key[2] != SLOWEST[2]}


def _within_ratings(system: System, scope: ExactScope, planned: Values) -> Values:
    """The largest source closes a heat network or, where it is full, the one with the most room.

    The flows of a source beyond its rating would be a pattern that no schedule has.
    """
    taps = scope.ledger.of_carrier("heat") if "heat" in system.site.networks else []
    fed_mw = {tap.device: scope.estimate(tap.feed_mw) for tap in taps}
    simulated = simulate_schedule(system, planned, fed_mw)
    if not taps:
        return simulated
    range_mw = {tap.device: scope.bounds(tap.feed_mw) for tap in taps}
    asked = replay(system, simulated).ledger.of_carrier("heat")
    # A store's energy is spoken for, so it has no room beyond its plan.
    stored_mw = {name: mw for name, mw in fed_mw.items() if scope.ledger.layers.get(name)}
    most_mw = {name: high for name, (_, high) in range_mw.items()} | stored_mw

    surplus_mw = np.sum([(range_mw[t.device][0] - t.feed_mw).clip(0) for t in asked], axis=0)
    modes = _store_modes(planned, stored_mw, surplus_mw)
    is_full = np.any([tap.feed_mw > most_mw[tap.device] + SLIGHT_MW for tap in asked], axis=0)
    if is_full.any():
        room_mw = {name: np.where(is_full, most_mw[name] - mw, mw) for name, mw in fed_mw.items()}
        with suppress(NoSteadyState):
            simulated = simulate_schedule(system, planned, room_mw)
    return simulated | modes


def _store_modes(planned: Values, fed_mw: dict[str, Numbers], surplus_mw: Numbers) -> Values:
    """Units at their minimum may make too much heat. A store that feeds less turns to charging."""
    keys = {name: (DEVICE, name, f"{MODE} is up") for name in fed_mw}
    return {
        key: planned[key] * (fed_mw[name] + SLIGHT_MW > surplus_mw)
        for name, key in keys.items()
        if key in planned
    }
