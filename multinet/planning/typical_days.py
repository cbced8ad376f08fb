"""A few real days that stand for all, chosen with tsam."""

from dataclasses import dataclass

import numpy as np

from multinet.case.case import Case
from multinet.core.arrays import Indices, Numbers
from multinet.core.errors import InputError
from multinet.core.horizon import DAY_H
from multinet.core.records import CARRIERS
from multinet.devices.base import Demand
from multinet.devices.renewable import Renewable

# In choosing a cluster's day: what an error in the year's means counts, against one in its shape.
MEANS_WEIGHT = 30.0
SWEEPS, MOST_COMPONENTS = 3, 6


@dataclass(frozen=True)
class TypicalDays:
    stands_for: tuple[int, ...]
    """For each day of the horizon, the day that stands for it. Days count from 0."""
    steps_a_day: int

    @property
    def days(self) -> list[int]:
        return sorted(set(self.stands_for))

    @property
    def order(self) -> list[int]:
        """As `stands_for`, but as positions among `days`."""
        return [int(at) for at in np.searchsorted(self.days, self.stands_for)]

    @property
    def steps(self) -> list[int]:
        return [day * self.steps_a_day + at for day in self.days for at in range(self.steps_a_day)]

    def weights(self, of_horizon: Numbers) -> Numbers:
        """Each of `steps` counts for all that it stands for."""
        weights = np.zeros((len(self.days), self.steps_a_day))
        np.add.at(weights, self.order, of_horizon.reshape(-1, self.steps_a_day))
        return weights.ravel()


def steps_a_day(case: Case) -> float:
    return DAY_H * 60 / case.time.step_minutes


def extreme_days(case: Case) -> list[int]:
    """Those with the peak of each carrier's demand, and with the most renewable power to spare."""
    horizon, devices = case.horizon(), case.live_devices()
    demands_mw = {carrier: horizon.series(0.0) for carrier in CARRIERS}
    for load in (device for device in devices if isinstance(device, Demand)):
        demands_mw[load.carrier] += load.demand_mw(horizon)
    peaking = list(demands_mw.values())
    if renewable_mw := [d.available_mw(horizon) for d in devices if isinstance(d, Renewable)]:
        peaking.append(sum(renewable_mw) - demands_mw["power"])
    steps = (int(mw.argmax()) for mw in peaking if np.ptp(mw))
    return list(dict.fromkeys(step // round(steps_a_day(case)) for step in steps))


class DayChooser:
    def __init__(self, case: Case) -> None:
        self._steps_a_day = round(steps_a_day(case))
        self._shapes = _shapes(case, self._steps_a_day)

    def choose(self, clusters: int, kept: list[int]) -> TypicalDays:
        """The `kept` days stand for themselves, and the others fall into so many clusters."""
        stands_for = np.arange(len(self._shapes))
        others = np.delete(stands_for, kept)
        if len(others) > clusters:
            shapes = self._shapes[others]
            labels = _clustered(shapes, clusters)
            stands_for[others] = others[_representatives(shapes, labels)][labels]
        return TypicalDays(tuple(stands_for.tolist()), self._steps_a_day)

    def least_typical(self, failed: list[int], typical: TypicalDays) -> list[int]:
        """Of these days, the one in each cluster that is least like its typical day, by rank."""
        unlike = ((self._shapes - self._shapes[list(typical.stands_for)]) ** 2).sum(axis=(1, 2))
        others = sorted(set(failed) - set(typical.days), key=lambda day: unlike[day])
        worst = {typical.stands_for[day]: day for day in others}
        return sorted(worst.values(), key=lambda day: -unlike[day])


def _shapes(case: Case, steps: int) -> Numbers:
    """By day, step and series: all that varies, from 0 to 1. Series of one shape count once."""
    horizon = case.horizon()
    values = {
        value
        for record in case.records()
        for field, value in vars(record).items()
        if isinstance(value, str | tuple) and record.varying(field)
    }
    series = (horizon.series(value) for value in values)
    scaled = [(each - each.min()) / np.ptp(each) for each in series if np.ptp(each)]
    distinct = np.unique(np.round(scaled or [horizon.series(0.0)], 9), axis=0)
    return distinct.T.reshape(-1, steps, len(distinct))


def _clustered(shapes: Numbers, clusters: int) -> Indices:
    """The cluster of each day, by Ward's method."""
    try:
        from tsam.timeseriesaggregation import TimeSeriesAggregation
    except ImportError:
        advice = "install multinet with its extra `design`, or give 0 to take the horizon whole"
        raise InputError.at("design.typical_days", f"needs tsam 2.3; {advice}") from None
    import pandas as pd

    table = pd.DataFrame(shapes.reshape(-1, shapes.shape[-1])).rename(columns=str)
    aggregation = TimeSeriesAggregation(
        table,
        resolution=1,  # tsam needs whole hours only to count the steps of a period.
        hoursPerPeriod=shapes.shape[1],
        noTypicalPeriods=clusters,
        clusterMethod="hierarchical",
        rescaleClusterPeriods=False,
    )
    aggregation.createTypicalPeriods()
    return np.unique(aggregation.clusterOrder, return_inverse=True)[1]


def _moments(shapes: Numbers) -> Numbers:
    """By day, the series' means and those of their products, as a cost is price times demand."""
    centred = shapes - shapes.mean(axis=(0, 1))
    axes = np.linalg.svd(centred.reshape(-1, shapes.shape[-1]), full_matrices=False)[2]
    main = centred @ axes[:MOST_COMPONENTS].T
    products = np.einsum("dti,dtj->dij", main, main).reshape(len(shapes), -1) / shapes.shape[1]
    return np.hstack([centred.mean(axis=1), products])


def _representatives(shapes: Numbers, labels: Indices) -> Indices:
    """For each cluster a day near its mean, so that together they also keep the year's moments.

    Scaling the days would keep the means too, but they would no longer be real days.
    """
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    # By cluster and member: what it would add to the error in the year's shapes and means.
    errors = [shapes[own] - shapes[own].mean(axis=0) for own in members]
    unlike = [len(e) / len(shapes) * (e**2).mean(axis=1).sum(axis=1) for e in errors]
    moments = _moments(shapes)
    biases = [
        len(own) / len(shapes) * (moments[own] - moments[own].mean(axis=0)) for own in members
    ]
    chosen = [int(each.argmin()) for each in unlike]
    for cluster in [*range(len(members))] * SWEEPS:
        bias = sum(own[at] for own, at in zip(biases, chosen, strict=True))
        left = bias - biases[cluster][chosen[cluster]] + biases[cluster]
        chosen[cluster] = int((unlike[cluster] + MEANS_WEIGHT * (left**2).sum(axis=1)).argmin())
    return np.array([own[at] for own, at in zip(members, chosen, strict=True)])
