"""A move away from the dispatch within a step: a call of reserve, or the response to an outage.

A device states itself again, with new flows. Its commitment and its settings stay as dispatched.
"""

from collections.abc import Mapping

import numpy as np

from multinet.core.arrays import Array, Operand
from multinet.core.records import CARRIERS, Carrier
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import Quantity, Scope, flow_name
from multinet.modeling.states import Cyclic, Ends
from multinet.modeling.variant import Variant

_FLOWS = frozenset(map(flow_name, CARRIERS))


def change_name(name: str, occasion: str) -> str:
    """Of the state under which a result stores how far a decision moves."""
    return f"change of {name} {occasion}"


class Move(Variant):
    """Its inner scope has the dispatch."""

    def __init__(
        self,
        dispatch: Scope,
        occasion: str,
        response_h: float = np.inf,
        duration_h: float = 0.0,
        energies_mwh: Mapping[str, Array] | None = None,
    ) -> None:
        """The move is made within `response_h`, and kept up for `duration_h`.

        `energies_mwh` has what a device gives in all, where its move has parts of other durations.
        """
        super().__init__(dispatch, occasion)
        self.response_h, self._duration_h = response_h, duration_h
        self._energies_mwh = energies_mwh or {}

    def before(self, name: str) -> Array:
        """The device's decision in the dispatch."""
        return self.inner.recorded[self.key(name)]

    def moved(self, name: str, lower: Operand, upper: Operand, quantity: Quantity) -> Array:
        """A decision that may differ from the dispatch's. The result stores the difference."""
        inner, before, stored = self.inner, self.before(name), change_name(name, self.occasion)
        # A limit and a variable's bound are one statement if they have one name.
        shown = quantity._replace(label=self.named(name))
        if self.site.simulated:  # Its dispatch may be that of another case.
            inner.known.setdefault(self.key(stored), self.series(0.0))
        if not self.is_model:
            inner.limit(shown, value := before + inner.variable(stored), lower, upper)
            return value
        start = inner.estimate(before) + inner.known.get(self.key(stored), 0.0)
        inner.known[self.key(shown.label)] = start
        value = inner.variable(shown.label, lower, upper, shown)
        inner.record(stored, value - before)
        return value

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
        if name in _FLOWS:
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
