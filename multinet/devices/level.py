"""The part that everything with stored energy shares: a level that carries over between steps."""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from multinet.core.arrays import Array, Numbers, Operand, previous
from multinet.core.horizon import Horizon
from multinet.core.schema import Flaw, NonNegative, documented
from multinet.core.scope import Quantity, Scope
from multinet.devices.base import Decisions, Device, InitialState

ENERGY = "energy_mwh"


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

    def levels_mwh(
        self, initial_mwh: float, inflow_mw: Numbers, low: float = -math.inf, high: float = math.inf
    ) -> Numbers:
        """After each step. Inflow that would take it out of the range is left out."""

        def after(level_mwh: float, mw: float) -> float:
            faded_mwh = self.kept * level_mwh
            return min(max(faded_mwh + self.inflow_h * mw, min(low, faded_mwh)), high)

        return np.array(list(accumulate(inflow_mw.tolist(), after, initial=initial_mwh))[1:])


def carry(
    scope: Scope,
    inflow_mw: Array,
    initial_mwh: float,
    limits_mwh: tuple[Operand, Operand],
    loss_per_h: float = 0.0,
) -> Array:
    """States the level after each step. The inflow is net, and measured inside the store."""
    fading = Fading.of(loss_per_h, scope.horizon.step_h)
    scope.imply(ENERGY, lambda: fading.levels_mwh(initial_mwh, inflow_mw))
    energy_mwh = scope.variable(ENERGY, *limits_mwh, Quantity("stored energy", "MWh"))
    left_mwh = fading.kept * previous(energy_mwh, initial_mwh)
    scope.equal("stored energy", energy_mwh, left_mwh + fading.inflow_h * inflow_mw)
    return energy_mwh


class Store(Device):
    """A device with a store, which ends where it began unless told otherwise."""

    capacity_mwh: NonNegative = documented("Most energy held.")
    min_mwh: NonNegative = documented("Least energy held.", 0.0)
    initial_mwh: NonNegative = documented("Energy before step 1.", 0.0)
    final_mwh: NonNegative | None = documented("Energy at the end. Left out: as it began.", None)
    standing_loss_per_h: Annotated[NonNegative, Field(lt=1)] = documented(
        "Share of its energy that it loses in an hour.", 0.0
    )

    @property
    def ending_mwh(self) -> float:
        return self.initial_mwh if self.final_mwh is None else self.final_mwh

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        for field in ("min_mwh", "initial_mwh", "final_mwh"):
            if (level_mwh := getattr(self, field) or 0.0) > self.capacity_mwh:
                yield field, f"{level_mwh:g} is above capacity_mwh, {self.capacity_mwh:g}"
        if self.ending_mwh < self.min_mwh <= self.capacity_mwh:
            field = "initial_mwh" if self.final_mwh is None else "final_mwh"
            yield field, f"it would end at {self.ending_mwh:g}, below min_mwh, {self.min_mwh:g}"

    def state_after(self, decisions: Decisions, horizon: Horizon) -> InitialState:
        state = super().state_after(decisions, horizon)
        if ENERGY in decisions:
            state["initial_mwh"] = float(decisions[ENERGY][-1].clip(0, self.capacity_mwh))
        return state

    def way_to_the_end_mwh(self, rate_mw: Numbers) -> Numbers:
        """From its first level to its last, in each step in proportion to this rate."""
        moved = np.cumsum(rate_mw if rate_mw.any() else np.ones_like(rate_mw))
        rise_mwh = self.ending_mwh - self.initial_mwh
        level_mwh = self.ending_mwh - rise_mwh * (1 - moved / moved[-1])
        return np.asarray(level_mwh.clip(self.min_mwh, self.capacity_mwh))

    def hold(
        self, scope: Scope, inflow_mw: Array, range_mw: tuple[Numbers, Numbers], has_outage: bool
    ) -> Array:
        """The level, from a net inflow within this range. It is asked for no more than it can do.

        So the minimum gives way while the inflow cannot make up the standing loss, and an outage
        moves the last level to the nearest one within reach.
        """
        fading = Fading.of(self.standing_loss_per_h, scope.horizon.step_h)
        lowest_mwh, highest_mwh = scope.series(self.min_mwh), scope.series(self.capacity_mwh)
        if self.min_mwh:
            start_mwh = min(self.initial_mwh, self.min_mwh)
            lowest_mwh = fading.levels_mwh(start_mwh, range_mw[1], high=self.min_mwh)
        if not scope.site.simulated:
            ending_mwh = self.ending_mwh
            if has_outage:
                emptiest, fullest = (
                    fading.levels_mwh(self.initial_mwh, mw, self.min_mwh, self.capacity_mwh)[-1]
                    for mw in range_mw
                )
                ending_mwh = min(max(ending_mwh, emptiest), fullest)
            lowest_mwh[-1] = highest_mwh[-1] = ending_mwh
        limits_mwh = lowest_mwh, highest_mwh
        return carry(scope, inflow_mw, self.initial_mwh, limits_mwh, self.standing_loss_per_h)
