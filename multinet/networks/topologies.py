"""A carrier with parts that are out. The steps of each topology have an ordinary network.

So no equation, bound or simulator needs to know of outages: each sees the loops, bridges and
islands that there are in its own steps.
"""

import copy
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple, Self

import numpy as np

from multinet.core.arrays import Array, Indices, Key, Mask, Numbers, Values
from multinet.core.errors import first_few, steps_text
from multinet.modeling.ledger import Injection, Ledger
from multinet.modeling.scope import DEVICE, Scope
from multinet.networks.newton import in_steps
from multinet.networks.physics import ColumnReader, Physics
from multinet.networks.settings import Setting
from multinet.networks.simulation import Balancer, Failure, State, Steady
from multinet.networks.some_steps import ScopeOfSteps, SomeSteps

# The columns that are 0 for a branch that is out. Its others, and a dead node's, are empty.
_CARRIED = ("_mw", "_mvar", "_mva", "_ka", "_percent", "_kg_s", "_m_s")


@dataclass(frozen=True, eq=False)
class Topology:
    steps: SomeSteps
    physics: Physics

    def ledger(self, whole: Ledger) -> Ledger:
        return self.steps.ledger(whole, self.physics.carrier, self.physics.island_of)

    def scope(self, whole: Scope) -> ScopeOfSteps:
        return ScopeOfSteps(whole, self.steps, self.ledger(whole.ledger))


