"""What is still proved of a heat network's temperatures when water takes time to travel.

A node's limits hold for its mean in a step, so at some moments its water may be colder or hotter.
Those extremes have their own ranges. Here they are in °C, while the means are in kelvin above each
step's ground, as in the steady state. The ranges of flows follow from the means as they do there.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from multinet.core.arrays import Indices, Mask, Numbers
from multinet.networks.heat.bounds import SURE_FLOW_KG_S, Ports, Ranges
from multinet.networks.heat.delay.mains import mean_decay
from multinet.networks.heat.delay.pipework import Pipework
from multinet.networks.heat.layout import Range, Taps


class DelayedRanges(Ranges):
    def __init__(self, pipework: Pipework, taps: Taps) -> None:
        self._pipework, self._layout, self._taps = pipework, pipework.layout, taps
        layout = pipework.layout
        self.first_c = [pipework.stated_range_c(side) for side in (0, 1)]
        supply = self._overall(0, taps.supply_c, taps.feed_range_mw.high > 0)
        back = self._overall(1, taps.return_c, taps.can_draw)
        # No device gives water back hotter than it took it.
        hottest_c = min(back[1], max(supply[1], self.first_c[1].high.max()))
        self.overall_c = [supply, (min(back[0], hottest_c), hottest_c)]
        """By side: no water is ever colder or hotter."""
        shape = layout.node_shape
        self.moment_c = [Range(*(np.full(shape, c) for c in each)) for each in self.overall_c]
        """By side: at any moment, at a node that water reaches."""
        self.content_c = [Range(*(np.zeros(0),) * 2)] * 2
        """By side: of the mean along each plug, at any moment of a step."""
        self.wall_c = list(self.content_c)
        """By side: of each pipe's mixed volume, at any moment of a step."""
        self.supply_k = self._within(0, layout.supply_limits_c)
        self.return_k = self._within(1, layout.return_limits_c)
        for _ in range(2):
            self._find_flows()
            self._warm_upstream()
            self.supply_k = self._follow(0, self.supply_k, self.sources, self.tails, self.heads)
            self.return_k = self._follow(1, self.return_k, self.sinks, self.heads, self.tails)
        self._find_flows()

    def _within(self, side: int, mean_c: Range) -> Range:
        """A mean lies between its moments."""
        moment_c, ambient_c = self.moment_c[side], self._layout.ambient_c
        low_c = np.maximum(mean_c.low, moment_c.low)
        high_c = np.maximum(low_c, np.minimum(mean_c.high, moment_c.high))
        return Range(low_c - ambient_c, high_c - ambient_c)

    def _overall(self, side: int, taps_c: Range, usable: Mask) -> tuple[float, float]:
        ambient_c, first_c = self._layout.ambient_c, self.first_c[side]
        coldest_c = min(ambient_c.min(), first_c.low.min(), taps_c.low[usable].min(initial=np.inf))
        hottest_c = max(
            ambient_c.max(), first_c.high.max(), taps_c.high[usable].max(initial=-np.inf)
        )
        return float(coldest_c), float(hottest_c)

    def _ports(self, feeds: bool) -> Ports:
        """A fixed flow is cooled by its least demand."""
        ports, taps = super()._ports(feeds), self._taps
        if feeds:
            return ports
        mw_per_k = self._layout.cp_mj_per_kg_k * taps.flow_kg_s[ports.rows].clip(1e-30)
        hottest_k = self.supply_k.high[ports.nodes] - taps.draw_range_mw.low[ports.rows] / mw_per_k
        low_k, high_k = ports.own_k
        return replace(ports, own_k=Range(low_k, np.maximum(low_k, np.fmin(high_k, hottest_k))))

    def _find_flows(self) -> None:
        """A pipe must also bring what the sources beyond it cannot."""
        super()._find_flows()
        lacking_kg_s = self._by_node(
            (self.sinks.nodes, self.sinks.flow_kg_s.low),
            (self.sources.nodes, -self.sources.flow_kg_s.high),
        )
        drawn_kg_s, fed_kg_s = (
            np.where(
                self.forward[:, None], *(s[self.pipes] for s in self._layout.sides(each)[::-1])
            )
            for each in (lacking_kg_s.clip(0), -lacking_kg_s.clip(max=0))
        )
        forced_kg_s = np.maximum(self.forced_kg_s, self.possible * (drawn_kg_s - fed_kg_s).clip(0))
        # These are differences of sums, whose rounding must not pass for a sure flow.
        is_forced = forced_kg_s > SURE_FLOW_KG_S
        self.forced_kg_s = np.where(is_forced, forced_kg_s, 0.0)
        self.possible = self.possible & (
            is_forced | (self.by_pipe(1.0 * is_forced, 0.0) == 0)[self.pipes]
        )
        self.most_kg_s = np.where(self.possible, self.most_kg_s, 0.0)
        self._find_throughputs()

    def _hottest_of_others_k(self, rows: Indices) -> Numbers:
        """A tank may even draw what it fed itself."""
        return self.overall_c[0][1] - self._layout.ambient_c

    @property
    def _arc_kg_s(self) -> Numbers:
        """The flow that replaces an arc's plug in one step."""
        return np.asarray(self._pipework.mains.plug_kg[self.pipes, None] / self._pipework.step_s)

    @property
    def _wall_kg_s(self) -> Numbers:
        """And its mixed volume."""
        return np.asarray(self._pipework.mains.wall_kg[self.pipes, None] / self._pipework.step_s)

    @property
    def sole_kg_s(self) -> Numbers:
        """The least flow of an arc that alone supplies its head, and 0 for the others."""
        return np.where(self.sole, self.throughput_kg_s[self.heads], 0.0)

    def shifted(self, by_step: Numbers, steps: int, outside: Numbers | float) -> Numbers:
        """What it was so many steps before."""
        count = by_step.shape[1]
        source = np.arange(count) - steps
        is_known = (source == source % count) | (not self._pipework.follows)
        return np.where(is_known, by_step[:, source % count], outside)

    def _lags(self, least_kg_s: Numbers) -> Iterator[tuple[int, Mask]]:
        """The steps before each step in which an arc's water may have entered.

        It ends early for a flow that may stop, and after one horizon, which has every step.
        """
        left_kg_s = np.where(least_kg_s > 0, self._arc_kg_s, 0.0)
        for lag in range(1, least_kg_s.shape[1] + 1):
            if not (left_kg_s > 0).any():
                return
            yield lag, left_kg_s > 0
            moved_kg_s = self.shifted(least_kg_s, lag, np.inf)
            left_kg_s = np.where(moved_kg_s > 0, left_kg_s - moved_kg_s, 0.0)

    def _follow(
        self, side: int, mean_k: Range, ports: Ports, inlets: Indices, outlets: Indices
    ) -> Range:
        """Where a pipe's flow is sure, its water entered in known steps and has a greatest age."""
        ambient_c, (floor_c, ceiling_c) = self._layout.ambient_c, self.overall_c[side]
        least_kg_s, first_c = self.forced_kg_s, self.first_c[side].at(self.pipes)
        lags, slowest_kg_s = list(self._lags(least_kg_s)), least_kg_s
        for lag, counts in lags:
            earlier_kg_s = np.where(counts, self.shifted(least_kg_s, lag, np.inf), np.inf)
            slowest_kg_s = np.minimum(slowest_kg_s, earlier_kg_s)
        is_sure = slowest_kg_s > 0
        decay = self._layout.cooling_kg_s[self.pipes] / np.where(is_sure, slowest_kg_s, 1.0)
        own_c = Range(*(each + ambient_c for each in ports.own_k))
        tapped_c = self._extremes(ports.nodes, own_c, ports.usable)
        is_mixed = self._by_node((outlets, self.possible)) > 0
        # Without a pipe into it, a node has one temperature throughout a step.
        known_c = Range(
            np.where(is_mixed, floor_c, mean_k.low + ambient_c),
            np.where(is_mixed, ceiling_c, mean_k.high + ambient_c),
        )
        moment_c = self.moment_c[side]
        for _ in range(self._layout.longest_path + 2):
            low_c, high_c = inlet_c = moment_c.at(inlets)
            for lag, counts in lags:
                earlier_c = self.shifted(inlet_c.low, lag, first_c.low)
                low_c = np.fmin(low_c, np.where(counts, earlier_c, np.nan))
                earlier_c = self.shifted(inlet_c.high, lag, first_c.high)
                high_c = np.fmax(high_c, np.where(counts, earlier_c, np.nan))
            rise_k = np.where(is_sure, low_c - floor_c, 0.0)
            high_c = np.where(is_sure, np.maximum(high_c, ambient_c.max()), ceiling_c)
            outlet_c = self._behind_walls(Range(floor_c + rise_k * np.exp(-decay), high_c), first_c)
            piped_c = self._extremes(outlets, outlet_c, self.possible)
            coldest_c = np.maximum(np.minimum(tapped_c.low, piped_c.low), known_c.low)
            hottest_c = np.minimum(np.maximum(tapped_c.high, piped_c.high), known_c.high)
            before_c = moment_c
            moment_c = Range(coldest_c.clip(floor_c, ceiling_c), hottest_c.clip(floor_c, ceiling_c))
            if np.array_equal(before_c, moment_c):
                break
        self.moment_c[side] = moment_c
        plug_c = Range(floor_c + rise_k * mean_decay(decay), high_c)
        self.content_c[side], self.wall_c[side] = (
            Range(self.by_pipe(each.low, floor_c), -self.by_pipe(-each.high, -ceiling_c))
            for each in (plug_c, outlet_c)
        )
        return self._within(side, Range(mean_k.low + ambient_c, mean_k.high + ambient_c))

    def _behind_walls(self, goal_c: Range, first_c: Range) -> Range:
        """A mixed volume tends to a temperature in this range, from where the last step left it."""
        has_wall = self._wall_kg_s > 0
        kept = np.exp(-self.forced_kg_s / np.where(has_wall, self._wall_kg_s, 1.0))

        def lowest(own_c: Numbers, start_c: Numbers) -> Numbers:
            ever_c = np.minimum(own_c.min(axis=1, keepdims=True), start_c)
            left_c = self.shifted(own_c + kept * (ever_c - own_c), 1, start_c)
            return np.where(has_wall, np.minimum(own_c, left_c), own_c)

        return Range(lowest(goal_c.low, first_c.low), -lowest(-goal_c.high, -first_c.high))

    def _extremes(self, nodes: Indices, each_c: Range, counts: Mask) -> Range:
        low_c, high_c = (np.full(self._layout.node_shape, end) for end in (np.inf, -np.inf))
        np.minimum.at(low_c, nodes, np.where(counts, each_c.low, np.inf))
        np.maximum.at(high_c, nodes, np.where(counts, each_c.high, -np.inf))
        return Range(low_c, high_c)

    def by_pipe(self, by_arc: Numbers, least: float) -> Numbers:
        """The greatest of each pipe's lower bounds."""
        bounds = np.full((len(self._layout.starts), by_arc.shape[1]), least)
        np.maximum.at(bounds, self.pipes, by_arc)
        return bounds

    @property
    def stay(self) -> Numbers:
        """The most steps for which a sole arc's water would stay in it at this step's flow."""
        return (self._arc_kg_s + self._wall_kg_s) / np.where(self.sole, self.sole_kg_s, 1.0)

    @property
    def most_warming_k(self) -> Numbers:
        """Along a sole arc's supply: by the water that it held, and by the ground."""
        floor_c, ceiling_c = self.overall_c[0]
        decay = self._pipework.mains.cooling[self.pipes, None] * self.stay
        return (ceiling_c - floor_c) * self.stay + (self._layout.ambient_c - floor_c) * decay

    def _warm_upstream(self) -> None:
        (low_k, high_k), warming_k = self.supply_k, self.most_warming_k
        for _ in range(self._layout.longest_path):
            needed_k = np.where(self.sole, low_k[self.heads] - warming_k, -np.inf)
            np.maximum.at(low_k, self.tails, needed_k)
        self.supply_k = Range(np.minimum(low_k, high_k), high_k)

    def least_rise_k(self, side: int, inlets: Indices, flow_kg_s: Numbers) -> Numbers:
        """By arc: what this flow is sure to add to its pipe's mean over a step, above the floor.

        At worst the inlet's warmth comes last in the step. This is concave in the flow.
        """
        floor_c, ceiling_c = self.overall_c[side]
        mean_k = (self.supply_k, self.return_k)[side].low[inlets] + self._layout.ambient_c - floor_c
        span_k, turnover = max(ceiling_c - floor_c, 1e-9), flow_kg_s / self._arc_kg_s
        hot = (mean_k / span_k).clip(0, 1)
        rise = np.where(hot * turnover > 1, hot - 0.5 / turnover.clip(1), hot**2 * turnover / 2)
        return np.asarray(
            span_k * rise * mean_decay(self._pipework.mains.cooling[self.pipes, None])
        )
