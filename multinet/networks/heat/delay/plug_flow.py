"""Plug flow through the supply pipes, or the return pipes, of a whole network at given flows.

    Parcel:  dT/dt = −U L / (cp C) · (T − T_ground)     C: the pipe's water, and its wall as water
    Node:    T(t) · Σ ṁ_in = Σ ṁ_in · T_in(t)            at every moment

A front begins wherever a step does, and is followed from pipe to pipe. The fronts cut each node's
steps into pieces of one temperature, and each pipe's outflow into parcels. So a front stays sharp
however many pipes it crosses, and every joule that enters a pipe is accounted for.

A cell is one node in one step. What leaves a plug passes its pipe's wall, if it has one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from multinet.core.arrays import Array, Indices, Numbers
from multinet.modeling.states import trajectory
from multinet.networks.heat.delay.keys import (
    BITS,
    WHOLE,
    keys_of,
    moved_to,
    shares_of,
    sorted_once,
    widths_of,
)
from multinet.networks.heat.delay.mains import Content, Mains, mean_decay
from multinet.networks.heat.delay.passages import Moments, Passages, ranges
from multinet.networks.heat.delay.walls import Walls

# Keys this close differ by rounding alone.
SLIVER = 16
# A coarse node mixes its water over so many even parts of a step, and passes no front on.
PARTS = 8
# A front that sloshes to and fro is given up after so many pipes.
MOST_HOPS = 128
# Water that has stayed for more horizons than this counts as being at the ground's temperature.
MOST_ROUNDS = 200
SETTLED_K, MOST_SWEEPS = 1e-11, 20_000


def mean_kept(one: Numbers, other: Numbers) -> Numbers:
    """The mean of e^(−x) between two values of x."""
    return np.asarray(np.exp(-np.minimum(one, other)) * mean_decay(one - other))


class Inflows(NamedTuple):
    """The water that devices put into nodes, one entry for each device and step."""

    nodes: Indices
    steps: Indices
    mass_kg: Numbers


class Energies(NamedTuple):
    """In kg times kelvin, by pipe and step."""

    held: Numbers
    """At the step's end, above 0 °C."""
    gained: Numbers
    lost: Numbers


