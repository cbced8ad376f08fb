"""Times a secure schedule of `meshed-town` against the plain one."""

import json
from collections.abc import Iterator

from validation.performance.timing import Bench, Row, scheduled

MAX_GROWTH, GAP = 5, 0.01
TABLES = "power.lines power.transformers gas.pipes gas.regulators heat.pipes heat.pumps devices"


def secure_day(bench: Bench) -> Iterator[Row]:
    plain = "meshed-town", f"--gap={GAP}"
    theirs = scheduled(*plain)[0]
    for minutes in (0, 15):
        section = {"outages": [f"{each}.*" for each in TABLES.split()], "response_minutes": minutes}
        ours, summary = scheduled(*plain, f"--set=security={json.dumps(section)}")
        figures = summary["security"] or {"survived": 0, "left_out": []}
        note = f"Survives {figures['survived']} outages, and leaves out {len(figures['left_out'])}."
        work = f"`meshed-town` with every outage and {minutes} min to respond, to {GAP:.0%}"
        is_right = summary["status"] == "optimal"
        yield Row(work, "Plain", ours, theirs, 1 / MAX_GROWTH, note, is_right)
