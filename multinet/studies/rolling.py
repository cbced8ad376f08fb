"""A rolling horizon: each window is scheduled from the state in which the last one left off."""

from collections.abc import Callable
from dataclasses import replace

from multinet.backends.run import Run
from multinet.case.case import Case
from multinet.devices.base import InitialState
from multinet.results.gap import Progress
from multinet.results.result import Result
from multinet.scenarios.cases import mean_case
from multinet.studies.outcome import Request, schedule_whole
from multinet.studies.rolling_result import Piece, joined, stopped_at
from multinet.studies.rolling_state import states_after
from multinet.studies.rolling_windows import Cutter, Window, windows_of

OnProgress = Callable[[Progress], None]


def rolling(
    case: Case, request: Request, run: Run, on_progress: OnProgress = lambda _: None
) -> Result:
    """One result for the whole horizon of a case without scenarios."""
    assert request.window_h is not None
    windows = windows_of(case, request.window_h, request.look_ahead_h)
    if len(windows) == 1:
        return schedule_whole(case, request, run, on_progress)
    cutter, steps_to_solve = Cutter(mean_case(case)), sum(len(each.steps) for each in windows)
    states: dict[str, InitialState] = {}
    pieces: list[Piece] = []
    left_t = case.co2.cap_t
    for number, window in enumerate(windows, start=1):
        title = f"window {number} of {len(windows)}"
        run.log("multinet", f"== {title}")
        for cap_t in _caps_t(left_t, window, case.time.steps):
            part = cutter.case_of(window, states, cap_t)
            own = run.share(len(window.steps) / steps_to_solve)
            result = schedule_whole(part, request, own, _titled(title, on_progress))
            if result.summary.status != "infeasible":
                break
        if not result.summary.verified:
            return stopped_at(case, window, result)
        piece, decisions = Piece.of(window, result)
        pieces.append(piece)
        states |= states_after(part, decisions, window.kept)
        steps_to_solve -= len(window.steps)
        left_t = None if left_t is None else max(0.0, left_t - piece.co2_t)
    return joined(case, pieces)


def _titled(title: str, on_progress: OnProgress) -> OnProgress:
    return lambda progress: on_progress(replace(progress, stage=f"{title}: {progress.stage}"))


def _caps_t(left_t: float | None, window: Window, steps: int) -> list[float | None]:
    """A window's even share of the CO₂ that is left, then twice that, and so on up to all of it."""
    if not left_t:
        return [left_t]
    shares = [len(window.steps) / (steps - window.steps.start)]
    while shares[-1] < 1:
        shares.append(min(1.0, 2 * shares[-1]))
    return [left_t * share for share in shares]
