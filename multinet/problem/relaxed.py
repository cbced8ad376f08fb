"""The relaxation: a linear model, beside the nonlinear terms that it leaves out."""

import math
from collections import Counter
from functools import partial

import numpy as np

from multinet.core.arrays import Array, Indices, Key, Mask, Operand
from multinet.modeling.curves import Curve
from multinet.modeling.scope import DEVICE, Parts, Quantity, Scope, Site
from multinet.networks.physics import BALANCE, Physics
from multinet.networks.power.topology import SWITCHED
from multinet.networks.settings import is_setting
from multinet.problem.matrices import Matrices
from multinet.problem.scope import ModelScope, as_objects, columns_of, varies
from multinet.problem.system import System
from multinet.problem.terms import Circle, Cone, OnCurve, Product, Shape, Switch, Terms
from multinet.solvers.linear import Affine


class RelaxedScope(ModelScope):
    def __init__(self, site: Site) -> None:
        super().__init__(site, {})
        self.terms: dict[Shape, list[Indices]] = {}
        self._counts: Counter[Key] = Counter()
        self._networks: list[int] = []

    def relax(self, physics: Physics, scope: Scope, detailed: bool = False) -> None:
        """States a carrier's relaxation to `scope`, which is this one or passes all on to it."""
        self._networks += [-1] * (len(self.model.x) - len(self._networks))
        physics.relax(scope, detailed)
        number = max(self._networks, default=-1) + 1
        self._networks += [number] * (len(self.model.x) - len(self._networks))

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self._new(name, lower, upper, binary=True)

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        if np.isfinite(lower).any() or np.isfinite(upper).any():
            variables = as_objects(value).copy()
            counts = np.asarray(varies(variables) | np.isfinite(lower) | np.isfinite(upper))
            places = np.argwhere(counts)
            variables[counts] = self._as_variables(quantity.label, variables[counts], places)
            super().limit(quantity, variables, lower, upper)

    def _as_variables(self, name: str, entries: Array, places: Indices) -> Array:
        """Gives each entry that is not a variable one of its own."""
        flat = entries.astype(object).reshape(-1)
        if (others := columns_of(flat) < 0).any():
            given, places = flat[others], places[others]
            is_free = varies(given)
            lower, upper = (np.where(is_free, side, given) for side in (-np.inf, np.inf))
            stand_ins = self._declare(f"{name} operand", places, lower, upper, np.zeros(len(given)))
            flat[others] = np.fromiter(stand_ins, dtype=object)
            differences = flat[others][is_free] - given[is_free]
            self._constrain(f"{name} operand", differences, places[is_free], True)
        return flat.reshape(entries.shape)

    def _register(self, name: str, shape: Shape, where: Mask | bool, *operands: Array) -> None:
        # A cone or a circle of plain numbers stands for a step that a statement leaves out.
        chosen = self.spread(where & np.any([varies(self.spread(each)) for each in operands], 0))
        if chosen.any():
            places = np.argwhere(chosen)
            own = (self._in_own_step(name, self.spread(each), chosen) for each in operands)
            columns = [self._as_variables(name, each[chosen], places) for each in own]
            self.terms.setdefault(shape, []).append(columns_of(np.stack(columns, axis=1)))

    def _in_own_step(self, name: str, operand: Array, where: Mask) -> Array:
        """With a copy of each entry that draws on another step. So only rows link steps."""
        steps, is_foreign = self.model.steps, where & varies(operand)
        entries = zip(operand[is_foreign], np.nonzero(is_foreign)[-1].tolist(), strict=True)
        is_foreign[is_foreign] = [any(steps[c] != own for c in e.factors) for e, own in entries]
        if not is_foreign.any():
            return operand
        copies = self._auxiliary(f"{name} operand", is_foreign)
        self.equal(f"{name} operand", copies, operand, is_foreign)
        return np.where(is_foreign, copies, operand)

    def _auxiliary(self, name: str, where: Mask) -> Array:
        """Free variables under a key of their own, since a term's name need not be unique."""
        self._counts[self.key(name)] += 1
        reach = np.where(where, np.inf, 0.0)
        return self._new(f"{name} #{self._counts[self.key(name)]}", 0.0 - reach, reach)

    def _switch(self, label: str, switch: Array, amount: Array, where: Mask) -> None:
        # The term takes the binary itself, so that rounding can see which way is harmless.
        binaries, open_at = np.full(self.shape, None), np.full(self.shape, -1)
        for index in map(tuple, np.argwhere(where)):
            ((_, factor),) = switch[index].factors.items()
            binaries[index] = (switch[index] - switch[index].constant) / factor
            open_at[index] = factor > 0
        for position in (0, 1):
            shape = Switch(position, isinstance(self.names, Parts), self.kind == SWITCHED)
            self._register(label, shape, open_at == position, amount, binaries)

    def product(self, name: str, left: Array, right: Array) -> Array:
        """Slices and sums are laid out over the steps, with zeros in front."""
        left, right = np.broadcast_arrays(as_objects(left), as_objects(right))
        if left.shape == self.shape:
            return self._product(name, left, right)
        zeros = np.zeros(-left.size % math.prod(self.shape))
        sides = (np.append(zeros, side).reshape(-1, *self.shape) for side in (left, right))
        products = np.ravel([self._product(name, *pair) for pair in zip(*sides, strict=True)])
        result: Array = products[len(zeros) :].reshape(left.shape)[()]
        return result

    def _product(self, name: str, left: Array, right: Array) -> Array:
        nonlinear = varies(left) & varies(right)
        result = self._auxiliary(name, nonlinear)
        self._register(name, Product(), nonlinear, result, left, right)
        return np.where(
            nonlinear, result, np.where(nonlinear, 0.0, left) * np.where(nonlinear, 0.0, right)
        )

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        nonlinear = varies(x)
        result = self._auxiliary(name, nonlinear)
        self._register(name, OnCurve(curve), nonlinear, result, x)
        return np.where(nonlinear, result, curve.value(np.where(nonlinear, 1.0, x).astype(float)))

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self._register(label, Cone(), True, height, base, x, y)

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self._register(label, Circle(radius), True, x, y)

    def matrices(self) -> Matrices:
        """Once all is stated."""
        self.model.objective = self.total_cost()
        if self.model.program.layers:
            raise TypeError("nonlinear relations must go through the scope's product and curve")
        program = self.model.program.linear
        by_key = {key: columns_of(entries) for key, entries in self.declared.items()}
        of_device = np.zeros(program.width, dtype=bool)
        for key, columns in by_key.items():
            of_device[columns[columns >= 0]] = key[0] == DEVICE or is_setting(key)
        is_balance = np.zeros(len(program.rows), dtype=bool)
        for rows in (rows for key, rows in self.equations.items() if key[2] == BALANCE):
            is_balance[rows[rows >= 0]] = True
        return Matrices(
            program,
            [Terms(shape, np.concatenate(columns)) for shape, columns in self.terms.items()],
            self.horizon.steps,
            of_device,
            by_key,
            {key: self._reading(entries, program.width) for key, entries in self.recorded.items()},
            bool(self.contradictions),
            np.array(self._networks + [-1] * (program.width - len(self._networks)), dtype=np.intp),
            is_balance,
        )

    def _reading(self, entries: Array, width: int) -> Affine:
        flat = self.model.affine(entries.ravel().tolist())
        return Affine(flat.matrix[:, :width], flat.constant.reshape(entries.shape))


def relaxed_model(system: System, detailed: bool) -> RelaxedScope:
    scope = RelaxedScope(system.site)
    system.state(scope, partial(scope.relax, detailed=detailed))
    return scope


def relaxed_matrices(system: System, detailed: bool) -> Matrices:
    return relaxed_model(system, detailed).matrices()
