"""Scenarios against one forecast, on two workers: `python -m validation.uncertainty_benchmark`."""

import statistics
import sys

import multinet
from validation.performance.timing import scheduled

# Each example's gap, and the most times as long as `medc` that it may take.
GOALS = {"medc-hybrid": (0.002, 7), "medc-two-stage": (0.005, 15)}
MOST_MB = 4000
# Of the time for each scenario, from ten of them to more.
MOST_GROWTH = 1.2
SEEDS, HARMONY_WITHIN = range(1, 11), 0.01


def against_the_forecast(counts: tuple[int, ...]) -> int:
    print(
        "| Case | Scenarios | Status | Cost | Gap | Wall s | × `medc` | MB |\n" + "|---" * 8 + "|"
    )
    yardstick, misses, seconds = scheduled("medc")[0], 0, {}
    print(f"| `medc` | 1 | | | | {yardstick.wall_s:.0f} | 1 | {yardstick.peak_mb:.0f} |")
    for name, count in [*((name, 10) for name in GOALS), *(("medc-two-stage", n) for n in counts)]:
        gap, most_ratio = GOALS[name]
        options = f"--gap={gap}", "--workers=2", f"--set=uncertainty.reduction.keep={count}"
        used, summary = scheduled(name, *options)
        ratio, seconds[name, count] = used.wall_s / yardstick.wall_s, used.wall_s
        figures = f"{summary['status']} | {summary['objective']:,.2f} | {summary['gap']:.3%}"
        usage = f"{used.wall_s:.0f} | {ratio:.1f} | {used.peak_mb:.0f}"
        print(f"| `{name}` | {count} | {figures} | {usage} |", flush=True)
        growth = used.wall_s / seconds[name, 10] / (count / 10)
        is_in_time = ratio <= most_ratio if count == 10 else growth <= MOST_GROWTH
        misses += not (summary["status"] == "optimal" and is_in_time and used.peak_mb < MOST_MB)
    return misses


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
    chosen = sys.argv[1:] or ["scenarios", "growth", "harmony"]
    misses = against_the_forecast((100,) * ("growth" in chosen)) if "scenarios" in chosen else 0
    sys.exit(misses + (harmony_against_exact() if "harmony" in chosen else 0))
