"""The rules for which lines may be open: every node stays fed, and a radial grid has no loop.

They are stated on sections, the parts that the other branches join for good. All references are
one section, the root. Each other section draws one unit of a made-up flow from it, through closed
lines. So none is cut off, whatever its own generators and loads do. A connected graph with one
closed line for each of those sections is a tree.
"""

from functools import cached_property

import numpy as np

from multinet.core.arrays import Array, Indices, Mask, Numbers, Operand, sum_at
from multinet.modeling.scope import Scope
from multinet.networks.forest import Forest
from multinet.networks.physics import Physics
from multinet.networks.power.branches import LINE, Branches
from multinet.networks.power.switchgear import Switchgear

CUT_OFF = "open lines cut it off"
# The kind of element by which a relaxation knows the binaries that open a line.
SWITCHED = "power.lines"


class Topology:
    def __init__(
        self, grid: Physics, gear: Switchgear, branches: Branches, is_radial: bool
    ) -> None:
        self._gear, self._branches, self.is_radial = gear, branches, is_radial
        self._node_kind, self._node_names = grid.node_kind, grid.node_names
        self._roots = grid.positions(grid.references)
        self.names = [branches.names[at] for at in np.flatnonzero(gear.is_switch)]
        """Of the switchable lines."""

    def forest(self, is_closed: Mask) -> Forest:
        branches = self._branches
        usable = branches.joined & is_closed
        return Forest(len(self._node_names), branches.starts, branches.stops, usable, self._roots)

    def cut_off(self, forest: Forest) -> Mask:
        return ~np.isin(forest.root, self._roots)

    def allows(self, forest: Forest) -> bool:
        return not (self.cut_off(forest).any() or (self.is_radial and forest.chords.size))

    def levels(self, drops: Numbers, closed: Numbers, at_roots: Operand = 0.0) -> Numbers:
        """As `Forest.levels`, along the lines that are closed in each step."""
        levels = np.empty((len(self._node_names), drops.shape[1]))
        for is_closed, steps in self._gear.topologies(closed):
            levels[:, steps] = self.forest(is_closed).levels(drops[:, steps], at_roots)
        return levels

    @cached_property
    def _sections(self) -> tuple[Indices, Indices]:
        forest = self.forest(~self._gear.is_switch)
        leaders = np.where(self.cut_off(forest), forest.root, -1)
        return np.unique(leaders, return_inverse=True)

    @property
    def section_of(self) -> Indices:
        """By node. The root is number 0."""
        return self._sections[1]

    @property
    def section_names(self) -> list[str]:
        """A node of each but the root."""
        return [self._node_names[at] for at in self._sections[0][1:]]

    def relate(self, scope: Scope, closed: Array) -> None:
        """`closed` is by switchable line."""
        lowest, highest = scope.bounds(closed)
        if (lowest == highest).all():
            self._check(scope, lowest)
            return
        sections, branches = self.section_names, self._branches
        starts, stops = self.section_of[[branches.starts, branches.stops]][:, self._gear.is_switch]
        lines, count = scope.about(LINE, self.names), len(sections)
        reach = np.where((starts != stops)[:, None], count * highest, 0.0)
        feed = lines.variable("sections fed", -reach, reach)
        for way in (1, -1):
            lines.at_most("sections fed", way * feed, count * closed)
        fed = sum_at((1 + count, closed.shape[1]), (starts, -feed), (stops, feed))[1:]
        scope.about(self._node_kind, sections).equal("connection to a reference", fed, 1.0)
        if self.is_radial:
            scope.about("power.radial", "").equal("closed lines", closed.sum(axis=0), count)

    def _check(self, scope: Scope, closed: Numbers) -> None:
        shape = len(self._branches.names), closed.shape[1]
        loops, cut_off = np.zeros(shape), np.zeros((len(self._node_names), shape[1]))
        for is_closed, steps in self._gear.topologies(self._gear.closed(closed)):
            forest = self.forest(is_closed)
            loops[np.ix_(forest.chords, steps)] = self.is_radial
            cut_off[np.ix_(self.cut_off(forest), steps)] = 1.0
        scope.about("loop through", self._branches.names).at_most("`power.radial`", loops, 0.0)
        nodes = scope.about(self._node_kind, self._node_names)
        nodes.equal("connection to a reference", cut_off, 0.0)
