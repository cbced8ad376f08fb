"""Many trials in one simulation. Each pair of a growth and a step is a step of one long horizon.

Only the devices that answer the networks are worked out again, and only the networks that a
growth can reach are solved.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers, Values
from multinet.core.errors import InputError
from multinet.core.records import Carrier
from multinet.devices.level import Store
from multinet.modeling.ledger import Injection, Ledger
from multinet.modeling.number_scope import NumberScope
from multinet.modeling.scope import DEVICE, Quantity
from multinet.networks.simulation import Balancer
from multinet.problem.system import System
from multinet.simulation.balancers import appointed
from multinet.simulation.coupling import tried
from multinet.simulation.hosting.margins import Limit, MarginScope
from multinet.simulation.outages.aftermath import NOTICEABLE_MW
from multinet.simulation.outages.solving import Before
from multinet.simulation.outages.takeover import Takeover
from multinet.simulation.plant import Extras, Plant

# A store's level links the steps, which a trial takes one by one. So it must keep to its course.
STORE_CHANGE = Quantity("change of a store's output", "MW")


@dataclass(frozen=True, eq=False)
class Growth:
    """Its arrays have the steps of all scenarios in a row."""

    added: Sequence[Injection]
    """For an amount of 1."""
    most: float
    replaced: frozenset[str] = frozenset()
    """The devices that are gone at an amount of 1."""


class Margins(NamedTuple):
    """The arrays are by limit and trial."""

    limits: list[Limit]
    shown: Numbers
    beyond: Numbers
    """Positive where a limit is broken, or is broken further than before."""
    room: Numbers
    """What `beyond` lacked of 0 before."""
    was_broken: Mask
    stateless: dict[Carrier, Mask]
    """By trial."""


def scaled(injection: Injection, factor: Numbers) -> Injection:
    amounts = ("feed_mw", "draw_mw", "q_mvar", "flow_kg_s")
    changed: dict[str, Any] = {name: getattr(injection, name) * factor for name in amounts}
    return injection._replace(**changed)


def _picked(injection: Injection, steps: Indices) -> Injection:
    return Injection._make(x[steps] if isinstance(x, np.ndarray) else x for x in injection)


class _Plant(Plant):
    """Beside its devices it has the injections of the `others`, which never change."""

    def __init__(self, system: System, plan: Values, others: Ledger) -> None:
        super().__init__(system, plan)
        self._others = others

    def ledger(self, extras: Extras) -> Ledger:
        return self.completed(super().ledger(extras))

    def completed(self, ledger: Ledger) -> Ledger:
        ledger.injections += self._others.injections
        ledger.layers |= self._others.layers
        return ledger


class Trials:
    """In the steps of one scenario that have one topology. `first` is that scenario's step 1."""

    def __init__(
        self, before: Before, first: int, growths: Sequence[Growth], ignores_broken: bool
    ) -> None:
        self._before, self._first, self._ignores_broken = before, first, ignores_broken
        _, whole, values, balancers, _ = before.solved.state
        ledger = before.solved.ledger
        self.steps = first + np.flatnonzero(before.steps)
        self._nodes = {physics.carrier: physics.island_of for physics in whole.carriers}
        added = [each for growth in growths for each in growth.added]
        replaced = {name for growth in growths for name in growth.replaced}
        drawn = {each.carrier for each in added if each.draw_mw.any()}
        self.balancers = balancers | {c: b for c, b in _with_room(before).items() if c in drawn}
        touched = [*added, *(each for each in ledger.injections if each.device in replaced)]
        self._system = self._reached({each.carrier for each in touched} & self._nodes.keys())
        self.balancers = {p.carrier: self.balancers[p.carrier] for p in self._system.carriers}
        moving = {device.name for device in self._system.devices}
        for name in sorted(moving & replaced):
            raise InputError.at(f"devices.{name}", "answers the network, so it cannot be replaced")

        self._plan, machines = dict(before.plan), NumberScope(whole.site, values)
        machines.ledger = replace(ledger, injections=[*ledger.injections])
        for physics in whole.carriers:
            self._plan |= physics.remembered(values, ledger)
            if physics.carrier not in self.balancers:
                physics.run_machines(machines)
        self._resting = [
            each
            for each in machines.ledger.injections
            if each.carrier in self.balancers and each.device not in moving
        ]
        scope = MarginScope(whole, values)
        scope.check_devices(whole, {})
        for physics in whole.carriers:
            scope.check_network(physics)
        self._excess: dict[Limit, Numbers] = {}
        for limit, _, excess, _ in scope.margins:
            self._excess[limit] = np.maximum(excess, self._excess.get(limit, -np.inf))
        self.size = len(scope.margins) + sum(map(len, self._nodes.values()))
        """About how many numbers a trial has in each of its arrays."""

    def reaches(self, injection: Injection) -> bool:
        """Whether its node is live in these steps."""
        return injection.node in self._nodes.get(injection.carrier, ())

    def _reached(self, carriers: set[Carrier]) -> System:
        """With the networks that a change in these reaches, and the devices that answer them."""
        whole, ledger = self._before.solved.state.system, self._before.solved.ledger
        names = {each.device for carrier in carriers for each in self.balancers[carrier]}
        if "power" in carriers:
            names |= {*ledger.voltage_controls, *whole.voltage_holders.values()}
            names |= {each.device for each in ledger.injections if each.dependence}
        system = copy.copy(whole)
        system.devices = [device for device in whole.devices if device.name in names]
        system.carriers = [physics for physics in whole.carriers if physics.carrier in carriers]
        # Pumps and compressors may draw power.
        coupled = carriers.union(*(device.carriers() for device in system.devices))
        more = {each for each in self._nodes if each in coupled or each == "power"}
        return system if more == carriers else self._reached(more)

    def margins(self, growths: Sequence[Growth], amounts: Numbers, steps: Indices) -> Margins:
        """Each trial has its growth, amount and step."""
        own = steps - self._first
        system = self._system.in_steps(own)
        plan = {key: value[..., own] for key, value in self._plan.items()}
        plant = _Plant(system, plan, self._others(growths, amounts, own))
        balancers = {
            carrier: [replace(each, steps=each.steps[own]) for each in turns]
            for carrier, turns in self.balancers.items()
        }
        trial = tried(system, plant, balancers, plan)
        scope = MarginScope(system, trial.values)
        scope.check_devices(system, {})
        for store in (each for each in system.devices if isinstance(each, Store)):
            for each in (e for e in scope.ledger.injections if e.device == store.name):
                change_mw = each.p_mw - self._before.solved.fed_mw(store.name, each.carrier)[own]
                scope.about(DEVICE, store.name).rated(STORE_CHANGE, abs(change_mw), NOTICEABLE_MW)
        plant.completed(scope.ledger)
        for physics in system.carriers:
            scope.check_network(physics)

        stateless = {c: ~each.solved for c, each in trial.done.attempts.items()}
        is_open = trial.failed & trial.done.solved
        for carrier, unsound in scope.unsound.items():
            stateless[carrier] |= (unsound & trial.done.solved) | is_open
        limits, shape = [each.limit for each in scope.margins], (len(scope.margins), len(own))
        shown, excess, tolerance = (
            np.reshape([each[part] for each in scope.margins], shape) for part in (1, 2, 3)
        )
        never = np.full(len(self._before.steps), -np.inf)
        before = np.reshape([self._excess.get(each, never)[own] for each in limits], shape)
        # Half the tolerance, so that the replay of the same state is sure to pass.
        allowed = np.where(before > tolerance / 2, before + tolerance / 100, tolerance / 2)
        was_broken = before > tolerance
        beyond = np.where(was_broken & self._ignores_broken, -np.inf, excess - allowed)
        return Margins(limits, shown, beyond, allowed - before, was_broken, stateless)

    def _others(self, growths: Sequence[Growth], amounts: Numbers, steps: Indices) -> Ledger:
        injections = [_picked(each, steps) for each in self._resting]
        numbers = np.array([id(each) for each in growths])
        for growth in dict.fromkeys(growths):
            own = amounts * (numbers == id(growth))
            if growth.replaced:
                injections = [
                    scaled(each, 1 - own) if each.device in growth.replaced else each
                    for each in injections
                ]
            injections += [
                scaled(_picked(each, self._first + steps), own)
                for each in growth.added
                if self.reaches(each)
            ]
        return Ledger(injections, layers=dict.fromkeys(self._before.solved.ledger.layers))


def _with_room(before: Before) -> dict[Carrier, list[Balancer]]:
    """Who meets more demand where sources take turns: the slack, or the unit with most room."""
    whole, plant = before.solved.state.system, before.solved.plant
    units = whole.only({d.name for d in whole.devices if d.slack or not isinstance(d, Store)})
    lack_mw = np.ones(len(before.steps))
    needs = {(p.carrier, at): lack_mw for p in whole.carriers for at in p.island_of.values()}
    takeover = Takeover(units, plant, appointed(whole, plant, before.plan), hands_over=False)
    chosen = takeover.choose(before.plan, needs)[0]
    free = (each.carrier for each in whole.carriers if not each.anchors(before.plan))
    return {carrier: chosen[carrier] for carrier in free if all(b.device for b in chosen[carrier])}
