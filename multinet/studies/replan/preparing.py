"""The case as it starts after an earlier schedule and any measurements."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from multinet.case.case import Case, from_document
from multinet.case.overrides.paths import apply_changes, path_of
from multinet.case.reading.timed_profiles import editable
from multinet.core.arrays import Key
from multinet.core.errors import InputError, first_few
from multinet.devices.load import Load
from multinet.modeling.scope import DEVICE
from multinet.studies.options import PlanFrom
from multinet.studies.replan.cutting import cars_plugged_in, rest_of
from multinet.studies.replan.earlier import Earlier, elements_of, newcomers, table_of
from multinet.studies.replan.measured import Measured, consistent, read_measured
from multinet.studies.replan.positions import contracts
from multinet.studies.replan.timing import EARLIER, steps_done, steps_skipped
from multinet.studies.result import Result

_SHIFT = "initial_shift_mwh"


class Replan(NamedTuple):
    case: Case
    notes: list[str]
    earlier: Earlier | None = None


def prepared(
    case: Case,
    after: Result | None = None,
    scenario: str | None = None,
    plan_from: PlanFrom | None = None,
    measured: Any = None,
) -> Replan:
    """Each element starts as the earlier schedule has the one of its name then, or as measured.

    A store still ends at the level at which the case had it end.
    """
    if after is None and measured is None:
        return Replan(case, [])
    rows = [] if measured is None else read_measured(measured, case)
    states: dict[Key, Any] = {}
    changes: dict[str, Any] = {}
    notes, earlier, whole = list[str](), None, case
    if after is not None:
        skipped = None if plan_from is None else steps_skipped(case, plan_from)
        earlier = Earlier(after, steps_done(after.case, case, skipped), scenario)
        if problems := list(earlier.misfits(case)):
            raise InputError(problems)
        settled = {key for row in rows for key in row.settled()}
        states = earlier.states(settled)
        present = {kind: elements_of(case, kind) for kind in {key[0] for key in states}}
        states = {key: value for key, value in states.items() if key[1] in present[key[0]]}
        states = {k: v for k, v in states.items() if not _is_own_end(present[k[0]][k[1]], k[2])}
        case = rest_of(case, skipped, earlier) if skipped else case
        if not earlier.is_over:
            changes, notes = contracts(case, earlier)
            changes |= {} if skipped else cars_plugged_in(case, earlier)
            notes[:0] = [f"This is a re-plan from step {earlier.done + 1} of {EARLIER}."]
            notes += _limit_shifts(case, states)
        if case.gas and case.gas.linepack and "gas.nodes" not in present:
            notes.append("The earlier schedule has no linepack, so the case says how pipes start.")
        if case.heat and case.heat.transport_delay and "heat.pipes" not in present:
            notes.append(
                "The earlier schedule has no transport delay, so the case says how pipes start."
            )
        if new := ", ".join(newcomers(case, after)):
            notes.append(f"The earlier schedule lacks {new}, so the case says how they start.")
    moved = {name for kind, name, _ in states if kind == DEVICE} | {row.device for row in rows}
    # A cut has kept the ends already.
    states = (_ends(case, moved) if case is whole else {}) | states
    changes |= {path_of(*table_of(kind), *rest): value for (kind, *rest), value in states.items()}
    document = editable(case)
    apply_changes(document, changes, f"from {EARLIER}" if earlier else "")
    for row in rows:
        planned = {
            key[2]: value for key, value in states.items() if key[:2] == (DEVICE, row.device)
        }
        device = elements_of(case, DEVICE)[row.device].model_copy(update=planned)
        fields = consistent(row.fields, device)
        paths = {path_of("devices", row.device, field): fields[field] for field in fields}
        apply_changes(document, paths, row.place)
        notes += _on_switching(row, fields)
    if rows:
        notes.append(f"Measured states are taken for {first_few((r.device for r in rows), 8)}.")
    return Replan(from_document(document, {}), notes, earlier)


def _is_own_end(element: Any, field: str) -> bool:
    """Whether the case says itself what the pipes must be left with."""
    if field in ("final_supply_c", "final_h"):
        return element.final_supply_c is not None
    return field == "final_stored_mwh" and element.final_stored_mwh is not None


def _ends(case: Case, names: set[str]) -> dict[Key, Any]:
    """The fields by which these devices end as the case has them end, however they start."""
    horizon = case.horizon()
    return {
        (DEVICE, device.name, field): float(values[-1])
        for device in case.live_devices()
        if device.name in names
        for field, values in device.window_fields(horizon).items()
    }


def _limit_shifts(case: Case, states: dict[Key, Any]) -> list[str]:
    """A lower forecast may leave too little room to make up for the demand shifted so far."""
    horizon, notes = case.horizon(), []
    for load in (device for device in case.live_devices() if isinstance(device, Load)):
        owed_mwh = states.get(key := (DEVICE, load.name, _SHIFT), 0.0)
        most_mwh = float(load.movable_mw(horizon).sum()) * horizon.step_h
        if abs(owed_mwh) > most_mwh and not np.isclose(abs(owed_mwh), most_mwh, atol=1e-6):
            states[key] = float(np.copysign(most_mwh, owed_mwh))
            notes.append(f"{load.name} ({abs(owed_mwh) - most_mwh:.3g} MWh)")
    told = "The steps that are left cannot make up for all the demand shifted so far. Left over: "
    return [f"{told}{first_few(notes, 8)}."] if notes else []


def _on_switching(row: Measured, fields: Mapping[str, Any]) -> Iterator[str]:
    if "initial_state_h" in fields.keys() - row.fields.keys():
        state = "on" if fields["initial_on"] else "off"
        yield (
            f"{row.device} is {state}, unlike the plan, and is taken to have just switched. "
            "A column `state_h` says how long ago it did."
        )
