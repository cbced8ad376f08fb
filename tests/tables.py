"""Cases whose tables are files that a test writes."""

import multinet
from tests.builders import load, market, refusal

BERLIN = "Europe/Berlin"


def saved(folder, content, name="t.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


def timed(profiles, *devices, start="2026-01-15 00:00", steps=3, minutes=60, zone=BERLIN, **more):
    time = {"steps": steps, "step_minutes": minutes, "start": start, "timezone": zone}
    fields = {"name": "test", "currency": "EUR", "time": time, "profiles": profiles}
    return multinet.Case(**fields | more, devices=list(devices))


def prices(file, settings=(), **time):
    """The profile of a market, from one column of a file."""
    profiles = {"spot": {"file": file, **dict(settings)}}
    return list(timed(profiles, market("spot"), **time).profiles["spot"])


def demand(file, settings=(), **time):
    profiles = {"homes": {"file": file, **dict(settings)}}
    return list(timed(profiles, market(1), load("homes"), **time).profiles["homes"])


def problem(action):
    (told,) = refusal(action)
    return told
