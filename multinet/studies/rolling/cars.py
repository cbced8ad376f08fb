"""A car park in windows: each stay is cut to the part that a window sees."""

from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Indices, Numbers, Values
from multinet.core.horizon import Horizon
from multinet.devices.car import Car
from multinet.devices.car_park import CAR_ENERGY, CAR_FLOW, DEPARTING, ENERGY, CarPark
from multinet.devices.stays import Stays
from multinet.modeling.scope import DEVICE

_ROUNDING_H = 1e-9


class _Seen(NamedTuple):
    """The parts of stays that a window sees. Hours count from the window's start."""

    cars: Indices
    is_overnight: Numbers
    """1 for the end of a stay that passes the horizon's end, and so goes on at its start."""
    arrival_h: Numbers
    departure_h: Numbers


def _way_mwh(stays: Stays) -> Numbers:
    """By car, when each step ends: as far from start to goal as its charger has had the chance."""
    presence, needed_mwh = stays.presence, stays.wanted_mwh - stays.starting_mwh
    elapsed_h = presence.since_arrival(np.add, presence.plugged_h)
    charges = (needed_mwh > 0) & (presence.at_departure(stays.fillable_mwh) > 0)
    progress = np.where(charges, stays.fillable_mwh, elapsed_h)
    gain_mwh = np.minimum(needed_mwh * progress / presence.at_departure(progress), stays.eager_mwh)
    return np.maximum(stays.starting_mwh + gain_mwh, stays.reachable_mwh[0])


class ParkCutter:
    """A car that stays on ends each window on its way from what it brought to what it wants.

    One that stays over the horizon's end also begins the horizon on that way.
    """

    def __init__(self, park: CarPark, horizon: Horizon) -> None:
        self._park, self._horizon, self._stays = park, horizon, park.stays(horizon)
        self._names = park.roll_call()[0]
        self._rows = [car for car in park.cars for _ in range(car.size)]
        presence = self._stays.presence
        self._arrival_h = np.array([car.arrival_h for car in self._rows], dtype=float)
        self._stay_h = presence.plugged_h.sum(axis=1)
        self._way_mwh = _way_mwh(self._stays)

    def _seen(self, steps: range) -> _Seen:
        step_h, count = self._horizon.step_h, len(self._rows)
        cars, is_overnight = np.tile(np.arange(count), 2), np.repeat([0.0, 1.0], count)
        arrival_h = (
            self._arrival_h[cars] - (steps.start + is_overnight * self._horizon.steps) * step_h
        )
        departure_h = arrival_h + self._stay_h[cars]
        is_seen = (departure_h > _ROUNDING_H) & (arrival_h < len(steps) * step_h - _ROUNDING_H)
        return _Seen(*(each[is_seen] for each in (cars, is_overnight, arrival_h, departure_h)))

    def cut(self, park: CarPark, steps: range, charges_mwh: dict[str, float]) -> CarPark:
        """`charges_mwh` are those that the last window left."""
        seen, step_h = self._seen(steps), self._horizon.step_h
        length_h = len(steps) * step_h
        ways_mwh = (self._way_mwh[seen.cars, step - 1] for step in (steps.start, steps.stop))
        part = slice(steps.start, steps.stop)
        cars: list[Car] = []
        for at, is_overnight, arrival_h, departure_h, first_mwh, last_mwh in zip(
            *(each.tolist() for each in (*seen, *ways_mwh)), strict=True
        ):
            row, name = self._rows[at], self._names[at] + " (overnight)" * bool(is_overnight)
            battery_mwh, leaves_h = park.rating(row, "battery_mwh"), min(departure_h, length_h)
            fields = {"name": name, "count": None, "arrival_h": max(0.0, arrival_h)}
            fields["departure_h"] = leaves_h
            fields |= {f: value[part] for f, value in vars(row).items() if type(value) is tuple}
            promised_mwh = float(self._stays.promised_mwh[at, 0])
            if departure_h > length_h + _ROUNDING_H:
                fields["departure_soc"] = (promised_mwh := last_mwh) / battery_mwh
            if arrival_h < 0:
                # A solver's last digits must not put its promise out of reach.
                left_h = (leaves_h - np.arange(len(steps)) * step_h).clip(0, step_h)
                least_mwh = promised_mwh - float(self._stays.filling_mw[at, part] @ left_h)
                held_mwh = max(float(charges_mwh.get(name, first_mwh)), least_mwh, 0.0)
                fields["initial_soc"] = min(1.0, held_mwh / battery_mwh)
            cars.append(row.model_copy(update=fields))
        return park.model_copy(update={"cars": tuple(cars)})

    def of_whole(self, values: Values, steps: range) -> Values:
        """A window's decisions as the whole park has them."""
        seen, name = self._seen(steps), self._park.name
        if self._park.aggregated:
            # To the window, the cars that stay on seemed to leave at its end.
            length_h, staying_mwh = len(steps) * self._horizon.step_h, np.zeros(len(steps))
            stays_on = seen.departure_h > length_h + _ROUNDING_H
            staying_mwh[-1] = self._way_mwh[seen.cars[stays_on], steps[-1]].sum()
            energy, departing = (DEVICE, name, ENERGY), (DEVICE, name, DEPARTING)
            return {
                energy: values[energy] + staying_mwh,
                departing: values[departing] - staying_mwh,
            }
        whole = {}
        for key in ((DEVICE, name, CAR_FLOW), (DEVICE, name, CAR_ENERGY)):
            whole[key] = np.zeros((len(self._rows), len(steps)))
            np.add.at(whole[key], seen.cars, values.get(key, 0.0))
        return whole
