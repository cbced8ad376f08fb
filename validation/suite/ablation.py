"""Switches each part of the solver off in turn, on those of a sample of cases that reach it.

Only the small cases have a time limit. The others end where they would on any machine.
"""

import argparse
import gc
import itertools
import json
import pkgutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import multinet
from multinet.optimize import minlp
from multinet.optimize.bounds.outer_approximation import OuterApproximation, Tolerance
from multinet.optimize.bounds.relaxation import Relaxation
from multinet.problem.terms import Box
from multinet.solvers.linear import LinearProgram
from multinet.solvers.simplex import Simplex
from validation.performance.cases import quarter_hours
from validation.performance.timing import ONE_THREAD, capped
from validation.random_cases import KINDS, MESHED_KINDS, random_case
from validation.suite import cases

# A run without a part is killed at so many times the whole solver's time, and this much more.
MOST_RATIO, SPARE_S = 2.0, 10.0
MOST_S, MOST_MB = 150, 8_000
SMALL_SEEDS, SMALL_LIMIT_S = 6, 3.0
OF_THE_SUITE = (
    *("medc", "meshed-town", "town-20-winter-24-201", "town-20-summer-24-205"),
    *("town-100-summer-24-227", "heat-ring-261", "gaslib-40", "simbench-lv-rural1"),
    *("simbench-mv-rural", "case30_ieee", "rts-gmlc"),
)


def _alone(build: Callable[..., multinet.Case], *arguments: str) -> list[multinet.Case]:
    return [build(*arguments)]


def _small_cases() -> list[multinet.Case]:
    """Those that are compared with SCIP."""
    seeded = itertools.product((*KINDS, *MESHED_KINDS), range(SMALL_SEEDS))
    return [multinet.Case(**random_case(k, s) | {"name": f"{k}-{s}"}) for k, s in seeded]


SAMPLE: dict[str, Callable[[], list[multinet.Case]]] = {
    **{name: partial(_alone, cases.case, name) for name in OF_THE_SUITE},
    "medc-96": partial(_alone, quarter_hours),
    "ev-feeder": partial(_alone, multinet.load, "ev-feeder"),
    "small": _small_cases,
}


class Part(NamedTuple):
    function: str
    """That does its work."""
    stand_in: Callable[..., Any]


def _gives(answer: object) -> Callable[..., Any]:
    return lambda *_, **__: answer


def _cold(
    old: OuterApproximation, program: LinearProgram, box: Box, tolerance: Tolerance
) -> OuterApproximation:
    return OuterApproximation(
        Simplex(program, old.simplex._run), old._terms, box, old.useful_cuts, tolerance
    )


_RELAXATION = "optimize.bounds.relaxation.Relaxation"
PARTS = {
    "benders": Part(
        "optimize.bounds.benders.Benders",
        lambda model, _, box, run: Relaxation(model.program, model.terms, box, run),
    ),
    "obbt": Part(f"{_RELAXATION}.obbt", lambda self, *_: self.narrow_to(self.box)),
    "warm-narrowing": Part("optimize.bounds.outer_approximation.OuterApproximation.within", _cold),
    "own-tree": Part(
        "optimize.bounds.rounding.Rounder.search",
        lambda _, root, best, *__: replace(best, bound=root.bound),
    ),
    "simulated-start": Part("optimize.heuristics.incumbent.simulated_start", _gives(None)),
    "other-flow-patterns": Part("networks.heat.flow_patterns.neighbours", _gives(())),
    "polishing": Part("optimize.heuristics.incumbent.Incumbent.polish", _gives(None)),
    "recommitting": Part("optimize.search.recommitted", _gives(None)),
    "interior-points": Part("solvers.simplex.interior_point", _gives(None)),
    "first-basis": Part("solvers.first_basis.by_steps", _gives(None)),
}
STAGES = {stage.__name__.replace("_", "-"): stage for stage in minlp.STAGES[1:]}


def switches(without: str, reached: set[str]) -> list[Any]:
    """Patches that leave one part out, and note which of the others do any work."""

    def stage(name: str, search: Any) -> None:
        before = search.run.work.done
        try:
            if name != without:
                STAGES[name](search)
        finally:
            reached.update([name] * (search.run.work.done > before))

    def noted(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **named: Any) -> Any:
            reached.add(name)
            return function(*arguments, **named)

        return call

    stages = minlp.STAGES[0], *(partial(stage, name) for name in STAGES)
    patches: list[Any] = [mock.patch.object(minlp, "STAGES", stages)]
    for name, (function, stand_in) in PARTS.items():
        own = pkgutil.resolve_name(path := f"multinet.{function}")
        patches.append(mock.patch(path, stand_in if name == without else noted(name, own)))
    return patches


def solve(folder: str, without: str) -> None:
    """In the process that is measured."""
    gc.set_threshold(50_000)  # As the command does.
    reached, summaries = set[str](), []
    for patch in switches(without, reached):
        patch.start()
    paths = sorted(Path(folder).iterdir())
    limit_s = SMALL_LIMIT_S if paths[1:] else None
    for case in map(multinet.load, paths):
        is_small = cases.node_count(case) * case.time.steps <= 24 * cases.MOST_SMALL_NODES
        target = cases.SMALL_GAP if is_small else cases.LARGE_GAP
        summaries.append(multinet.schedule(case, gap=target, time_limit=limit_s).summary)
    found = [each for each in summaries if each.verified]
    cost = sum(each.objective or 0.0 for each in found)
    gap = max((each.gap or 0.0 for each in found), default=0.0)
    text = f"{cost:,.2f}, gap {gap:.3%}" if found else "No schedule"
    if summaries[1:]:
        text += f" at most, {dict(Counter(each.status for each in summaries))}"
    print(json.dumps([text, sorted(reached)]))


class Measured(NamedTuple):
    text: str
    wall_s: float
    reached: list[str]


def measured(path: Path, without: str = "", most_s: float = MOST_S) -> Measured:
    call = f"from {__spec__.name} import solve; solve({str(path)!r}, {without!r})"
    ended = capped(
        sys.executable, "-c", call, environment=ONE_THREAD, most_s=most_s, most_mb=MOST_MB
    )
    if ended.status:
        text = f"Over the {ended.cap} cap" if ended.cap else ended.errors.strip().split("\n")[-1]
        return Measured(f"{text}, at {ended.used.wall_s:.0f} s", ended.used.wall_s, [])
    text, reached = json.loads(ended.last_line)
    return Measured(f"{text}, {ended.used.wall_s:.1f} s", ended.used.wall_s, reached)


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.suite.ablation", description=__doc__)
    parser.add_argument("--part", choices=[*STAGES, *PARTS], action="append", help="repeatable")
    parser.add_argument("--case", choices=SAMPLE, action="append", help="repeatable")
    parser.add_argument("--at-once", type=int, default=1, help="so many cases side by side")
    options = parser.parse_args()

    def rows(name: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for case in SAMPLE[name]():
                cases.write(case, path := Path(folder))
            whole = measured(path)
            print(f"| {name} | nothing | {whole.text} |", flush=True)
            for part in sorted(set(whole.reached) & set(options.part or whole.reached)):
                without = measured(path, part, MOST_RATIO * whole.wall_s + SPARE_S)
                print(f"| {name} | {part} | {without.text} |", flush=True)

    print("| Case | Without | Cost, gap and time |\n|---|---|---|")
    with ThreadPoolExecutor(options.at_once) as threads:
        list(threads.map(rows, options.case or SAMPLE))


if __name__ == "__main__":
    main()
