"""Runs independent jobs: in this process, on local workers, or on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import Self, TypeVar

Answer = TypeVar("Answer")


class Pool:
    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        """Starts nothing until there is work."""
        self._workers, self._scheduler = workers, scheduler

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    @property
    def is_remote(self) -> bool:
        """Whether jobs run in other processes, and so must be picklable."""
        return False

    @property
    def size(self) -> int:
        """How many jobs run at once."""
        return 1

    def run(
        self, jobs: Iterable[Callable[[], Answer]], is_stopped: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[int, Answer | Exception]]:
        """Each job's position with its answer or error, as they end.

        A job is taken from `jobs` only when it can start, so it may be made from the clock then.
        Once `is_stopped`, no job starts, and those in other processes are given up.
        """
        for position, job in enumerate(jobs):
            if is_stopped():
                return
            try:
                answer: Answer | Exception = job()
            except Exception as error:
                answer = error
            yield position, answer