class PlugFlow:
    """Without a `content` to begin with, the horizon repeats."""

    def __init__(
        self,
        mains: Mains,
        moved_kg: Numbers,
        ambient_c: Numbers,
        inflows: Inflows,
        inflow_c: Numbers,
        content: Content | None,
    ) -> None:
        self.mains, self.moved_kg, self.ambient_c = mains, moved_kg, ambient_c
        self.content = content
        self.inflows, self.inflow_c, self.steps = inflows, inflow_c, len(ambient_c)
        self.passages = Passages(moved_kg, mains.plug_kg, content is None)
        self.cells = len(mains.is_coarse) * self.steps
        self._place_passages()
        self._follow_fronts()
        self._trace_parcels()
        self._place_walls()
        self._mix()

    def _place_passages(self) -> None:
        """After the nodes' cells come those of each pipe's first content, and one for its last."""
        mains, passages, steps = self.mains, self.passages, self.steps
        pipe, forward = passages.pipe, passages.moved_kg > 0
        self.step = passages.step % steps
        ends = mains.starts[pipe] * steps + self.step, mains.stops[pipe] * steps + self.step
        self.inlet, self.outlet = np.where(forward, *ends), np.where(forward, *ends[::-1])
        self.is_real = (passages.step >= 0) & (passages.step < steps)
        self.own = np.arange(len(pipe))
        """The same passage within the horizon itself."""
        if self.content is None:
            counts = np.count_nonzero(self.moved_kg, axis=1)
            self.own -= passages.step // steps * counts[pipe]
            self._enters = self._leaves = np.flatnonzero(self.is_real)
        else:
            self.inlet = np.where(passages.step < 0, self.cells + pipe, self.inlet)
            self.outlet[~self.is_real] = self.cells + len(mains.starts)
            self._enters = np.flatnonzero(passages.step < steps)
            self._leaves = np.flatnonzero(passages.step >= 0)

    def _follow_fronts(self) -> None:
        mains, cells = self.mains, np.arange(self.cells, dtype=np.int64)
        is_coarse = np.zeros(self.cells + len(mains.starts) + 1, dtype=bool)
        is_coarse[: self.cells], is_coarse[-1] = np.repeat(mains.is_coarse, self.steps), True
        parts = (cells[is_coarse[: self.cells], None] << BITS) + WHOLE // PARTS * np.arange(
            1, PARTS
        )
        held = cells[:0] if self.content is None else self.content.keys + (self.cells << BITS)
        fronts = np.concatenate([cells << BITS, parts.ravel(), held])
        by_inlet = self._enters[self.inlet[self._enters].argsort(kind="stable")]
        counts = np.bincount(self.inlet[self._enters], minlength=len(is_coarse))
        firsts = counts.cumsum() - counts
        edges, hops = [np.array([len(is_coarse) - 1 << BITS])], list[tuple[Indices, ...]]()
        while fronts.size and len(hops) < MOST_HOPS:
            edges.append(fronts)
            front, at = ranges(firsts[fronts >> BITS], counts[fronts >> BITS])
            entering = fronts[front] & (WHOLE - 1)
            exits = self.passages.exits(Moments(by_inlet[at], entering / WHOLE))
            leaving = keys_of(self.own[exits.passage], exits.share)
            hops.append(
                (
                    (by_inlet[at] << BITS) + entering,
                    leaving,
                    self.own[exits.passage] - exits.passage,
                )
            )
            outlets, shares = self.outlet[leaving >> BITS], leaving & (WHOLE - 1)
            fronts = ((outlets << BITS) + shares)[(shares > 0) & ~is_coarse[outlets]]
        self.entered, self.left, self.rewound = (
            np.concatenate(each) for each in zip(*hops, strict=True)
        )
        """Where each front enters a pipe, where it leaves, and the passages by which that was
        moved back into the horizon."""
        self.pieces = sorted_once(*edges)
        self.piece_widths = widths_of(self.pieces)
        self.piece_counts = np.bincount(self.pieces >> BITS)
        self.first_pieces = self.piece_counts.cumsum() - self.piece_counts

    def piece_at(self, cells: Indices, keys: Indices) -> Indices:
        """The piece of each cell at the share of each key."""
        return self.pieces.searchsorted(moved_to(cells, keys), "right") - 1

    def _pieces_along(self, passages: Indices, cells: Indices) -> tuple[Indices, Indices]:
        at, pieces = ranges(self.first_pieces[cells[passages]], self.piece_counts[cells[passages]])
        return passages[at], pieces

    def _trace_parcels(self) -> None:
        """A parcel leaves within one piece of its outlet, and entered within one of its inlet."""
        passages = self.passages
        leaves, pieces = self._pieces_along(self._leaves, self.outlet)
        self.parcels = parcels = sorted_once(moved_to(leaves, self.pieces[pieces]), self.left)
        self.leaves, self.width, begins = parcels >> BITS, widths_of(parcels), shares_of(parcels)
        self.exit_shares = np.array([begins, begins + self.width])
        self.enters, middle = passages.entries(Moments(self.leaves, begins + self.width / 2))
        self.stretch = passages.moved_kg[self.leaves] / passages.moved_kg[self.enters]
        half = self.stretch * self.width / 2
        self.entry_shares = np.array([middle - half, middle + half]).clip(0, 1)
        self.origin = self.piece_at(self.inlet[self.enters], keys_of(self.enters, middle))
        self.target = self.piece_at(self.outlet[self.leaves], parcels)
        self.pipe = pipe = passages.pipe[self.leaves]
        self.rounds = passages.rounds[pipe] * (self.stretch > 0)
        self.entry_step = passages.step[self.enters] - self.steps * self.rounds
        self.cooling = self.mains.cooling[pipe]
        self.birth = self.cooling * (self.entry_step + self.entry_shares)
        """At a parcel's two ends: the time of its entry, times the pipe's cooling."""
        self.entry_ground = self.step[self.enters]
        self.base_c = self.ambient_c[self.entry_ground]
        if self.content is not None:
            old = np.flatnonzero(self.entry_step < 0)
            piece = self.origin[old]
            stated = piece - self.first_pieces[self.cells]
            fade, self.base_c[old] = self.content.fade[stated], self.content.base_c[stated]
            along = self.entry_shares[:, old] - shares_of(self.pieces[piece])
            along = (along / self.piece_widths[piece]).clip(0, 1)
            self.birth[:, old] = fade.clip(max=0) - fade * along - np.log(mean_decay(fade))
            self.entry_step[old] = self.entry_ground[old] = 0

    @cached_property
    def _lag_k(self) -> Numbers:
        """By pipe, as each step begins: how far water that always stood is above the ground."""
        kept, ambient_c = np.exp(-self.mains.cooling)[:, None], self.ambient_c
        after_c = ambient_c[0 if self.content is None else -1]
        lag_k = np.zeros((len(kept), self.steps + 1))
        if np.ptp(ambient_c):
            lag_k[:, 1:] = trajectory(0.0, kept, 0 * kept - np.diff(ambient_c, append=after_c))
        if self.content is None:
            forgotten = -np.expm1(-self.mains.cooling * self.steps)[:, None]
            lag_k += (
                lag_k[:, -1:]
                / forgotten.clip(1e-300)
                * (kept < 1)
                * kept ** np.arange(self.steps + 1)
            )
        return lag_k

    def _cooled(
        self,
        at: Indices | slice,
        step: Numbers,
        shares: Numbers,
        ground: Indices,
        ends: list[int] | slice = slice(None),
    ) -> tuple[Numbers, Numbers]:
        """When they are this far into a step, these parcels have kept · T_entry + rest.

        `ground` is that step, within the horizon. It is the mean between these `ends`.
        """
        cooling, shares = self.cooling[at], shares[ends]
        kept = mean_kept(*(cooling * (step + shares) - self.birth[ends][:, at]).clip(-50))
        rest_c = self.ambient_c[ground.clip(max=self.steps - 1)] - kept * self.base_c[at]
        if np.ptp(self.ambient_c) or (self.base_c != self.ambient_c[0]).any():
            rest_c += self._base_k(at, step, ground) * mean_kept(*(cooling * shares))
        return kept, rest_c

    def _base_k(self, at: Indices | slice, step: Numbers, ground: Indices) -> Numbers:
        """As a step begins: above its ground, what these parcels would have if they had entered at
        their base's temperature as their own step began."""
        pipe, entry = self.pipe[at], self.entry_ground[at]
        entry_k = self.base_c[at] - self.ambient_c[entry] - self._lag_k[pipe, entry]
        since = (step - self.entry_step[at]).clip(0)
        return np.asarray(self._lag_k[pipe, ground] + entry_k * np.exp(-self.cooling[at] * since))

    def _place_walls(self) -> None:
        self.walled = np.flatnonzero(
            (self.mains.wall_kg > 0)[self.pipe] & self.is_real[self.leaves]
        )
        """The parcels that pass one."""
        self.walls: Walls | None = None
        if self.mains.wall_kg.any():
            columns = (self.pipe * self.steps + self.step[self.leaves])[self.walled]
            parcels = moved_to(columns, self.parcels[self.walled])
            first_c = self.content.wall_c if self.content else None
            self.walls = Walls(self.mains, self.moved_kg, self.ambient_c, parcels, first_c)

    def _mix(self) -> None:
        inflows, count = self.inflows, len(self.piece_counts)
        self.inflow_cells = inflows.nodes * self.steps + inflows.steps
        mass_kg = abs(self.passages.moved_kg) * self.is_real
        self.total_kg = np.bincount(self.outlet, mass_kg, count) + np.bincount(
            self.inflow_cells, inflows.mass_kg, count
        )
        per_kg = 1 / np.where(self.total_kg > 0, self.total_kg, np.inf)
        self.share = mass_kg * per_kg[self.outlet]
        """Of each passage in the water at its outlet."""
        step = self.passages.step[self.leaves]
        self.kept, rest_c = self._cooled(slice(None), step * 1.0, self.exit_shares, step)
        self.weight = self.share[self.leaves] * self.width / self.piece_widths[self.target]
        size = len(self.pieces)
        places = self.target, np.arange(len(step))
        mixed = sparse.csc_array((self.weight, places), shape=(size, len(step)))
        fed_c = np.bincount(self.inflow_cells, inflows.mass_kg * self.inflow_c, count) * per_kg
        fed_c = np.where(per_kg > 0, fed_c, np.resize(self.ambient_c, count))
        given_c = fed_c[self.pieces >> BITS]
        if self.content is not None:
            given_c[self.first_pieces[self.cells] : -1] = self.content.mean_c
        self.piece_c = given_c
        for _ in range(MOST_SWEEPS):  # Each takes the water one pipe further.
            self.parcel_c = self.leaving_c = self.kept * self.piece_c[self.origin] + rest_c
            if self.walls:
                self.leaving_c = self.parcel_c.copy()
                self.leaving_c[self.walled] = self.walls.passed(self.parcel_c[self.walled])
            before_c, self.piece_c = self.piece_c, mixed @ self.leaving_c + given_c
            if not abs(self.piece_c - before_c).max() > SETTLED_K:
                break

    @cached_property
    def _wall_c(self) -> Numbers:
        """By pipe, as each step begins and as the last one ends."""
        shape = len(self.moved_kg), self.steps + 1
        return self.walls.by_step_c() if self.walls else np.zeros(shape)

    def ends_c(self) -> list[Numbers]:
        """Of each parcel as it leaves: its first water, and its last."""
        step, entry_c = self.passages.step[self.leaves], self.piece_c[self.origin]
        ends = (
            self._cooled(slice(None), step * 1.0, self.exit_shares, step, [e, e]) for e in (0, 1)
        )
        return [kept * entry_c + rest_c for kept, rest_c in ends]

    def _by_cell(self, by_cell: Array) -> Numbers:
        return np.asarray(by_cell[: self.cells]).reshape(-1, self.steps)

    @cached_property
    def node_c(self) -> Numbers:
        """The mean in each step. A node that no water reaches has the ground's."""
        return self._by_cell(np.bincount(self.pieces >> BITS, self.piece_widths * self.piece_c))

    @property
    def last_node_c(self) -> Numbers:
        """As each step ends."""
        return self._by_cell(self.piece_c[self.first_pieces + self.piece_counts - 1])

    def _by_pipe(self, passages: Indices, amounts: Numbers) -> Numbers:
        places = self.passages.pipe[passages] * self.steps + self.step[passages]
        sums = np.bincount(places, amounts * self.is_real[passages], self.moved_kg.size)
        return sums.reshape(self.moved_kg.shape).astype(float)

    def outlets_c(self) -> tuple[Numbers, Numbers]:
        """By pipe: the mean of what leaves in each step, and the last of it."""
        is_last = np.diff(self.leaves, append=-1) != 0
        means_c, lasts_c = (part * self.leaving_c for part in (self.width, is_last))
        return self._by_pipe(self.leaves, means_c), self._by_pipe(self.leaves, lasts_c)

    def content_after(self, steps: int) -> Content:
        """What the pipes hold once so many steps have passed."""
        passages, capacity_kg, period = self.passages, self.mains.plug_kg, self.steps
        exit_step = passages.step[self.leaves]
        if self.content is None:  # A parcel may be there once for each of several horizons.
            steps %= period
            first = -((exit_step - steps) // period)
            counts = ((steps - 1 - self.entry_step) // period - first + 1).clip(0, MOST_ROUNDS)
            skipped = ((steps - 1 - self.entry_step) // period + 1 - counts).astype(np.intp)
            at, later = ranges(skipped, counts.astype(np.intp))
        else:
            at = np.flatnonzero((passages.step[self.enters] < steps) & (exit_step >= steps))
            later = 0 * at
        pipe, enters, now = self.pipe[at], self.enters[at], steps - later * 1.0 * period
        shift_kg = np.column_stack([0 * capacity_kg, self.moved_kg.cumsum(axis=1)])
        rounds = (passages.step[enters] // period - self.rounds[at] + later) * (
            self.content is None
        )
        entry_kg = shift_kg[pipe, self.entry_ground[at]] + rounds * shift_kg[pipe, -1]
        shares = self.entry_shares[:, at] - (passages.step[enters] < 0) * (self.content is not None)
        moved_kg = shift_kg[pipe, steps] - entry_kg - shares * passages.moved_kg[enters]
        places = ((passages.moved_kg[enters] > 0) - moved_kg / capacity_kg[pipe]).clip(0, 1)
        kept, rest_c = self._cooled(at, now, 0 * places, 0 * at + steps)
        mean_c = kept * self.piece_c[self.origin[at]] + rest_c
        fade = (self.birth[0, at] - self.birth[1, at]) * np.sign(places[1] - places[0])
        ground_c = self.ambient_c[min(steps, period - 1)]
        base_c = ground_c + self._base_k(at, now, 0 * at + steps)
        lows, highs = keys_of(pipe, places.min(axis=0)), keys_of(pipe, places.max(axis=0))
        order = np.flatnonzero(highs > lows + SLIVER)
        order = order[lows[order].argsort()]
        # What entered as one piece is one parcel, wherever later steps will cut it.
        births = np.array([self.own[enters], self.origin[at], rounds])[:, order]
        begins = np.flatnonzero(np.diff(births, prepend=np.nan).any(axis=0))
        widths = (highs - lows)[order]
        sums = (
            np.add.reduceat(each, begins) for each in (widths, widths * mean_c[order], fade[order])
        )
        widths, weighted_c, fade = sums
        parcels = lows[order][begins], weighted_c / widths, base_c[order][begins], fade
        moving = Content(*parcels, self._wall_c[:, steps])
        # Rounded widths may add up to more than the pipe.
        ends = np.maximum.reduceat(highs[order], begins)
        return _filled(moving, ends, ground_c + self._lag_k[:, steps])

    def energies(self) -> Energies:
        """From what the pipes hold at first, and from what is left at each step's end."""
        mains, passages, ambient_c = self.mains, self.passages, self.ambient_c
        first = self.content or self.content_after(0)
        capacity_kg, cooling = mains.plug_kg[:, None], mains.cooling[:, None]
        enters, pieces = self._pieces_along(self._enters, self.inlet)
        begins, widths = shares_of(self.pieces[pieces]), self.piece_widths[pieces]
        rise_k = self.piece_c[pieces] - ambient_c[self.step[enters]]
        brought = abs(passages.moved_kg[enters]) * widths * rise_k
        ages = mains.cooling[passages.pipe[enters]] * (1 - np.array([begins, begins + widths]))
        step, mass_kg = self.step[self.leaves], abs(passages.moved_kg[self.leaves]) * self.width
        kept, rest_c = self._cooled(slice(None), step * 1.0, np.ones((2, 1)), step)
        # Had the water that left stayed until the step's end, it would have been this warm.
        stayed_k = kept * self.piece_c[self.origin] + rest_c - ambient_c[step]
        change = self._by_pipe(enters, brought * mean_kept(*ages))
        change -= self._by_pipe(self.leaves, mass_kg * stayed_k)
        change -= np.expm1(-cooling) * capacity_kg * ambient_c
        first_held = mains.plug_kg * first.plug_c
        held = np.column_stack([first_held, trajectory(first_held, np.exp(-cooling), change)])
        held += mains.wall_kg[:, None] * self._wall_c
        gained = np.diff(held)
        taken = self._by_pipe(self.leaves, mass_kg * (self.leaving_c - ambient_c[step]))
        lost = self._by_pipe(enters, brought) - taken - gained
        return Energies(held[:, 1:], gained, lost * (cooling > 0))


def _filled(moving: Content, ends: Indices, standing_c: Numbers) -> Content:
    """With water that never moves between these parcels, by pipe at this temperature."""
    keys = sorted_once(np.arange(len(standing_c), dtype=np.int64) << BITS, moving.keys, ends)
    keys = keys[widths_of(keys) * WHOLE > 64 * SLIVER]
    middles = keys + (widths_of(keys) * WHOLE / 2).astype(np.int64)
    found = moving.keys.searchsorted(middles, "right") - 1
    is_parcel, own_c = middles < np.append(ends, -1)[found], standing_c[keys >> BITS]
    columns = zip(moving[1:4], (own_c, own_c, 0.0), strict=True)
    mean_c, base_c, fade = (
        np.where(is_parcel, np.append(each, 0.0)[found], other) for each, other in columns
    )
    keys = np.where(np.diff(keys >> BITS, prepend=-1) != 0, keys >> BITS << BITS, keys)
    return Content(keys, mean_c, base_c, fade, moving.wall_c)
