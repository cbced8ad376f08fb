"""A case whose sizes are decisions. Every scope, and so every method, takes it like any other.

    cost = operation + Σ yearly share · (cost_per_unit · size + fixed_cost · built) / scale
    size ≤ largest · built        size = unit_size · Σ 2^k · bit[k]        Σ capital ≤ budget

Its cost is that of the horizon, as a schedule's is, and `scale` times that is a year's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from multinet.case.case import Case
from multinet.core.arrays import Array, Numbers, Values
from multinet.modeling.scope import DEVICE, Scope
from multinet.planning.linked_days import LinkedDays
from multinet.planning.sizing import SizedScope, Sizing, refusal
from multinet.problem.system import System
from multinet.schema.design import Design, Investment, device_field, yearly_scale

SIZE = "size"
# A smaller size is a solver's noise.
NOTHING = 1e-7


def grown_fields(
    case: Case, investments: Sequence[Investment], sizes: Numbers
) -> dict[tuple[str, str], Any]:
    """By device and field, what the case has and what is built, together."""
    added: dict[tuple[str, str], float] = {}
    for investment, size in zip(investments, sizes.tolist(), strict=True):
        for path, factor in investment.factors():
            added[device_field(path)] = added.get(device_field(path), 0.0) + factor * size
    devices = {device.name: device for device in case.devices}

    def grown(value: Any, more: float) -> float | tuple[float, ...]:
        if isinstance(value, str | tuple):
            return tuple((case.horizon().series(value) + more).tolist())
        return float(value + more)

    return {(d, f): grown(getattr(devices[d], f), more) for (d, f), more in added.items()}


def _grown(case: Case, investments: Sequence[Investment], sizes: Numbers) -> Case:
    """Without the checks of `with_changes`, which a size on the way need not pass."""
    updates: dict[str, dict[str, Any]] = {}
    for (name, field), value in grown_fields(case, investments, sizes).items():
        updates.setdefault(name, {})[field] = value
    devices = (
        d.model_copy(update=updates[d.name]) if d.name in updates else d for d in case.devices
    )
    return case.model_copy(update={"devices": tuple(devices)})


class DesignSystem(System):
    """Its own `case` has every investment at its largest."""

    def __init__(self, case: Case, design: Design, order: Sequence[int] = ()) -> None:
        """If the case is of typical days, `order` says which stands for each day of the year."""
        self._base, self._design, self._order = case, design, order
        self.investments = design.live_investments()
        self.scale = yearly_scale(case.horizon())
        smallest = np.array([each.smallest for each in self.investments])
        largest = np.array([each.largest for each in self.investments])
        super().__init__(_grown(case, self.investments, largest))
        self._sizing = Sizing(self.site, self._state_at, smallest, largest)

    def with_sizes(self, sizes: Numbers) -> "DesignSystem":
        """Fixed at these. Its schedules are solutions of this system too."""
        fixed = zip(self.investments, sizes.tolist(), strict=True)
        rows = tuple(each.model_copy(update={"min": size, "max": size}) for each, size in fixed)
        design = self._design.model_copy(update={"investments": rows})
        return DesignSystem(self._base, design, self._order)

    def sizes(self, values: Values) -> Numbers:
        """Of a solution, without the solver's noise."""
        sizes = []
        for each in self.investments:
            size, unit = float(values[DEVICE, _owner(each), SIZE][0]), each.unit_size
            is_built = values.get((DEVICE, _owner(each), "built"), [1.0])[0] > 0.5
            size = unit * round(size / unit) if unit else size
            size = size if is_built and size > NOTHING else 0.0
            sizes.append(min(max(float(f"{size:.10g}"), each.smallest), each.largest))
        return np.array(sizes)

    def state_devices(self, scope: Scope) -> None:
        sized = SizedScope(scope, self._sizing, self._state_investments(scope))
        super().state_devices(self._by_day(sized))
        for statement in sized.unstated:
            raise refusal(statement)

    def _by_day(self, scope: Scope) -> Scope:
        return LinkedDays(scope, self._order) if self._order else scope

    def _state_at(self, scope: Scope, sizes: Numbers) -> None:
        System(_grown(self._base, self.investments, sizes)).state_devices(self._by_day(scope))

    def _state_investments(self, scope: Scope) -> Array:
        sizes, spent = np.zeros(len(self.investments), dtype=object), 0.0
        for at, each in enumerate(self.investments):
            own = scope.about(DEVICE, _owner(each))
            sizes[at], capital = _state_size(own, each)
            share = each.yearly_share(self._design.discount_rate) / self.scale
            own.charge("investment", share * _in_first_step(own), np.full(own.shape, capital))
            spent += capital
        if (budget := self._design.budget) is not None:
            unit = max(1.0, budget)
            scope.about("design.budget", "").at_most("what is built", spent / unit, budget / unit)
        return sizes


def _owner(investment: Investment) -> str:
    return f" investment {investment.name}"  # No device's name begins with a space.


def _in_first_step(scope: Scope) -> Numbers:
    return np.eye(1, scope.horizon.steps).ravel()


def _state_size(scope: Scope, investment: Investment) -> tuple[Any, Any]:
    """The size and what it costs. One column, in step 1, is far quicker than one for each step."""
    once, largest = _in_first_step(scope), investment.largest

    def choice(name: str, at_largest: float) -> Any:
        scope.known.setdefault(scope.key(name), at_largest * once)  # For a simulated start.
        return scope.binary(name, 0.0, once)[0]

    scope.known.setdefault(scope.key(SIZE), largest * once)
    size = scope.variable(SIZE, investment.smallest * once, largest * once)[0]
    capital = investment.cost_per_unit * size
    if investment.fixed_cost:
        built = choice("built", 1.0)
        scope.at_most("its size", size, largest * built)
        capital = capital + investment.fixed_cost * built
    if unit := investment.unit_size:
        most = round(largest / unit)
        bits = (2**k * choice(f"{2**k} units", most >> k & 1) for k in range(most.bit_length()))
        scope.equal("whole units", size, unit * sum(bits))
    return size, capital
