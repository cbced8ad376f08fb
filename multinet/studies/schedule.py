"""The job `schedule`: search, check the tables that will be stored, and sum up."""

import math
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

from multinet.backends.pool import Pool, pool_problems
from multinet.backends.run import Run
from multinet.case.case import Case, load
from multinet.case.system import System
from multinet.core.errors import InputError, Problem, suggestion
from multinet.core.schema import read_number
from multinet.methods.routes import METHODS, Route, find
from multinet.results.result import Result
from multinet.results.summary import Progress, Target
from multinet.scenarios.drawing import drawn, fresh_scenarios
from multinet.studies.combining import with_draws
from multinet.studies.model_file import model_file_problems, write_model_file
from multinet.studies.outcome import Request, result_of
from multinet.studies.solvers import choose_solvers, solver_problems
from multinet.studies.stochastic import Assessment, is_worth_workers, schedule_scenarios
from multinet.studies.without_networks import as_hubs, tried_in_networks
from multinet.uncertainty.team import Team


class Interrupted(KeyboardInterrupt):
    """Still a Ctrl-C, so that it ends a caller's loop; but what was found is not lost."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def schedule(
    case: Case | str | os.PathLike[str],
    *,
    method: str = "minlp",
    gap: float = 0.001,
    gap_abs: float = 0.0,
    time_limit: float | None = None,
    networks: bool = True,
    fallback: bool = True,
    nlp_solver: str = "casadi",
    milp_solver: str = "highs",
    solver_options: str | os.PathLike[str] | None = None,
    write_model: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    worth: bool = False,
    trial: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The cheapest schedule that the networks can carry.

    It stops at a gap of `gap` (a fraction) or `gap_abs` (money), or after `time_limit` seconds.
    Without `networks` it plans on lossless hubs, and notes how that plan fares in the networks.
    With `fallback`, the method `milp` takes over from a nonlinear solver that gives no schedule.
    `solver_options` is a folder of option files, such as ipopt.opt.
    `write_model` is a file that ends in .lp, .mps or .nl.
    Scenarios are solved by so many `workers`, or on the Dask cluster of a `scheduler`.
    `worth` values the stochastic solution and perfect information, and `trial` tries the first
    stage on so many fresh scenarios.
    `progress` is called at each stage with `stage`, `seconds`, `objective`, `bound` and `gap`.
    A case without a schedule is a result too: see `result.summary.status`.
    After Ctrl-C, the KeyboardInterrupt has the best so far as its `result`.
    """
    problems = _option_problems(method, gap=gap, gap_abs=gap_abs, time_limit=time_limit or 0.0)
    problems += solver_problems(method, nlp_solver, milp_solver) + pool_problems(workers, scheduler)
    problems += [] if write_model is None else model_file_problems(Path(write_model))
    if problems:
        raise InputError(problems)
    choice = choose_solvers(nlp_solver, milp_solver, solver_options)
    whole_case = case if isinstance(case, Case) else load(case)
    declared = whole_case if networks else as_hubs(whole_case)
    made = drawn(declared)
    case = made.case
    if problems := _scenario_problems(case, worth, trial, write_model is not None):
        raise InputError(problems)
    asked = Assessment(worth, fresh_scenarios(declared, trial) if trial else ())
    request = Request(Target(float(gap), float(gap_abs)), Route(method, fallback))
    on_progress = progress or (lambda _: None)
    with (
        tempfile.TemporaryDirectory(prefix="multinet-", ignore_cleanup_errors=True) as folder,
        Pool(workers if is_worth_workers(case, asked) else 1, scheduler) as pool,
    ):
        run = Run(Path(folder), math.inf if time_limit is None else float(time_limit), choice)
        with _interrupt_ends(run):
            if case.uncertainty.scenarios:
                result = schedule_scenarios(case, request, asked, Team(pool, run, on_progress))
            else:
                system = System(case)
                on_end = partial(write_model_file, path=Path(write_model)) if write_model else None
                finding = find(
                    system,
                    request.target,
                    request.route,
                    run,
                    on_progress=on_progress,
                    on_end=on_end,
                )
                result = result_of(system, finding, request, run)
        whole = {"solvers": run.solvers, "seconds": round(run.elapsed_s, 3)}
        result = replace(with_draws(result, made, **whole), logs=run.logs())
    if whole_case.networks() and not networks:
        result = tried_in_networks(result, whole_case)
    if run.interrupt.is_set():
        raise Interrupted(result)
    return result


@contextmanager
def _interrupt_ends(run: Run) -> Iterator[None]:
    """The first Ctrl-C ends the run's time, and a second one the run itself."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def end_time(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run.interrupt.set()

    signal.signal(signal.SIGINT, end_time)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _option_problems(method: str, **amounts: float) -> list[Problem]:
    problems = [
        Problem(name, f"must be a number of at least 0, not {value!r}")
        for name, value in amounts.items()
        if (number := read_number(value)) is None or not 0 <= number < math.inf
    ]
    if method not in METHODS:
        problems.append(Problem("method", f"'{method}' is not available{suggestion('', METHODS)}"))
    return problems


def _scenario_problems(case: Case, worth: bool, trial: object, writes_model: bool) -> list[Problem]:
    problems, has_scenarios = [], bool(case.uncertainty.scenarios)
    if isinstance(trial, bool) or not isinstance(trial, Integral) or int(trial) < 0:
        problems.append(Problem("trial", f"must be a number of scenarios, not {trial!r}"))
    if worth and not (has_scenarios and case.uncertainty.first_stage):
        message = "needs scenarios and an `uncertainty.first_stage` that they share"
        problems.append(Problem("worth", f"{message}; without those both values are 0"))
    if writes_model and has_scenarios:
        message = (
            "writes the model of one scenario; remove the others with `--set uncertainty=null`"
        )
        problems.append(Problem("write_model", message))
    return problems
