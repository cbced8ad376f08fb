"""The cars of each scenario: those that the table gives it, and those that are drawn for it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from multinet.case.case import Case
from multinet.case.overrides.paths import path_of
from multinet.case.reading.document import plain
from multinet.core.arrays import Numbers
from multinet.core.errors import InputError
from multinet.core.horizon import Horizon
from multinet.core.size_limits import MOST_CAR_STEPS, MOST_DRAWN_CARS
from multinet.devices.car import HABITS, Car, Habit, TruncatedNormal, spread_of
from multinet.devices.car_park import CarPark
from multinet.devices.stays import Presence

DECIMALS = 4


def car_parks(case: Case) -> list[CarPark]:
    return [device for device in case.devices if isinstance(device, CarPark)]


def draws_cars(case: Case) -> bool:
    return any(_is_drawn(park, car) for park in car_parks(case) for car in park.cars)


def _is_drawn(park: CarPark, car: Car) -> bool:
    return park.in_service and car.size > 0 and car.is_drawn


def written_cars(case: Case, scenarios: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
    """Changes that put the drawn cars in place, and drop the cars of other scenarios."""
    changes, everywhere, drawn = {}, list[str | None](scenarios) or [None], 0
    for park in car_parks(case):
        if not any(car.scenario or _is_drawn(park, car) for car in park.cars):
            continue
        path, rows = path_of("devices", park.name, "cars"), []
        for car in (each for each in park.cars if each.scenario in (None, *scenarios)):
            if not _is_drawn(park, car):
                rows.append(plain(car))
                continue
            own = [car.scenario] if car.scenario else everywhere
            if (drawn := drawn + car.size * len(own)) > MOST_DRAWN_CARS:
                message = f"at most {MOST_DRAWN_CARS:,} cars are drawn for all scenarios together, "
                message += f"and these {len(everywhere):,} need more; use fewer, or reduce them"
                raise InputError.at(path, message)
            rows += [row for scenario in own for row in _drawn_rows(case, park, car, scenario)]
        changes[path] = rows
    return changes


def _drawn_rows(
    case: Case, park: CarPark, car: Car, scenario: str | None
) -> Iterator[dict[str, Any]]:
    alike = {field: value for field, value in plain(car).items() if field != "count"}
    alike |= {"scenario": scenario} if scenario else {}
    for name, habits in zip(car.names, _habits(case, park, car, scenario).T.tolist(), strict=True):
        yield alike | {"name": name} | dict(zip(HABITS, habits, strict=True))


def car_traits(case: Case, scenarios: Sequence[str]) -> dict[str, Numbers]:
    """What tells scenarios apart: by scenario and step, the chargers in use and their work."""
    horizon, traits = case.horizon(), dict[str, Numbers]()
    for park in (each for each in car_parks(case) if each.in_service):
        by_scenario: dict[str | None, list[Car]] = {}
        for car in (each for each in park.cars if each.size and (each.scenario or each.is_drawn)):
            by_scenario.setdefault(car.scenario, []).append(car)
        shared = by_scenario.pop(None, [])
        if sum(car.size for car in shared) * len(scenarios) * horizon.steps > 200 * MOST_CAR_STEPS:
            message = f"are too many to draw for {len(scenarios):,} scenarios; draw fewer of either"
            raise InputError.at(path_of("devices", park.name, "cars"), message)
        plugged_mw, needed_mwh = np.zeros((2, len(scenarios), horizon.steps))
        for at, scenario in enumerate(scenarios):
            for car in [*shared, *by_scenario.get(scenario, ())]:
                *times_h, brought, promised = _habits(case, park, car, scenario)[..., None]
                share = Presence(times_h[0], times_h[1], horizon).share
                need_mwh = (promised - brought) * park.rating(car, "battery_mwh")
                charge_mw = horizon.series(park.rating(car, "max_charge_mw"))
                plugged_mw[at] += charge_mw * share.sum(axis=0)
                needed_mwh[at] += (need_mwh * share / share.sum(axis=1, keepdims=True)).sum(axis=0)
        traits |= {f"{park.name} plugged": plugged_mw, f"{park.name} needed": needed_mwh}
    return traits


def _habits(case: Case, park: CarPark, car: Car, scenario: str | None) -> Numbers:
    """By habit and car. A larger `count` keeps the cars of a smaller one."""
    sampling = case.uncertainty.sampling
    stream = f"{sampling.seed if sampling else 0}\n{scenario or ''}\n{park.name}\n{car.name}"
    generator = np.random.Generator(np.random.PCG64([park.seed, *stream.encode()]))
    levels = generator.random((car.size, len(HABITS))).T
    arrival_h = _quantiles(car.arrival_h, levels[0])
    brought = _quantiles(car.arrival_soc, levels[2])
    promised = _quantiles(car.departure_soc, levels[3])
    # Nobody is promised what the stay is too short for: the departure waits until it can be kept.
    need_mwh = (promised - brought).clip(0) * park.rating(car, "battery_mwh")
    ready_h = _ready_h(case.horizon(), park, car, arrival_h, need_mwh) + 10.0**-DECIMALS
    departure_h = _quantiles(car.departure_h, levels[1], ready_h - car.overnight_h)
    departure_h = (departure_h + car.overnight_h).round(12)
    # An arrival at the horizon's very end is one at its start.
    late_h = (length_h := case.time.steps * case.time.step_minutes / 60) * (arrival_h >= length_h)
    return np.array([arrival_h - late_h, departure_h - late_h, brought, promised])


def _ready_h(
    horizon: Horizon, park: CarPark, car: Car, arrival_h: Numbers, need_mwh: Numbers
) -> Numbers:
    """When each car can have been charged. The horizon repeats."""
    filling_mw = horizon.series(park.rating(car, "max_charge_mw")) * park.charge_efficiency
    filled_mwh = np.append(0.0, np.tile(filling_mw, 2).cumsum() * horizon.step_h)
    hours = np.arange(len(filled_mwh)) * horizon.step_h
    due_mwh = np.interp(arrival_h, hours, filled_mwh) + need_mwh
    return np.where(need_mwh > 0, np.interp(due_mwh, filled_mwh, hours), arrival_h)


def _quantiles(habit: Habit, levels: Numbers, least: Numbers | float = -np.inf) -> Numbers:
    """Of the part of the distribution from `least` on."""
    if not isinstance(habit, TruncatedNormal):
        return np.full(levels.shape, habit)
    from scipy.special import ndtr, ndtri

    lowest, mean, highest = spread_of(habit)
    start = np.clip(least, lowest, highest)
    # From above, since only the start can lie far out in a tail.
    beyond_start, beyond_end = ndtr((mean - start) / habit.sd), ndtr((mean - highest) / habit.sd)
    beyond = beyond_start + levels * (beyond_end - beyond_start)
    values = np.where(beyond > 0, mean - habit.sd * ndtri(beyond), start).clip(start, highest)
    return np.asarray(values.round(DECIMALS).clip(lowest, highest))
