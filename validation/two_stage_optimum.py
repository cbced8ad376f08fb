"""SCIP's global optimum of random cases whose scenarios share a first stage.

Run as a module, it compares many: `python -m validation.two_stage_optimum 10 [KIND ...]`.
"""

import copy
import random
import sys
from collections import Counter
from typing import NamedTuple

from pyscipopt import Model, quicksum

import multinet
from validation.global_optimum import Optimum, Reference, minimised, verdict
from validation.random_cases import KINDS, Data, random_case

FIRST_STAGES = ["commitment"], ["storage"], ["commitment", "storage"], ["market"]
CHANCES, LEVEL = (0.5, 0.3, 0.2), 0.6
# The fields that differ between scenarios, and by what share at most.
SPREADS = {"p_mw": 0.15, "price_per_mwh": 0.8}


class TwoStageCase(NamedTuple):
    fields: Data
    scenarios: list[Data]
    """Each as a whole case, for the reference."""


def random_two_stage(kind: str, seed: int) -> TwoStageCase:
    fields, dice = random_case(kind, seed), random.Random(f"scenarios {kind} {seed}")
    scenarios = [copy.deepcopy(fields) for _ in CHANCES]
    rows: list[Data] = [{"name": f"s{p}", "probability": p, "profiles": {}} for p in CHANCES]
    fields["profiles"] = {}
    for at, device in enumerate(fields["devices"]):
        for field in SPREADS.keys() & device.keys():
            name, forecast = device["name"], device[field]
            device[field], fields["profiles"][name] = name, forecast
            for row, scenario in zip(rows, scenarios, strict=True):
                own = [round(v * (1 + SPREADS[field] * dice.uniform(-1, 1)), 3) for v in forecast]
                row["profiles"][name] = scenario["devices"][at][field] = own
    fields["uncertainty"] = {
        "scenarios": rows,
        "first_stage": dice.choice(FIRST_STAGES),
        "cvar_weight": dice.choice([0, 0, 0.5, 1]),
        "cvar_level": LEVEL,
    }
    return TwoStageCase(fields, scenarios)


def two_stage_optimum(case: TwoStageCase, seconds: float = 20) -> Optimum:
    scip, section = Model(), case.fields["uncertainty"]
    first, *others = models = [Reference(scenario, scip) for scenario in case.scenarios]
    for stage in section["first_stage"]:
        for other in others:
            for ours, theirs in zip(first.decisions[stage], other.decisions[stage], strict=True):
                scip.addCons(ours == theirs)
    threshold, weight, terms = scip.addVar(lb=-1e5, ub=1e5), section["cvar_weight"], []
    for chance, model in zip(CHANCES, models, strict=True):
        excess = scip.addVar(lb=0)
        scip.addCons(excess >= model.cost - threshold)
        terms.append(chance * ((1 - weight) * model.cost + weight * excess / (1 - LEVEL)))
    return minimised(scip, quicksum(terms) + weight * threshold, seconds)


def main(seeds: range, kinds: tuple[str, ...]) -> int:
    verdicts: Counter[tuple[str, str]] = Counter()
    for kind in kinds:
        for seed in seeds:
            case = random_two_stage(kind, seed)
            summary = multinet.schedule(multinet.Case(**case.fields), time_limit=60).summary
            found = verdict(summary, optimum := two_stage_optimum(case))
            verdicts[kind, found] += 1
            if found not in ("optimal", "infeasible"):
                shared = case.fields["uncertainty"]["first_stage"]
                figures = summary.bound, summary.objective, optimum, summary.seconds
                print(kind, seed, shared, found, *figures, flush=True)
    for (kind, found), count in sorted(verdicts.items()):
        print(f"{kind:<13} {count:>4}  {found}")
    return any(found.startswith("wrong") for _, found in verdicts)


if __name__ == "__main__":
    sys.exit(main(range(int(sys.argv[1])), tuple(sys.argv[2:]) or KINDS))
