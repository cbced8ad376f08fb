"""`simulate` as users get it: where pipes store, a failure leaves the steps before it.

Studies that compare totals use the simulation of all steps, which has no tables then.
"""

import os
from dataclasses import replace

from multinet.case.case import Case
from multinet.case.scenarios import mean_case
from multinet.core.errors import counted
from multinet.core.records import Profiles
from multinet.devices.car_park import CarPark
from multinet.problem.substeps import with_substeps
from multinet.studies.result import Result, read_result
from multinet.studies.rolling.windows import Past, Window, WindowCutter
from multinet.studies.simulate import Dispatch
from multinet.studies.simulate import simulate as simulate_all_steps


def simulate(case: Case | str | os.PathLike[str], *, dispatch: Dispatch = None) -> Result:
    """The coupled steady state at the devices' setpoints, or at the decisions of `dispatch`.

    A case without a steady state is a result too: see `result.summary.status`. If its pipes store
    gas or heat, that result has the case and the tables of the steps before the failure.
    """
    whole = simulate_all_steps(case, dispatch=dispatch)
    case, failed = whole.case, whole.summary
    steps = min((each.step or 0 for each in failed.violations), default=0) - 1
    if failed.status != "infeasible" or steps < 1 or not _can_be_cut(case, dispatch):
        return whole
    if dispatch is not None:
        plan = dispatch if isinstance(dispatch, Result) else read_result(dispatch)
        tables = {name: table[table["step"] <= steps] for name, table in plan.tables.items()}
        dispatch = replace(plan, case=_first_steps(plan.case, steps), tables=tables)
    part = simulate_all_steps(_first_steps(case, steps), dispatch=dispatch)
    if not part.tables:
        return whole
    notes = [note for note in part.summary.notes if note not in failed.message]
    figures = {
        "status": failed.status,
        "message": f"{failed.message} The result has the {counted(steps, 'step')} before.",
        "violations": [*part.summary.violations, *failed.violations],
        "notes": list(dict.fromkeys([*notes, *failed.notes])),
        "reduction": failed.reduction,
        "seconds": round(failed.seconds + part.summary.seconds, 3),
    }
    return replace(part, summary=part.summary.model_copy(update=figures))


def _can_be_cut(case: Case, dispatch: Dispatch) -> bool:
    """A cycle of water depends on its last steps, and each scenario has cars of its own."""
    may_cycle = dispatch is not None and case.heat is not None and case.heat.transport_delay
    has_fleets = case.uncertainty.scenarios and any(isinstance(d, CarPark) for d in case.devices)
    return case.stores_in_pipes() and not (may_cycle or has_fleets)


def _first_steps(case: Case, steps: int) -> Case:
    """It has their share of its CO₂ cap and budgets, as a first window has."""

    def cut(profiles: Profiles) -> Profiles:
        return Profiles({name: own[:steps] for name, own in profiles.items()}, profiles.gauge)

    whole = with_substeps(mean_case(case)).model_copy(update={"uncertainty": case.uncertainty})
    part = WindowCutter(whole).with_its_shares(Window(range(steps), steps), Past(), 1.0)
    scenarios = tuple(
        each.model_copy(update={"profiles": cut(each.profiles)})
        for each in part.uncertainty.scenarios
    )
    uncertainty = part.uncertainty.model_copy(update={"scenarios": scenarios} if scenarios else {})
    return part.model_copy(update={"profiles": cut(case.profiles), "uncertainty": uncertainty})
