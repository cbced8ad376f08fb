"""The scenarios' exact models as one, in which the shared amounts can move together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from multinet.core.arrays import Key, Numbers, Values
from multinet.core.risk import Risk
from multinet.model.exact import ExactScope
from multinet.model.joint import LEAST_WEIGHT, weights_and_prices
from multinet.model.scope import is_number


class JointExact:
    """`model` holds the scopes' own, so its solver moves their variables.

    Each scenario repeats the rules of a shared device, and plain equalities between the copies
    would be redundant, which stalls Ipopt. So a copy may depart from the plan, at a `penalty`.
    """

    def __init__(
        self, scopes: Sequence[ExactScope], plan: Values, risk: Risk, penalty: float
    ) -> None:
        self.model = model = pyo.ConcreteModel()
        self._risk, self._links = risk, [dict[Key, list[Any]]() for _ in scopes]
        costs = [scope.model.objective.expr for scope in scopes]
        for number, scope in enumerate(scopes):
            scope.model.objective.deactivate()
            model.add_component(f"scenario_{number}", scope.model)
        model.plan, model.departures = pyo.VarList(), pyo.VarList(bounds=(0, None), initialize=0.0)
        model.links = pyo.ConstraintList()
        for key, amounts in plan.items():
            copies = {at: s.recorded[key] for at, s in enumerate(scopes) if key in s.recorded}
            for step, amount in enumerate(amounts.tolist()):
                self._link(key, {at: entries[step] for at, entries in copies.items()}, amount)

        mean = max(1 - risk.weight, LEAST_WEIGHT) * risk.probabilities
        objective = pyo.quicksum(p * cost for p, cost in zip(mean.tolist(), costs, strict=True))
        objective += penalty / len(scopes) * pyo.quicksum(model.departures.values())
        model.tail = pyo.ConstraintList()
        if risk.weight:
            model.threshold = pyo.Var(initialize=max(map(pyo.value, costs)))
            model.excess = pyo.Var(range(len(scopes)), bounds=(0, None), initialize=0.0)
            objective += risk.weight * model.threshold
            for at, most in enumerate(risk.most_in_tail.tolist()):
                model.tail.add(costs[at] - model.threshold - model.excess[at] <= 0)
                objective += risk.weight * most * model.excess[at]
        model.objective = pyo.Objective(expr=objective)

    def _link(self, key: Key, copies: Mapping[int, Any], start: float) -> None:
        model, rows = self.model, dict.fromkeys(copies)
        if not all(is_number(each) or each.fixed for each in copies.values()):
            (planned := model.plan.add()).set_value(start)
            for at, copy in copies.items():
                if not is_number(copy) and copy.is_binary():
                    rows[at] = model.links.add(copy == planned)
                    continue
                above, below = model.departures.add(), model.departures.add()
                rows[at] = model.links.add(copy - planned - above + below == 0)
        for at, row in rows.items():
            self._links[at].setdefault(key, []).append(row)

    def weights_and_prices(self, duals: Mapping[int, float]) -> tuple[Numbers, list[Values]]:
        """`duals` are by each constraint's id."""

        def of(rows: Any) -> Numbers:
            return np.array([duals.get(id(row), 0.0) for row in rows])

        links = [{key: of(rows) for key, rows in own.items()} for own in self._links]
        return weights_and_prices(self._risk, of(self.model.tail.values()), links)
