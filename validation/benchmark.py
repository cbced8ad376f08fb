"""Times `multinet schedule` as a whole command: `python -m validation.benchmark`. Needs Unix."""

import os
import platform
import sys

from validation.performance.timing import scheduled, typical

REPEATS = 3
MOST_SECONDS, MOST_MB = 45, 1000
_STORES = [f"devices.{name}.in_service=false" for name in ("battery", "gas-store", "heat-store")]
VARIANTS: dict[str, list[str]] = {
    "`medc`": [],
    "no stores": _STORES,
    "constant flow": ["heat.constant_flow=true"],
    "CO₂ capped at 128 t": ["co2.cap_t=128"],
}


def main() -> int:
    yardstick_s = typical(5, "-c", "import pandas").wall_s
    print(
        f"{platform.platform()}, {os.cpu_count()} cores; importing pandas takes {yardstick_s:.2f} s"
    )
    print("| Case | Status | Cost | Gap | Wall s | CPU s | × import | MB |\n" + "|---" * 8 + "|")
    misses = 0
    for name, settings in VARIANTS.items():
        options = (f"--set={setting}" for setting in settings)
        used, summary = scheduled("medc", *options, repeats=1 if settings else REPEATS)
        figures = f"{summary['objective']:,.2f} | {100 * summary['gap']:.3f} %"
        times = f"{used.wall_s:.1f} | {used.cpu_s:.1f} | {used.wall_s / yardstick_s:.0f}"
        print(f"| {name} | {summary['status']} | {figures} | {times} | {used.peak_mb:.0f} |")
        is_in_budget = used.wall_s < MOST_SECONDS and used.peak_mb < MOST_MB
        misses += not settings and not (summary["status"] == "optimal" and is_in_budget)
    return misses


if __name__ == "__main__":
    sys.exit(main())
