"""Progress and summaries for people."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from multinet.cli.secure import reserve_lines, security_lines
from multinet.cli.uncertain import uncertainty_lines
from multinet.cli.wholesale import wholesale_lines
from multinet.core.errors import Violation, counted, steps_text
from multinet.core.gap import Progress
from multinet.io.json_text import read_json
from multinet.results.breaches import breaches, foremost
from multinet.results.design_text import design_lines
from multinet.results.emissions import is_co2_counted
from multinet.results.folder import SUMMARY_FILE
from multinet.results.headline import status_line
from multinet.results.prices import empty_prices
from multinet.results.summary import Summary

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

    from multinet.studies.result import Result
    from multinet.studies.verification import Verification

MOST_VIOLATIONS = 20
MOST_COSTS = 8
MOST_STEP_LINES = 8
MOST_LOSSES = 10
MOST_LIMITS = 5
QUIET_S = 2.0


def progress_bar(width: int, counts: bool = False) -> "Bar":
    """With one task, on the error stream. It is erased when it ends."""
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(width),
        *([bars.MofNCompleteColumn()] if counts else []),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    bar = bars.Progress(*columns, console=Console(stderr=True), transient=True)
    bar.add_task("", total=None)
    return bar


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal. Elsewhere a line for each stage, once the run has proved long."""
    if not sys.stderr.isatty():
        with _lines_after_quiet() as print_line:
            yield print_line
        return

    with progress_bar(width=12) as bar:

        def show(progress: Progress) -> None:
            (task,) = bar.tasks
            task.total = None if progress.done is None else 1.001  # A full bar stops its clock.
            bar.update(task.id, description=progress.standing, completed=progress.done)

        yield show


@contextmanager
def _lines_after_quiet() -> Iterator[Callable[[Progress], None]]:
    """Prints nothing for `QUIET_S`, and from then on each stage, starting with the current one."""
    held: deque[Progress] = deque(maxlen=1)
    is_long = threading.Event()

    def release() -> None:
        with suppress(IndexError):
            print(held.pop(), file=sys.stderr)

    def show(progress: Progress) -> None:
        held.append(progress)
        if is_long.is_set():
            release()

    def end_quiet() -> None:
        is_long.set()
        release()

    (timer := threading.Timer(QUIET_S, end_quiet)).start()
    try:
        yield show
    finally:
        timer.cancel()


def _first(items: Sequence[object], count: int) -> list[str]:
    lines = [f"  {item}" for item in items[:count]]
    if len(items) > count:
        lines.append(f"  and {len(items) - count} more; --json lists them all")
    return lines


def schedule_text(result: "Result", folder: Path) -> str:
    summary = result.summary
    if summary.objective is None:
        heading = f"{result.case.name}: {status_line(summary)}. {summary.message}"
        ending = f"Summary and logs are in {folder}"
        return "\n".join([heading, *_causes_and_cures(summary), *_notes(summary), ending])

    label = "cost a year" if summary.design else "cost"
    figures = {label: f"{summary.objective:,.2f} {summary.currency}"}
    largest = sorted(summary.costs.items(), key=lambda item: -abs(item[1]))
    shown = [(name, cost) for name, cost in largest[:MOST_COSTS] if abs(cost) >= 0.005]
    parts = [(f"  {name}", f"{cost:,.2f}") for name, cost in shown]
    if abs(rest := sum(cost for _, cost in largest[len(shown) :])) >= 0.005:
        parts.append(("  all others", f"{rest:,.2f}"))
    proof = {"bound": "unknown", "gap": "unknown"}
    if summary.bound is not None and summary.gap is not None:
        proof = {
            "bound": f"{summary.bound:,.2f} {summary.currency}",
            "gap": f"{100 * summary.gap:.3f} %",
        }
    if summary.revenue is not None and summary.profit is not None:
        proof["revenue"] = f"{summary.revenue:,.2f} {summary.currency}"
        proof["profit"] = f"{summary.profit:,.2f} {summary.currency}"
    if is_co2_counted(result.case, summary.co2_t):
        co2_t = summary.co2_t or 0.0
        proof["CO₂"] = f"{co2_t:.2g} t" if 0 < co2_t < 0.1 else f"{co2_t:,.2f} t"
    rows = [
        (label, *text.partition(" ")[::2])
        for label, text in (*figures.items(), *parts, *proof.items())
    ]
    label_width, number_width = (max(len(row[at]) for row in rows) for at in (0, 1))
    return "\n".join(
        [
            f"{result.case.name}: {status_line(summary)}. {summary.message}",
            *(
                f"  {label:<{label_width}}  {number:>{number_width}} {unit}".rstrip()
                for label, number, unit in rows
            ),
            *design_lines(summary.design, summary.currency),
            *uncertainty_lines(summary),
            *wholesale_lines(result),
            *reserve_lines(result),
            *security_lines(summary),
            *_in_networks(summary),
            *lost_load_lines(summary),
            *_binding_limits(summary),
            *empty_prices(result.tables).values(),
            *_notes(summary),
            f"Solved in {summary.seconds:.1f} s. The result is in {folder}",
        ]
    )


