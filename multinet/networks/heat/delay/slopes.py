"""How the nodes' mean temperatures in a plug flow change with the flows and with what is fed.

A change travels as the water does. It has two parts: a piece becomes warmer, and a front moves. A
front that comes earlier adds its jump times that time to the mean of its step. Matrices have
the pieces, or the parcels, and then their fronts.
"""

from typing import Any

import numpy as np
from scipy import sparse

from multinet.core.arrays import Indices, Numbers
from multinet.networks.heat.delay.keys import BITS, WHOLE, shares_of
from multinet.networks.heat.delay.passages import Moments, ranges
from multinet.networks.heat.delay.plug_flow import MOST_HOPS, PlugFlow
from multinet.networks.heat.delay.walls import Walls

# A change that has been thinned out to this share is left out.
NEGLIGIBLE = 1e-7
MOST_DOUBLINGS = 50
# In the unit of keys.
COINCIDENT = 1024
# The mixture of less water than this is taken not to depend on its flows.
LEAST_KG = 1e-3


def _matrix(shape: tuple[int, int], *parts: tuple[Indices, Indices, Any]) -> sparse.csr_array:
    rows, columns, entries = (np.concatenate(each) for each in zip(*parts, strict=True))
    matrix: sparse.csr_array = sparse.csr_array((entries, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def slopes(flow: PlugFlow) -> sparse.csr_array:
    """A row for each cell.

    The columns are `moved_kg` by pipe and step, then each inflow's mass, then its temperature.
    """
    pieces, cells = len(flow.pieces), flow.pieces >> BITS
    counted = np.flatnonzero(cells < flow.cells)
    reach = _matrix(
        (flow.cells, 2 * pieces),
        (cells[counted], counted, flow.piece_widths[counted]),
        (cells[counted], pieces + counted, np.ones(len(counted))),
    )
    arrives, carried = _arrivals(flow), _carried(flow)
    walls = _WallSlopes(flow, flow.walls) if flow.walls else None
    at_pieces, at_plugs, at_walls = [], [], []
    for _ in range(MOST_HOPS + len(flow.mains.starts)):
        at_pieces.append(reach)
        reach = reach @ arrives
        if walls:
            reach, by_flow = walls.behind(reach)
            at_walls.append(by_flow)
        at_plugs.append(reach)
        reach = _thinned(reach @ carried)
        if not reach.nnz:
            break
    by_flow, by_inflow = (_sum(at_pieces) @ each for each in _mixed(flow))
    by_flow = _sum([by_flow, _sum(at_plugs) @ _hastened(flow), *at_walls])
    return sparse.csr_array(sparse.hstack([by_flow, by_inflow]))


def _sum(parts: list[sparse.csr_array]) -> sparse.csr_array:
    return sum(parts[1:], parts[0])


def _thinned(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[abs(matrix.data) < NEGLIGIBLE] = 0.0
    matrix.eliminate_zeros()
    return matrix


def _arrivals(flow: PlugFlow) -> sparse.csr_array:
    """From the parcels to the pieces. A front that a coarse node mixes counts within its piece."""
    pieces, count, piece = len(flow.pieces), len(flow.parcels), flow.target
    is_kept = flow.pieces[piece] & (WHOLE - 1) == flow.parcels & (WHOLE - 1)
    weights = flow.share[flow.leaves] / np.where(is_kept, 1.0, flow.piece_widths[piece])
    fronts = piece + is_kept * pieces, count + np.arange(count), weights
    return _matrix((2 * pieces, 2 * count), (piece, np.arange(count), flow.weight), fronts)


def _carried(flow: PlugFlow) -> sparse.csr_array:
    """From the pieces to the parcels that they become, as those leave their plugs."""
    pieces, count = len(flow.pieces), len(flow.parcels)
    entered, first = np.unique(flow.entered, return_index=True)
    parcels = flow.parcels.searchsorted(flow.left[first])
    fronts = pieces + flow.piece_at(flow.inlet[entered >> BITS], entered)
    moved_kg = flow.passages.moved_kg
    weights = flow.kept[parcels] * abs(moved_kg[entered >> BITS] / moved_kg[flow.leaves[parcels]])
    parts = (np.arange(count), flow.origin, flow.kept), (count + parcels, fronts, weights)
    return _matrix((2 * count, 2 * pieces), *parts)


class _WallSlopes:
    """A wall hands on part of a change at once, and the rest in later intervals.

    A front that moves changes what it holds, and goes no further.
    """

    def __init__(self, flow: PlugFlow, walls: Walls) -> None:
        count, parcels, at = len(flow.parcels), flow.walled, walls.of_parcels
        size, width, kept = len(walls.kept), flow.moved_kg.size, walls.mean_kept
        lag_k, per_kg = walls.begin_c - walls.goal_c, walls.per_kg / walls.exponent
        goal_k = (walls.entering_c - walls.goal_c) * per_kg
        mean_k = goal_k * (1 - kept) + lag_k * (walls.kept - kept) * per_kg
        end_k = goal_k * (1 - walls.kept) - lag_k * walls.kept * walls.per_kg
        passes, handed_on = np.ones(2 * count), walls.handed_on()
        passes[parcels], passes[count + parcels] = (walls.flushed_share * (1 - kept))[at], 0.0
        # The columns are the parcels, their fronts, and the flows.
        columns, each = 2 * count + walls.columns, np.arange(2 * count)
        self._at_once = _matrix(
            (2 * count, 2 * count + width), (each, each, passes), (parcels, columns[at], mean_k[at])
        )
        self._from_begins = _matrix((2 * count, size), (parcels, at, kept[at]))
        self._to_begins = handed_on @ _matrix(
            (size, 2 * count + width),
            (at, parcels, (walls.flushed_share * (1 - walls.kept))[at]),
            (np.arange(size), columns, end_k),
        ) + _matrix((size, 2 * count + width), (at, count + parcels, abs(walls.turnover[at])))
        self._hops = [_thinned(sparse.csr_array(handed_on * walls.kept))]
        """From an interval's beginning to that 1, 2, 4, … intervals on."""
        while self._hops[-1].nnz and len(self._hops) < MOST_DOUBLINGS:
            self._hops.append(_thinned(self._hops[-1] @ self._hops[-1]))

    def behind(self, reach: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From slopes by what leaves the walls, those by what enters them and by the flows."""
        begins = reach @ self._from_begins
        for hop in self._hops:
            begins = _thinned(begins + begins @ hop)
        both = reach @ self._at_once + begins @ self._to_begins
        return both[:, : reach.shape[1]], both[:, reach.shape[1] :]


def _displaced(
    flow: PlugFlow, at: Indices, entries: Moments, exit_share: Numbers
) -> sparse.csr_array:
    """For these parcels: what each flow adds to the water's way from its entry to its exit."""
    passages, leaves, rounds = flow.passages, flow.leaves[at], flow.passages.rounds[flow.pipe[at]]
    columns, is_free = passages.pipe * flow.steps + flow.step, flow.is_real | (flow.content is None)
    row, passage = ranges(entries.passage, leaves - entries.passage + 1)
    shares = np.where(passage == leaves[row], exit_share[row], 1.0)
    shares -= np.where(passage == entries.passage[row], entries.share[row], 0.0)
    passes = passages.moved_kg[leaves] * passages.moved_kg[entries.passage] > 0
    slow, column = ranges(flow.pipe[at] * flow.steps, flow.steps * (passes & (rounds > 0)))
    parts = (row, columns[passage], shares * is_free[passage]), (slow, column, rounds[slow])
    return _matrix((len(at), flow.moved_kg.size), *parts)


def _moved_fronts(flow: PlugFlow) -> sparse.csr_array:
    """More flow brings a front earlier. Fronts with only a sliver between them count as one."""
    passages, whole = flow.passages, np.flatnonzero(flow.width * WHOLE > COINCIDENT)
    parcels = flow.parcels.searchsorted(flow.left)
    after, first = np.unique(
        whole.searchsorted(parcels).clip(max=len(whole) - 1), return_index=True
    )
    parcels, entered = parcels[first], flow.entered[first]
    ahead, behind = whole[after - 1], whole[after]
    begin_c, end_c = flow.ends_c()
    jump_k = (begin_c[behind] - end_c[ahead]) * (flow.leaves[ahead] == flow.leaves[behind])
    # In a horizon that repeats, it may have entered in an earlier one.
    entries = Moments((entered >> BITS) + flow.rewound[first], shares_of(entered))
    count, weights = len(flow.parcels), jump_k / passages.moved_kg[flow.leaves[parcels]]
    earlier = _matrix(
        (2 * count, len(parcels)), (count + parcels, np.arange(len(parcels)), weights)
    )
    return sparse.csr_array(
        earlier @ _displaced(flow, parcels, entries, flow.exit_shares[0, parcels])
    )


def _hastened(flow: PlugFlow) -> sparse.csr_array:
    """From the flows to the parcels. More flow makes them younger, and moves their fronts."""
    parcels, entry_kg = np.arange(len(flow.parcels)), flow.passages.moved_kg[flow.enters]
    rise_k = flow.parcel_c - flow.ambient_c[flow.step[flow.leaves]]
    cooling = np.diff(flow.birth, axis=0)[0] / (flow.stretch * flow.width)
    cooling = np.where(flow.inlet[flow.enters] < flow.cells, flow.cooling, cooling)
    shape = 2 * len(parcels), len(parcels)
    younger = _matrix(shape, (parcels, parcels, rise_k * cooling / entry_kg))
    entries = Moments(flow.enters, flow.entry_shares.mean(axis=0))
    by_flow = younger @ _displaced(flow, parcels, entries, flow.exit_shares.mean(axis=0))
    return sparse.csr_array(by_flow + _moved_fronts(flow))


def _mixed(flow: PlugFlow) -> tuple[sparse.csr_array, sparse.csr_array]:
    """From the flows, and from the inflows, to the pieces into which they mix."""
    pieces, exit_kg = len(flow.pieces), flow.passages.moved_kg[flow.leaves]
    per_kg = 1 / np.where(flow.total_kg > LEAST_KG, flow.total_kg, np.inf)
    pull = (flow.leaving_c - flow.piece_c[flow.target]) * per_kg[flow.outlet[flow.leaves]]
    pull *= np.sign(exit_kg) * flow.width / flow.piece_widths[flow.target]
    columns = flow.pipe * flow.steps + flow.step[flow.leaves]
    cells, count = flow.inflow_cells, len(flow.inflow_cells)
    inflow, piece = ranges(flow.first_pieces[cells], flow.piece_counts[cells])
    return _matrix((2 * pieces, flow.moved_kg.size), (flow.target, columns, pull)), _matrix(
        (2 * pieces, 2 * count),
        (piece, inflow, (flow.inflow_c[inflow] - flow.piece_c[piece]) * per_kg[cells[inflow]]),
        (piece, count + inflow, (flow.inflows.mass_kg / flow.total_kg[cells])[inflow]),
    )
