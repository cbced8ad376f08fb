"""Transport delay against measurements: a test pipe in Liège, and a week of a network in Pongau.

`MULTINET_IBPSA=FOLDER python -m validation.measured_pipes`, where the folder is a clone of
github.com/ibpsa/modelica-ibpsa. The data are those of van der Heijde et al. (2017), measured by the
University of Liège and the Austrian Institute of Technology. Every parameter is that of the
library's models `PlugFlowULg` and `PlugFlowAIT`, and none is fitted. The library also keeps 101
points of each model's own result, at which its errors and ours are compared.
"""

import json
import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

import multinet
from multinet.core.arrays import Mask, Numbers
from multinet.modeling.states import trajectory
from validation.markdown import print_header, print_row

Data = dict[str, Any]
# By node: moments in seconds, and the temperatures at them.
Curves = dict[str, tuple[Numbers, Numbers]]

KELVIN = 273.15
WATER = {"cp_j_per_kg_k": 4184.0, "density_kg_per_m3": 995.586}
STEEL_J_PER_M3_K = 8000 * 500
MODELS = ("with delay", "without the wall", "steady state")
LIEGE_TESTS = ("150801", "151202", "151204_1", "151204_2", "151204_4", "160104_2", "160118_1")
LIEGE_STEP_S, PONGAU_STEP_S = 1.0, 180.0
# The test's water goes down the drain, but ours must return colder than the source feeds it. So
# all its temperatures are raised by this much, which changes no difference between them.
LIFT_K = 60.0
# The library's model starts cold, and says to leave out this much.
PONGAU_START_S = 10_000
# The library takes a smaller flow for the meter's noise.
NOISE_KG_S = 0.001
# Its sensors stand indoors. While no water flows, they cool to the room in this time.
ROOM_C, SENSOR_S = 20.0, 6500.0


def measurements(library: Path, name: str) -> Numbers:
    """By column, with the seconds first."""
    folder = library / "IBPSA/Resources/Data/Fluid/FixedResistances/Validation/PlugFlowPipes"
    return np.loadtxt(folder / f"PipeData{name}.mos", delimiter=",", skiprows=2).T


def their_result(library: Path, model: str, sensor: str) -> tuple[Numbers, Numbers]:
    file = f"IBPSA_Fluid_FixedResistances_Validation_PlugFlowPipes_{model}.txt"
    lines = (library / "IBPSA/Resources/ReferenceResults/Dymola" / file).read_text().splitlines()
    lists = dict(line.split("=") for line in lines if "=[" in line)
    kelvins = np.array(json.loads(lists[f"{sensor}.T"]))
    first_s, last_s = json.loads(lists["time"])
    return np.linspace(first_s, last_s, len(kelvins)), kelvins - KELVIN


def pipe(start: str, stop: str, length_m: float, inner_m: float, wall_m: float, r: float) -> Data:
    """`r` is the thermal resistance, in m K/W."""
    return {
        "name": stop,
        "from": start,
        "to": stop,
        "length_m": length_m,
        "diameter_mm": 1000 * inner_m,
        "u_w_per_m_k": 1 / r,
        "wall_j_per_m_k": STEEL_J_PER_M3_K * math.pi * wall_m * (inner_m + wall_m),
    }


def tap(node: str, flow_kg_s: Numbers, drop_k: float = 0.0) -> Data:
    """Only the supply was measured, so the heat that it takes has no bearing on the errors."""
    p_mw = flow_kg_s * drop_k * WATER["cp_j_per_kg_k"] / 1e6
    fields = {"type": "load", "name": node, "carrier": "heat", "node": node}
    return fields | {"p_mw": p_mw.tolist(), "flow_kg_s": flow_kg_s.tolist()}


def simulated(
    model: str,
    middles_s: Numbers,
    pipes: list[Data],
    taps: list[Data],
    supply_c: Numbers,
    ambient_c: Numbers,
) -> Curves:
    """The first pipe begins at the source."""
    source, nodes = pipes[0]["from"], [each["to"] for each in pipes]
    if model != MODELS[0]:
        pipes = [each | {"wall_j_per_m_k": 0.0} for each in pipes]
    heat = WATER | {"ambient_c": ambient_c.tolist(), "transport_delay": model != MODELS[2]}
    # Without this, a load returns no water that is colder than the ground.
    rows = [{"name": name, "min_return_c": -10} for name in (source, *nodes)]
    plant = {"type": "market", "name": "plant", "carrier": "heat", "node": source}
    case = multinet.Case(
        name="measured",
        currency="EUR",
        time={"steps": len(middles_s), "step_minutes": (middles_s[1] - middles_s[0]) / 60},
        heat=heat | {"nodes": rows, "pipes": pipes},
        devices=[plant | {"price_per_mwh": 0, "supply_c": supply_c.tolist()}, *taps],
    )
    result = multinet.simulate(case)
    if not (result.summary.verified and multinet.verify(result)):
        raise RuntimeError(f"{model}: {result.summary.message} {result.summary.violations[:1]}")
    table = result.tables["heat_nodes"].pivot(index="step", columns="node", values="supply_c")
    return {node: (middles_s, table[node].to_numpy()) for node in nodes}


def rms_k(found: tuple[Numbers, Numbers], measured: tuple[Numbers, Numbers], at_s: Numbers) -> str:
    errors_k = np.interp(at_s, *found) - np.interp(at_s, *measured)
    return f"{math.sqrt(np.mean(errors_k**2)):.2f}"


