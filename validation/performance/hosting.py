"""Times `hosting` against a schedule of the same day."""

import tempfile
from collections.abc import Iterator

from validation.performance.timing import Bench, Row, median_usage

MOST_TIMES_THE_SCHEDULE = 2


def all_nodes(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        repeats, command, plan = bench.repeats(3), ("-m", "multinet"), f"{folder}/plan"
        theirs = median_usage(repeats, *command, "schedule", "medc", f"--out={plan}")
        starts = {"at its setpoints": "--ignore-broken", "as scheduled": f"--dispatch={plan}"}
        for start, option in starts.items():
            ours = median_usage(repeats, *command, "hosting", "medc", option, f"--out={folder}/new")
            task = f"Hosting capacity of every kind at all nodes of `medc`, {start}"
            yield Row(task, "Its schedule", ours, theirs, 1 / MOST_TIMES_THE_SCHEDULE)
