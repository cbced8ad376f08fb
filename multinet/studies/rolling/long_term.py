"""The long-term plan: one LP of the whole horizon on hubs, which tells each window where to end.

A window cannot see that a store should fill all summer, or that winter needs most of a CO₂ cap.
The plan only guides: none of it is reported, and it proves nothing.
"""

import numpy as np

from multinet.case.case import Case
from multinet.case.overrides.paths import path_of
from multinet.case.scenarios import mean_case
from multinet.core.arrays import Numbers
from multinet.devices.level import ENERGY, Store
from multinet.devices.load import Load
from multinet.modeling.ledger import Ledger
from multinet.modeling.scope import DEVICE
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.replay import replay
from multinet.problem.system import System
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex
from multinet.studies.rolling.windows import Past, Targets, Window
from multinet.studies.without_networks import as_hubs

# Of each total, what is spread evenly, since networks lose energy where hubs lose none.
EVEN_PART = 0.05


def long_term_plan(case: Case, windows: list[Window], run: Run) -> tuple[Targets, list[Past]]:
    """Also gives the state in which it has each window start. Without a plan, they start alike."""
    stores = [each.name for each in case.live_devices() if isinstance(each, Store)]
    budgets, pasts = case.budgets(), [Past() for _ in windows]
    if not (stores or budgets or case.co2.cap_t):
        return Targets(), pasts
    system = System(_without_shifts(as_hubs(mean_case(case))))
    model = relaxed_matrices(system, detailed=False)
    if model.is_contradictory or not (solution := Simplex(model.program, run).solve()).found:
        run.log("multinet", "there is no long-term plan on hubs, so windows get even shares")
        return Targets(), pasts
    values = model.values(solution.x)
    ledger, steps = replay(system, values).ledger, case.time.steps
    pasts[1:] = [Past().after(ledger, window.steps.start) for window in windows[1:]]
    targets = Targets(
        {name: values[key] for name in stores if (key := (DEVICE, name, ENERGY)) in values},
        _weights(sum(ledger.co2_t.values(), np.zeros(steps))),
        {
            (each.table, each.name): _weights(_use(ledger, (each.table, each.name), steps))
            for each in budgets
        },
    )
    return targets, pasts


def _without_shifts(case: Case) -> Case:
    """Shifts even out within a window, and would be most of the LP."""
    loads = (each for each in case.live_devices() if isinstance(each, Load) and each.shift_fraction)
    fields = "shift_fraction", "initial_shift_mwh"
    return case.with_changes(
        {path_of("devices", each.name, f): 0 for each in loads for f in fields}
    )


def _use(ledger: Ledger, budget: tuple[str, str], steps: int) -> Numbers:
    """By step. A period's last step counts as nothing, since the total then returns to 0."""
    rules = (rule for key, rule in ledger.carried.items() if key[:2] == budget)
    used = np.array(list(map(next(rules, lambda _: 0.0), range(1, steps + 1))))
    return np.where(used == 0, 0.0, np.diff(used, prepend=used[0]))


def _weights(amounts: Numbers) -> Numbers:
    return np.abs(amounts) + (EVEN_PART * np.abs(amounts).mean() or 1.0)
