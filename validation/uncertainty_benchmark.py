"""More scenarios, and harmony search: `python -m validation.uncertainty_benchmark`."""

import statistics
import sys

import multinet
from validation.performance.timing import scheduled

# Of the time for each scenario, from ten of them to more.
MOST_GROWTH = 1.2
SEEDS, HARMONY_WITHIN = range(1, 11), 0.01


def growth() -> int:
    print("| Scenarios | Status | Cost | Gap | Wall s | MB |\n" + "|---" * 6 + "|")
    seconds_each, misses = [], 0
    for count in (10, 100):
        options = "--gap=0.005", "--workers=2", f"--set=uncertainty.reduction.keep={count}"
        used, summary = scheduled("medc-two-stage", *options)
        figures = f"{summary['status']} | {summary['objective']:,.2f} | {summary['gap']:.3%}"
        print(f"| {count} | {figures} | {used.wall_s:.0f} | {used.peak_mb:.0f} |", flush=True)
        seconds_each.append(used.wall_s / count)
        misses += summary["status"] != "optimal"
    return misses + (seconds_each[1] > MOST_GROWTH * seconds_each[0])


def harmony_against_exact() -> int:
    exact = multinet.schedule("two-settlement", gap=1e-6).summary
    assert exact.objective is not None
    print("\n| Method | Above the optimum: best, median, worst | Median s |\n|---|---|---|")
    print(f"| `minlp` | {exact.objective:,.2f} {exact.currency} | {exact.seconds:.1f} |")
    worst = 0.0
    for label, settings in (("its first memory alone", {"improvisations": 0}), ("`harmony`", {})):
        runs = [
            multinet.schedule(
                "two-settlement", method="harmony", harmony={"seed": seed, **settings}
            )
            for seed in SEEDS
        ]
        excess = [(run.summary.objective or float("inf")) / exact.objective - 1 for run in runs]
        spread = ", ".join(f"{pick(excess):.3%}" for pick in (min, statistics.median, max))
        seconds = statistics.median(run.summary.seconds for run in runs)
        print(f"| {label} | {spread} | {seconds:.1f} |", flush=True)
        worst = max(excess)
    return worst > HARMONY_WITHIN


if __name__ == "__main__":
    works = {"growth": growth, "harmony": harmony_against_exact}
    sys.exit(sum(works[name]() for name in sys.argv[1:] or works))
