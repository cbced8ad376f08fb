"""States relations in a Pyomo model. What is nonlinear is left to the two subclasses."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from multinet.core.arrays import Array, Indices, Key, Mask, Numbers, Operand, Values
from multinet.core.errors import Violation
from multinet.core.pieces import Piece, weighted
from multinet.core.scope import Quantity, Scope, Site

_TOLERANCE = 1e-9
_HELD_TOLERANCE = 1e-7

# For each member of a component, its index in the scope's arrays.
Places = Sequence[Sequence[int]] | Indices


def is_number(entry: object) -> bool:
    return type(entry) is float or isinstance(entry, Real)


def as_objects(value: object) -> Array:
    if isinstance(value, np.ndarray):
        return np.asarray(value, dtype=object)
    holder = np.empty((), dtype=object)
    holder[()] = value
    return holder


def _variable_range(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _linear_range(terms: Any) -> tuple[float, float]:
    lowest = highest = terms.constant
    for factor, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        if factor:
            low, high = _variable_range(variable)[:: 1 if factor > 0 else -1]
            lowest, highest = lowest + factor * low, highest + factor * high
    return lowest, highest


class ModelScope(Scope):
    """A variable whose bounds meet is a plain number, and a row on one variable is a bound.

    That keeps the model small, and leaves Ipopt the interior that it needs.
    """

    def __init__(self, site: Site, known: Values) -> None:
        super().__init__(site, known)
        self.model = pyo.ConcreteModel()
        self.declared: dict[Key, Array] = {}
        self.equations: dict[Key, Array] = {}
        self.contradictions: list[Violation] = []
        """Relations that no values can satisfy."""
        self._origins: list[tuple[Any, Scope, str, Places]] = []

    def minimise(self, objective: Any) -> None:
        self.model.objective = pyo.Objective(expr=objective)

    def total_cost(self) -> Any:
        return pyo.quicksum(cost for costs in self.ledger.costs.values() for cost in costs.tolist())

    def values(self) -> Values:
        """Every decision at the variables' current values."""
        return {key: self.estimate(value) for key, value in self.recorded.items()}

    def labels(self) -> dict[int, str]:
        """By id: what each variable and constraint is, of which element, and in which step."""
        labels = {}
        for component, scope, name, places in self._origins:
            for member, index in zip(component.values(), places, strict=True):
                element, step = scope.place(tuple(index))
                labels[id(member)] = f"{element}.{name}" + (f"({step})" if step else "")
        return labels

    def _add(self, name: str, component: Any, places: Places) -> Any:
        self._origins.append((component, self, name, places))
        readable = "".join(c if c.isalnum() else "_" for c in " ".join(self.key(name)))
        self.model.add_component(f"{readable}_{len(self.model._decl_order)}", component)
        return component

    def _new(self, name: str, lower: Operand, upper: Operand, domain: Any = pyo.Reals) -> Array:
        lower, upper = self.spread(lower), self.spread(upper)
        if (held := self.site.held.get(self.key(name))) is not None:
            lower = upper = self._within(name, held, lower, upper)
        free = lower != upper
        entries = lower.astype(float).astype(object)
        if free.any():
            start = np.clip(self.known.get(self.key(name), 0.0), lower, upper)
            component = pyo.Var(range(free.sum()), domain=domain)
            variables = list(self._add(name, component, np.argwhere(free)).values())
            settings = (each[free].tolist() for each in (lower, upper, start))
            for variable, low, high, value in zip(variables, *settings, strict=True):
                variable.bounds = (low, high)
                variable.set_value(value, skip_validation=True)
            entries[free] = np.fromiter(variables, dtype=object)
        self.declared[self.key(name)] = entries
        self.record(name, entries)
        return entries

    def _within(self, name: str, held: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        nearest = np.clip(held, lower, upper)
        for step in np.flatnonzero(abs(nearest - held) > _HELD_TOLERANCE).tolist():
            self._contradict(f"the planned `{name}`", (step,), abs(nearest - held)[step])
        return nearest

    def variable(
        self,
        name: str,
        lower: Operand = -np.inf,
        upper: Operand = np.inf,
        quantity: Quantity | None = None,
    ) -> Array:
        return self._new(name, lower, upper)

    def split(self, name: str, value: Array, *, exclusive: bool = False) -> tuple[Array, Array]:
        lowest, highest = self.bounds(value)
        either = (lowest < 0) & (highest > 0)
        positive = self._new(f"{name} up", 0.0, np.where(either, highest, 0.0))
        negative = self._new(f"{name} down", 0.0, np.where(either, -lowest, 0.0))
        self.equal(name, value, positive - negative, either)
        if exclusive:
            rises = self.binary(f"{name} is up", 0.0, either.astype(float))
            self.only_when(name, rises, positive)
            self.only_when(name, 1 - rises, negative)
        return np.where(lowest >= 0, value, positive), np.where(highest <= 0, -value, negative)

    def piecewise(
        self,
        name: str,
        pieces: Sequence[Piece],
        point: Sequence[Array],
        on: Array,
        *,
        is_limit: bool = False,
    ) -> list[Array]:
        """Each piece has a binary and its own copy of the point, which relaxes to their hull."""
        chosen, copies = [on], [point]
        if len(pieces) > 1:
            chosen = self._choose(name, pieces, point, on)
        can_be = np.array([self.bounds(each)[1] > 0 for each in chosen])
        can_run, may_rest = np.asarray(can_be.any(axis=0)), self.bounds(on)[0] < 1

        def spanning(label: str, numbers: Sequence[Numbers], among: Mask, or_zero: Mask) -> Array:
            low = np.where(among, [[each.min()] for each in numbers], np.inf).min(axis=0)
            high = np.where(among, [[each.max()] for each in numbers], -np.inf).max(axis=0)
            zero = np.where(or_zero | ~among.any(axis=0), 0.0, np.nan)
            return self._new(f"{name} {label}", np.fmin(low, zero), np.fmax(high, zero))

        if len(pieces) > 1:
            copies = [
                [
                    spanning(
                        f"{at} input {axis}", [x], can_be[[at]], self.bounds(chosen[at])[0] < 1
                    )
                    for axis, x in enumerate(piece.corners.T)
                ]
                for at, piece in enumerate(pieces)
            ]
            for axis, whole in enumerate(point):
                self.equal(f"{name} input {axis}", whole, sum(c[axis] for c in copies), can_run)
        for piece, copy, is_chosen, where in zip(pieces, copies, chosen, can_be, strict=True):
            for outward, reach in zip(piece.outward, piece.reach.tolist(), strict=True):
                self.at_most(name, weighted(outward, copy), reach * is_chosen, where)
        parts = [p.at(c, is_chosen) for p, c, is_chosen in zip(pieces, copies, chosen, strict=True)]
        results = []
        for number, terms in enumerate(zip(*parts, strict=True)):
            # A variable has a far narrower range than the sum, and networks build on ranges.
            values = [piece.values[:, number] for piece in pieces]
            results.append(spanning(f"value {number}", values, can_be, may_rest))
            self.equal(f"{name} value {number}", results[-1], sum(terms), can_run)
        return results

    def _choose(
        self, name: str, pieces: Sequence[Piece], point: Sequence[Array], on: Array
    ) -> list[Array]:
        """For each piece, whether the point is on it."""
        can_run = self.bounds(on)[1]
        chosen = [self.binary(f"{name} {at}", 0.0, can_run) for at in range(len(pieces))]
        self.equal(name, sum(chosen), on, can_run > 0)
        return chosen

    def worst(self, name: str, amounts: Array, budget_steps: float) -> Array:
        """By its dual (Bertsimas and Sim): the budget times a threshold, plus all above that."""
        steps = self.horizon.steps
        if budget_steps >= steps:
            return amounts
        start = self.estimate(amounts)
        threshold = np.sort(start)[::-1][int(budget_steps)]
        level_name, excess_name = f"{name} threshold", f"{name} excess"
        self.known[self.key(level_name)] = self.series(threshold)
        self.known[self.key(excess_name)] = start - threshold
        level = self._new(level_name, 0.0, self.bounds(amounts)[1].max())
        excess = self._new(excess_name, 0.0, self.bounds(amounts)[1])
        # A copy in each step keeps a step's own relations together.
        self.equal(level_name, level, np.roll(level, 1), np.arange(steps) > 0)
        self.at_most(excess_name, amounts, level + excess)
        return level * (budget_steps / steps) + excess

    def _differences(
        self, left: Operand, right: Operand, where: Mask | bool
    ) -> tuple[tuple[int, ...], Iterator[tuple[tuple[int, ...], Any]]]:
        lefts, rights, chosen = np.broadcast_arrays(as_objects(left), as_objects(right), where)
        indices = map(tuple, np.argwhere(chosen).tolist())
        return chosen.shape, ((index, lefts[index] - rights[index]) for index in indices)

    def _constrain(self, label: str, relations: list[tuple[Any, ...]], places: Places) -> list[Any]:
        if not relations:
            return []
        rows = pyo.Constraint(range(len(relations)), rule=lambda _, row: relations[row])
        return list(self._add(label, rows, places).values())

    def _contradict(self, label: str, index: tuple[int, ...], amount: float) -> None:
        element, step = self.place(index)
        message = f"{label} cannot be met; it is off by at least {amount:.4g}"
        self.contradictions.append(Violation(element, message, step, amount))

    def equal(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        shape, differences = self._differences(left, right, where)
        bodies = {}
        for index, difference in differences:
            if not is_number(difference):
                bodies[index] = difference
            elif abs(difference) > _TOLERANCE:
                self._contradict(label, index, abs(difference))
        rows = self.equations[self.key(label)] = np.full(shape, None)
        constraints = self._constrain(
            label, [(body, 0.0) for body in bodies.values()], list(bodies)
        )
        for index, constraint in zip(bodies, constraints, strict=True):
            rows[index] = constraint

    def at_most(self, label: str, left: Operand, right: Operand, where: Mask | bool = True) -> None:
        relations = {}
        for index, difference in self._differences(left, right, where)[1]:
            terms = generate_standard_repn(difference, quadratic=False)
            if terms.nonlinear_expr is not None or not self._absorb(label, index, terms):
                relations[index] = None, difference, 0.0
        self._constrain(label, list(relations.values()), list(relations))

    def _absorb(self, label: str, index: tuple[int, ...], terms: Any) -> bool:
        """Whether terms ≤ 0 could be settled by the variables' bounds alone."""
        lowest, highest = _linear_range(terms)
        parts = [(f, v) for f, v in zip(terms.linear_coefs, terms.linear_vars, strict=True) if f]
        if highest <= 0:
            return True
        if lowest > _TOLERANCE:
            self._contradict(label, index, lowest)
        elif lowest >= 0:
            for factor, variable in parts:
                variable.bounds = (_variable_range(variable)[factor < 0],) * 2
        elif len(parts) == 1:
            ((factor, variable),) = parts
            (variable.setub if factor > 0 else variable.setlb)(-terms.constant / factor)
        else:
            return False
        return True

    def limit(self, quantity: Quantity, value: Array, lower: Operand, upper: Operand) -> None:
        self.at_most(quantity.label, lower, value, np.isfinite(lower))
        self.at_most(quantity.label, value, upper, np.isfinite(upper))

    def only_when(self, label: str, switch: Array, amount: Array) -> None:
        lowest, highest = self.bounds(self.spread(switch))
        self.at_most(label, amount, 0.0, highest == 0)
        if (undecided := (lowest < highest) & (self.bounds(amount)[1] > 0)).any():
            self._switch(label, switch, amount, undecided)

    @abstractmethod
    def _switch(self, label: str, switch: Array, amount: Array, where: Mask) -> None: ...

    def bounds(self, value: Array) -> tuple[Numbers, Numbers]:
        ranges = [
            (entry, entry)
            if is_number(entry)
            else _linear_range(generate_standard_repn(entry, quadratic=False))
            for entry in value.flat
        ]
        lowest, highest = np.array(ranges, dtype=float).reshape(-1, 2).T
        return lowest.reshape(value.shape), highest.reshape(value.shape)

    def estimate(self, value: Array) -> Numbers:
        numbers = [entry if is_number(entry) else entry() for entry in value.flat]
        return np.array(numbers, dtype=float).reshape(value.shape)
