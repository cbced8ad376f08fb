"""How near each limit is to being broken, in each step."""

from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Operand, Values
from multinet.modeling.scope import Quantity
from multinet.modeling.states import Cyclic, Ends
from multinet.problem.replay import TOLERANCE
from multinet.problem.system import System
from multinet.simulation.outages.limits import LimitScope


class Limit(NamedTuple):
    element: str
    quantity: str
    unit: str
    is_upper: bool


class Margin(NamedTuple):
    """The arrays are by step."""

    limit: Limit
    shown: Numbers
    """The limit's value, in its unit."""
    excess: Numbers
    """How far it is passed, in the unit of the equations. Negative while there is room."""
    tolerance: Numbers


class MarginScope(LimitScope):
    """Has the limits that count after an outage, but for the stores' levels."""

    def __init__(self, system: System, values: Values) -> None:
        super().__init__(system, values, values, np.ones(system.site.horizon.steps, dtype=bool))
        self.margins: list[Margin] = []

    def state(
        self,
        name: str,
        change: Array,
        ends: Ends | Cyclic,
        limits: tuple[Operand, Operand],
        quantity: Quantity,
        kept: Operand = 1.0,
    ) -> Array:
        return self.variable(name)

    def rated(self, quantity: Quantity, value: Numbers, most: float) -> None:
        self._check(quantity, value, most, 1.0)

    def _check(
        self,
        shown: Quantity,
        value: Operand,
        bound: Operand,
        sign: float,
        where: Mask | bool = True,
    ) -> None:
        if not (counts := np.isfinite(bound) & where).any():
            return
        value, bound, counts, _ = np.broadcast_arrays(value, bound, counts, self._judged)
        excess = np.where(counts, sign * (value - bound), -np.inf)
        tolerance = TOLERANCE * np.where(counts, abs(bound), 0.0).clip(1)
        rows = map(np.atleast_2d, (counts, shown.shown(bound), excess, tolerance))
        for row, (own, *arrays) in enumerate(zip(*rows, strict=True)):
            if own.any():
                limit = Limit(self.place((row, 0))[0], shown.label, shown.unit, sign > 0)
                self.margins.append(Margin(limit, *arrays))
