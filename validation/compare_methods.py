"""The three methods on one case: `python -m validation.compare_methods [CASE]`. Needs Unix."""

import json
import sys
import tempfile
from pathlib import Path

from validation.performance.timing import measure

METHODS = ("minlp", "bonmin", "milp")
AGREEMENT = 0.01


def main(case: str = "medc") -> int:
    """Fails if the dearest schedule costs over 1 % more than the cheapest."""
    columns = "Method", "Status", "Cost", "Gap", "Approximation error", "Wall s", "CPU s", "MB"
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    costs: list[float] = []
    for method in METHODS:
        with tempfile.TemporaryDirectory() as folder:
            options = f"--method={method}", "--no-fallback", "--no-report", f"--out={folder}/out"
            used = measure("-m", "multinet", "schedule", case, *options)
            summary = json.loads(Path(folder, "out", "summary.json").read_text(encoding="utf-8"))
        costs.append(summary["objective"])
        shares = (summary[name] for name in ("gap", "approximation_error"))
        cells = (
            f"`{method}`",
            summary["status"],
            f"{summary['objective']:,.2f}",
            *("" if share is None else f"{100 * share:.3f} %" for share in shares),
            f"{used.wall_s:.1f} | {used.cpu_s:.1f} | {used.peak_mb:.0f}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)
    return max(costs) - min(costs) > AGREEMENT * max(1.0, abs(min(costs)))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
