"""Puts a schedule through the outages that it must survive, with the responses that it plans."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from multinet.case.cut_off import cut_off
from multinet.case.outages import Outage, outages_at
from multinet.constraints.security import SECURITY, occasion_of, responded
from multinet.core.arrays import Mask, Values
from multinet.core.errors import InputError, Violation, figure
from multinet.core.records import Carrier
from multinet.devices.move import change_key, changes_in, is_flow
from multinet.modeling.scope import DEVICE
from multinet.modeling.variant import renamed
from multinet.networks.simulation import IDLE_MW
from multinet.problem.contingency import ranked
from multinet.problem.exact import exact_model
from multinet.problem.replay import replay
from multinet.problem.system import System
from multinet.simulation.outages.aftermath import NOTICEABLE_MW, Aftermath, State
from multinet.simulation.outages.chain import is_customer
from multinet.simulation.outages.engine import Outages


class Failure(NamedTuple):
    carrier: Carrier
    violation: Violation


def listed_outages(system: System) -> dict[str, Outage]:
    """By path."""
    paths = system.case.security.outages if system.case.security else ()
    return {each.path: each for each in outages_at(system.case, paths, f"{SECURITY}.outages")}


def customers_cut_off(system: System, path: str) -> set[str]:
    return {each.name for each in cut_off(system.case, [path]).devices if is_customer(each)}


def ranking_of(system: System) -> list[str]:
    """Who closes a heat network or a hub. At a reference the simulator's own choice is the same."""
    references = {(each.carrier, node) for each in system.carriers for node in each.references}
    return [
        device.name
        for device in ranked(system.devices, system.site)
        if references.isdisjoint((t.carrier, getattr(device, t.field)) for t in device.terminals())
    ]


class Screen:
    def __init__(self, system: System, plan: Values) -> None:
        self._system, self._plan, self._outages = system, plan, listed_outages(system)

    @cached_property
    def _simulator(self) -> Outages:
        return Outages(self._system, self._plan, cascade=False, ranking=ranking_of(self._system))

    @cached_property
    def _lenient(self) -> Outages:
        """In which any running source gives way."""
        return Outages(self._system, self._plan, ranking=ranking_of(self._system))

    def start_after(self, path: str, steps: Mask) -> Values | None:
        """A physical state in these steps, whatever limits it breaks.

        A relaxation's response may have none. The sources then give way by themselves.
        """
        outage, moved = self._outages[path], responded(self._plan, path)
        states = self._simulator.after(outage, moved).states
        if (failed := _without_state(states, steps)).any():
            moved = {
                k: np.where(failed, self._plan.get(k, v), v) if is_flow(k) else v
                for k, v in moved.items()
            }
            states = self._lenient.after(outage, moved).states
        if _without_state(states, steps).any():
            return None
        return {key: np.nan_to_num(value) for key, value in states[0].values.items()}

    def failures(self, path: str) -> list[Failure]:
        """Empty if the schedule survives this outage in every step."""
        return self._failures(path, self._plan)

    def _failures(self, path: str, plan: Values) -> list[Failure]:
        moved = responded(plan, path)
        aftermath = self._simulator.after(self._outages[path], moved)
        return [
            *(
                Failure(carrier, Violation(f"{DEVICE} {name}", "it is cut off", at + 1, cut_mw[at]))
                for (name, carrier), cut_mw in aftermath.cut_off_mw.items()
                for at in np.flatnonzero(cut_mw).tolist()
            ),
            # The simulator passes over a step that has no state even before the outage.
            *(Failure(*each) for each in (*self._simulator.before.failures, *aftermath.failures)),
            *(Failure(each.carrier, each.violation) for each in aftermath.breaches),
            *self._unplanned_moves(aftermath, path, plan | moved),
        ]

    def improvise(self, path: str, failures: list[Failure]) -> list[Failure]:
        """Adds a response to the plan where another source can simply make up, and is fast enough.

        Returns the failures that are left.
        """
        plan, occasion, steps = self._plan, occasion_of(path), _steps(self._system, failures)
        if not self._system.after(path).responds:
            return failures
        trial = dict(plan)
        for state in self._lenient.after(self._outages[path], responded(plan, path)).states:
            for key in filter(is_flow, state.values.keys() & plan.keys()):
                change_mw = np.nan_to_num(state.values[key] - plan[key])
                if (moves := steps & state.steps & (abs(change_mw) > IDLE_MW)).any():
                    stored = change_key(key, occasion)
                    trial[stored] = np.where(moves, change_mw, trial.get(stored, 0.0))
        too_far = [each.step or 0 for each in replay(self._system, trial).violations]
        tried = self._failures(path, trial)
        mended = steps & ~_steps(self._system, tried) & ~np.isin(1 + np.arange(len(steps)), too_far)
        for key in (change_key(key, occasion) for key in changes_in(trial, occasion)):
            if (trial[key] * mended).any() or key in plan:
                plan[key] = np.where(mended, trial[key], plan.get(key, 0.0))
        return [each for each in failures if not mended[(each.violation.step or 0) - 1]]

    def _unplanned_moves(
        self, aftermath: Aftermath, path: str, planned: Values
    ) -> Iterator[Failure]:
        """The simulator would let another device close a balance, or start a unit for that."""
        balancers = self._system.after(path).balancers
        for state in aftermath.states:
            closing = ((c, b.device) for c, own in state.balancers.items() for b in own if b.device)
            for carrier, name in closing:
                _, closes = balancers.get(name, (None, False))
                may_move = closes & (planned.get((DEVICE, name, "on"), 1.0) > 0.5)
                own = (key for key in state.values if key[1] == name and is_flow(key))
                moved_mw = np.max([abs(state.values[key] - planned[key]) for key in own], axis=0)
                is_wrong = state.steps & ~state.failed & (moved_mw > NOTICEABLE_MW)
                for at in np.flatnonzero(is_wrong & np.logical_not(may_move)).tolist():
                    message = f"it would have to move by {figure(moved_mw[at], 4)} MW at once"
                    amount_mw = float(moved_mw[at])
                    yield Failure(
                        carrier, Violation(f"{DEVICE} {name}", message, at + 1, amount_mw)
                    )


