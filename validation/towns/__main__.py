"""Schedules ten towns in each season with default options: `python -m validation.towns`."""

import argparse
import sys

import multinet
from multinet.results.gap import Progress
from validation.towns.generator import SEASONS, town

SEEDS = range(111, 121)


def size_of(seed: int) -> int:
    """Ten seeds in a row span 20 to 40."""
    return 20 + round(20 / 9 * ((seed - 1) % 10))


def is_scheduled(seed: int, season: str) -> bool:
    stages: list[Progress] = []
    case = multinet.Case(**town(seed, size_of(seed), season))
    result = multinet.schedule(case, progress=stages.append)
    summary = result.summary
    first_s = next((f"{each.seconds:.0f}" for each in stages if each.objective is not None), "")
    cost = "" if summary.objective is None else f"{summary.objective:,.2f}"
    gap = "" if summary.gap is None else f"{100 * summary.gap:.2f} %"
    cells = case.name, summary.status, summary.method, cost, gap, first_s, f"{summary.seconds:.0f}"
    print(f"| {' | '.join(cells)} |", flush=True)
    return bool(multinet.verify(result))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=SEEDS)
    seeds = parser.parse_args().seeds
    print(
        "| Town | Status | Method | Cost | Gap | First schedule, s | End, s |\n" + "|---" * 7 + "|"
    )
    return sum(not is_scheduled(seed, season) for seed in seeds for season in SEASONS)


if __name__ == "__main__":
    sys.exit(main())
