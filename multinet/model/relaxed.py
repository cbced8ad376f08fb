"""The relaxation: a linear model, beside the nonlinear terms that it leaves out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from multinet.backends.linear import compile_linear
from multinet.case.system import System
from multinet.core.arrays import Array, Indices, Mask, Operand
from multinet.core.curves import Curve
from multinet.core.scope import DEVICE, Parts, Quantity, Scope, Site
from multinet.model.matrices import Matrices, Reading
from multinet.model.scope import ModelScope, as_objects, is_number
from multinet.model.terms import Circle, Cone, OnCurve, Product, Shape, Switch, Terms


@dataclass(frozen=True)
class Limit:
    """Limits that the user set, kept so that a conflict can be told in the user's terms."""

    scope: Scope
    quantity: Quantity
    variables: Array
    lower: Operand
    upper: Operand


def _steps(shape: tuple[int, ...]) -> Array:
    """The step of each entry, from 0; −1 for a value of the whole horizon."""
    return np.broadcast_to(np.arange(shape[-1]) if shape else -1, shape)


class RelaxedScope(ModelScope):
    def __init__(self, site: Site) -> None:
        super().__init__(site, {})
        self.terms: dict[Shape, list[Array]] = {}
        self.limits: list[Limit] = []
        self.stand_in_steps: dict[int, int] = {}

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        variables = self._new(name, lower, upper)
        if quantity is not None:
            self.limits.append(Limit(self, quantity, variables, lower, upper))
        return variables

    def binary(self, name: str, lower: Operand = 0.0, upper: Operand = 1.0) -> Array:
        return self._new(name, lower, upper, pyo.Binary)

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        if np.isfinite(lower).any() or np.isfinite(upper).any():
            places = np.argwhere(np.full(np.shape(value), True))
            variables = self._as_variables(quantity.label, as_objects(value), places)
            super().limit(quantity, variables, lower, upper)
            self.limits.append(Limit(self, quantity, variables, lower, upper))

    def _as_variables(self, name: str, entries: Array, places: Indices) -> Array:
        """Gives each entry that is not a variable one of its own."""
        variables = entries.astype(object)
        flat = variables.reshape(-1)
        others = [at for at, e in enumerate(flat) if is_number(e) or not e.is_variable_type()]
        if others:
            component = pyo.Var(range(len(others)), initialize=0.0)
            stand_ins = self._add(f"{name} operand", component, places[others]).values()
            relations = {}
            for at, stand_in in zip(others, stand_ins, strict=True):
                if is_number(flat[at]):
                    stand_in.bounds = (flat[at], flat[at])
                else:
                    relations[at] = stand_in - flat[at], 0.0
                flat[at] = stand_in
                self.stand_in_steps[id(stand_in)] = places[at, -1] if places.shape[1] else -1
            self._constrain(f"{name} operand", list(relations.values()), places[list(relations)])
        return flat.reshape(entries.shape)

    def _register(self, name: str, shape: Shape, where: Mask | bool, *operands: Array) -> None:
        chosen = self.spread(where)
        if chosen.any():
            places = np.argwhere(chosen)
            columns = [self._as_variables(name, self.spread(e)[chosen], places) for e in operands]
            self.terms.setdefault(shape, []).append(np.stack(columns, axis=1))

    def _varies(self, value: Array) -> Mask:
        return np.array([not is_number(entry) for entry in value.flat], dtype=bool).reshape(
            value.shape
        )

    def _output(self, name: str, nonlinear: Mask) -> Array:
        return self._new(name, np.where(nonlinear, -np.inf, 0.0), np.where(nonlinear, np.inf, 0.0))

    def _switch(self, label: str, switch: Array, amount: Array, where: Mask) -> None:
        # The term takes the binary itself, so that rounding can see which way is harmless.
        binaries, open_at = np.full(self.shape, None), np.full(self.shape, -1)
        for index in map(tuple, np.argwhere(where)):
            terms = generate_standard_repn(switch[index])
            (binaries[index],) = terms.linear_vars
            open_at[index] = terms.linear_coefs[0] > 0
        for position in (0, 1):
            shape = Switch(position, isinstance(self.names, Parts))
            self._register(label, shape, open_at == position, amount, binaries)

    def product(self, name: str, left: Array, right: Array) -> Array:
        nonlinear = self._varies(left) & self._varies(right)
        result = self._output(name, nonlinear)
        self._register(name, Product(), nonlinear, result, left, right)
        return np.where(
            nonlinear, result, np.where(nonlinear, 0.0, left) * np.where(nonlinear, 0.0, right)
        )

    def curve(self, name: str, curve: Curve, x: Array) -> Array:
        nonlinear = self._varies(x)
        result = self._output(name, nonlinear)
        self._register(name, OnCurve(curve), nonlinear, result, x)
        return np.where(nonlinear, result, curve.value(np.where(nonlinear, 1.0, x).astype(float)))

    def cone(self, label: str, height: Array, base: Array, x: Array, y: Array) -> None:
        self._register(label, Cone(), True, height, base, x, y)

    def within_circle(self, label: str, x: Array, y: Array, radius: float) -> None:
        self._register(label, Circle(radius), True, x, y)


