"""Who feeds and draws: the dispatch in few enough groups to tell apart by colour."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from multinet.core.arrays import Numbers
from multinet.devices.base import Device
from multinet.devices.load import Load
from multinet.report.charts import GREY, INK, PALETTE
from multinet.report.reading import Reading

# Less than this is a solver's noise.
NOISE_MW = 1e-6


@dataclass(frozen=True)
class Party:
    """A device, or several. Flows are by carrier, then by scenario and step, and never negative."""

    name: str
    colour: str
    devices: list[str]
    feed_mw: dict[str, Numbers]
    draw_mw: dict[str, Numbers]
    is_demand: bool

    def net_mw(self, carrier: str) -> Numbers:
        return self.feed_mw[carrier] - self.draw_mw[carrier]


# What is grouped, and the group's name. The first part keeps a device apart from its namesake.
_Group = tuple[str, str]
_DEMAND, _OTHERS = ("demand", "Demand"), ("others", "Others")


def parties_of(reading: Reading) -> list[Party]:
    """Demand is one party. In a crowded carrier devices go by type, and the smallest together."""
    dispatch = reading.table("dispatch")
    p_mw = dispatch.values("p_mw", absent=0.0)
    turnover = reading.expected(abs(p_mw)).sum(axis=-1)
    group_of = _groups(reading, dispatch.elements, turnover)
    rows_of: dict[_Group, dict[str, list[int]]] = {}
    for row, (device, carrier, _) in enumerate(dispatch.elements):
        rows_of.setdefault(group_of[device], {}).setdefault(carrier, []).append(row)

    parties: list[Party] = []
    for group, rows in rows_of.items():
        devices = list(dict.fromkeys(dispatch.elements[r][0] for own in rows.values() for r in own))
        name = group[1] if group[0] == "device" else f"{group[1]} ({len(devices):,})"
        parties.append(
            Party(
                name=group[1] if group == _DEMAND else name,
                colour={_DEMAND: INK, _OTHERS: GREY}.get(group) or _colour(set(rows), parties),
                devices=devices,
                feed_mw={c: p_mw[:, own].clip(0).sum(axis=1) for c, own in rows.items()},
                draw_mw={c: (-p_mw[:, own]).clip(0).sum(axis=1) for c, own in rows.items()},
                is_demand=group == _DEMAND,
            )
        )
    return parties


def is_demand(device: Device) -> bool:
    return isinstance(device, Load)


def demand_of(parties: list[Party]) -> Party:
    """Without flows if there is none."""
    return next((p for p in parties if p.is_demand), Party(_DEMAND[1], INK, [], {}, {}, True))


def _groups(reading: Reading, rows: list[tuple[str, ...]], turnover: Numbers) -> dict[str, _Group]:
    group_of: dict[str, _Group] = {row[0]: ("device", row[0]) for row in rows}
    types: dict[str, list[str]] = {}
    for device in reading.case.live_devices():
        terminals = device.terminals()
        if is_demand(device):
            group_of[device.name] = _DEMAND
        else:
            carriers = "-".join(terminal.carrier for terminal in terminals)
            kind = f"{carriers} {device.type}" if len(terminals) == 1 else device.type
            types.setdefault(kind.replace("_", " "), []).append(device.name)

    for carrier in dict.fromkeys(row[1] for row in rows):
        own = {row[0]: size for row, size in zip(rows, turnover, strict=True) if row[1] == carrier}
        for kind, names in sorted(types.items(), key=lambda item: -len(item[1])):
            is_crowded = len({group_of[name] for name in own} - {_DEMAND}) > len(PALETTE)
            if is_crowded and len(names) > 1 and names[0] in own:
                group_of |= dict.fromkeys(names, ("type", kind))
        sizes = dict.fromkeys((group_of[name] for name in own), 0.0)
        for name, size in own.items():
            sizes[group_of[name]] += size
        ranked = sorted((g for g in sizes if g not in (_DEMAND, _OTHERS)), key=lambda g: -sizes[g])
        small = set(ranked[len(PALETTE) - 1 :] if len(ranked) > len(PALETTE) else [])
        group_of |= {name: _OTHERS for name, group in group_of.items() if group in small}
    return group_of


def _colour(carriers: set[str], earlier: list[Party]) -> str:
    """One that none of its carriers has yet, and else the least used."""
    beside = Counter(party.colour for party in earlier if carriers & party.feed_mw.keys())
    anywhere = Counter(party.colour for party in earlier)
    return min(PALETTE, key=lambda colour: (beside[colour], anywhere[colour]))


def is_idle(*flows_mw: Numbers) -> bool:
    return all(np.all(abs(flow) < NOISE_MW) for flow in flows_mw)
