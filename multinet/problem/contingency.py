"""The state after one outage, beside the planned one.

    after the outage:  the networks that remain keep their equations and limits
    balancing device:  anywhere within its range
    other units:       |P − P planned| ≤ ramp · response time
    all else:          as planned, settings included

It holds in some steps only. Whatever is left out, the model is a relaxation of the secure one.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from multinet.case.cut_off import cut_off, remaining, unsupplied_references
from multinet.constraints.security import Modelled, occasion_of
from multinet.core.arrays import Indices, Key, Mask, Numbers, Values
from multinet.core.records import CARRIERS, Carrier
from multinet.devices.availability import Derated
from multinet.devices.base import Device
from multinet.devices.load import at_own_voltage
from multinet.devices.market import Market
from multinet.devices.move import Move, changes_in
from multinet.devices.unit import Unit
from multinet.modeling.ledger import HUB, Injection
from multinet.modeling.scope import DEVICE, Scope, Site
from multinet.modeling.variant import Variant, of_occasion, renamed
from multinet.networks.physics import Physics
from multinet.networks.settings import is_setting
from multinet.problem.held_settings import hold_settings
from multinet.schema.fields import CaseFields


class Joined(Protocol):
    """What is needed of a `System`."""

    case: CaseFields
    devices: list[Device]
    carriers: list[Physics]
    site: Site


def ranked(devices: Iterable[Device], site: Site) -> list[Device]:
    """In the order in which they close a balance. It must not depend on the dispatch."""

    def rank(device: Device) -> tuple[float, ...]:
        carriers = device.carriers()
        return (
            not (device.slack and len(device.balancing_terminals()) == 1),
            not isinstance(device, Market),
            not device.slack,
            not isinstance(device, Unit),
            "power" in carriers and len(carriers) > 1,
            -device.rating_mw(site.horizon).max() if isinstance(device, Unit) else 0.0,
        )

    return sorted((device for device in devices if device.can_move), key=rank)


def left_after(case: CaseFields, path: str) -> CaseFields:
    """What remains, where a gas reference without plant holds nothing, and water flows freely."""
    left = remaining(case, cut_off(case, [path]).out)
    gas, heat = left.gas, left.heat and left.heat.model_copy(update={"constant_flow": False})
    if gas and (lapsed := unsupplied_references(case, left, "gas")):
        unheld = dict.fromkeys(("slack_p_bara", "slack_p_barg"))
        nodes = (n.model_copy(update=unheld) if n.name in lapsed else n for n in gas.nodes)
        gas = gas.model_copy(update={"nodes": tuple(nodes)})
    return left.model_copy(update={"gas": gas, "heat": heat})


class Contingency:
    def __init__(self, path: str, whole: Joined, left: Joined) -> None:
        """`left` is what remains of `whole` once the element of this path has failed."""
        assert whole.case.security is not None
        self.path, self.occasion, self.whole, self.left = path, occasion_of(path), whole, left
        self._response_h = whole.case.security.response_minutes / 60
        self.responds = self._response_h > 0
        """Whether any unit moves beside the balancing devices."""
        self._never = np.zeros(whole.site.horizon.steps, dtype=bool)

    @cached_property
    def balancers(self) -> dict[str, tuple[Carrier, Mask]]:
        """The carrier that each closes, and when. One that is out hands over to the next."""
        chosen: dict[str, tuple[Carrier, Mask]] = {}
        for physics in sorted(self.left.carriers, key=lambda each: not each.references):
            for offers in self._offers(physics):
                is_open = ~self._never
                for device in [each for each in offers if each.name not in chosen]:
                    if (turn := is_open & ~self._is_out(device)).any():
                        chosen[device.name], is_open = (physics.carrier, turn), is_open & ~turn
        return chosen

    def _offers(self, physics: Physics) -> Iterator[list[Device]]:
        """For each reference, and each island without one: who can close it, in their order."""
        nodes = {
            device.name: getattr(device, terminal.field) or HUB
            for device in self.left.devices
            for terminal in device.balancing_terminals()
            if terminal.carrier == physics.carrier
        }
        devices = ranked((d for d in self.left.devices if d.name in nodes), self.left.site)
        for island in sorted(set(physics.island_of.values())):
            near = [each for each in devices if physics.island_of[nodes[each.name]] == island]
            references = [each for each in physics.references if physics.island_of[each] == island]
            for reference in references:
                others = set(references) - {reference}
                own = (each for each in near if nodes[each.name] not in others)
                yield sorted(own, key=lambda d: not d.slack and nodes[d.name] != reference)
            if not references:
                yield near

    def _is_out(self, device: Device) -> Mask:
        if isinstance(device, Unit):
            return device.is_out(self.left.site.horizon)
        shares = device.availability if isinstance(device, Derated) else 1.0
        return np.asarray(self.left.site.horizon.series(shares) == 0)

    def _responds(self, device: Device) -> bool:
        return self.responds and isinstance(device, Unit)

    def _touched_by(self, carrier: Carrier) -> set[Carrier]:
        """The carriers that a change in this one can reach directly."""
        closing = {name for name, (own, _) in self.balancers.items() if own == carrier}
        movers = (d for d in self.left.devices if d.name in closing or self._responds(d))
        touched = {own for d in movers if carrier in d.carriers() for own in d.carriers()}
        return touched | {carrier} | ({"power"} if _machines(self.whole.case, carrier) else set())

    @cached_property
    def _affected(self) -> set[Carrier]:
        running = {device.name for device in self.left.devices}
        stopped = (device for device in self.whole.devices if device.name not in running)
        affected = {carrier for device in stopped for carrier in device.carriers()}
        affected |= {carrier for carrier in CARRIERS if self.path.startswith(f"{carrier}.")}
        for _ in CARRIERS:
            affected = affected.union(*map(self._touched_by, affected))
        return affected

    def copied(self, modelled: Modelled) -> list[Physics]:
        """A network that passes nothing on is left out until it has broken something."""
        return [
            physics
            for physics in self.left.carriers
            if (carrier := physics.carrier) in self._affected
            if carrier in modelled.carriers
            or carrier not in self.left.site.networks
            or self.responds
            or self._touched_by(carrier) != {carrier}
        ]

    def _move(self, device: Device, scope: Scope, steps: Mask) -> list[Injection] | None:
        """Its injections after the outage. None if they stay as they are."""
        _, closes = self.balancers.get(device.name, (None, self._never))
        response_h = np.where(closes, np.inf, self._response_h * self._responds(device))
        if not (response_h.any() or device.name in self.left.site.voltage_holders):
            return None
        site = replace(scope.site, voltage_holders=self.left.site.voltage_holders)
        how = partial(Move, occasion=self.occasion, response_h=response_h, steps=steps, after=site)
        return device.move(scope, how).ledger.injections

    def check_responses(self, scope: Scope) -> None:
        """For a replay: the stored responses are within what the devices can do."""
        changes = changes_in(scope.known, self.occasion)
        names = {name for _, name, _ in changes}
        devices = (device for device in self.left.devices if device.name in names)
        moved = {device.name for device in devices if self._move(device, scope, ~self._never)}
        for (_, name, _), change in (each for each in changes.items() if each[0][1] not in moved):
            scope.about(DEVICE, name).at_most(f"it cannot move {self.occasion}", abs(change), 0.0)

    def state(
        self, scope: Scope, formulation: Callable[[Physics, Scope], None], modelled: Modelled
    ) -> None:
        """Once the plan is stated."""
        steps = np.isin(np.arange(1, scope.horizon.steps + 1), list(modelled.steps))
        copied, after = self.copied(modelled), Variant(scope, self.occasion, steps)
        after.known = of_occasion(scope.known, self.occasion)
        # Switches and taps stay where they are.
        after.recorded.update({key: v for key, v in scope.recorded.items() if is_setting(key)})
        if _has_state(scope.known, copied) and not _has_state(after.known, copied):
            return  # An exact model needs a start. The simulator still judges its schedule.
        for each in self._injections(scope, {physics.carrier for physics in copied}, steps):
            feed_mw, draw_mw, q_mvar = map(after.within, (each.feed_mw, each.draw_mw, each.q_mvar))
            each = each._replace(feed_mw=feed_mw, draw_mw=draw_mw, q_mvar=q_mvar)
            if each.dependence:
                each = at_own_voltage(after.about(DEVICE, each.device), each)
            after.ledger.injections.append(each)
            after.ledger.layers[each.device] = None
        planned = {physics.carrier: physics for physics in self.whole.carriers}
        for physics in copied:
            formulation(physics, after)
            hold_settings(planned[physics.carrier], physics, after)
        own = {key: value for key, value in after.recorded.items() if not is_setting(key)}
        scope.recorded.update(renamed(own, self.occasion))

    def balances(
        self, physics: Physics, values: Values, rows: Mapping[Key, Indices]
    ) -> tuple[Indices, Indices, Numbers]:
        """For prices: more demand is there after the outage too.

        Gives the planned balances' rows, those after it, and the factors between their units.
        """
        left = next(each for each in self.left.carriers if each.carrier == physics.carrier)
        nodes = physics.positions(left.node_names)
        planned = rows[physics.node_kind, "", physics.balance][nodes]
        after = rows[left.node_kind, "", f"{left.balance} {self.occasion}"]
        per_mwh = left.prices(of_occasion(values, self.occasion), np.ones(left.node_shape))
        factors = per_mwh / physics.prices(values, np.ones(physics.node_shape))[nodes]
        both = (planned >= 0) & (after >= 0) & np.isfinite(factors)
        return planned[both], after[both], factors[both]

    def _injections(self, scope: Scope, carriers: set[Carrier], steps: Mask) -> Iterator[Injection]:
        planned: dict[str, list[Injection]] = {}
        for each in scope.ledger.injections:
            planned.setdefault(each.device, []).append(each)
        for device in (each for each in self.left.devices if carriers & each.carriers()):
            closes, _ = self.balancers.get(device.name, (None, None))
            is_free = closes is None or closes in carriers
            moved = self._move(device, scope, steps) if is_free else None
            yield from (e for e in moved or planned.get(device.name, []) if e.carrier in carriers)
        for carrier in set(CARRIERS) - self._affected:
            for name in _machines(self.whole.case, carrier) if "power" in carriers else ():
                yield from planned.get(name, ())


def _machines(case: CaseFields, carrier: Carrier) -> list[str]:
    """The names of a network's pumps or compressors that draw power."""
    if carrier == "gas" and case.gas:
        return [each.name for each in case.gas.compressors if each.drive == "power"]
    return [each.name for each in case.heat.pumps] if carrier == "heat" and case.heat else []


def _has_state(known: Values, carriers: Sequence[Physics]) -> bool:
    return any(kind.startswith(f"{each.carrier} ") for kind, _, _ in known for each in carriers)