def liege(library: Path) -> None:
    outer_m, insulation_m = 0.0603, 0.013
    jacket_m = outer_m + 2 * insulation_m
    resistance = (math.log(jacket_m / outer_m) / (2 * 0.04) + 1 / (5 * jacket_m)) / math.pi
    pipes = [pipe("inlet", "outlet", 39, 0.05248, 0.0039, resistance)]
    print_header("Liège, RMS error in K", "kg/s", "Points", *MODELS, "their model")
    for test in LIEGE_TESTS:
        at_s, flow_kg_s, _, outlet_c, _, inlet_c = measurements(library, f"ULg{test}")
        middles_s = np.arange(-0.5, at_s[-1] / LIEGE_STEP_S + 1) * LIEGE_STEP_S
        # A step before the test fills the pipe with the water that first leaves it.
        supply_c = np.interp(middles_s, at_s, inlet_c, left=outlet_c[0])
        taps = [tap("outlet", np.interp(middles_s, at_s, flow_kg_s), drop_k=LIFT_K)]
        lifted_c = supply_c + LIFT_K, np.full(len(middles_s), 22.0 + LIFT_K)
        found = (simulated(model, middles_s, pipes, taps, *lifted_c) for model in MODELS)
        ours = [(middles_s, each["outlet"][1] - LIFT_K) for each in found]
        measured, flow = (at_s, outlet_c), f"{flow_kg_s.mean():.2f}"
        print_row(test, flow, len(at_s), *(rms_k(each, measured, at_s) for each in ours), "")
        if test == "151202":
            theirs = their_result(library, "PlugFlowULg", "senTem_out")
            # Their run goes on after the measurements end.
            shared_s = theirs[0][theirs[0] <= at_s[-1]]
            errors = (rms_k(each, measured, shared_s) for each in (*ours, theirs))
            print_row(f"{test}, at their points", flow, len(shared_s), *errors)


def _buried(outer_m: float, casing_m: float) -> float:
    """The resistance of the foam and of the ground."""
    return (math.log(casing_m / outer_m) / 0.024 + math.log(2 / casing_m) / 2.4) / (2 * math.pi)


def sensed(curve: tuple[Numbers, Numbers], flows: Mask) -> tuple[Numbers, Numbers]:
    """What the library's sensor would show of this water."""
    kept = np.where(flows, 0.0, math.exp(-PONGAU_STEP_S / SENSOR_S))
    return curve[0], trajectory(ROOM_C, kept, np.where(flows, curve[1], (1 - kept) * ROOM_C))


def pongau(library: Path) -> None:
    main, service = (0.0825, 0.0032, _buried(0.0899, 0.18)), (0.0273, 0.0032, _buried(0.0337, 0.07))
    pipes = [
        pipe("1", "town", 20, *main),
        pipe("town", "first tee", 115, *main),
        pipe("first tee", "second tee", 20, *main),
        pipe("second tee", "2", 76, *service),
        pipe("second tee", "3", 38, *service),
        pipe("first tee", "4", 29, *service),
    ]
    at_s, *columns, air_k = measurements(library, "AIT151218")
    measured_c = dict(zip("1234", np.array(columns[:4]) - KELVIN, strict=True))
    flows_kg_s = dict(zip("1234", columns[4:], strict=True))
    middles_s = np.arange(0.5, at_s[-1] / PONGAU_STEP_S) * PONGAU_STEP_S

    def by_step(values: Numbers) -> Numbers:
        return np.interp(middles_s, at_s, values)

    rest_kg_s = flows_kg_s["1"] - sum(flows_kg_s[point] for point in "234")
    taps = [tap(point, by_step(flows_kg_s[point])) for point in "234"]
    taps.append(tap("town", by_step(rest_kg_s), drop_k=30))
    supply_c, air_c = by_step(measured_c["1"]), by_step(air_k - KELVIN)
    results = [simulated(model, middles_s, pipes, taps, supply_c, air_c) for model in MODELS]
    print_header("Pongau, RMS error in K", "Points", *MODELS, "their model")
    running, indoors = ", while water flows", ", with their sensor"
    for point, when in (("2", ""), ("3", ""), ("4", ""), ("4", running), ("4", indoors)):
        ours, measured = [each[point] for each in results], (at_s, measured_c[point])
        if when == indoors:
            ours = [sensed(each, by_step(flows_kg_s[point]) > NOISE_KG_S) for each in ours]
        theirs = their_result(library, "PlugFlowAIT", f"senTem_p{point}")
        for label, moments_s, found in (
            ("", at_s, ours),
            (", at their points", theirs[0], [*ours, theirs]),
        ):
            flows = np.interp(moments_s, at_s, flows_kg_s[point]) > NOISE_KG_S
            counted_s = moments_s[(moments_s >= PONGAU_START_S) & (flows | (when != running))]
            errors = [*(rms_k(each, measured, counted_s) for each in found), ""][: len(MODELS) + 1]
            print_row(f"point {point}{when}{label}", len(counted_s), *errors)


if __name__ == "__main__":
    if "MULTINET_IBPSA" not in os.environ:
        sys.exit("Set MULTINET_IBPSA to a clone of github.com/ibpsa/modelica-ibpsa.")
    for comparison in (liege, pongau):
        comparison(Path(os.environ["MULTINET_IBPSA"]))
