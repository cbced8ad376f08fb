"""What every store has: a level E, with a standing loss at the rate λ.

E[t] = e^(−λ Δt) · E[t−1] + inflow[t] · (1 − e^(−λ Δt)) / λ
min_mwh ≤ E[t] ≤ min(max_mwh, capacity_mwh)
E[last] = final_mwh, or E[last] ≥ min_final_mwh, and cost = final_value_per_mwh · (E[0] − E[last])
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from multinet.core.arrays import Array, Numbers, previous
from multinet.core.horizon import Horizon
from multinet.core.limiting import UPPER, Limiting
from multinet.core.records import Flaw, NonNegative, NonNegativeSeries, Series, documented
from multinet.devices.base import Device
from multinet.modeling.scope import Quantity, Scope
from multinet.modeling.states import Ends

ENERGY = "energy_mwh"
# The least and the most net inflow in each step, measured inside the store.
Range = tuple[Numbers, Numbers]


class Fading(NamedTuple):
    """One step of dE/dt = inflow − rate · E, solved exactly, so any step length gives the same."""

    kept: float
    """The share of the earlier level that is left."""
    inflow_h: float
    """The MWh that are left of a steady inflow of 1 MW."""

    @classmethod
    def of(cls, loss_per_h: float, step_h: float) -> "Fading":
        rate = -math.log1p(-loss_per_h)
        inflow_h = -math.expm1(-rate * step_h) / rate if rate else step_h
        return cls(math.exp(-rate * step_h), inflow_h)

    def levels_mwh(self, initial_mwh: float, inflow_mw: Numbers, high_mwh: Numbers) -> Numbers:
        """After each step. Inflow that would take it higher is left out."""

        def after(level_mwh: float, step: tuple[float, float]) -> float:
            return min(self.kept * level_mwh + self.inflow_h * step[0], step[1])

        steps = zip(inflow_mw.tolist(), high_mwh.tolist(), strict=True)
        return np.array(list(accumulate(steps, after, initial=initial_mwh))[1:])


class Store(Device):
    """A device with a store, which ends where it began unless told otherwise."""

    capacity_mwh: Annotated[NonNegative | None, Limiting(UPPER, "MWh")] = documented(
        "Most energy held. Needed unless `volume_m3` is given.", None
    )
    min_mwh: NonNegativeSeries = documented("Least energy held when a step ends.", 0.0)
    max_mwh: NonNegativeSeries | None = documented(
        "Most energy held when a step ends, if less than its capacity.", None
    )
    initial_mwh: NonNegative = documented("Energy before step 1.", 0.0)
    final_mwh: NonNegative | None = documented("Energy at the end. Left out: as it began.", None)
    min_final_mwh: NonNegative | None = documented("Or it may end anywhere from here up.", None)
    final_value_per_mwh: Series | None = documented(
        "Frees the end too, and is credited on the final energy less the initial. Of a series, "
        "the last step's value counts.",
        None,
    )
    standing_loss_per_h: Annotated[NonNegative, Field(lt=1)] = documented(
        "Share of its energy that it loses in an hour.", 0.0
    )

    @property
    def size_mwh(self) -> float:
        """Its capacity, however that is given."""
        return self.capacity_mwh or 0.0

    @property
    def has_open_end(self) -> bool:
        return self.min_final_mwh is not None or self.final_value_per_mwh is not None

    @property
    def ending_mwh(self) -> float:
        """With an open end, the least."""
        if self.has_open_end:
            return self.min_final_mwh or 0.0
        return self.initial_mwh if self.final_mwh is None else self.final_mwh

    def _size_flaws(self) -> Iterator[Flaw]:
        if self.capacity_mwh is None:
            yield "capacity_mwh", "is missing"

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        if flaws := list(self._size_flaws()):
            yield from flaws
            return
        size = "what its volume holds" if self.capacity_mwh is None else "capacity_mwh"
        for field in ("min_mwh", "initial_mwh", "final_mwh", "min_final_mwh"):
            if (level_mwh := horizon.series(getattr(self, field), 0.0).max()) > self.size_mwh:
                yield field, f"{level_mwh:g} is above {size}, {self.size_mwh:g}"
        field = "initial_mwh" if self.final_mwh is None else "final_mwh"
        least_mwh, most_mwh = horizon.series(self.min_mwh)[-1], horizon.series(self.max_mwh)[-1]
        if self.has_open_end:
            field = "final_value_per_mwh" if self.min_final_mwh is None else "min_final_mwh"
            if self.final_mwh is not None:
                yield field, "frees the end, which `final_mwh` fixes; give one of them"
        elif self.ending_mwh < least_mwh <= self.size_mwh:
            yield field, f"it would end at {self.ending_mwh:g}, below min_mwh, {least_mwh:g}"
        if most_mwh < self.ending_mwh <= self.size_mwh:
            yield field, f"it would end at {self.ending_mwh:g}, above max_mwh, {most_mwh:g}"

    def _highest_mwh(self, horizon: Horizon) -> Numbers:
        return np.minimum(horizon.series(self.max_mwh, np.inf), self.size_mwh)

    def _needed_mwh(self, horizon: Horizon, most_in_mw: Numbers) -> Numbers:
        """Its minimum, raised ahead of each rise so that it can be filled in time."""
        needed_mwh = horizon.series(self.min_mwh)
        if np.ptp(needed_mwh):
            kept, inflow_h = Fading.of(self.standing_loss_per_h, horizon.step_h)
            for step in range(horizon.steps - 1, 0, -1):
                if needed_mwh[step] > needed_mwh[step - 1]:
                    before_mwh = (needed_mwh[step] - inflow_h * most_in_mw[step]) / kept
                    needed_mwh[step - 1] = np.clip(before_mwh, needed_mwh[step - 1], self.size_mwh)
        return needed_mwh

    def window_ends(
        self, horizon: Horizon, rate_mw: Numbers, range_mw: Range
    ) -> dict[str, Numbers]:
        """From its first level to its last, in each step in proportion to this rate.

        It turns aside as far as a net inflow within the range demands, as before an outage. With
        an open end it is a floor, and one that only has a value need not keep to an even way.
        """
        moved = np.cumsum(rate_mw if rate_mw.any() else np.ones_like(rate_mw))
        even_mwh = self.ending_mwh - (self.ending_mwh - self.initial_mwh) * (1 - moved / moved[-1])
        if self.has_open_end and self.min_final_mwh is None:
            even_mwh[:] = 0.0
        aims_mwh = np.maximum(even_mwh, self._needed_mwh(horizon, range_mw[1]))
        kept, inflow_h = Fading.of(self.standing_loss_per_h, horizon.step_h)
        changes_mwh, highest_mwh = inflow_h * np.column_stack(range_mw), self._highest_mwh(horizon)
        # The lowest and highest levels from which the last can still be reached.
        bands = [
            np.array([self.ending_mwh, highest_mwh[-1] if self.has_open_end else self.ending_mwh])
        ]
        for change_mwh, most_mwh in zip(changes_mwh[:0:-1], highest_mwh[-2::-1], strict=True):
            bands.append(((bands[-1] - change_mwh[::-1]) / kept).clip(0, most_mwh))
        levels_mwh = [self.initial_mwh]
        for aim_mwh, band, change_mwh in zip(aims_mwh, bands[::-1], changes_mwh, strict=True):
            aim_mwh = np.clip(aim_mwh, *band)
            levels_mwh.append(float(np.clip(aim_mwh, *(kept * levels_mwh[-1] + change_mwh))))
        field = "min_final_mwh" if self.has_open_end else "final_mwh"
        return {field: np.array([*levels_mwh[1:-1], self.ending_mwh])}

    def _lowest_mwh(self, horizon: Horizon, most_in_mw: Numbers) -> Numbers:
        """Its minimum gives way while the inflow cannot reach or keep it."""
        if not (lowest_mwh := horizon.series(self.min_mwh)).any():
            return lowest_mwh
        fading = Fading.of(self.standing_loss_per_h, horizon.step_h)
        needed_mwh = self._needed_mwh(horizon, most_in_mw)
        start_mwh = min(self.initial_mwh, needed_mwh[0])
        return np.minimum(lowest_mwh, fading.levels_mwh(start_mwh, most_in_mw, needed_mwh))

    def hold(self, scope: Scope, inflow_mw: Array, range_mw: Range) -> Array:
        """The level."""
        horizon = scope.horizon
        fading = Fading.of(self.standing_loss_per_h, horizon.step_h)
        lowest_mwh = self._lowest_mwh(horizon, range_mw[1])
        if self.has_open_end and not scope.site.simulated:
            lowest_mwh[-1] = max(lowest_mwh[-1], self.ending_mwh)
        energy_mwh = scope.state(
            ENERGY,
            fading.inflow_h * inflow_mw,
            Ends(self.initial_mwh, None if self.has_open_end else self.ending_mwh, "initial_mwh"),
            (lowest_mwh, self._highest_mwh(horizon)),
            Quantity("stored energy", "MWh"),
            fading.kept,
        )
        if self.final_value_per_mwh is not None:
            # Step by step, so that each change counts as often as what was paid for it.
            used_mwh = previous(energy_mwh, self.initial_mwh) - energy_mwh
            scope.cost("final_value", float(scope.series(self.final_value_per_mwh)[-1]), used_mwh)
        return energy_mwh
