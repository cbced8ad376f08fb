"""What all solver calls of one run share: the solvers, the clock and the logs."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from multinet.solvers.choice import Choice
from multinet.solvers.work import Work


class ClusterPool(NamedTuple):
    """A cluster's `Pool.run`, and how many jobs it takes at once."""

    run: Callable[
        [Iterable[Callable[[], Any]], Callable[[], bool]], Generator[tuple[int, Any], None, None]
    ]
    size: int


@dataclass(frozen=True)
class Run:
    folder: Path | None = None
    """Where the solvers' scratch folders are made, if not among the system's temporary files."""
    time_limit_s: float = math.inf
    choice: Choice = field(default_factory=Choice)
    cluster: ClusterPool | None = None
    """For the steps of a large case. Without one, they share this machine's cores."""
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)
    """Set by Ctrl-C. No time is left then."""
    solvers: dict[str, str] = field(default_factory=dict)
    """The version of each solver that has run."""
    hung: set[str] = field(default_factory=set)
    """The solvers that have hung, and are not called again."""
    work: Work = field(default_factory=Work)
    work_limit: float = math.inf
    """Once `work` has passed it, no time is left."""
    gap: float = 0.0
    """The share of the cost that the search may leave open."""
    grace_share: float = 1.0
    """Its share of a grace period, which it divides with the scenarios that run after it."""
    _lines: dict[str, list[str]] = field(default_factory=dict)
    """The logs are kept in memory, so that a full disk does not end a search."""
    _faults: list[str] = field(default_factory=list)
    _past_faults: int = 0

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        if self.interrupt.is_set() or len(self._faults) > self._past_faults:
            return 0.0
        if self.work.done > self.work_limit:
            return 0.0
        return max(0.0, self.time_limit_s - self.elapsed_s)

    @property
    def ends_at_a_stall(self) -> bool:
        """Whether a search stops once it makes no progress. With a time limit, it goes on."""
        return self.time_limit_s == math.inf

    @property
    def ending(self) -> str:
        """Why no time is left, as a clause."""
        if self.interrupt.is_set():
            return "it was interrupted"
        if self.work.done > self.work_limit:
            return "it took too long; with a time limit it goes on"
        return self._faults[-1] if self._faults else "the time limit was reached"

    def stop(self, fault: str) -> None:
        """Ends the run's time for a reason, given as a clause. What it has found is kept."""
        self._faults.append(fault)
        self.log("multinet", fault)

    def share(self, fraction: float) -> "Run":
        """The same run, ending after this fraction of the time that is left."""
        work_limit = self.work.done + fraction * (self.work_limit - self.work.done)
        time_limit_s = self.elapsed_s + fraction * self.remaining_s
        return replace(self, time_limit_s=time_limit_s, work_limit=work_limit)

    def within_work(self, work: float) -> "Run":
        """The same run, ending after so much more work unless it has a time limit."""
        limit = self.work.done + work if self.ends_at_a_stall else math.inf
        return replace(self, work_limit=min(limit, self.work_limit))

    def without_limit(self) -> "Run":
        """The same run without any limit, for the few LPs that turn a point into a result."""
        return replace(
            self,
            time_limit_s=math.inf,
            work_limit=math.inf,
            interrupt=threading.Event(),
            _past_faults=len(self._faults),
        )

    def with_grace(self, grace_s: float) -> "Run":
        """The same run, ending `grace_s` later, even if it has been interrupted or stopped."""
        left_s = self.remaining_s + self.grace_share * grace_s
        return replace(self.without_limit(), time_limit_s=self.elapsed_s + left_s)

    def log(self, name: str, text: str) -> None:
        self._lines.setdefault(f"{name}.log", []).append(text + "\n")

    def logs(self) -> dict[str, str]:
        return {file: "".join(lines) for file, lines in sorted(self._lines.items())}