def _in_networks(summary: Summary) -> list[str]:
    in_networks = summary.in_networks
    return [in_networks.message, *violation_lines(in_networks.violations)] if in_networks else []


def _causes_and_cures(summary: Summary) -> list[str]:
    """Why there is no schedule, and each cure."""
    told = {violation for cure in summary.cures for violation in cure.violations}
    lines = violation_lines(
        [violation for violation in summary.violations if violation not in told]
    )
    for cure in summary.cures:
        lines += [cure.message, *violation_lines(cure.violations)]
        if cure.changes:
            lines.append(
                "  With this change there is a schedule:"
                if cure.verified
                else "  This change is an estimate, and may fall short:"
            )
            lines.append(f"    {cure.options}")
    return lines


def violation_lines(violations: Sequence[Violation]) -> list[str]:
    """A long list keeps only the worst step of each limit, and begins with the worst limit."""
    if len(violations) <= MOST_STEP_LINES:
        return _first(violations, MOST_STEP_LINES)
    shown, rest = foremost(breaches(violations), MOST_VIOLATIONS)
    return _first(shown + rest, len(shown))


def lost_load_lines(summary: Summary) -> list[str]:
    if not summary.lost_load:
        return []
    lines = [
        f"{loss.device} at {loss.carrier} node {loss.node}: {_figure(loss.energy_mwh)} MWh "
        f"in {steps_text(loss.steps)}, up to {_figure(loss.peak_mw)} MW"
        + (f", in scenario {loss.scenario}" if summary.scenarios else "")
        for loss in sorted(summary.lost_load, key=lambda each: -each.energy_mwh)
    ]
    total = f"{_figure(summary.unserved_mwh)} MWh {'on average' if summary.scenarios else 'in all'}"
    return [f"Load is lost, {total}:", *_first(lines, MOST_LOSSES)]


def _binding_limits(summary: Summary) -> list[str]:
    if not summary.binding_limits:
        return [] if summary.binding_limits_complete else ["Which limits bind is not known."]
    lines = []
    for limit in summary.binding_limits:
        field = limit.path.rpartition(".")[2]
        field += "" if isinstance(limit.value, list) else f" = {limit.value:g}"
        lines.append(
            f"{limit.element}: {limit.quantity} is held by {field} in {steps_text(limit.steps)}"
            f"; {_figure(limit.worth)} {summary.currency} per {limit.worth_per or 'unit'}"
        )
    lines = ["Limits that bind, and what easing each would save:", *_first(lines, MOST_LIMITS)]
    return lines + ["  Not all limits were valued."] * (summary.binding_limits_complete is False)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 1000 else f"{number:.4g}"


def _notes(summary: Summary) -> list[str]:
    lines = [f"Note: {note}" for note in summary.other_notes]
    if summary.fallback:
        lines.append(f"The MILP fallback was used: {summary.fallback.rstrip('.')}.")
    if summary.approximation_error is not None:
        error = f"{100 * abs(summary.approximation_error):.3f} %"
        lines.append(f"The piecewise-linear model's cost is {error} off the exact cost above.")
    return lines


def verification_text(verification: "Verification", folder: Path) -> str:
    if not verification:
        faults = _first(verification.violations, MOST_VIOLATIONS)
        return "\n".join([f"{folder}: NOT verified", *faults])
    summary = Summary.model_validate(read_json(folder / SUMMARY_FILE))
    holds = "Every equation and limit holds."
    if summary.violations:
        broken = counted(len(breaches(summary.violations)), "broken limit")
        holds = f"Every equation holds; the summary lists {broken}."
    elif summary.is_on_hubs:
        holds = "Every equation and limit of lossless hubs holds; the networks were left out."
    lines = [
        f"{folder}: verified. {holds}",
        f"  The cost recomputed from the dispatch is {verification.objective:,.2f}.",
    ]
    if security := summary.security:
        left_out = f"; it leaves out {len(security.left_out)} more" * bool(security.left_out)
        lines.append(f"  It survives {counted(security.survived, 'outage')}{left_out}.")
    if summary.lost_load:
        lines.append(f"  {_figure(summary.unserved_mwh)} MWh of demand are not served.")
    if verification.voltage_error_pu is not None:
        lines.append(f"  Voltages agree with pandapower to {verification.voltage_error_pu:.1e} pu.")
    return "\n".join(
        [*lines, "  Any bound and nodal prices are as written; they are not derived again."]
    )
