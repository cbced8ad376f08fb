"""A rolling run's finished windows, each a result folder, from which the run can be resumed.

As a sweep's run, a window is known by a fingerprint of all that it was made from. That includes
the state in which it starts, but not its time, so a run may go on with a longer time limit.
"""

import logging
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from multinet.case.case import Case
from multinet.core.errors import InputError, counted
from multinet.parallel.build import build
from multinet.results.ownership import require_writable
from multinet.results.tables import rounded
from multinet.solvers.run import Run
from multinet.studies.options import ScheduleOptions
from multinet.studies.result import Result, read_intact
from multinet.studies.rolling.windows import Window
from multinet.studies.versions import fingerprint, software_versions

_NAME = re.compile(r"steps-\d+-\d+-[0-9a-f]+")


def windows_folder(out: Path, on_hubs: bool) -> Path:
    return out.with_name(f"{out.name}{'-hubs' * on_hubs}.windows")


def discard_windows(folder: Path) -> None:
    """Leaves whatever the user has put there."""
    for window in folder.glob("*"):
        with suppress(InputError, OSError):
            if _NAME.fullmatch(window.name):
                require_writable(window)
                shutil.rmtree(window)
    with suppress(OSError):
        folder.rmdir()


def as_stored(result: Result) -> Result:
    """With the digits that a folder keeps, so that a resumed run goes on from the same state."""
    tables = {
        name: table.assign(
            **{c: rounded(v.to_numpy()) for c, v in table.items() if v.dtype == float}
        )
        for name, table in result.tables.items()
    }
    return replace(result, tables=tables)


class KeptWindows:
    """Without a folder it keeps and finds nothing."""

    def __init__(self, options: ScheduleOptions, run: Run) -> None:
        self._folder = None if options.keep_windows is None else Path(options.keep_windows)
        self._options, self._run = options, run
        self._has_failed = False

    def _places(self, window: Window, parts: Sequence[Case]) -> list[Path]:
        """One for each of the scenarios that are solved together."""
        assert self._folder is not None
        given = {"multinet": build(), "options": repr((self._options.search, self._run.choice))}
        marks = [fingerprint(part, software_versions() | given) for part in parts]
        if parts[1:]:
            marks = [fingerprint(p, {"with": marks, "at": at}) for at, p in enumerate(parts)]
        steps = window.steps
        return [self._folder / f"steps-{steps.start + 1}-{steps.stop}-{mark}" for mark in marks]

    def find(self, window: Window, parts: Sequence[Case]) -> list[Result] | None:
        """The schedules of these cases of one window, unless their files were changed since."""
        if not self._folder:
            return None
        stored = [each for each in map(read_intact, self._places(window, parts)) if each]
        if len(stored) < len(parts) or not all(each.summary.verified for each in stored):
            return None
        self._run.solvers.update(stored[0].summary.solvers)
        self._run.log("multinet", "finished by an earlier run")
        return [replace(result, case=part) for result, part in zip(stored, parts, strict=True)]

    def add(self, window: Window, results: Sequence[Result]) -> None:
        """A window that Ctrl-C cut short is not finished."""
        is_cut_short = self._run.interrupt.is_set() and results[0].summary.status != "optimal"
        if not self._folder or self._has_failed or is_cut_short:
            return
        places = self._places(window, [result.case for result in results])
        try:
            for place, result in zip(places, results, strict=True):
                summary = result.summary.model_copy(update={"solvers": dict(self._run.solvers)})
                replace(result, summary=summary).write(place, report=False)
        except InputError as error:
            self._has_failed = True
            message = "The run goes on, but keeps no more windows to resume from: %s"
            logging.getLogger("multinet").warning(message, error.problems[0])

    def notes_on_stopping(self) -> list[str]:
        places = self._folder.glob("*") if self._folder else ()
        # A window has a folder for each scenario, and for each state in which it has started.
        count = len({each.name.rpartition("-")[0] for each in places if _NAME.fullmatch(each.name)})
        kept = f"keeps {counted(count, 'finished window')}; the same command resumes."
        return [f"{self._folder} {kept}"] if count else []
