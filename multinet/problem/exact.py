"""The exact physics as a smooth program. The binaries have their known values, or are free."""

from collections.abc import Sequence

import numpy as np

from multinet.core.arrays import Array, Mask, Operand, Values
from multinet.modeling.curves import Curve
from multinet.modeling.pieces import Piece
from multinet.modeling.scope import DEVICE, Computation, Parts, Scope
from multinet.networks.physics import Physics
from multinet.networks.power.topology import SWITCHED
from multinet.problem.computed import Computed, ComputingModel
from multinet.problem.scope import ModelScope, columns_of, varies
from multinet.problem.system import System
from multinet.solvers.expressions import Entry, total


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
        if self.key(f"{name} up") not in self.known:  # A simulated start has the value alone.
            start = self.estimate(value)
            parts = {"up": start.clip(0), "down": (-start).clip(0), "is up": 1.0 * (start > 0)}
            for part, numbers in parts.items():
                self.known.setdefault(self.key(f"{name} {part}"), numbers)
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

    def computed(
        self, label: str, left: Array, function: Computation, inputs: Array, where: Mask
    ) -> None:
        rows = np.full(left.shape, -1)
        rows[where] = self._constrain(
            label, left[where] + self.model.nothing, np.argwhere(where), True
        )
        self.model.computed.append(Computed(rows.ravel(), function, inputs.tolist()))

    def move_to(self, values: Values) -> None:
        """Sets each free variable whose value is not NaN, whatever its bounds."""
        x, is_free = self.model.point, np.less(self.model.lower, self.model.upper)
        for key in (key for key in self.declared if key in values):
            columns = columns_of(self.declared[key])
            given = (columns >= 0) & np.isfinite(values[key])
            columns = columns[given]
            x[columns] = np.where(is_free[columns], values[key][given], x[columns])
        self.model.move_to(x)

    def proximal_term(self, share: float) -> Entry:
        """A charge on the square of each device's move from its start, as a share of its range.

        Moving every device through its whole range would cost this share of the turnover.
        """
        widths = np.subtract(self.model.upper, self.model.lower).tolist()
        ranges = [
            (variable, widths[variable.column])
            for (kind, _, name), entries in self.declared.items()
            if kind == DEVICE and name.endswith("_mw")
            for variable in entries[varies(entries)]
            if 0 < widths[variable.column] < np.inf
        ]
        turnover = sum(abs(self.estimate(cost)).sum() for cost in self.ledger.costs.values())
        weight = share * float(turnover) / (sum(width for _, width in ranges) or 1.0)
        return total(weight / width * (v - self.model.value(v)) ** 2 for v, width in ranges)


class MixedIntegerScope(ExactScope):
    """The binaries are variables, but for those of lines."""

    has_fixed_binaries = False

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        if self.kind == SWITCHED:  # An open line's equations have no slope by which to close it.
            return super().binary(name, lower, upper)
        return self._new(name, lower, upper, binary=True)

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


def exact_model(
    system: System, start: Values, free_binaries: bool = False, model: ComputingModel | None = None
) -> ExactScope:
    def formulation(physics: Physics, scope: Scope) -> None:
        scope.known.update(physics.start(scope))
        physics.relate(scope)

    scope = (MixedIntegerScope if free_binaries else ExactScope)(system.site, dict(start), model)
    system.state_devices(scope)
    if isinstance(scope, MixedIntegerScope):
        scope.hold_water_directions()
    system.state_networks(scope, formulation)
    model = scope.model
    model.objective = scope.total_cost()
    model.has_copies |= bool(system.modelled and system.site.networks)
    parts = (each for key, each in scope.declared.items() if key[0] == DEVICE and each.ndim > 1)
    model.crowd += sum(int(varies(each).sum()) for each in parts)
    model.move_to(np.where(np.equal(model.lower, model.upper), model.lower, model.x))
    return scope