def _without_state(states: list[State], steps: Mask) -> Mask:
    """Those of these steps in which the one topology has none."""
    return steps & (states[0].failed | ~states[0].steps) if len(states) == 1 else steps


def _steps(system: System, failures: list[Failure]) -> Mask:
    numbers = np.arange(1, system.site.horizon.steps + 1)
    return np.isin(numbers, [each.violation.step or 0 for each in failures])


def told(path: str, violation: Violation) -> Violation:
    element = f"{occasion_of(path)}, {violation.element}"
    return Violation(element, violation.message, violation.step, violation.amount)


def modelled_failures(system: System, values: Values) -> Iterator[Violation]:
    """Where the simulator finds that a schedule does not do what its model asks of it."""
    screen = Screen(system, values)
    for modelled in system.modelled:
        carriers = {each.carrier for each in system.after(modelled.path).copied(modelled)}
        for carrier, violation in screen.failures(modelled.path):
            if carrier in carriers and violation.step in modelled.steps:
                yield told(modelled.path, violation)


def with_simulated_outages(system: System, start: Values) -> Values:
    """The start for an exact model, with a physical state after each outage that has one."""
    if not (system.modelled and system.site.networks):
        return start
    plan = start | exact_model(system.with_modelled(()), start).values()
    screen, numbers = Screen(system, plan), np.arange(1, system.site.horizon.steps + 1)
    for path, steps, _ in system.modelled:
        with suppress(InputError):  # A rough dispatch may leave open what the case need not state.
            if state := screen.start_after(path, np.isin(numbers, list(steps))):
                ending = f" {(occasion := occasion_of(path))}"
                start = {
                    k: v for k, v in start.items() if k[0] == DEVICE or not k[2].endswith(ending)
                }
                start |= renamed(state, occasion)
                for key in changes_in(plan, occasion).keys() & state.keys() & plan.keys():
                    start[change_key(key, occasion)] = state[key] - plan[key]
    return start
