"""The exact physics as a smooth program. The binaries have their known values, or are free."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from multinet.backends.nonlinear import CROWD
from multinet.case.system import System
from multinet.core.arrays import Array, Mask, Operand, Values
from multinet.core.curves import Curve
from multinet.core.physics import Physics
from multinet.core.pieces import Piece
from multinet.core.scope import DEVICE, Parts, Scope
from multinet.model.scope import ModelScope, is_number


class ExactScope(ModelScope):
    has_fixed_binaries = True

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        chosen = self.site.held.get(self.key(name), self.known.get(self.key(name)))
        assert chosen is not None
        value = np.clip(chosen.round(), lower, upper)
        self.record(name, value)
        return value

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        """With its side known, a value is its own part. That nearly halves a fleet's model."""
        if not (exclusive and isinstance(self.names, Parts) and self.has_fixed_binaries):
            return super().split(name, value, exclusive=exclusive)
        lowest, highest = self.bounds(value)
        either = (lowest < 0) & (highest > 0)
        rises = self.binary(f"{name} is up", 0.0, either.astype(float)) == 1
        self.at_most(name, value, 0.0, either & ~rises)
        self.at_most(name, 0.0, value, rises)
        is_up = rises | (lowest >= 0)
        return np.where(is_up, value, 0.0), np.where(is_up, 0.0, -value)

    def _switch(self, label: str, switch: Array, amount: Array, where: Mask) -> None:
        self.equal(label, amount * switch, amount, where)

    def _choose(
        self, name: str, pieces: Sequence[Piece], point: Sequence[Array], on: Array
    ) -> list[Array]:
        """The piece on which the start lies, as a simulation may have moved it. Ties stay put."""
        start = [self.estimate(each) for each in point]
        keys = [self.key(f"{name} {at}") for at in range(len(pieces))]
        nearest = np.argmin(
            [
                piece.outside(start).clip(0) - 1e-6 * self.known.get(key, 0.0)
                for piece, key in zip(pieces, keys, strict=True)
            ],
            axis=0,
        )
        self.known |= {key: (nearest == at) * self.estimate(on) for at, key in enumerate(keys)}
        return super()._choose(name, pieces, point, on)

    def product(self, name: str, left: Array, right: Array) -> Array:
        return left * right

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        return curve.value(x)

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self.equal(label, height * base, x * x + y * y)

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self.at_most(label, (x * x + y * y) / radius, radius)

    def move_to(self, values: Values) -> None:
        """Sets each free variable whose value is not NaN, whatever its bounds."""
        for key in (key for key in self.declared if key in values):
            for variable, value in zip(self.declared[key].flat, values[key].flat, strict=True):
                if not is_number(variable) and not variable.fixed and np.isfinite(value):
                    variable.set_value(float(value), skip_validation=True)

    def pull_to_start(self, share: float) -> None:
        """Charges the square of each device's move from its start, as a share of its range.

        Moving every device through its whole range would cost this share of the turnover.
        """
        ranges = [
            (variable, variable.ub - variable.lb)
            for (kind, _, name), entries in self.declared.items()
            if kind == DEVICE and name.endswith("_mw")
            for variable in entries.flat
            if not is_number(variable) and None not in variable.bounds and not variable.fixed
        ]
        turnover = sum(abs(self.estimate(cost)).sum() for cost in self.ledger.costs.values())
        weight = share * float(turnover) / (sum(width for _, width in ranges) or 1.0)
        pull = pyo.quicksum(weight / width * (v - v.value) ** 2 for v, width in ranges)
        self.model.objective.expr += pull


class MixedIntegerScope(ExactScope):
    """The binaries are variables."""

    has_fixed_binaries = False

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self._new(name, lower, upper, pyo.Binary)

    def _switch(self, label: str, switch: Array, amount: Array, where: Mask) -> None:
        most = self.bounds(amount)[1]
        is_limited = np.isfinite(most)
        self.at_most(label, amount, np.where(is_limited, most, 0.0) * switch, where & is_limited)
        super()._switch(label, switch, amount, where & ~is_limited)

    def hold_water_directions(self) -> None:
        """The heat equations hold for one flow pattern, so a store keeps its start's direction."""
        for each in self.ledger.of_carrier("heat") if "heat" in self.site.networks else ():
            own, draws = self.about(DEVICE, each.device), self.estimate(each.p_mw) < 0
            two_way = (self.bounds(each.feed_mw)[1] > 0) & (self.bounds(each.draw_mw)[1] > 0)
            own.at_most("direction", np.where(draws, each.feed_mw, each.draw_mw), 0.0, two_way)


def exact_model(system: System, start: Values, free_binaries: bool = False) -> ExactScope:
    def formulation(physics: Physics, scope: Scope) -> None:
        scope.known.update(physics.start(scope))
        physics.relate(scope)

    scope = (MixedIntegerScope if free_binaries else ExactScope)(system.site, dict(start))
    system.state_devices(scope)
    if isinstance(scope, MixedIntegerScope):
        scope.hold_water_directions()
    system.state_networks(scope, formulation)
    scope.minimise(scope.total_cost())
    parts = (each for key, each in scope.declared.items() if key[0] == DEVICE and each.ndim > 1)
    setattr(scope.model, CROWD, sum(not is_number(entry) for each in parts for entry in each.flat))
    for variable in scope.model.component_data_objects(pyo.Var):
        lower, upper = variable.bounds
        if lower is not None and lower == upper:
            variable.fix(lower)
    return scope