class Topologies(Physics):
    def __init__(self, intact: Physics, parts: Sequence[Topology], settings: list[Setting]) -> None:
        """`intact` gives the tables their rows. A step in which all is dead has no part."""
        super().__init__(intact.carrier, intact.node_names, intact.horizon, None)
        self.intact, self.parts, self.labels = intact, parts, intact.labels
        self.settings = settings
        self.references, self.island_of = intact.references, intact.island_of
        self.balance, self.has_detail = intact.balance, intact.has_detail
        self.learned = tuple(p.steps.key(key) for p in parts for key in p.physics.learned)
        self.fine = tuple(p.steps.key(key) for p in parts for key in p.physics.fine)
        self.needs_simulated_start = any(part.physics.needs_simulated_start for part in parts)

    def in_step(self, step: int) -> Self | None:
        """With the islands and references of that step. None if all is dead then."""
        for part in (each for each in self.parts if step in each.steps.chosen):
            own = copy.copy(self)
            own.parts, own.island_of = [part], part.physics.island_of
            own.references = part.physics.references
            return own
        return None

    def _joined(self, values_of: Callable[[Topology], Values], before: Values) -> Values:
        joined: Values = {}
        for part in self.parts:
            part.steps.add(values_of(part), joined, before)
        return joined

    def anchors(self, plan: Values) -> list[str]:
        return [node for p in self.parts for node in p.physics.anchors(p.steps.view(plan))]

    def floating(self, plan: Values) -> list[str]:
        return [node for p in self.parts for node in p.physics.floating(p.steps.view(plan))]

    def steady(self, balancers: Sequence[Balancer], plan: Values) -> Steady[Any]:
        return _Flows(self, balancers, plan)

    def idle(self, ledger: Ledger) -> Values:
        """The states that it adds to the devices, as they are at a dead node."""
        taps, names = ledger.of_carrier(self.carrier), self.intact.device_states
        return {(DEVICE, tap.device, n): self.horizon.series(0.0) for tap in taps for n in names}

    def _state(self, scope: Scope, statement: Callable[[Physics, Scope], None]) -> None:
        """What the parts' machines draw is joined, and added to the whole's ledger."""
        machines: dict[tuple[str, str, str], Injection] = {}
        for part in self.parts:
            own, put = part.scope(scope), part.steps.put
            given = len(own.ledger.injections)
            statement(part.physics, own)
            own.hand_over()
            for each in own.ledger.injections[given:]:
                idle = Injection(*each[:3], *[scope.series(0.0)] * 3, *[scope.series(None)] * 4)
                so_far = machines.get(each[:3], idle)
                machines[each[:3]] = so_far._replace(
                    draw_mw=put(each.draw_mw, so_far.draw_mw),
                    q_mvar=put(each.q_mvar, so_far.q_mvar),
                )
            for key, cost in own.ledger.costs.items():
                scope.ledger.costs[key] = scope.ledger.costs.get(key, 0.0) + put(cost)
            scope.ledger.carried |= own.ledger.carried
        scope.ledger.injections += machines.values()

    def relate(self, scope: Scope) -> None:
        self._state(scope, lambda physics, own: physics.relate(own))
        for key, idle in self.idle(scope.ledger).items():
            scope.recorded.setdefault(key, idle)
        if not any(part.steps.are_all for part in self.parts):
            joined = copy.copy(scope)
            joined.known = {key: value for key, value in scope.known.items() if key[1]}
            self.intact.link_steps(joined)

    def relax(self, scope: Scope, detailed: bool) -> None:
        """Without what `link_steps` states, which only widens it."""
        self._state(scope, lambda physics, own: physics.relax(own, detailed))

    def run_machines(self, scope: Scope) -> None:
        self._state(scope, lambda physics, own: physics.run_machines(own))

    def as_scheduled(self) -> Values:
        return self._joined(lambda part: part.physics.as_scheduled(), {})

    def remembered(self, simulated: Values, ledger: Ledger) -> Values:
        return self.intact.remembered(simulated, ledger)

    def start(self, scope: Scope) -> Values:
        def of(part: Topology) -> Values:
            own = part.scope(scope)
            found = part.physics.start(own)
            own.hand_over()
            return own.known.changes() | found

        return self.idle(scope.ledger) | self._joined(of, {})

    def is_rough(self, start: Values) -> bool:
        return any(part.physics.is_rough(part.steps.view(start)) for part in self.parts)

    def cautious(self, scope: Scope) -> Values:
        return self._joined(lambda part: part.physics.cautious(part.scope(scope)), {})

    def settle(self, exact: Values, ledger: Ledger) -> Values:
        return self._joined(
            lambda p: p.physics.settle(p.steps.view(exact), p.ledger(ledger)), exact
        )

    def other_starts(self, exact: Values, failing: Mask) -> Iterator[Values]:
        """Each part tries its first with the others' first, and so on."""
        tries = (
            p.physics.other_starts(p.steps.view(exact), p.steps.take(failing)) for p in self.parts
        )
        for changes in zip_longest(*tries, fillvalue=Values()):
            yield self._joined(dict(zip(self.parts, changes, strict=True)).__getitem__, exact)

    def notes(self, values: Values, ledger: Ledger) -> Iterator[str]:
        dead, notes = dict[str, list[str]](), []
        for name in self.node_names:
            fed = (part.steps.chosen for part in self.parts if name in part.physics.island_of)
            steps = np.setdiff1d(np.arange(self.horizon.steps), np.concatenate([[], *fed]))
            dead.setdefault(steps_text((steps + 1).tolist()) if steps.size else "", []).append(name)
        for when, names in dead.items():
            if when:
                yield f"Cut off from {self.carrier} in {when}: {first_few(names, 8)}."
        for part in self.parts:
            own = replace(part.ledger(ledger), costs=ledger.costs)
            notes += [
                _renumbered(n, part.steps) for n in part.physics.notes(part.steps.view(values), own)
            ]
        yield from dict.fromkeys(notes)

    def _places(self, part: Topology, table: str) -> Any:
        """Where a part's rows and steps stand in a table of the whole."""
        rows = {
            label: at for at, label in enumerate(zip(*self.labels[table].values(), strict=True))
        }
        own = [rows[label] for label in zip(*part.physics.labels[table].values(), strict=True)]
        return np.ix_(np.array(own, dtype=np.intp), part.steps.chosen)

    def _zeros(self, table: str, column: str = "") -> Numbers:
        return np.zeros((len(next(iter(self.labels[table].values()))), self.horizon.steps))

    def tabulate(self, values: Values) -> dict[str, dict[str, Numbers]]:
        def blank(table: str, column: str) -> Numbers:
            is_zero = column.endswith(_CARRIED) and not table.endswith("_nodes")
            return self._zeros(table) + (0.0 if is_zero else np.nan)

        with np.errstate(all="ignore"):
            names = self.intact.tabulate(self.intact.read(self._zeros))
        tables = {table: {name: blank(table, name) for name in own} for table, own in names.items()}
        for part in self.parts:
            for table, columns in part.physics.tabulate(part.steps.view(values)).items():
                places = self._places(part, table)
                for name in tables[table] | columns:
                    whole = tables[table].setdefault(name, blank(table, name))
                    whole[places] = columns.get(name, np.nan)
        return tables

    def read(self, stored: ColumnReader) -> Values:
        def of(part: Topology) -> Values:
            return part.physics.read(
                lambda table, name: stored(table, name)[self._places(part, table)]
            )

        return self._joined(of, {})

    def reported(self, values: Values) -> Values:
        return self.intact.reported(values)

    def restored(self, stored: Values) -> Values:
        return self.intact.restored(stored)

    def balance_rows(self, equations: Mapping[Key, Indices]) -> Indices:
        rows = np.full(self.node_shape, -1)
        for part in self.parts:
            own = equations[part.steps.key((self.node_kind, "", self.balance))]
            rows[self._places(part, f"{self.carrier}_nodes")] = part.steps.take(own)
        return rows

    def prices(self, values: Values, duals: Numbers) -> Numbers:
        prices = np.full(self.node_shape, np.nan)
        for part in self.parts:
            places = self._places(part, f"{self.carrier}_nodes")
            prices[places] = part.physics.prices(part.steps.view(values), duals[places])
        return prices


