"""The ways to run Ipopt and Bonmin. Each runs in the worker, in a folder with the NL file.

The solvers read their options from ipopt.opt and bonmin.opt in that folder.
"""

import os
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from multinet.backends.choice import SolverFailure
from multinet.backends.worker import describe_exit

NL_FILE = "model.nl"
_CASADI_OPTIONS = {
    "expand": True,
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "inputs_check": False,
}


class Point(NamedTuple):
    x: list[float]
    """In the NL file's order; empty if the solver has none."""
    is_optimum: bool
    """By the solver's own word."""
    version: str
    duals: list[float]
    """The objective's change for each unit by which a constraint's bound rises."""


def _read_problem() -> tuple[Any, dict[str, Any]]:
    import casadi

    problem = casadi.NlpBuilder()
    problem.import_nl(NL_FILE)
    x, g = casadi.vertcat(*problem.x), casadi.vertcat(*problem.g)
    return problem, {"x": x, "f": problem.f, "g": g}


def with_casadi(solver_name: str, discrete: list[bool], linear_solver: str | None) -> Point:
    import casadi

    problem, functions = _read_problem()
    options: dict[str, Any] = dict(_CASADI_OPTIONS)
    if any(discrete):  # Bonmin would otherwise take every variable as continuous.
        options["discrete"] = discrete
    if linear_solver:  # CasADi's own default would override the file.
        options[solver_name] = {"linear_solver": linear_solver}
    solver = casadi.nlpsol("exact", solver_name, functions, options)
    answer = solver(
        x0=problem.x_init, lbx=problem.x_lb, ubx=problem.x_ub, lbg=problem.g_lb, ubg=problem.g_ub
    )
    # Bonmin's cost is this large when it has no solution, and its x then means nothing.
    x = answer["x"].elements() if float(answer["f"]) < 1e40 else []
    return Point(
        x, solver.stats()["success"], f"casadi {casadi.__version__}", (-answer["lam_g"]).elements()
    )


def with_cyipopt() -> Point:
    """CasADi only gives the derivatives: Pyomo's need a library that pip does not bring."""
    import casadi
    import cyipopt

    problem, functions = _read_problem()
    x = casadi.SX.sym("x", len(problem.x))
    f, g = casadi.Function("model", [functions["x"]], [functions["f"], functions["g"]])(x)
    weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", g.numel())
    jacobian = casadi.jacobian(g, x)
    hessian = casadi.tril(casadi.hessian(weight * f + casadi.dot(multipliers, g), x)[0])

    def entries(of: Any, *inputs: Any) -> Any:
        function = casadi.Function("entries", list(inputs), [of.nz[:]])
        return lambda *values: function(*values).full().ravel()

    cost = entries(casadi.densify(f), x)
    callbacks = SimpleNamespace(
        objective=lambda at: cost(at)[0],
        gradient=entries(casadi.densify(casadi.gradient(f, x)), x),
        constraints=entries(casadi.densify(g), x),
        jacobian=entries(jacobian, x),
        jacobianstructure=jacobian.sparsity().get_triplet,
        hessian=entries(hessian, x, multipliers, weight),
        hessianstructure=hessian.sparsity().get_triplet,
    )
    bounds = problem.x_lb, problem.x_ub, problem.g_lb, problem.g_ub
    found, info = cyipopt.Problem(x.numel(), g.numel(), callbacks, *bounds).solve(problem.x_init)
    return Point(
        found.tolist(),
        info["status"] in (0, 1),
        f"cyipopt {cyipopt.__version__}",
        (-info["mult_g"]).tolist(),
    )


def with_program(program: Path) -> Point:
    """A program that speaks AMPL's protocol."""
    from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

    environment = dict(os.environ)
    if any(program.parent.glob("lib*")):  # IDAES keeps its libraries beside its programs.
        for variable in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
            folders = filter(None, (environment.get(variable), str(program.parent)))
            environment[variable] = os.pathsep.join(folders)
    if status := subprocess.run([program, NL_FILE, "-AMPL"], env=environment).returncode:
        raise SolverFailure(f"{'crashed' if status < 0 else 'failed'} ({describe_exit(status)})")
    if not (path := Path(NL_FILE).with_suffix(".sol")).exists():
        raise SolverFailure("failed (it wrote no solution file)")
    with path.open() as file:
        solution = parse_asl_sol_file(file)
    banner = subprocess.run([program, "-v"], env=environment, capture_output=True, text=True).stdout
    version = re.search(r"\d+(\.\d+)+", banner)
    # AMPL's codes below 200 mean solved.
    return Point(
        solution.primals,
        solution.solve_code < 200,
        version[0] if version else "unknown",
        solution.duals,
    )
