"""Times `multinet schedule` as a whole command: `python -m validation.benchmark`. Needs Unix."""

import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

REPEATS = 3
MOST_SECONDS, MOST_MB = 45, 1000
_STORES = [f"devices.{name}.in_service=false" for name in ("battery", "gas-store", "heat-store")]
VARIANTS: dict[str, list[str]] = {
    "`medc`": [],
    "no stores": _STORES,
    "constant flow": ["heat.constant_flow=true"],
    "CO₂ capped at 128 t": ["co2.cap_t=128"],
}


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def _watch_memory(pid: int, samples_mb: list[float], ended: threading.Event) -> None:
    """Of the command with its workers and solvers together."""
    while not ended.wait(0.25):
        with suppress(psutil.Error):
            family = [command := psutil.Process(pid), *command.children(recursive=True)]
            samples_mb.append(sum(each.memory_info().rss for each in family) / 1e6)


def scheduled(*arguments: str, repeats: int = 1) -> tuple[Usage, dict[str, Any]]:
    """`multinet schedule` as a whole command, and its summary."""
    with tempfile.TemporaryDirectory() as folder:
        used = typical(repeats, "-m", "multinet", "schedule", *arguments, f"--out={folder}/out")
        return used, json.loads(Path(folder, "out", "summary.json").read_text())


def measure(*arguments: str) -> Usage:
    started = time.monotonic()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    together_mb, ended = [0.0], threading.Event()
    threading.Thread(target=_watch_memory, args=(process.pid, together_mb, ended)).start()
    _, status, used = os.wait4(process.pid, 0)
    ended.set()
    if status:
        sys.exit(f"failed: {' '.join(arguments)}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = max(used.ru_maxrss * bytes_per_unit / 1e6, *together_mb)
    return Usage(time.monotonic() - started, used.ru_utime + used.ru_stime, peak_mb)


def typical(repeats: int, *arguments: str) -> Usage:
    return Usage(
        *map(statistics.median, zip(*(measure(*arguments) for _ in range(repeats)), strict=True))
    )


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
