"""A study's comparisons: each run against its group's first, and each check's verdict."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from multinet.core.errors import first_few, steps_text
from multinet.results.sweep import Finding, Verdict, shortfalls
from multinet.studies.sweeps.figures import Figure, Outcome
from multinet.studies.sweeps.plan import Point
from multinet.studies.sweeps.study import Check

# One comparison that fails settles a check, even if others are open.
_WORST_FIRST: tuple[Verdict, ...] = ("differs", "unknown", "within the gap", "holds")
_OPENINGS = {"differs": "Expected, but not found", "within the gap": "Left open by the gaps"}
MOST_FIGURES = 12


def versus(outcome: Outcome, first: Outcome, currency: str) -> str:
    ours, theirs = outcome.cost, first.cost
    if ours is None or theirs is None:
        return ""
    verdicts = {ours.is_below(theirs), theirs.is_below(ours)}
    if outcome is first or verdicts == {"differs"}:
        return "the same"
    change = ours.value - theirs.value
    share = f" ({change / abs(theirs.value):+.2%})".replace("%", " %") if theirs.value else ""
    doubt = "" if "holds" in verdicts else ", within the gap"
    return f"{abs(change):,.2f} {currency} {'more' if change > 0 else 'less'}{share}{doubt}"


def finding(check: Check, outcomes: Mapping[Point, Outcome]) -> Finding:
    """`outcomes` are those of the check's group."""
    series = list(_series(check, list(outcomes)))
    figures = {p: outcomes[p].figure(check) for tiers in series for tier in tiers for p in tier}
    known = {point: figure for point, figure in figures.items() if isinstance(figure, Figure)}
    comparisons = [found for tiers in series for found in _compare(check, tiers, known)]
    verdicts = {verdict for verdict, _ in comparisons}
    verdicts |= {"unknown"} if len(known) < len(figures) else set()
    verdict = next(each for each in _WORST_FIRST if each in verdicts)

    shown = [
        f"{figure.value:,.6g} for {point}"
        if isinstance(figure, Figure)
        else f"none for {point}, as {figure}"
        for point, figure in figures.items()
    ]
    sentences = [f"{_subject(check)} is {first_few(shown, MOST_FIGURES, '; ')}."]
    for kind, opening in _OPENINGS.items():
        if texts := [text for found, text in comparisons if found == kind]:
            sentences.append(f"{opening}: {first_few(texts, MOST_FIGURES, '; ')}.")
    short = {point: shortfalls(outcomes[point].cells) for point in known}
    if texts := [f"{point} has {' and '.join(own)}" for point, own in short.items() if own]:
        sentences.append(f"Note that {first_few(texts, MOST_FIGURES, '; ')}.")
    if check.explanation and verdict in ("differs", "within the gap"):
        sentences.append(check.explanation.strip())
    return Finding(check.claim, verdict, " ".join(sentences))


def _subject(check: Check) -> str:
    """Such as `The sum of p_mw in dispatch (device chp, steps 16-20)`."""
    if check.table is None:
        return f"The {check.column}"
    rows = [f"{label} {name}" for label, name in check.where.items()]
    rows += [steps_text(check.steps)] if check.steps else []
    among = f" ({', '.join(rows)})" if rows else ""
    return f"The {check.take} of {check.column} in {check.table}{among}"


def _series(check: Check, points: Sequence[Point]) -> Iterator[list[list[Point]]]:
    """The runs in tiers. Named variants are compared at each place of the grid in turn."""
    if not check.variants:
        yield [[point] for point in points]
        return
    places: dict[str, dict[str, Point]] = {}
    for point in points:
        assert point.variant
        places.setdefault(repr(point.grid_cells()), {})[point.variant.name] = point
    for named in places.values():
        yield [[named[name] for name in tier] for tier in check.variants]


def _compare(
    check: Check, tiers: list[list[Point]], figures: Mapping[Point, Figure]
) -> Iterator[tuple[Verdict, str]]:
    tiers = [known for tier in tiers if (known := [point for point in tier if point in figures])]
    if check.trend:
        move = "a rise" if check.trend == "rising" else "a fall"
        move += f" of more than {check.by:g}" if check.by else ""
        for earlier, later in itertools.pairwise(tiers):
            for a, b in itertools.product(earlier, later):
                low, high = (a, b) if check.trend == "rising" else (b, a)
                raised = Figure(figures[low].value + check.by, figures[low].least + check.by)
                yield raised.is_below(figures[high]), f"{move} from {a} to {b}"
        return
    for point in itertools.chain(*tiers):
        if check.at_least is not None:
            verdict = Figure.exact(check.at_least).is_below(figures[point], or_equal=True)
            yield verdict, f"at least {check.at_least:g} for {point}"
        if check.at_most is not None:
            verdict = figures[point].is_below(Figure.exact(check.at_most), or_equal=True)
            yield verdict, f"at most {check.at_most:g} for {point}"
