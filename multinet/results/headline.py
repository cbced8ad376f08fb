"""A result in a few lines, for a prompt and for a notebook."""

from collections.abc import Collection
from html import escape

from multinet.case.case import Case
from multinet.core.errors import counted, first_few
from multinet.results.breaches import breaches
from multinet.results.design_text import size_text
from multinet.results.emissions import is_co2_counted
from multinet.results.summary import Summary

MOST_NAMED = 3


def status_line(summary: Summary) -> str:
    """The first line is all that some read, so it has whatever qualifies the status."""
    standing = summary.status + " on lossless hubs" * summary.is_on_hubs
    doubts = ["not all demand is served"] if summary.lost_load else []
    if (in_networks := summary.in_networks) and not in_networks.is_carried:
        is_certain = in_networks.status != "unverified"
        doubts.append(f"the networks {'cannot' if is_certain else 'may not'} carry the plan")
    standing += ", and verified" * (summary.verified and not summary.is_on_hubs)
    return f"{standing}, but {' and '.join(doubts)}" if doubts else standing


def as_text(case: Case, summary: Summary, tables: Collection[str]) -> str:
    rows = _rows(case, summary, tables)
    width = max(map(len, rows))
    lines = (f"  {label:<{width}}  {text}" for label, text in rows.items())
    return "\n".join([_heading(case, summary), *lines])


def as_html(case: Case, summary: Summary, tables: Collection[str]) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
        for label, text in _rows(case, summary, tables).items()
    )
    # These classes keep a notebook from reading what stands between two $ as a formula.
    plain = 'class="tex2jax_ignore mathjax_ignore"'
    heading = escape(_heading(case, summary))
    return f"<div {plain}><p><b>{heading}</b></p><table>{rows}</table></div>"


def _heading(case: Case, summary: Summary) -> str:
    return f"{case.name}: {status_line(summary)}. {summary.message}"


def _rows(case: Case, summary: Summary, tables: Collection[str]) -> dict[str, str]:
    time, start = case.time, case.time.horizon({}).start
    horizon = f"{counted(time.steps, 'step')} of {time.step_minutes:g} min"
    horizon += f" from {start.isoformat(' ', 'minutes')}" if start else ""
    rows = {"horizon": horizon}
    if summary.scenarios:
        rows["scenarios"] = first_few((each.name for each in summary.scenarios), MOST_NAMED)
    for label, money in (("cost", summary.objective), ("bound", summary.bound)):
        if money is not None:
            rows[label] = f"{money:,.2f} {summary.currency}"
    if summary.design:
        rows["to build"] = ", ".join(f"{e.name} {size_text(e)}" for e in summary.design.built)
    if summary.gap is not None:
        rows["gap"] = f"{100 * summary.gap:.3f} %"
    if summary.co2_t is not None and is_co2_counted(case, summary.co2_t):
        rows["CO₂"] = f"{summary.co2_t:,.3f} t"
    if summary.lost_load:
        rows["unserved"] = f"{summary.unserved_mwh:,.3f} MWh"
    lists: dict[str, Collection[object]] = {
        "violations": breaches(summary.violations),
        "cures": [cure.options for cure in summary.cures if cure.changes],
        "notes": summary.other_notes,
    }
    rows |= {label: first_few(items, MOST_NAMED, " | ") for label, items in lists.items() if items}
    return rows | ({"tables": ", ".join(tables)} if tables else {})
