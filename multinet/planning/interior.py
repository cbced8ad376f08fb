"""Sizes for a long horizon on hubs, from an interior point.

A size is in a row of every step, so each pivot of the simplex method reaches the whole year. An
interior-point method needs only about a hundred iterations, and its duals prove the bound. With
the sizes fixed, the simplex method then makes a schedule of that point.
"""

from multinet.optimize.nlp.exact import solve_exact
from multinet.optimize.routes import Finding
from multinet.optimize.search import BOUND_STALLED, credible_bound
from multinet.planning.system import DesignSystem
from multinet.problem.relaxed import relaxed_matrices
from multinet.problem.replay import replay
from multinet.solvers.run import Run
from multinet.solvers.simplex import Simplex

# So close that a size which should be 0 can be told from one that is small.
SETTINGS = {"max_iter": 250, "eps_duality_gap_rel": 1e-9, "eps_duality_gap_abs": 1e-6}
# A shorter horizon takes the simplex method no time.
LEAST_STEPS = 24 * 14


def from_interior_point(system: DesignSystem, method: str, run: Run) -> Finding | None:
    """None if the case does not suit the method, or that fails."""
    is_continuous = not any(each.fixed_cost or each.unit_size for each in system.investments)
    is_long = system.site.horizon.steps >= LEAST_STEPS
    if system.site.networks or not (system.investments and is_continuous and is_long):
        return None
    model = relaxed_matrices(system, detailed=False)
    if model.is_contradictory:
        return None
    if not (solution := Simplex(model.program, run).by_interior_point(SETTINGS)).found:
        return None
    values = model.values(solution.x)
    # Of the decisions alone, so that each store's mode follows from its flow.
    start = replay(system, values).decisions
    if (best := solve_exact(system.with_sizes(system.sizes(values)), start, run)).violations:
        return None
    return Finding(best, credible_bound([solution.bound], best.cost), BOUND_STALLED, method)
