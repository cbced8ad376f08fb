"""Runs in the peers' environment: `PYTHON pandapipes_towns_peer.py JOBS`.

Each job in that JSON file loads a network, changes it, solves it, and saves it with its results.
Where pandapipes does not converge, nothing is saved.
"""

import json
import sys
from pathlib import Path
from typing import Any

import pandapipes
from pandapipes import networks
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged
from pandapipes.properties.fluids import create_constant_property

LAMINAR_BELOW = 2800


class LaminarOrColebrook:
    def compute_lambda_and_dlambda_dre(self, roughness: Any, reynolds: Any) -> Any:
        turbulent = pandapipes.Colebrook(tolerance=1e-9).compute_lambda_and_dlambda_dre
        friction, slope = turbulent(roughness, reynolds.clip(LAMINAR_BELOW))
        slow = reynolds < LAMINAR_BELOW
        friction[slow], slope[slow] = 64 / reynolds[slow], -64 / reynolds[slow] ** 2
        return friction, slope


def run(job: dict[str, Any]) -> None:
    if "file" in job:
        net = pandapipes.from_json(job["file"])
    else:
        net = networks.schutterwald_heat(**job["arguments"])
    for name, value in job["constants"].items():
        create_constant_property(net, name, value, warn_on_duplicates=False)
    friction = {
        "default": pandapipes.Nikuradse(),
        "colebrook": pandapipes.Colebrook(tolerance=1e-9),
        "laminar": LaminarOrColebrook(),
    }[job["friction"]]
    mode = "hydraulics" if net.fluid.is_gas else "bidirectional"
    options = {"iter": 200, "use_numba": False, "tol_p": 1e-7, "tol_m": 1e-7}
    try:
        pandapipes.pipeflow(
            net, mode=mode, friction_model=friction, **options, **job.get("options", {})
        )
    except PipeflowNotConverged:
        return
    pandapipes.to_json(net, job["saved"])


if __name__ == "__main__":
    for each in json.loads(Path(sys.argv[1]).read_text()):
        run(each)
