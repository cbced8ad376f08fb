"""A plan that ignores the networks, and what becomes of it in them."""

from dataclasses import replace

from multinet.case.case import Case
from multinet.case.overrides import path_of
from multinet.core.errors import InputError, counted
from multinet.core.schema import NETWORKED
from multinet.devices.car_park import CarPark
from multinet.results.result import Result
from multinet.studies.simulate import simulate

MOST_NAMED = 4


def as_hubs(case: Case) -> Case:
    changes: dict[str, None] = dict.fromkeys(NETWORKED)
    for device in case.devices:
        changes |= {path_of("devices", device.name, t.field): None for t in device.terminals()}
        if isinstance(device, CarPark) and device.cars:
            changes[path_of("devices", device.name, "cars", "*", "node")] = None
    return case.with_changes(changes)


def tried_in_networks(result: Result, case: Case) -> Result:
    """The result of `as_hubs(case)`, with a note on how its plan fares in the case itself."""
    notes = ["The networks were left out, so the cost and the checks are those of lossless hubs."]
    if result.tables:
        try:
            notes.append(_fate(simulate(case, dispatch=result)))
        except InputError as error:
            notes.append(f"The plan could not be simulated in the networks: {error.problems[0]}.")
    summary = result.summary.model_copy(update={"notes": notes + result.summary.notes})
    return replace(result, summary=summary)


def _fate(simulation: Result) -> str:
    summary = simulation.summary
    worst = {v.element: v for v in sorted(summary.violations, key=lambda v: v.amount or 0)}
    named = "; ".join(str(violation) for violation in list(worst.values())[-MOST_NAMED:][::-1])
    more = "`multinet simulate CASE --dispatch RESULTS` lists them all."
    if summary.objective is None:
        verdict = "cannot" if summary.status == "infeasible" else "may be unable to"
        where = f"Among them: {named}. {more}"
        return f"The networks {verdict} carry this plan. {summary.message} {where}"
    cost = f"In the networks this plan costs {summary.objective:,.2f} {summary.currency}"
    if not worst:
        return f"{cost}, and keeps every limit."
    broken = counted(len(summary.violations), "limit")
    return f"{cost}, and breaks {broken}, among them: {named}. {more}"
