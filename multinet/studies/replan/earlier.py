"""Where a schedule stands after some of its steps, as the start of a re-plan or of the next day."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from multinet.analysis.tabulation import StoredTables
from multinet.case.case import Case
from multinet.case.overrides.paths import path_of
from multinet.case.scenarios import scenario_cases
from multinet.core.arrays import Key
from multinet.core.errors import InputError, Problem, suggestion
from multinet.devices.base import Device
from multinet.devices.car_park import CHARGES, CarPark
from multinet.modeling.scope import DEVICE
from multinet.optimize.search import STALLS
from multinet.problem.replay import MissingValues, Replay, beyond_tolerance
from multinet.problem.system import System
from multinet.results.summary import Summary
from multinet.studies.earlier_steps import EarlierSteps
from multinet.studies.replan.timing import EARLIER
from multinet.studies.result import Result

ADVICE = "name the one that came true with --after-scenario"


class Earlier:
    """A verified schedule, of which so many steps are `done`."""

    def __init__(self, result: Result, done: int, scenario: str | None = None) -> None:
        """`scenario` says which of its scenarios came true. It is needed where they differ."""
        if result.summary.command == "simulate" or not result.summary.verified:
            found = f"{result.summary.command}, with the status {result.summary.status}"
            raise InputError.at(EARLIER, f"must be a verified schedule, but is a result of {found}")
        self.result, self.case, self.done = result, result.case, done
        self.cases = {each.name: each.case for each in scenario_cases(result.case)}
        if scenario is not None and scenario not in self.cases:
            hint = suggestion(scenario, self.cases)
            raise InputError.at(EARLIER, f"has no scenario '{scenario}'{hint}")
        self.scenarios = list(self.cases) if scenario is None else [scenario]
        """Those that may have come true."""
        self._replays: dict[str, Replay] = {}

    @property
    def is_over(self) -> bool:
        return self.done == self.case.time.steps

    def tables(self, scenario: str) -> dict[str, pd.DataFrame]:
        tables = self.result.tables.items()
        return {name: t[t["scenario"] == scenario] for name, t in tables if "scenario" in t}

    def steps_in(self, case: Case, scenario: str = "") -> EarlierSteps:
        """A scenario follows the earlier one of its name, or else the first that came true."""
        now, then = case.time, self.case.time
        middles = (np.arange(now.steps) + 0.5) * now.step_minutes / then.step_minutes
        steps = self.done + 1 + middles.astype(int)
        tables = self.tables(scenario if scenario in self.cases else self.scenarios[0])
        share = (steps[-1] - self.done) / then.steps
        return EarlierSteps(tables, steps, then.steps, share, _stalled_gap(self.result.summary))

    def replay(self, scenario: str) -> Replay:
        if scenario not in self._replays:
            stored = StoredTables(self.tables(scenario), self.case.time.steps)
            try:
                _, checked = stored.replayed(System(self.cases[scenario]))
                violations = checked.violations
            except MissingValues as missing:
                violations = [missing.violation]
            if violations:
                raise InputError.at(EARLIER, f"fails its check: {violations[0]}")
            self._replays[scenario] = checked
        return self._replays[scenario]

    def states(self, measured: Collection[Key] = ()) -> dict[Key, Any]:
        """By kind, element and field. The scenarios need not agree on what was `measured`."""
        first, *others = map(self._states_in, self.scenarios)
        for name, other in zip(self.scenarios[1:], others, strict=True):
            for key in (key for key in first if key in other and key not in measured):
                if not _agree(first[key], other[key]):
                    one = f"leaves {key[1]} in one state in scenario '{self.scenarios[0]}'"
                    raise InputError.at(EARLIER, f"{one} and in another in '{name}'; {ADVICE}")
        return {key: value for key, value in first.items() if key[2] != CHARGES}

    def charges_mwh(self, park: str, scenario: str | None = None) -> dict[str, float]:
        """Of each car, by its name."""
        scenario = scenario if scenario in self.cases else self.scenarios[0]
        charges_mwh: dict[str, float] = self._state(scenario, (DEVICE, park, CHARGES))
        return charges_mwh

    def _states_in(self, scenario: str) -> dict[Key, Any]:
        """Each day's car park has its own cars, and repeats."""
        keys = self.replay(scenario).ledger.carried
        return {k: self._state(scenario, k) for k in keys if not (self.is_over and k[2] == CHARGES)}

    def _state(self, scenario: str, key: Key) -> Any:
        if (rule := self.replay(scenario).ledger.carried.get(key)) is None:
            return {}
        if self.done:
            return rule(self.done)
        element = elements_of(self.cases[scenario], key[0])[key[1]]
        if not isinstance(element, CarPark):
            return getattr(element, key[2])
        starting_mwh = element.stays(self.case.horizon()).starting_mwh[:, 0]
        return dict(zip(element.roll_call()[0], starting_mwh, strict=True))

    def misfits(self, case: Case) -> Iterator[Problem]:
        """Why the case's devices cannot take over from this schedule's."""
        before = {device.name: device for device in self.case.live_devices()}
        carrying = {key[1] for key in self._states_in(self.scenarios[0]) if key[0] == DEVICE}
        for device in (device for device in case.live_devices() if device.name in carrying):
            if (now := kind_of(device)) != (then := kind_of(before[device.name])):
                place = path_of("devices", device.name)
                yield Problem(place, f"is {now}, but was {then} in {EARLIER}")
        if not before.keys() & {device.name for device in case.devices}:
            yield Problem(EARLIER, f"'{self.case.name}' has none of this case's devices")


def table_of(kind: str) -> list[str]:
    """Every kind of element but the devices is named by its table's path, such as `gas.nodes`."""
    return ["devices"] if kind == DEVICE else kind.split(".")


def elements_of(case: Case, kind: str) -> dict[str, Any]:
    *network, table = table_of(kind)
    owner = getattr(case, network[0]) if network else case
    return {row.name: row for row in getattr(owner, table, ()) if row.in_service}


def newcomers(case: Case, earlier: Result) -> list[str]:
    """The devices that the earlier schedule lacks, so that they start as the case says."""
    known = {device.name for device in earlier.case.live_devices()}
    return [device.name for device in case.live_devices() if device.name not in known]


def kind_of(device: Device) -> str:
    return f"a {device.type} of {' and '.join(each.carrier for each in device.terminals())}"


def _agree(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return all(_agree(one[name], other[name]) for name in one.keys() & other.keys())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_agree, one, other))
    if one is None or other is None:
        return one is other
    return not beyond_tolerance(abs(one - other), one, other)


def _stalled_gap(summary: Summary) -> float:
    """In money. It is 0 if the search met its target, or only lacked time."""
    has_stalled = any(ending in summary.message for ending in STALLS)
    if not has_stalled or summary.objective is None or summary.bound is None:
        return 0.0
    return summary.objective - summary.bound
