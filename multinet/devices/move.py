"""A move away from the dispatch within a step: a call of reserve, or the response to an outage.

A device states itself again, with new flows. Its commitment and its settings stay as dispatched.
"""

from collections.abc import Mapping

import numpy as np

from multinet.core.arrays import Array, Key, Mask, Numbers, Operand, Values
from multinet.core.records import CARRIERS, Carrier
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE, REACTIVE, Quantity, Scope, Site, flow_name
from multinet.modeling.states import Cyclic, Ends
from multinet.modeling.variant import Variant, of_occasion

_CHANGE = "change of "
_FLOWS = frozenset(map(flow_name, CARRIERS))


def change_key(key: Key, occasion: str) -> Key:
    """Of the state under which a result stores how far a decision moves."""
    return *key[:2], f"{_CHANGE}{key[2]} {occasion}"


def is_flow(key: Key) -> bool:
    return key[0] == DEVICE and key[2] in _FLOWS


def is_change(name: str) -> bool:
    return name.startswith(_CHANGE)


def changes_in(values: Values, occasion: str) -> Values:
    """How far each decision moves on this occasion, by the decision's own key."""
    own = (each for each in of_occasion(values, occasion).items() if is_change(each[0][2]))
    return {(kind, owner, name.removeprefix(_CHANGE)): v for (kind, owner, name), v in own}


class Move(Variant):
    """Its inner scope has the dispatch."""

    def __init__(
        self,
        dispatch: Scope,
        occasion: str,
        response_h: float | Numbers = np.inf,
        duration_h: float = 0.0,
        energies_mwh: Mapping[str, Array] | None = None,
        steps: Mask | bool = True,
        after: Site | None = None,
    ) -> None:
        """The move is made within `response_h`, and kept up for `duration_h`.

        `energies_mwh` has what a device gives in all, where its move has parts of other durations.
        `after` is the site after an outage. Only then do the networks carry the move.
        """
        super().__init__(dispatch, occasion, steps)
        self.site, self.is_carried = after or self.site, after is not None
        self.response_h, self._duration_h = self.series(response_h), duration_h
        self._energies_mwh = energies_mwh or {}

    def before(self, name: str) -> Array:
        """The device's decision in the dispatch."""
        return self.inner.recorded[self.key(name)]

    def moved(self, name: str, lower: Operand, upper: Operand, quantity: Quantity) -> Array:
        """A decision that may differ from the dispatch's. The result stores the difference."""
        inner, stored = self.inner, change_key(self.key(name), self.occasion)
        # A device that takes over a voltage may have had no reactive power.
        before = inner.recorded.get(self.key(name), self.series(0.0))
        is_free = self.steps & ((self.response_h > 0) | (name == REACTIVE))
        # A limit and a variable's bound are one statement if they have one name.
        shown = quantity._replace(label=self.named(name))
        if not self.is_model:
            inner.known.setdefault(stored, self.series(0.0))
            reach = np.where(is_free, np.inf, 0.0)
            value = before + inner.variable(stored[2], -reach, reach)
            inner.limit(
                shown, value, np.where(is_free, lower, -np.inf), np.where(is_free, upper, np.inf)
            )
            return value
        inner.known[self.key(shown.label)] = inner.estimate(before) + inner.known.get(stored, 0.0)
        limits = np.where(is_free, lower, 0.0), np.where(is_free, upper, 0.0)
        value = inner.variable(shown.label, *limits, shown)
        inner.record(stored[2], np.where(is_free, value - before, 0.0))
        return np.where(is_free, value, before)

    def energy_mwh(self, change_mw: Array) -> Array:
        """What the device gives beyond its dispatch, for as long as the move lasts."""
        return self._energies_mwh.get(self.owner, change_mw * self._duration_h)

    def change_mw(self, carrier: Carrier) -> Array:
        """Of the device's flow into the network, once it is stated."""
        return self._flow_mw(self.ledger, carrier) - self.before_mw(carrier)

    def before_mw(self, carrier: Carrier) -> Array:
        """The device's flow into the network in the dispatch."""
        return self._flow_mw(self.inner.ledger, carrier)

    def _flow_mw(self, ledger: Ledger, carrier: Carrier) -> Array:
        own = (each.p_mw for each in ledger.of_carrier(carrier) if each.device == self.owner)
        return sum(own, self.series(0.0))

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        holds_voltage = self.is_carried and self.owner in self.site.voltage_holders
        if name in _FLOWS or (name == REACTIVE and holds_voltage):
            return self.moved(name, lower, upper, quantity or Quantity(name))
        return self.before(name)

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self.before(name)

    def state(
        self,
        name: str,
        change: Array,
        ends: Ends | Cyclic,
        limits: tuple[Operand, Operand],
        quantity: Quantity,
        kept: Operand = 1.0,
    ) -> Array:
        return self.before(name)

    def running_total(self, label: str, change: Array, ends: Ends) -> None:
        """A move is no part of what happens over the horizon."""
