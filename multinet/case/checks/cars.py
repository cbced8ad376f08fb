"""Checks a car park's table, above all that each car can get the charge it was promised."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from multinet.case.reading.document import Location
from multinet.case.reading.parsing import Parsed, Parser
from multinet.core.errors import suggestion
from multinet.core.horizon import DAY_H, Horizon
from multinet.core.records import Flaw
from multinet.core.size_limits import MOST_CAR_STEPS, MOST_CARS
from multinet.devices.car import HABITS, Car, spread_of
from multinet.devices.car_park import CarPark

MOST_NAMED = 20
_SCENARIOS: Location = ("uncertainty", "scenarios")
_ROUNDING_MWH = 1e-10


def check_cars(parser: Parser, horizon: Horizon, valid: Mapping[Location, Parsed]) -> None:
    """Checks the car parks and cars among `valid`, the records without a mistake of their own."""
    complain = parser.document.complain
    for parsed in parser.rows(("devices",)):
        park, at = parsed.record, (*parsed.location, "cars")
        if not isinstance(park, CarPark) or parsed.location not in valid or ("time",) not in valid:
            continue
        rows = [row for row in parser.rows(at) if row.location in valid and row.record.size]
        if message := _too_many_cars([row.record for row in rows], horizon):
            complain(at, message)
            continue
        flaws = {row.location: _flaw(park, row.record, horizon) for row in rows}
        flaws |= _shortfalls(park, [row for row in rows if not flaws[row.location]], horizon)
        found = [((*location, flaw[0]), flaw[1]) for location, flaw in flaws.items() if flaw]
        found += [*_duplicates(rows), *_unknown_scenarios(parser, rows)]
        for location, message in found[:MOST_NAMED]:
            complain(location, message)
        if found[MOST_NAMED:]:
            complain(at, f"has {len(found) - MOST_NAMED:,} more mistakes")


def _too_many_cars(cars: list[Car], horizon: Horizon) -> str | None:
    sizes: Counter[str | None] = Counter()
    for car in cars:
        sizes[car.scenario] += car.size
    count = sizes.pop(None, 0) + max(sizes.values(), default=0)
    if count <= (most := min(MOST_CARS, MOST_CAR_STEPS // horizon.steps)):
        return None
    advice = "merge like cars into one with a larger battery and charger"
    return f"has {count:,} cars, but {horizon.steps:,} steps allow at most {most:,}; {advice}"


def _duplicates(rows: list[Parsed]) -> Iterator[tuple[Location, str]]:
    """Yields each name that is used twice. Cars of different scenarios may share a name."""
    seen: dict[str, set[str | None]] = {}
    for row in rows:
        scenario = row.record.scenario
        for name in row.record.names:
            others = seen.setdefault(name, set())
            if others and (scenario is None or others & {None, scenario}):
                yield (*row.location, "name"), f"duplicate name '{name}'; give each stay its own"
                break
            others.add(scenario)


def _unknown_scenarios(parser: Parser, rows: list[Parsed]) -> Iterator[tuple[Location, str]]:
    known = parser.named(_SCENARIOS)
    for name, row in {row.record.scenario: row for row in reversed(rows)}.items():
        if name is not None and name not in known and parser.knows_all_names(_SCENARIOS):
            hint = suggestion(name, map(str, known))
            yield (*row.location, "scenario"), f"`uncertainty.scenarios` has no '{name}'{hint}"


def _flaw(park: CarPark, car: Car, horizon: Horizon) -> Flaw | None:
    if lacking := [f for f in ("battery_mwh", "max_charge_mw") if park.rating(car, f) is None]:
        return lacking[0], "is missing; give it here, or for the whole car park"
    if park.aggregated and car.node not in (None, park.node):
        return "node", "an aggregated car park is at one node; add one for each node"
    return _time_flaw(car, horizon) or _ceiling_flaw(park, car, horizon)


def _ceiling_flaw(park: CarPark, car: Car, horizon: Horizon) -> Flaw | None:
    """Of the steps in which it may leave, the one with the lowest `max_soc` counts."""
    earliest_h, _, latest_h = spread_of(car.departure_h)
    first, last = (horizon.steps_covering(h + car.overnight_h) for h in (earliest_h, latest_h))
    most = horizon.series(park.max_soc).take(range(max(first, 1) - 1, last), mode="wrap").min()
    if (soc := spread_of(car.departure_soc)[2]) > max(most, spread_of(car.arrival_soc)[0]):
        return "departure_soc", f"{soc:g} is above the car park's max_soc, {most:g}"
    return None


def _time_flaw(car: Car, horizon: Horizon) -> Flaw | None:
    length_h = round(horizon.steps * horizon.step_h, 9)
    earliest_h, _, latest_h = spread_of(car.arrival_h)
    departure_h = spread_of(car.departure_h)[2] + car.overnight_h
    if latest_h > length_h or earliest_h == length_h:
        return "arrival_h", f"{latest_h:g} is not within the horizon, which lasts {length_h:g} h"
    if departure_h <= latest_h:
        whose = "the latest arrival" if car.is_drawn else "the arrival"
        return "departure_h", f"must be after {whose}, at {latest_h:g} h"
    if departure_h > length_h and length_h % DAY_H:
        message = f"the stay ends at {departure_h:g} h, after the horizon of {length_h:g} h; "
        return "departure_h", message + "only a horizon of whole days repeats"
    if (stay_h := departure_h - earliest_h) > length_h:
        return "departure_h", f"a stay of {stay_h:g} h is longer than the horizon, {length_h:g} h"
    return None


def _worst_case(car: Car) -> Car:
    """One car of the row that comes last and emptiest, and is promised most by the latest time."""
    arrival_h, departure_h, brought, promised = map(spread_of, car.habits)
    habits = arrival_h[2], departure_h[2] + car.overnight_h, brought[0], promised[2]
    fields = dict(zip(HABITS, habits, strict=True))
    return car.model_copy(update={**fields, "count": None, "scenario": None})


def _shortfalls(park: CarPark, rows: list[Parsed], horizon: Horizon) -> dict[Location, Flaw]:
    """Tells where a stay is too short to charge."""
    flaws, most = {}, max(1, MOST_CAR_STEPS // horizon.steps)
    for batch in (rows[first : first + most] for first in range(0, len(rows), most)):
        cars = tuple(_worst_case(row.record) for row in batch)
        stays = park.model_copy(update={"cars": cars}).stays(horizon)
        reached_mwh = stays.starting_mwh + stays.presence.at_departure(stays.eager_mwh)
        for at in np.flatnonzero(stays.promised_mwh > reached_mwh + _ROUNDING_MWH):
            car, plugged_h = cars[at], stays.presence.plugged_h[at]
            is_drawn = batch[at].record.is_drawn
            who = f"a car drawn to arrive at {car.arrival_h:g} h" if is_drawn else "the car"
            charge_mw = np.average(stays.charge_mw[at], weights=plugged_h)
            brought, reached, promised = (
                mwh[at, 0] / park.rating(car, "battery_mwh")
                for mwh in (stays.starting_mwh, reached_mwh, stays.promised_mwh)
            )
            message = f"{who} cannot make it: {plugged_h.sum():.4g} h at {charge_mw:g} MW take it "
            message += f"from {brought:g} to {reached:.4g}, not to {promised:g}; "
            advice = "promise less, or let it stay longer or charge faster"
            flaws[batch[at].location] = "departure_soc", message + advice
    return flaws
