"""Gives a job for each scenario to the workers, with a share of the time, and keeps their logs."""

import math
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from multinet.backends.choice import Choice
from multinet.backends.pool import Pool
from multinet.backends.run import Run
from multinet.results.gap import Progress

Answer = TypeVar("Answer")
Job = Callable[[Run], Answer]


class Stopped(Exception):
    """The run was interrupted, or its time ended, before every job had answered."""


@dataclass(frozen=True)
class _Reply(Generic[Answer]):
    answer: Answer
    logs: dict[str, str]
    solvers: dict[str, str]


def _in_own_run(
    job: Job[Answer], time_limit_s: float, choice: Choice, interrupt: threading.Event | None
) -> _Reply[Answer]:
    with tempfile.TemporaryDirectory(prefix="multinet-", ignore_cleanup_errors=True) as folder:
        run = Run(Path(folder), time_limit_s, choice, interrupt=interrupt or threading.Event())
        return _Reply(job(run), run.logs(), run.solvers)


@dataclass
class Team:
    """A job gets all that it needs and keeps nothing, so its answer is the same on any worker."""

    pool: Pool
    run: Run
    on_progress: Callable[[Progress], None]
    standing: Callable[[], tuple[float, float]] = field(default=lambda: (math.inf, -math.inf))
    """The best cost and bound so far."""

    def report(self, stage: str, done: float | None = None) -> None:
        progress = Progress(stage, self.run.elapsed_s, *self.standing(), done)
        self.run.log("multinet", str(progress))
        self.on_progress(progress)

    def each(
        self,
        stage: str,
        jobs: Sequence[tuple[str, Job[Answer]]],
        run: Run | None = None,
        *,
        must_end: bool = False,
    ) -> list[Answer]:
        """The answers to jobs, each given with its scenario's name, in the time of `run`.

        Raises `Stopped`, unless they `must_end`: then they are run even with no time left.
        """
        run, pool = run or self.run, self.pool

        def timed() -> Iterator[Callable[[], _Reply[Answer]]]:
            for position, (_, job) in enumerate(jobs):
                turns = math.ceil((len(jobs) - position) / pool.size)
                interrupt = None if pool.is_remote else run.interrupt
                yield partial(_in_own_run, job, run.remaining_s / turns, run.choice, interrupt)

        def is_stopped() -> bool:
            # A job that is running ends by its own clock, and its answer is still wanted.
            return not must_end and run.interrupt.is_set()

        if not jobs:
            return []
        if not must_end and not run.remaining_s:
            raise Stopped
        replies: dict[int, _Reply[Answer]] = {}
        told_s = run.elapsed_s
        self.report(f"{stage}: 0 of {len(jobs)} scenarios", 0.0)
        for position, reply in pool.run(timed(), is_stopped):
            if isinstance(reply, Exception):
                raise reply
            replies[position] = reply
            if run.elapsed_s > told_s + 1:
                told_s = run.elapsed_s
                self.report(
                    f"{stage}: {len(replies)} of {len(jobs)} scenarios", len(replies) / len(jobs)
                )
        for position, reply in sorted(replies.items(), key=lambda item: item[0]):
            run.solvers.update(reply.solvers)
            for file, text in reply.logs.items():
                run.log(Path(file).stem, f"== scenario {jobs[position][0]}, {stage}\n{text}")
        if len(replies) < len(jobs):
            raise Stopped
        return [replies[position].answer for position in range(len(jobs))]
