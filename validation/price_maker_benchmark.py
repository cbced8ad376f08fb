"""The price maker's examples, with ten scenarios: `python -m validation.price_maker_benchmark`."""

import sys

from validation.performance.timing import scheduled

# Each example's gap, and the most seconds that the whole command may take.
GOALS = {"price-maker-6": (0.001, 60), "price-maker-24": (0.005, 300)}
SCENARIOS, MOST_MB = 10, 4000


def main() -> int:
    print("| Case | Status | Cost | Gap | Gain | Wall s | CPU s | MB |\n" + "|---" * 8 + "|")
    misses = 0
    for name, (gap, most_s) in GOALS.items():
        used, summary = scheduled(name, f"--gap={gap}")
        taker = summary["price_taker"]
        gain = f"{taker['gain']:,.2f}" if taker else "unknown"
        figures = f"{summary['status']} | {summary['objective']:,.2f} | {summary['gap']:.3%}"
        usage = f"{used.wall_s:.0f} | {used.cpu_s:.0f} | {used.peak_mb:.0f}"
        print(f"| `{name}` | {figures} | {gain} | {usage} |", flush=True)
        is_solved = summary["status"] == "optimal" and len(summary["scenarios"]) == SCENARIOS
        misses += not (is_solved and used.wall_s < most_s and used.peak_mb < MOST_MB)
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
