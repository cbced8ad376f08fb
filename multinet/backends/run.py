"""What all solver calls of one run share: the solvers, the clock and the logs."""

import math
import threading
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from multinet.backends.choice import Choice


@dataclass(frozen=True)
class Run:
    folder: Path
    """For the solvers' logs and scratch files."""
    time_limit_s: float = math.inf
    choice: Choice = field(default_factory=Choice)
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)
    """Once set, no time is left."""
    solvers: dict[str, str] = field(default_factory=dict)
    """The version of each solver that has run."""

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.time_limit_s - self.elapsed_s)

    @property
    def ending(self) -> str:
        """Why no time is left, as a clause."""
        return "it was interrupted" if self.interrupt.is_set() else "the time limit was reached"

    def share(self, fraction: float) -> "Run":
        """The same run, ending after this fraction of the time that is left."""
        return replace(self, time_limit_s=self.elapsed_s + fraction * self.remaining_s)

    def without_limit(self) -> "Run":
        """For the single linear solves that turn what was found in time into a result."""
        return replace(self, time_limit_s=math.inf, interrupt=threading.Event())

    def with_grace(self, grace_s: float) -> "Run":
        """For what may take so much longer than the time that is left."""
        return replace(
            self.without_limit(), time_limit_s=self.elapsed_s + self.remaining_s + grace_s
        )

    def log(self, name: str, text: str) -> None:
        with (self.folder / f"{name}.log").open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def logs(self) -> dict[str, str]:
        paths = sorted(self.folder.glob("*.log"))
        return {path.name: path.read_text(encoding="utf-8", errors="replace") for path in paths}
