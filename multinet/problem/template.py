"""One relaxation for scenarios that differ only in their devices' ranges and costs.

Wind, sun and prices do that. It is built with each range as wide as any scenario has it, so every
row of it holds in all of them, and a scenario is a box within it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from multinet.case.reading.document import plain
from multinet.core.arrays import Array, Key, Operand
from multinet.modeling.scope import Site
from multinet.problem.matrices import Matrices
from multinet.problem.relaxed import RelaxedScope
from multinet.problem.scope import as_objects
from multinet.problem.system import System
from multinet.problem.terms import Box

Ranges = Mapping[Key, Box]


class _WideScope(RelaxedScope):
    def __init__(self, site: Site, ranges: Ranges) -> None:
        super().__init__(site)
        self._ranges = ranges
        self.own_ranges: dict[Key, Box] = {}

    def _new(self, name: str, lower: Operand, upper: Operand, binary: bool = False) -> Array:
        own = self.own_ranges[self.key(name)] = self.spread(lower), self.spread(upper)
        return super()._new(name, *_hull(own, self._ranges.get(self.key(name), own)), binary)


@dataclass(frozen=True)
class Template:
    model: Matrices
    """With the first scenario's costs."""
    devices: frozenset[str]
    """Those that differ."""
    ranges: Ranges
    shared_offset: float
    """The constant costs of the other devices."""

    def of(self, system: System) -> Matrices:
        """The relaxation of one of the scenarios."""
        scope = _stated(system, self.devices, self.ranges)
        own, program = scope.matrices(), self.model.program
        lower, upper, cost = program.lower.copy(), program.upper.copy(), program.cost.copy()
        for key, (low, high) in scope.own_ranges.items():
            is_free = own.columns_by_key[key] >= 0
            columns = self.model.columns_by_key[key][is_free]
            lower[columns] = np.maximum(lower[columns], low[is_free])
            upper[columns] = np.minimum(upper[columns], high[is_free])
            cost[columns] = own.program.cost[own.columns_by_key[key][is_free]]
        offset = self.shared_offset + own.program.offset
        return replace(
            self.model,
            program=replace(program, cost=cost, offset=offset, lower=lower, upper=upper),
            is_contradictory=self.model.is_contradictory or bool((lower > upper + 1e-9).any()),
        )


def template_of(systems: Sequence[System]) -> Template | None:
    """None if the scenarios differ in more, such as a demand or a pipe's surroundings."""
    if (devices := _differing_devices(systems)) is None:
        return None
    # Two scenarios mostly tell that it is in vain.
    if _common_ranges(systems[:2], devices) is None:
        return None
    if (ranges := _common_ranges(systems, devices)) is None:
        return None
    first, whole = systems[0], _WideScope(systems[0].site, ranges)
    first.state(whole, whole.relax)
    model, own = whole.matrices(), _stated(first, devices, ranges).matrices()
    return Template(model, devices, ranges, model.program.offset - own.program.offset)


def _differing_devices(systems: Sequence[System]) -> frozenset[str] | None:
    """None unless only profiles differ, and only devices name them."""
    first = systems[0].case
    if (
        first.wholesale
        or first.reserves
        or first.security
        or any(each.case.devices != first.devices for each in systems)
    ):
        return None
    if first.gas and first.gas.stocked_nodes():  # Its shortfall costs each scenario's own price.
        return None
    profiles = {
        name
        for name, values in systems[0].site.horizon.profiles.items()
        if any(each.site.horizon.profiles[name] != values for each in systems)
    }
    others = [first.co2, first.uncertainty, first.power, first.gas, first.heat, first.constraints]
    if not profiles.isdisjoint(_texts(plain(others))):
        return None
    rows: list[tuple[str, object]] = [(each.name, each) for each in systems[0].devices]
    rows += [(each.device, each) for each in first.revenues]
    return frozenset(name for name, row in rows if not profiles.isdisjoint(_texts(plain(row))))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _stated(system: System, devices: frozenset[str], ranges: Ranges) -> _WideScope:
    scope = _WideScope(system.site, ranges)
    system.only(devices).state_devices(scope)
    return scope


def _hull(one: Box, other: Box) -> Box:
    return np.minimum(one[0], other[0]), np.maximum(one[1], other[1])


def _common_ranges(systems: Sequence[System], devices: frozenset[str]) -> Ranges | None:
    """None unless, with these ranges, the devices state the very same in each scenario."""
    ranges: dict[Key, Box] = {}
    for system in systems:
        for key, own in _stated(system, devices, {}).own_ranges.items():
            ranges[key] = _hull(own, ranges.get(key, own))
    scopes = (_stated(system, devices, ranges) for system in systems)
    first = next(scopes)
    expected = _all_but_costs(first)
    # What devices leave for each other can end up in the rows of any of them.
    is_alike = not first.ledger.shared and all(_all_but_costs(each) == expected for each in scopes)
    return ranges if is_alike else None


def _all_but_costs(scope: _WideScope) -> list[object]:
    model, ledger = scope.matrices(), scope.ledger
    given = [
        *(part for each in ledger.injections for part in each if isinstance(part, np.ndarray)),
        *ledger.co2_t.values(),
        *scope.recorded.values(),
    ]
    affine = scope.model.affine([entry for each in given for entry in as_objects(each).flat])
    program, rows = model.program, model.program.rows
    arrays: list[Array] = [program.lower, program.upper, rows.lower, rows.upper, affine.constant]
    for matrix in (rows.matrix, affine.matrix):
        arrays += [matrix.data, matrix.indices, matrix.indptr]
    arrays += [group.columns for group in model.terms]
    names = [*scope.recorded, *(group.shape for group in model.terms), bool(ledger.shared)]
    return [*names, model.is_contradictory, *(each.tobytes() for each in arrays)]
