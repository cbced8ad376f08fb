"""Prints multinet's time and memory beside its peers', as a table. Exits 1 if a goal is missed."""

import argparse
import compileall
import sys
from collections.abc import Callable, Iterable

from validation.markdown import print_header, print_row
from validation.performance import (
    beside_egret,
    beside_monee,
    hosting,
    outages,
    pipe_storage,
    planning,
    scheduling,
    security,
    simulation,
    startup,
    switching,
)
from validation.performance.timing import ROOT, Bench, Row, hardware

WORKS: dict[str, Callable[[Bench], Iterable[Row]]] = {
    "cut-down-day": beside_monee.day,
    "unit-commitment": beside_egret.day,
    "scenarios": scheduling.scenarios,
    "other-days": scheduling.other_days,
    "more-steps": scheduling.more_steps,
    "more-nodes": scheduling.more_nodes,
    "coupled-step": beside_monee.step,
    "coupled-year": simulation.coupled_year,
    "feeder-year": simulation.feeder_year,
    "tenfold-simulation": simulation.tenfold_network,
    "linepack-year": pipe_storage.linepack_years,
    "linepack-day": pipe_storage.linepack_days,
    "delay-year": pipe_storage.delay_years,
    "delay-day": pipe_storage.delay_days,
    "hosting": hosting.all_nodes,
    "outages-day": outages.coupled_day,
    "outages-grids": outages.power_grids,
    "secure-day": security.secure_day,
    "switching": switching.least_loss,
    "design-hubs": planning.beside_pypsa,
    "design-town": planning.town,
    "startup": startup.commands,
}
COLUMNS = ("Work", "Beside", "Ours", "Theirs", "Ratio", "Goal", "Met", "MB, ours / theirs", "Note")


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _duration(seconds: float) -> str:
    return f"{_figure(seconds)} s" if seconds >= 1 else f"{_figure(1000 * seconds)} ms"


def _ratio(speedup: float) -> str:
    if speedup > 1:
        return f"{_figure(speedup)} × faster"
    return "as fast" if speedup == 1 else f"{_figure(1 / speedup)} × as long"


def cells(row: Row) -> tuple[str, ...]:
    return (
        row.task,
        row.baseline,
        _duration(row.ours.wall_s),
        _duration(row.theirs.wall_s),
        _ratio(row.speedup),
        _ratio(row.least_speedup) if row.least_speedup else "",
        "**no**" if not row.met else "yes" if row.least_speedup else "",
        f"{row.ours.peak_mb:.0f} / {row.theirs.peak_mb:.0f}",
        row.note,
    )


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation.performance", description=__doc__)
    parser.add_argument("works", nargs="*", help=f"of {', '.join(WORKS)}; by default, all")
    parser.add_argument("--brief", action="store_true", help="repeat nothing, for rough times")
    parser.add_argument(
        "--peers", default=ROOT / ".venv/peers/bin/python", help="the Python that has the peers"
    )
    options = parser.parse_args()
    if unknown := set(options.works) - set(WORKS):
        parser.error(f"there is no work called {', '.join(sorted(unknown))}")
    # Installing compiles the peers to bytecode, so our start-up must not be timed without it.
    compileall.compile_dir(ROOT / "multinet", quiet=1)
    print(hardware())
    print_header(*COLUMNS)
    bench, misses = Bench(str(options.peers), options.brief), 0
    for work in options.works or WORKS:
        for row in WORKS[work](bench):
            print_row(*cells(row))
            misses += not row.met
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