class RelaxedModel:
    """A finished relaxed scope, with its matrices."""

    def __init__(self, scope: RelaxedScope) -> None:
        scope.minimise(scope.total_cost())
        compiled = compile_linear(scope.model)
        if compiled is None:
            raise TypeError("nonlinear relations must go through the scope's product and curve")
        self.scope = scope
        program, self._variables, self._constraints = compiled
        self._column_of = {id(variable): column for column, variable in enumerate(self._variables)}
        by_key = {key: self._columns(entries) for key, entries in scope.declared.items()}
        steps = np.array([scope.stand_in_steps.get(id(v), -1) for v in self._variables], dtype=int)
        of_device = np.zeros(program.width, dtype=bool)
        for (kind, _, _), columns in by_key.items():
            of_device[columns[columns >= 0]] = kind == DEVICE
            steps[columns[columns >= 0]] = _steps(columns.shape)[columns >= 0]
        self.matrices = Matrices(
            program,
            [Terms(shape, self._columns(np.concatenate(e))) for shape, e in scope.terms.items()],
            steps,
            scope.horizon.steps,
            of_device,
            by_key,
            {key: self._reading(entries) for key, entries in scope.recorded.items()},
            bool(scope.contradictions),
        )

    def labels(self) -> tuple[list[str], list[str]]:
        """Of the columns and of the rows."""
        labels = self.scope.labels()
        return [labels[id(v)] for v in self._variables], [labels[id(c)] for c in self._constraints]

    def _columns(self, variables: Array) -> Any:
        """The column of each variable; −1 for anything else."""
        columns = [self._column_of.get(id(variable), -1) for variable in variables.flat]
        return np.array(columns, dtype=np.intp).reshape(variables.shape)

    def _reading(self, entries: Array) -> Reading:
        own = self._columns(entries).ravel()
        rows, columns = np.flatnonzero(own >= 0).tolist(), own[own >= 0].tolist()
        factors, constant = [1.0] * len(rows), np.zeros(entries.shape)
        for row in np.flatnonzero(own < 0).tolist():
            if is_number(entry := entries.flat[row]):
                constant.flat[row] = entry
                continue
            terms = generate_standard_repn(entry, quadratic=False)
            constant.flat[row] = terms.constant
            factors += terms.linear_coefs
            columns += [self._column_of[id(variable)] for variable in terms.linear_vars]
            rows += [row] * len(terms.linear_vars)
        shape = entries.size, len(self._variables)
        return Reading(sparse.csr_array((factors, (rows, columns)), shape=shape), constant)


def relaxed_model(system: System, detailed: bool) -> RelaxedModel:
    scope = RelaxedScope(system.site)
    system.state(scope, lambda physics, scope: physics.relax(scope, detailed))
    return RelaxedModel(scope)


def relaxed_matrices(system: System, detailed: bool) -> Matrices:
    return relaxed_model(system, detailed).matrices
