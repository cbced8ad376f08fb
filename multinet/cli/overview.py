"""What `check` prints: the case as it was understood."""

from collections import Counter
from collections.abc import Iterator

from multinet.case.case import Case
from multinet.case.outages import outages_at
from multinet.cli.wholesale import require_bounded_prices, wholesale_overview
from multinet.core.errors import counted
from multinet.core.records import CARRIERS, Carrier
from multinet.devices.base import Demand
from multinet.devices.market import Market
from multinet.devices.renewable import Renewable
from multinet.schema.first_stage import first_stage_text
from multinet.stochastic.drawing import drawn


def overview(case: Case) -> str:
    require_bounded_prices(case)
    time, devices = case.time, case.live_devices()
    hours = time.steps * time.step_minutes / 60
    start = f", from {stamps[0]}" if (stamps := time.stamps()) else ""
    steps = counted(time.steps, "step")
    kinds = Counter(device.type for device in devices)
    lines = [
        f"{case.name}: valid, costs in {case.currency}",
        f"  time     {steps} of {time.step_minutes:g} min ({hours:g} h){start}",
        *(f"  {carrier:<8} {text}" for carrier in CARRIERS if (text := _carrier(case, carrier))),
        *wholesale_overview(case),
        "  devices  " + (", ".join(f"{count} {kind}" for kind, count in kinds.items()) or "none"),
    ]
    own = {"constraint": case.constraints, "revenue": case.revenues, "curve": case.curves}
    own["reserve"] = case.reserves
    if counts := [counted(len(table), noun) for noun, table in own.items() if table]:
        lines.append(f"  also     {', '.join(counts)}")
    rows = [*case.devices, *case.constraints, *case.revenues, *case.reserves, *case.curves]
    rows += case.uncertainty.scenarios
    tables = [getattr(network, t) for network in case.networks().values() for t in network.tables]
    if idle := [row.name for table in (rows, *tables) for row in table if not row.in_service]:
        lines.append(f"  out of service: {', '.join(idle)}")
    if security := case.security:
        count = len(outages_at(case, security.outages, "security.outages"))
        within = f"{security.response_minutes:g} min to respond"
        lines.append(f"  security {counted(count, 'outage')}, with {within}")
    if uncertain := [*_scenarios(case), *_deviations(case)]:
        lines += ["  uncertainty", *(f"    {line}" for line in uncertain)]
    return "\n".join(lines)


def _carrier(case: Case, carrier: Carrier) -> str:
    devices = [d for d in case.live_devices() if any(t.carrier == carrier for t in d.terminals())]
    if network := case.networks().get(carrier):
        sizes = {"nodes": len(network.live_nodes())}
        sizes |= {table: len(network.live(rows)) for table, rows in network.branch_tables().items()}
        sizes["islands"] = len(network.islands())
        text = ", ".join(counted(n, table.removesuffix("s")) for table, n in sizes.items() if n)
    else:
        text = "a hub" if devices else ""
    if loads := [device for device in devices if isinstance(device, Demand)]:
        horizon = case.horizon()
        demand_mw = sum((load.demand_mw(horizon) for load in loads), horizon.series(0.0))
        text += (
            f"; demand {demand_mw.sum() * horizon.step_h:.4g} MWh, peak {demand_mw.max():.4g} MW"
        )
    return text


def _scenarios(case: Case) -> Iterator[str]:
    section, outcome = case.uncertainty, drawn(case)
    kept = outcome.case.uncertainty.live_scenarios()
    if not kept:
        for field in ("sampling", "reduction", "first_stage", "cvar_weight"):
            if getattr(section, field):
                yield f"`{field}` has no effect, as there are no scenarios"
        return
    count = counted(outcome.reduced_from or len(kept), "scenario")
    if (sampling := section.sampling) and (quantities := sampling.live_quantities()):
        varied = [quantity.name for quantity in quantities]
        laws = ", ".join(f"{each.name} ({each.distribution})" for each in quantities)
        yield f"{count} of {laws}, drawn by {sampling.method} with seed {sampling.seed}"
    else:
        varied = list(dict.fromkeys(n for s, _ in section.live_scenarios() for n in s.profiles))
        yield f"{count} of {', '.join(varied)}" if varied else f"{count}, with the same profiles"
    if section.reduction and outcome.distance is not None:
        method = section.reduction.method
        yield f"reduced to {len(kept)} by {method}, at a distance of {outcome.distance:.3g}"
    low, high = (extreme(probability for _, probability in kept) for extreme in (min, max))
    yield f"probabilities {low:.3g}" + (" each" if low == high else f" to {high:.3g}")
    used = {name for record in case.records() for _, name, _ in record.profile_uses()}
    yield from (f"no field uses profile '{name}'" for name in varied if name not in used)
    yield from outcome.notes
    if shared := first_stage_text(case):
        yield f"shared by all: {shared}"
    else:
        yield "nothing is shared, so each is planned with foresight"
    if section.cvar_weight:
        yield f"CVaR beyond {section.cvar_level:g}, with a weight of {section.cvar_weight:g}"


def _deviations(case: Case) -> Iterator[str]:
    section, horizon = case.uncertainty, case.horizon()
    has_deviation = False
    for device in case.live_devices():
        if isinstance(device, Market) and (most := horizon.series(device.price_deviation).max()):
            has_deviation = True
            yield (
                f"{device.name}: its price moves by up to {100 * most:.3g} % "
                f"for {section.price_budget_h:g} h"
                if section.price_budget_h
                else f"{device.name}: `price_deviation` has no effect without `price_budget_h`"
            )
        if isinstance(device, Renewable) and (
            most := horizon.series(device.output_deviation).max()
        ):
            margin = 100 * most * section.output_budget
            yield f"{device.name}: up to {margin:.3g} % of its output is not counted on"
    if section.price_budget_h and not has_deviation:
        yield "`price_budget_h` has no effect, as no market has a `price_deviation`"
