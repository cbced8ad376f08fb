"""The commands that should answer at once, beside the import of pandas."""

from collections.abc import Iterator

from validation.performance.timing import Bench, Row, measure, median

REPEATS = 9
YARDSTICK = "-c", "import pandas"


def commands(bench: Bench) -> Iterator[Row]:
    for command, most in (("--help", 1), ("check medc", 2)):
        # In turns, so that a busy moment falls on both.
        ours, theirs = zip(
            *(
                (measure("-m", "multinet", *command.split()), measure(*YARDSTICK))
                for _ in range(bench.repeats(REPEATS))
            ),
            strict=True,
        )
        beside = '`python -c "import pandas"`'
        yield Row(f"`multinet {command}`", beside, median(ours), median(theirs), 1 / most)
