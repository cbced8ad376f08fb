"""Writes the tables of the example `heat-transition`: a town of the generator, and a made-up year.

python -m validation.towns.transition
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from multinet.core.arrays import Numbers
from validation.towns.generator import HOMES, TRADE, Data, town

FOLDER = Path(__file__).parents[2] / "networks" / "heat-transition"
SEED, SIZE, DAYS = 3, 40, 365


def _weather(rng: np.random.Generator, memory: float) -> Numbers:
    """By hour: noise with a deviation of 1, of which each day keeps this share of the last."""
    daily = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=DAYS))
    return np.asarray(np.interp(np.arange(24 * DAYS) / 24, np.arange(DAYS) + 0.5, daily))


def year() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    day, hour = np.divmod(np.arange(24 * DAYS), 24)
    winter = np.cos(2 * np.pi * (day - 18) / DAYS)
    outdoor = 10 - 9 * winter + 3.8 * _weather(rng, 0.8) + 3 * np.cos(np.pi * (hour - 15) / 12)
    tilt, latitude = np.radians(-23.4) * np.cos(2 * np.pi * (day + 10) / DAYS), np.radians(51)
    height = np.sin(latitude) * np.sin(tilt)
    height += np.cos(latitude) * np.cos(tilt) * np.cos(np.pi * (hour - 11.5) / 12)
    sun = height.clip(0) * (0.65 + 0.22 * _weather(rng, 0.4)).clip(0.12, 0.95)
    shape = 0.6 * np.array(HOMES)[hour] + 0.4 * np.array(TRADE)[hour] * np.where(
        day % 7 < 5, 1, 0.5
    )
    demand = shape * (0.95 + 0.12 * winter)
    spot = 35 + 110 * demand - 130 * sun - 22 * _weather(rng, 0.6)
    columns = {"outdoor": outdoor.round(), "sun": sun.round(2), "demand": demand.round(2)}
    return pd.DataFrame(columns | {"spot": spot.clip(0).round()}) + 0.0


def _customer(device: Data) -> Data:
    profile = {"renewable": "sun", "power": "demand"}.get(
        str(device.get("carrier", device["type"]))
    )
    return device | {"profile": profile or "heating", "curtailment_cost_per_mwh": None}


def tables() -> dict[str, pd.DataFrame]:
    data = town(SEED, SIZE, "winter")
    heat = data["heat"]
    heat["pipes"] = heat["pipes"][: SIZE - 1]  # Without the pipes that close loops.
    for node in heat["nodes"][1:]:
        node["min_supply_c"] = "heating-curve"
    rows = {
        f"{carrier}_{table}": data[carrier][table]
        for carrier, links in (("power", "lines"), ("gas", "pipes"), ("heat", "pipes"))
        for table in ("nodes", links)
    }
    rows["customers"] = [
        _customer(d) for d in data["devices"] if d["type"] in ("load", "renewable")
    ]
    frames = {name: pd.DataFrame(own).dropna(axis=1, how="all") for name, own in rows.items()}
    return frames | {"year": year()}


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%g")
