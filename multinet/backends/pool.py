"""Runs independent jobs: in this process, on local workers, or on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Self, TypeVar

from multinet.core.errors import Problem

if TYPE_CHECKING:
    from multinet.backends.cluster import Cluster

Answer = TypeVar("Answer")

# Each worker holds a model and a solver, so memory runs out before the cores of a large machine.
MOST_DEFAULT_WORKERS = 8
MOST_WORKERS = 256


def default_workers() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MOST_DEFAULT_WORKERS)


def pool_problems(workers: object, scheduler: object) -> list[Problem]:
    problems = []
    is_whole = isinstance(workers, Integral) and not isinstance(workers, bool)
    if not is_whole or workers not in range(1, MOST_WORKERS + 1):
        wanted = f"must be a whole number from 1 to {MOST_WORKERS}"
        problems.append(Problem("workers", f"{wanted}, not {workers!r}"))
    if scheduler is not None and not _is_address(scheduler):
        wanted = "must be an address such as tcp://10.0.0.5:8786"
        problems.append(Problem("scheduler", f"{wanted}, not {scheduler!r}"))
    return problems


def _is_address(text: object) -> bool:
    host, _, port = text.rpartition(":") if isinstance(text, str) else ("", "", "")
    return bool(host.rpartition("/")[2].strip()) and port.isdecimal() and 0 < int(port) < 2**16


class Pool:
    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        """Starts nothing until there is work. With a `scheduler`, `workers` has no say."""
        self._workers, self._scheduler = int(workers), scheduler
        self._cluster: Cluster | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        cluster, self._cluster = self._cluster, None
        if cluster is not None:
            cluster.close()

    @property
    def is_remote(self) -> bool:
        """Whether jobs run in other processes, and so must be picklable."""
        return self._scheduler is not None or self._workers > 1

    @property
    def size(self) -> int:
        """How many jobs run at once."""
        return self._workers if self._scheduler is None else self._connected().threads()

    def run(
        self, jobs: Iterable[Callable[[], Answer]], is_stopped: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[int, Answer | Exception]]:
        """Each job's position with its answer or error, as they end.

        A job is taken from `jobs` only when it can start, so it may be made from the clock then.
        Once `is_stopped`, no job starts, and those in other processes are given up.
        Raises `InputError` if the cluster cannot be used.
        """
        if self.is_remote:
            if not is_stopped():
                yield from self._connected().run(jobs, is_stopped)
            return
        for position, job in enumerate(jobs):
            if is_stopped():
                return
            try:
                answer: Answer | Exception = job()
            except Exception as error:
                answer = error
            yield position, answer

    def _connected(self) -> "Cluster":
        if self._cluster is None:
            from multinet.backends.cluster import Cluster

            self._cluster = Cluster(self._workers, self._scheduler)
        return self._cluster
