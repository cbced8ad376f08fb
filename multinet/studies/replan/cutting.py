"""The rest of a case from one of its steps on, cut as the last window of a rolling horizon is."""

from typing import Any

from multinet.case.case import Case
from multinet.case.overrides.paths import path_of
from multinet.case.reading.document import plain
from multinet.case.scenarios import mean_case, scenario_cases
from multinet.constraints.budget import Budget
from multinet.core.errors import InputError, Problem
from multinet.core.horizon import Horizon
from multinet.core.records import Profiles
from multinet.devices.car import Car
from multinet.devices.car_park import CHARGES, CarPark
from multinet.stochastic.cars import car_parks, draws_cars
from multinet.stochastic.drawing import drawn
from multinet.studies.replan.earlier import Earlier, elements_of
from multinet.studies.rolling.cars import ParkCutter
from multinet.studies.rolling.windows import Window, WindowCutter, window_problems


def rest_of(case: Case, skipped: int, earlier: Earlier) -> Case:
    """Not yet checked, since but for its cars and its CO₂ cap it still starts as the whole does."""
    horizon, steps = case.horizon(), range(skipped, case.time.steps)
    if problems := window_problems(case, skipped * horizon.step_h, 0.0):
        why = "a re-plan is cut from its case as a window is"
        raise InputError(Problem(each.place, f"{each.message} ({why})") for each in problems)
    # The same seed must bring the cars that the whole day had.
    case = drawn(case).case if draws_cars(case) else case
    cutter = WindowCutter(mean_case(case).model_copy(update={"uncertainty": case.uncertainty}))
    rest = cutter.case_of(Window(steps, len(steps)), {}, _co2_left_t(case, skipped, earlier))
    scenarios = tuple(
        each.model_copy(update={"profiles": _from_step(each.profiles, skipped)})
        for each in rest.uncertainty.scenarios
    )
    cars = {park.name: _cars_left(case, park, steps, earlier) for park in car_parks(case)}
    devices = tuple(
        device.model_copy(update={CHARGES: cars[device.name]}) if device.name in cars else device
        for device in rest.devices
    )
    uncertainty = rest.uncertainty.model_copy(update={"scenarios": scenarios} if scenarios else {})
    profiles = _from_step(case.profiles, skipped)
    changes: dict[str, Any] = {"profiles": profiles, "uncertainty": uncertainty, "devices": devices}
    for budget in (each for each in case.budgets() if each.share is not None):
        own = _share_left(cutter.case, budget, skipped, earlier)
        changes[budget.table] = tuple(
            row.model_copy(update=own) if row.name == budget.name else row
            for row in changes.get(budget.table, getattr(rest, budget.table))
        )
    return rest.model_copy(update=changes)


def _from_step(profiles: Profiles, skipped: int) -> Profiles:
    return Profiles({name: values[skipped:] for name, values in profiles.items()}, profiles.gauge)


def _first_step(case: Case, skipped: int, earlier: Earlier) -> int:
    """Where the whole case begins among the earlier schedule's steps. It may be before them."""
    return earlier.done - round(skipped * case.time.step_minutes / earlier.case.time.step_minutes)


def _share_left(case: Case, budget: Budget, skipped: int, earlier: Earlier) -> dict[str, float]:
    """The fields by which the rest keeps what is left of the whole case's share, and no new one."""
    periods = budget.periods(horizon := case.horizon())
    fields = {"share": float(budget.shares(horizon, periods)[-1])}
    key = budget.table, budget.name, budget.used_field
    if (used := earlier.replay(earlier.scenarios[0]).ledger.carried.get(key)) is None:
        return fields
    then = elements_of(earlier.case, budget.table)[budget.name]
    first, initial = _first_step(case, skipped, earlier), getattr(then, budget.used_field)
    at_first, now = (used(steps) if steps > 0 else initial for steps in (first, earlier.done))
    before = at_first - (then if first < 0 else budget).used_of_share
    return fields | {"used_of_share": now - before if periods[skipped] == 0 else now}


def _co2_left_t(case: Case, skipped: int, earlier: Earlier) -> float | None:
    """If the earlier schedule is itself a re-plan, its cap tells what was left when it began."""
    if (cap_t := case.co2.cap_t) is None:
        return None
    first = _first_step(case, skipped, earlier)
    if first < 0 and earlier.case.co2.cap_t is not None:
        cap_t = min(cap_t, earlier.case.co2.cap_t)
    past = slice(max(0, first), earlier.done)
    ledgers = (earlier.replay(scenario).ledger for scenario in earlier.scenarios)
    emitted_t = max(sum(own[past].sum() for own in each.co2_t.values()) for each in ledgers)
    return max(0.0, cap_t - float(emitted_t))


def _cars_left(case: Case, park: CarPark, steps: range, earlier: Earlier) -> tuple[Car, ...]:
    """Where the scenarios have cars of their own, each goes on from its own charges."""

    def cut(own: CarPark, horizon: Horizon, scenario: str | None) -> list[Car]:
        charges_mwh = earlier.charges_mwh(park.name, scenario)
        # A whole day has one name for both ends of a stay that passes midnight.
        overnight_mwh = {f"{name} (overnight)": mwh for name, mwh in charges_mwh.items()}
        cars = ParkCutter(own, horizon).cut(own, steps, overnight_mwh | charges_mwh).cars
        return [car.model_copy(update={"scenario": scenario}) if scenario else car for car in cars]

    if not park.in_service:
        return ()
    if not any(car.scenario for car in park.cars):
        return tuple(cut(park, case.horizon(), None))
    return tuple(
        car
        for scenario in scenario_cases(case)
        for own in car_parks(scenario.case)
        if own.name == park.name
        for car in cut(own, scenario.case.horizon(), scenario.name)
    )


def cars_plugged_in(case: Case, earlier: Earlier) -> dict[str, Any]:
    """For a case that was not cut: changes by which its cars at hour 0 go on from their charges."""
    changes = {}
    for park in (park for park in car_parks(case) if park.in_service):
        rows = []
        for car in park.cars:
            charges_mwh = earlier.charges_mwh(park.name, car.scenario)
            is_known = any(charges_mwh.get(name) for name in car.names)
            if car.arrival_h != 0 or car.initial_soc is not None or not is_known:
                rows.append(plain(car))
                continue
            for name in car.names:
                soc = min(1.0, charges_mwh.get(name, 0.0) / park.rating(car, "battery_mwh"))
                own = {"name": name, "count": None, "initial_soc": soc if soc > 0 else None}
                rows.append(plain(car) | own)
        changes[path_of("devices", park.name, CHARGES)] = rows
    return changes
