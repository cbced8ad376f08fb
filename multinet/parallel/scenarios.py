"""Gives a job for each scenario to the workers, with a share of the time, and keeps their logs."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from multinet.core.gap import Progress
from multinet.parallel.jobs import LATE_S, Answer, Job, Reply, gather, in_own_run
from multinet.parallel.pool import Pool
from multinet.solvers.run import Run


class Stopped(Exception):
    """The run was interrupted, or its time ended, before every job had answered."""


@dataclass
class ScenarioRunner:
    """A job is sent all that it needs and keeps no state, so any worker gives the same answer."""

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
        noun: str = "scenario",
    ) -> list[Answer]:
        """Runs the jobs, each given with its name, within the time of `run`.

        Raises `Stopped`, unless they `must_end`: then they are run even with no time left.
        """
        run, pool = run or self.run, self.pool
        whole, reported_s = self.run.with_grace(LATE_S), run.elapsed_s

        def timed() -> Iterator[Callable[[], Reply[Answer]]]:
            for position, (_, job) in enumerate(jobs):
                yield partial(
                    in_own_run,
                    job,
                    time_limit_s=run.remaining_s / math.ceil((len(jobs) - position) / pool.size),
                    grace_share=1 / math.ceil(len(jobs) / pool.size),
                    choice=run.choice,
                    hung=set(run.hung),
                    **({} if pool.is_remote else {"interrupt": run.interrupt}),
                )

        def is_stopped() -> bool:
            # A job that is running ends by its own clock, and its answer is still wanted.
            is_overdue = not run.remaining_s and not whole.remaining_s
            return not must_end and (run.interrupt.is_set() or is_overdue)

        def on_reply(count: int) -> None:
            nonlocal reported_s
            if run.elapsed_s > reported_s + 1:
                reported_s = run.elapsed_s
                self.report(f"{stage}: {count} of {len(jobs)} {noun}s", count / len(jobs))

        if not jobs:
            return []
        if not must_end and not run.remaining_s:
            raise Stopped
        self.report(f"{stage}: 0 of {len(jobs)} {noun}s", 0.0)
        headings = [f"{noun} {name}, {stage}" for name, _ in jobs]
        replies = gather(pool.run(timed(), is_stopped), run, headings, on_reply)
        if len(replies) < len(jobs):
            raise Stopped
        return [reply.answer for reply in replies]
