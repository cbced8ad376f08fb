"""A rolling horizon: each window is scheduled from the state in which the last one left off."""

import time
from collections.abc import Callable

from multinet.case.case import Case
from multinet.core.errors import InputError, Problem
from multinet.devices.base import InitialState
from multinet.results.result import Result
from multinet.scenarios.cases import mean_case
from multinet.studies.rolling_result import Piece, joined, stopped_at
from multinet.studies.rolling_state import states_after
from multinet.studies.rolling_windows import Cutter, Window, window_problems, windows_of

# Schedules a window's case within this share of the time that is left.
Solve = Callable[[Case, float], Result]


def rolling(case: Case, window_h: float, look_ahead_h: float, solve: Solve) -> Result:
    """One result for the whole horizon of a case without scenarios."""
    started, problems = time.monotonic(), window_problems(case, window_h, look_ahead_h)
    if case.uncertainty.live_scenarios():
        problems.append(Problem("uncertainty.scenarios", "windows take one scenario at a time"))
    if problems:
        raise InputError(problems)
    windows = windows_of(case, window_h, look_ahead_h)
    if len(windows) == 1:
        return solve(case, 1.0)
    cutter, steps_to_solve = Cutter(mean_case(case)), sum(len(each.steps) for each in windows)
    states: dict[str, InitialState] = {}
    pieces: list[Piece] = []
    left_t = case.co2.cap_t
    for window in windows:
        for cap_t in _caps_t(left_t, window, case.time.steps):
            part = cutter.case_of(window, states, cap_t)
            result = solve(part, len(window.steps) / steps_to_solve)
            if result.summary.status != "infeasible":
                break
        if not result.summary.verified:
            return stopped_at(case, pieces, window, result, time.monotonic() - started)
        piece, decisions = Piece.of(window, result)
        pieces.append(piece)
        states |= states_after(part, decisions, window.kept)
        steps_to_solve -= len(window.steps)
        left_t = None if left_t is None else max(0.0, left_t - piece.co2_t)
    return joined(case, pieces, started)


def _caps_t(left_t: float | None, window: Window, steps: int) -> list[float | None]:
    """A window's even share of the CO₂ that is left, then twice that, and so on up to all of it."""
    if not left_t:
        return [left_t]
    shares = [len(window.steps) / (steps - window.steps.start)]
    while shares[-1] < 1:
        shares.append(min(1.0, 2 * shares[-1]))
    return [left_t * share for share in shares]
