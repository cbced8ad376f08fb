"""What the devices give in one step of a case or a result, for a pandapower network."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from multinet.case.case import Case, load
from multinet.case.cut_off import out_by_step
from multinet.case.scenarios import scenario_cases
from multinet.converters.pandapower.writing import Export, Feed
from multinet.core.errors import InputError
from multinet.networks.settings import fixed, settings_of
from multinet.problem.system import System
from multinet.results.folder import SUMMARY_FILE
from multinet.simulation.plant import Plant
from multinet.stochastic.drawing import drawn
from multinet.studies.result import Result, read_result
from multinet.studies.simulate import simulate


def is_result(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isfile(Path(source, SUMMARY_FILE))  # noqa: PTH113


def exported(source: Case | Result | str | os.PathLike[str], step: int) -> tuple[Any, list[str]]:
    """The network, and a line for each thing that was left out or assumed."""
    if not isinstance(source, Case | Result):
        source = read_result(source) if is_result(source) else load(source)
    whole = source if isinstance(source, Case) else source.case
    if whole.power is None:
        raise InputError.at(whole.name, "has no `power` section, so there is no network to write")
    if step not in range(1, whole.time.steps + 1):
        raise InputError.at("--step", f"must be from 1 to {whole.time.steps}, not {step}")
    first, *others = scenario_cases(drawn(whole).case)
    notes = [f"Left out of the network: all scenarios but '{first.name}'"] if others else []
    if isinstance(source, Result):
        if not source.tables:
            raise InputError.at(
                whole.name, f"has no dispatch: its status is {source.summary.status}"
            )
        feeds = _feeds(solved := source, step)
    else:
        feeds, solved = [], None
        with suppress(InputError):
            feeds = _feeds(solved := simulate(first.case), step)
        if not feeds:
            feeds = _feeds_at_setpoints(first.case, step)
            notes.append("Assumed for the network: the setpoints, as the case does not simulate")
    planned_pu = _voltages_pu(source, step) if isinstance(source, Result) else {}
    as_set = _without_outages(_as_set(first.case, solved, step), step)
    live = {node.name for node in as_set.networks()["power"].live_nodes()}
    feeds = [feed for feed in feeds if feed.node in live]
    export = Export(as_set, step, feeds, planned_pu)
    return export.net, notes + [f"Left out of the network: {what}" for what in export.left_out]


def _as_set(case: Case, result: Result | None, step: int) -> Case:
    """With its switches and taps as the result's first scenario has them in this step."""
    if case.power is None or result is None or not result.tables:
        return case
    positions = {}
    for each in settings_of("power", case.power):
        table = result.tables[each.result_table]
        rows = table[(table["step"] == step) & (table[each.table[:-1]] == each.row.name)]
        positions[each.table, each.row.name] = rows[each.row.position_field].iloc[0]
    return case.model_copy(update={"power": fixed(case.power, positions)})


def _without_outages(case: Case, step: int) -> Case:
    """With what is out or dead in this step out of service."""
    out = {path for path, steps in out_by_step(case, case.horizon()).items() if steps[step - 1]}
    return case.model_copy(update={"power": case.power and case.power.without("power", out)})


def _feeds(result: Result, step: int) -> list[Feed]:
    if (table := result.tables.get("dispatch")) is None:
        return []
    is_first = table["scenario"] == table["scenario"].iloc[0]
    rows = table[is_first & (table["step"] == step) & (table["carrier"] == "power")]
    rows = rows.merge(result.tables["power_nodes"], on=["scenario", "step", "node"])
    return [Feed(r.device, r.node, complex(r.p_mw, r.q_mvar), r.vm_pu) for r in rows.itertuples()]


def _voltages_pu(result: Result, step: int) -> dict[str, float]:
    table = result.tables["power_nodes"]
    rows = table[(table["scenario"] == table["scenario"].iloc[0]) & (table["step"] == step)]
    return dict(zip(rows["node"], rows["vm_pu"], strict=True))


def _feeds_at_setpoints(case: Case, step: int) -> list[Feed]:
    ledger = Plant(System(case, simulated=True), {}).ledger({})
    return [
        Feed(each.device, each.node, complex(each.p_mw[step - 1], each.q_mvar[step - 1]))
        for each in ledger.of_carrier("power")
    ]
