"""Relations that every plug flow keeps. docs/method.md proves them.

Mass and pressure are as in the steady state. The supply pipes of each island are one store of heat,
and so are its return pipes. Each loses heat by what it holds.
"""

import numpy as np

from multinet.core.arrays import Array, Indices, Numbers, sum_at
from multinet.modeling.scope import Scope
from multinet.networks.heat.data import SIDES
from multinet.networks.heat.delay.bounds import DelayedRanges
from multinet.networks.heat.delay.due import dues
from multinet.networks.heat.delay.pipework import Pipework
from multinet.networks.heat.delay.plug_flow import PARTS
from multinet.networks.heat.hydraulics import PIPE
from multinet.networks.heat.layout import Range, Taps
from multinet.networks.heat.relaxation import NET_FLOW, NET_HEAT, Exchange, Water
from multinet.networks.physics import BALANCE

# For the first guess of the flows.
TYPICAL_SPREAD_K = 30.0


def relax(pipework: Pipework, scope: Scope, detailed: bool) -> None:
    taps = pipework.layout.taps(scope)
    _Relaxation(pipework, scope, taps, detailed)
    if detailed:
        pipework.layout.hydraulics.choose_worst_nodes(scope)


class _Relaxation(Water):
    """Enthalpy and heat held are in MW, as if for one step. Temperatures are in °C."""

    ranges: DelayedRanges

    def __init__(self, pipework: Pipework, scope: Scope, taps: Taps, detailed: bool) -> None:
        layout = pipework.layout
        super().__init__(layout, scope, taps, DelayedRanges(pipework, taps), detailed)
        self.pipework = pipework
        roots, self.island = np.unique(layout.hydraulics.forest.root, return_inverse=True)
        self.islands = scope.about("heat island of", [layout.node_names[at] for at in roots])
        self.pipe_islands = self.island[layout.starts]
        self.mw_per_k = self.cp * pipework.capacity_kg / pipework.step_s
        self.pipes.record(NET_HEAT[2], self.cp * TYPICAL_SPREAD_K * scope.recorded[NET_FLOW])
        supply_k, enthalpies = self._with_temperatures() if detailed else self._within_ranges()
        fed, taken, drawn, given_back = (
            self._by_island(
                self.island[each.nodes], self.cp * (rise + each.flow_kg_s * self.ambient_c)
            )
            for each, rise in zip((self.sources,) * 2 + (self.sinks,) * 2, enthalpies, strict=True)
        )
        moved_kg_s = self._by_island(self.island[self.sources.nodes], self.sources.flow_kg_s)
        held = [
            self._store(side, entering, leaving, moved_kg_s, supply_k)
            for side, (entering, leaving) in enumerate(((fed, drawn), (given_back, taken)))
        ]
        self._bound_cold_water(held)

    def _by_island(self, islands: Indices, amounts: Array) -> Array:
        return sum_at(self.islands.shape, (islands, amounts))

    def _of_pipes(self, temperature_c: Array | float) -> Array:
        return self._by_island(self.pipe_islands, self.mw_per_k * self.pipes.spread(temperature_c))

    def _within_ranges(self) -> tuple[None, list[Array]]:
        """In kg/s times kelvin: what sources feed and take, and what sinks draw and give back."""
        ranges, sources, sinks = self.ranges, self.sources, self.sinks

        def carried(each: Exchange, hot_k: Range, cold_k: Range) -> list[Array]:
            reach = np.where(each.scope.bounds(each.flow_kg_s)[1] > 0, np.inf, 0.0)
            is_set = cold_k.low == cold_k.high
            free = each.scope.variable(
                "return enthalpy", -np.where(is_set, 0, reach), np.where(is_set, 0, reach)
            )
            cold = np.where(is_set, cold_k.low * each.flow_kg_s, free)
            hot = cold + each.heat_mw * (1 / self.cp)
            for enthalpy, range_k, where in ((hot, hot_k, ~is_set), (cold, cold_k, ~is_set)):
                each.scope.at_most("coldest water", range_k.low * each.flow_kg_s, enthalpy, where)
                each.scope.at_most("hottest water", enthalpy, range_k.high * each.flow_kg_s, where)
            return [hot, cold]

        return None, [
            *carried(sources, sources.own_k, ranges.return_k.at(sources.nodes)),
            *carried(sinks, ranges.supply_k.at(sinks.nodes), sinks.own_k),
        ]

    def _with_temperatures(self) -> tuple[Array, list[Array]]:
        ranges, sources, sinks = self.ranges, self.sources, self.sinks
        supply_k, return_k, fed_k, back_k = self.temperatures()
        self.keep_layers(supply_k, return_k, fed_k, back_k)
        taken = sources.scope.product("taken", sources.flow_kg_s, return_k[sources.nodes])
        given_back = sinks.scope.product("given back", sinks.flow_kg_s, back_k)
        fed, drawn = (
            taken + sources.heat_mw * (1 / self.cp),
            given_back + sinks.heat_mw * (1 / self.cp),
        )
        for each, enthalpy, own_k in ((sources, fed, fed_k), (sinks, drawn, supply_k[sinks.nodes])):
            each.scope.equal(
                "supply", enthalpy, each.scope.product("supply", each.flow_kg_s, own_k)
            )
        warmest_k = supply_k[self.tails] + ranges.most_warming_k
        self.arcs.at_most("warming", supply_k[self.heads], warmest_k, ranges.sole)
        return supply_k, [fed, taken, drawn, given_back]

    def _mean_c(self, side: int, supply_k: Array | None) -> Array:
        """Along each plug, and over each step."""
        ranges, pipes, name = self.ranges, self.pipes, f"mean {SIDES[side]}"
        (floor_c, ceiling_c), (low_c, high_c) = ranges.overall_c[side], ranges.content_c[side]
        rise_k = ranges.least_rise_k(side, (self.tails, self.heads)[side], self.full_kg_s)
        low_c = np.maximum(low_c, ranges.by_pipe(floor_c + rise_k * ranges.sole, floor_c))
        # What leaves a sole arc has been in it, but for what leaves first in the step, and
        # for what its wall adds.
        cooling = self.pipework.mains.cooling[ranges.pipes, None] * ranges.stay
        early = ranges.stay * (1 + self.pipework.wall_share[ranges.pipes]) / 2
        early_k = (ceiling_c - floor_c) * early + (self.ambient_c - floor_c) * cooling
        if side == 0:
            left_c = ranges.supply_k.low[self.heads] + self.ambient_c - early_k
            low_c = np.maximum(
                low_c, ranges.by_pipe(np.where(ranges.sole, left_c, floor_c), floor_c)
            )
        mean_c = pipes.variable(name, np.minimum(low_c, high_c), high_c)
        entered_k = sum_at(pipes.shape, (ranges.pipes, rise_k * ~ranges.sole * self.share))
        pipes.at_most(name, floor_c + entered_k, mean_c)
        if side == 0 and supply_k is not None:
            left_c = supply_k[self.heads] + self.ambient_c - early_k
            self.arcs.at_most(name, left_c, mean_c[ranges.pipes], ranges.sole)
        return mean_c

    def _least_held(self, side: int, mean_c: Array) -> Numbers:
        """By island, as each step ends. What is due bounds the pipes' means too."""
        low_c = self._whole_c(self.ranges.content_c[side].low, self.ranges.wall_c[side].low)
        least = self.mw_per_k * low_c
        for due in dues(self.pipework, self.ranges) if side == 0 else ():
            mw_per_k, first = self.mw_per_k[due.pipes], due.pipes[0]
            least[first] += (mw_per_k.sum() * due.last_c - least[due.pipes].sum(axis=0)).clip(0)
            whole_c = (mw_per_k / mw_per_k.sum() * mean_c[due.pipes]).sum(axis=0)
            self.pipes.about(PIPE, self.pipes.names[first]).at_most("due", due.mean_c, whole_c)
        return self._by_island(self.pipe_islands, least)

    def _whole_c(self, plug_c: Array, wall_c: Array) -> Array:
        share = self.pipework.wall_share
        return (1 - share) * plug_c + share * wall_c if share.any() else plug_c

    def _before(self, state: Array, first: Numbers | float) -> Array:
        before = np.roll(state, 1, axis=1)
        if self.pipework.follows:
            before[:, 0] = first
        return before

    def _store(
        self, side: int, entering: Array, leaving: Array, moved_kg_s: Array, supply_k: Array | None
    ) -> Array:
        islands, pipework, name = self.islands, self.pipework, f"{SIDES[side]} heat"
        mean_c, wall_c = self._mean_c(side, supply_k), self.ranges.wall_c[side]
        if pipework.wall_share.any():
            own_c = self.pipes.variable(f"{SIDES[side]} wall", np.minimum(*wall_c), wall_c.high)
            mean_c = self._whole_c(mean_c, own_c)
        most = self._of_pipes(self._whole_c(self.ranges.content_c[side].high, wall_c.high))
        held = islands.variable(
            f"{name} held", np.minimum(self._least_held(side, mean_c), most), most
        )
        first = np.zeros(1)
        if pipework.follows:
            content = pipework.stated_content(side)
            first_c = self._whole_c(content.plug_c[:, None], content.wall_c[:, None])
            first = self._of_pipes(first_c)[:, 0]
        loss = islands.variable(f"{name} lost")
        cooling = pipework.mains.cooling[:, None]
        islands.equal(f"{name} lost", loss, self._of_pipes(cooling * (mean_c - self.ambient_c)))
        gain = islands.variable(f"{name} gained")
        islands.equal(f"{name} held", held, self._before(held, first) + gain)
        islands.about(name, islands.names).equal(BALANCE, leaving + loss + gain, entering)
        # Within a step it falls by no more than its loss, and what its inflow lacks to the hottest.
        ceiling_c, mean = self.ranges.overall_c[side][1], self._of_pipes(mean_c)
        lacking = self.cp * ceiling_c * moved_kg_s - entering
        most_loss = self._of_pipes(cooling * (ceiling_c - self.ambient_c))
        # And a coarse node holds some heat back within each part of a step.
        span_k = ceiling_c - self.ranges.overall_c[side][0]
        coarse = self._by_island(self.island, self.nodes.spread(pipework.mains.is_coarse[:, None]))
        mixing = self.cp * span_k / 4 / PARTS * coarse * moved_kg_s
        islands.at_most(f"{name} kept", held - gain - (lacking + most_loss) / 2 - mixing, mean)
        return held

    def _bound_cold_water(self, held: list[Array]) -> None:
        """Water becomes colder than any that the sinks give back only by the pipes' losses.

        So what all water lacks to that temperature can grow only slowly.
        """
        ranges, islands = self.ranges, self.islands
        back_c = (ranges.sinks.own_k.low + self.ambient_c)[ranges.sinks.usable]
        floor_c = min(each[0] for each in ranges.overall_c)
        level_c = min(back_c.min(initial=np.inf), *(each[1] for each in ranges.overall_c))
        if level_c < floor_c + 1:
            return
        lacks = [
            islands.variable(f"{s} heat lacking", 0.0, self._of_pipes(level_c - floor_c))
            for s in SIDES
        ]
        for own, lack, (_, ceiling_c) in zip(held, lacks, ranges.overall_c, strict=True):
            islands.at_most("least heat held", self._of_pipes(level_c) - lack, own)
            displaced = lack * ((ceiling_c - floor_c) / (level_c - floor_c))
            islands.at_most("most heat held", own + displaced, self._of_pipes(ceiling_c))
        first_k = sum((level_c - each.low).clip(0) for each in ranges.first_c)
        before = self._before(lacks[0] + lacks[1], self._of_pipes(first_k)[:, 0])
        cooled = self._of_pipes(2 * self.pipework.mains.cooling[:, None] * (level_c - floor_c))
        islands.at_most("heat lacking", lacks[0] + lacks[1], before + cooled)