def _renumbered(note: str, steps: SomeSteps) -> str:
    """A part's note, with the steps counted as in the whole horizon."""
    note = note.replace(f" of {len(steps.chosen)} steps", f" of {steps.whole.steps} steps")
    return re.sub(r"(?<=\bstep )\d+", lambda step: str(steps.chosen[int(step[0]) - 1] + 1), note)


class _Moments(NamedTuple):
    """By step."""

    parts: Indices
    """Its topology, or −1 if all is dead."""
    positions: Indices
    """Which of that topology's steps it is."""
    givens: Array
    """What that topology is given."""


class _Flows(Steady[_Moments]):
    """Each topology's own simulator. Their unknowns are padded to one length."""

    def __init__(self, whole: Topologies, balancers: Sequence[Balancer], plan: Values) -> None:
        self._whole, self._count = whole, len(balancers)
        self._rows: list[list[int]] = []
        """For each part, those of the balancers that act in it."""
        self._flows: list[Steady[Any]] = []
        self._sizes: dict[int, int] = {}
        self._positions = {s.key: s.positions(plan, whole.horizon.steps) for s in whole.settings}
        """A switch or tap changer that is out stays as the plan or the case has it."""
        for part in whole.parts:
            own = [replace(each, steps=part.steps.take(each.steps)) for each in balancers]
            self._rows.append(rows := [at for at, each in enumerate(own) if each.steps.any()])
            self._flows.append(part.physics.steady([own[at] for at in rows], part.steps.view(plan)))

    def conditions(self, ledger: Ledger) -> _Moments:
        self._idle, steps = self._whole.idle(ledger), self._whole.horizon.steps
        given = _Moments(np.full(steps, -1), np.zeros(steps, np.intp), np.full(steps, None))
        for at, (part, flow) in enumerate(zip(self._whole.parts, self._flows, strict=True)):
            chosen = part.steps.chosen
            given.parts[chosen], given.positions[chosen] = at, np.arange(len(chosen))
            given.givens[chosen] = np.fromiter([flow.conditions(part.ledger(ledger))], object)
        return given

    def _each(self, given: _Moments) -> Iterator[tuple[int, Mask, Any]]:
        """Each topology among these steps, with its steps and what it is given in them."""
        for at in np.unique(given.parts[given.parts >= 0]).tolist():
            steps = given.parts == at
            yield at, steps, in_steps(given.givens[steps][0], given.positions[steps])

    def _padded(self, given: _Moments, unknowns: Mapping[int, Numbers]) -> Numbers:
        self._sizes |= {at: len(own) for at, own in unknowns.items()}
        x = np.zeros((max(self._sizes.values(), default=0), len(given.parts)))
        for at, own in unknowns.items():
            x[: len(own), given.parts == at] = own
        return x

    def planned(self, given: _Moments) -> Numbers | None:
        starts = {at: self._flows[at].planned(own) for at, _, own in self._each(given)}
        known = {at: start for at, start in starts.items() if start is not None}
        return self._padded(given, known) if len(known) == len(starts) else None

    def solve(self, given: _Moments, start: Numbers | None) -> tuple[Numbers, Mask]:
        unknowns, solved = {}, np.ones(len(given.parts), dtype=bool)
        for at, steps, own in self._each(given):
            first = None if start is None else start[: self._sizes[at], steps]
            unknowns[at], solved[steps] = self._flows[at].solve(own, first)
        return self._padded(given, unknowns), solved

    def state(self, x: Numbers, given: _Moments) -> State:
        state = State(self._idle | self._positions, np.zeros((self._count, len(given.parts))))
        for at, steps, own in self._each(given):
            found = self._flows[at].state(x[: self._sizes[at], steps], own)
            self._whole.parts[at].steps.add(found.values, state.values, {})
            state.extra_mw[np.ix_(np.array(self._rows[at], np.intp), np.flatnonzero(steps))] = (
                found.extra_mw
            )
        return state

    def failure(self, x: Numbers, given: _Moments, last_good: Numbers | None) -> Failure:
        ((at, _, own),) = self._each(given)
        size = self._sizes[at]
        return self._flows[at].failure(
            x[:size], own, last_good if last_good is None else last_good[:size]
        )
