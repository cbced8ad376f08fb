"""Networks that pandapipes saved as JSON: a gas becomes `gas`, and a liquid `heat`."""

from pathlib import Path

from multinet.core.errors import InputError
from multinet.formats.imported import Imported
from multinet.formats.pandapipes.fluid import Fluid
from multinet.formats.pandapipes.gas import gas_fields
from multinet.formats.pandapipes.heat import heat_fields
from multinet.formats.pandapipes.tables import Tables
from multinet.formats.remarks import Data, Remarks
from multinet.formats.tables_json import Net, read_net

__all__ = ["from_net", "read_pandapipes"]


def read_pandapipes(path: Path) -> Imported:
    return from_net(read_net(path))


def from_net(net: Net) -> Imported:
    if not net.rows("junction"):
        raise InputError.at(net.source, "has no junctions, so it is no pandapipes network")
    remarks = Remarks()

    def read() -> Data:
        fluid, tables = Fluid(net), Tables(net, remarks)
        fields = (gas_fields if fluid.is_gas else heat_fields)(tables, fluid)
        tables.name_the_rest()
        return fields

    return remarks.imported(net.source, read)
