"""What a schedule's summary for people says about uncertainty."""

from collections.abc import Iterator

from multinet.core.errors import counted, steps_text
from multinet.results.summary import Summary, Trial, Worth

MOST_MARKETS = 4


def uncertainty_lines(summary: Summary) -> Iterator[str]:
    unit = summary.currency
    if scenarios := summary.scenarios:
        cheapest, dearest = (pick(scenarios, key=lambda each: each.cost) for pick in (min, max))
        count, reduction = counted(len(scenarios), "scenario"), summary.reduction
        if reduction:
            count += f" of {reduction.reduced_from:,}, at a distance of {reduction.distance:.3g}"
        yield (
            f"{count}: {summary.expected_cost:,.2f} {unit} on average, from {cheapest.cost:,.2f} "
            f"({cheapest.name}) to {dearest.cost:,.2f} ({dearest.name})."
        )
    if summary.cvar is not None:
        yield f"The cost above weighs that average against the CVaR, {summary.cvar:,.2f} {unit}."
    if summary.nominal_cost is not None:
        yield from _robustness(summary)
    if summary.worth:
        yield from _worth(summary.worth, unit)
    if summary.trial:
        yield from _trial(summary.trial, unit)


def _robustness(summary: Summary) -> Iterator[str]:
    nominal = f"{summary.nominal_cost:,.2f} {summary.currency}"
    yield f"That is the worst case of the prices. At their forecast it costs {nominal}."
    likeliest = max(summary.scenarios, key=lambda each: each.probability, default=None)
    where = f", in the likeliest scenario ({likeliest.name})" if likeliest else ""
    shown = [e for e in summary.adverse_steps if not likeliest or e.scenario == likeliest.name]
    for each in [each for each in shown if each.steps][:MOST_MARKETS]:
        yield f"  {each.device} moves against us in {steps_text(each.steps)}{where}"


def _worth(worth: Worth, unit: str) -> Iterator[str]:
    doubt = "" if worth.accuracy is None else f", to within {worth.accuracy:,.2f}"
    yield f"What it is worth, in {unit}{doubt}:"
    if worth.perfect_information is None:
        yield "  perfect information      unknown: the cost with foresight has no bound"
    else:
        yield f"  perfect information      {worth.perfect_information:,.2f}"
    if worth.stochastic_solution is not None:
        yield f"  the stochastic solution  {worth.stochastic_solution:,.2f}"
    elif count := len(worth.mean_plan_fails_in):
        failing = f"{counted(count, 'scenario')}, such as {worth.mean_plan_fails_in[0]}"
        yield f"  the stochastic solution  a plan for the mean leaves no schedule in {failing}"
    else:
        cause = "no schedule was found for the mean, or under its plan"
        yield f"  the stochastic solution  unknown: {cause}"


def _trial(trial: Trial, unit: str) -> Iterator[str]:
    yield f"In {counted(trial.count, 'fresh scenario')}, in the exact physics:"
    if trial.mean_cost is not None:
        spread = ", ".join(f"{name} {cost:,.2f}" for name, cost in trial.quantiles.items())
        among = " where a schedule holds" if trial.limit_broken or trial.undecided else ""
        cost = f"{trial.mean_cost:,.2f} ± {trial.standard_deviation:,.2f} {unit}"
        yield f"  cost{among}: {cost} ({spread})"
    lost = f" ({trial.lost_mwh:.4g} MWh on average)" if trial.load_lost else ""
    undecided = f"; {100 * trial.undecided:.3g} % are undecided" if trial.undecided else ""
    yield (
        f"  a limit must break in {100 * trial.limit_broken:.3g} %, "
        f"and load is lost in {100 * trial.load_lost:.3g} %{lost}{undecided}"
    )
