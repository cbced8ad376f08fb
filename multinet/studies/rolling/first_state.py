"""How the pipes stand before scenarios that are scheduled in windows."""

from multinet.case.case import Case
from multinet.case.scenarios import mean_case
from multinet.solvers.run import Run
from multinet.studies.options import ScheduleOptions
from multinet.studies.result import Result
from multinet.studies.rolling.rolling import OnProgress, Roller, one_case
from multinet.studies.rolling.windows import Window

FILLED = (
    "All scenarios start with the gas or water in the pipes that a cyclic plan of the expected "
    "case's first window has. The result's case states it."
)


def is_cyclic(case: Case) -> bool:
    """Whether a schedule chooses what its gas or heat pipes hold at first."""
    gas, heat = case.gas, case.heat
    pipes = heat.live(heat.pipes) if heat and heat.transport_delay else []
    has_open_water = any(pipe.initial_supply_c is None for pipe in pipes)
    return has_open_water or bool(gas and gas.linepack and not gas.stocked_nodes())


def with_pipes_filled(
    case: Case, windows: list[Window], options: ScheduleOptions, run: Run, on_progress: OnProgress
) -> Case | Result:
    """Or the result that tells why the expected case's first window has no schedule."""
    options = options.model_copy(update={"keep_windows": None})
    roller = Roller([mean_case(case)], one_case(options, None), options, run)
    share, on_progress = roller.announce(windows, 0, on_progress)
    scheduled = roller.next(windows[0], share / 2, on_progress)
    if not scheduled.is_verified:
        return roller.stopped(windows[0], scheduled.results[0])
    filled = roller.trajectories[0].case
    return case.model_copy(update={name: getattr(filled, name) for name in case.networks()})
