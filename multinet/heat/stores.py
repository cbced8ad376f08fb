"""A device that takes heat and gives it back is a stratified tank, with a hot and a cold layer.

    supply that it gives  ≤ hot layer  ≤ supply that it takes
    return that it takes  ≤ cold layer ≤ return that it gives

So it neither lifts heat nor chills water. Each step is held to what the tank took up to then. Where
it starts with water of unknown temperature, a schedule takes that for no better than any that comes
later, and so has one temperature for the layer.
"""

from typing import NamedTuple

import numpy as np

from multinet.core.arrays import Array, Mask, Numbers, Values
from multinet.core.ledger import Layers, Ledger
from multinet.core.scope import DEVICE, Scope
from multinet.core.steady import IDLE_MW
from multinet.heat.layout import CRITICAL_C, Taps

STORE = "heat store"


class Exchange(NamedTuple):
    """A tap's water while it gives heat, or while it takes some."""

    runs: Mask
    supply_c: Array
    return_c: Array


def rows(scope: Scope, taps: Taps) -> list[int]:
    """Of the taps that may take heat and give it."""
    gives = (taps.feed_range_mw.high > 0).any(axis=1) | taps.coldest_taken_c.any(axis=1)
    is_store = np.array([scope.ledger.layers.get(name) is not None for name in taps.names], bool)
    return np.flatnonzero((gives & taps.can_draw.any(axis=1)) | is_store).tolist()


def relate(scope: Scope, taps: Taps, row: int, given: Exchange, taken: Exchange) -> None:
    """A fixed `return_c` is the user's word for the cold layer, and asks nothing of the network."""
    own = scope.about(STORE, taps.names[row])
    gives = _activity(taps.feed_mw[row], np.where(given.runs, taps.feed_range_mw.high[row], 0.0))
    takes = _activity(taps.draw_mw[row], np.where(taken.runs, taps.draw_range_mw.high[row], 0.0))
    if (coldest_c := taps.coldest_taken_c[row]).any():
        _no_warmer(own, "takes water colder than its `supply_c`", takes, coldest_c, taken.supply_c)
    if (initial := scope.ledger.layers.get(taps.names[row], Layers())) is None:
        return
    if not coldest_c.any() or np.ptp(coldest_c) or _hottest_c(initial) < CRITICAL_C:
        if scope.is_model:
            hot_c = _chosen(own, "hot_c", 0.0, _hottest_c(initial), -(initial.hot_c is not None))
        else:
            hot_c = _hot_layer_c(initial, taken)
        _no_warmer(own, "takes water colder than its hot layer", takes, hot_c, taken.supply_c)
        _no_warmer(own, "gives water hotter than it took", gives, given.supply_c, hot_c)
    if taps.chooses_return[row]:
        if scope.is_model:
            cold_c = _chosen(
                own, "cold_c", initial.cold_c or 0.0, CRITICAL_C, initial.cold_c is not None
            )
        else:
            cold_c = _cold_layer_c(initial, given)
        _no_warmer(own, "takes water warmer than its cold layer", gives, given.return_c, cold_c)
        _no_warmer(own, "returns water colder than it took", takes, cold_c, taken.return_c)


def start(taps: Taps, known: Values, gives: Mask, takes: Mask) -> Values:
    """The layers that a start's temperatures suggest."""
    layers = {}
    for row in np.flatnonzero(taps.can_draw.any(axis=1) & taps.feed_range_mw.high.any(axis=1)):
        name = taps.names[row]
        supply_c, return_c = known[DEVICE, name, "supply_c"], known[DEVICE, name, "return_c"]
        for layer, temperature_c, runs in (("hot_c", supply_c, takes), ("cold_c", return_c, gives)):
            typical_c = np.median(temperature_c[runs[row]] if runs[row].any() else temperature_c)
            key = STORE, name, layer
            layers[key] = known.get(key, np.full(len(temperature_c), typical_c))
    return layers


def remembered(values: Values, ledger: Ledger) -> Values:
    """A simulated tank's own temperatures, where they must give way to what it took earlier."""
    changes: Values = {}
    for tap in ledger.of_carrier("heat"):
        if (initial := ledger.layers.get(tap.device, Layers())) is None:
            continue
        keys = [(DEVICE, tap.device, name) for name in ("heat_mw", "supply_c", "return_c")]
        supply_c, return_c = values[keys[1]], values[keys[2]]
        given, taken = (
            Exchange(mw > IDLE_MW, supply_c, return_c) for mw in (tap.feed_mw, tap.draw_mw)
        )
        hottest_c = np.where(given.runs, _hot_layer_c(initial, taken), np.inf)
        coldest_c = np.where(taken.runs, _cold_layer_c(initial, given), -np.inf)
        if (np.maximum(supply_c - hottest_c, coldest_c - return_c) > 1e-7).any():
            kept = tap.p_mw, np.minimum(supply_c, hottest_c), np.maximum(return_c, coldest_c)
            changes |= dict(zip(keys, kept, strict=True))
    return changes


def _hottest_c(initial: Layers) -> float:
    return min(initial.hot_c or CRITICAL_C, CRITICAL_C)


def _hot_layer_c(initial: Layers, taken: Exchange) -> Numbers:
    """The coldest supply that it has taken up to each step."""
    most_c = _hottest_c(initial)
    return np.minimum.accumulate(np.where(taken.runs, taken.supply_c, most_c)).clip(max=most_c)


def _cold_layer_c(initial: Layers, given: Exchange) -> Numbers:
    """The warmest return that it has taken up to each step."""
    least_c = initial.cold_c or 0.0
    return np.maximum.accumulate(np.where(given.runs, given.return_c, least_c)).clip(min=least_c)


def _chosen(own: Scope, name: str, low_c: float, high_c: float, drift: int) -> Array:
    """It may only fall (a `drift` of -1), only rise (1), or must stay (0)."""
    layer_c = own.variable(name, low_c, high_c)
    before_c, is_later = np.roll(layer_c, 1), np.arange(len(layer_c)) > 0
    if drift:
        own.at_most(name, drift * before_c, drift * layer_c, is_later)
    else:
        own.equal(name, layer_c, before_c, is_later)
    return layer_c


def _activity(heat_mw: Array, most_mw: Numbers) -> Array:
    """0 at rest, and above 0 otherwise. In a finished state it is 0 or 1."""
    return heat_mw * (1 / np.where(most_mw > 0, np.nan_to_num(most_mw, posinf=1.0), np.inf))


def _no_warmer(own: Scope, label: str, activity: Array, one_c: Array, other_c: Array) -> None:
    """As a complementarity, so that a tank at rest asks nothing of its node."""
    own.at_most(label, other_c + own.product(label, activity, one_c - other_c), other_c)
