import pytest

import multinet
from multinet.case.cut_off import cut_off, remaining

VILLAGE = multinet.load("village")


@pytest.mark.parametrize(
    ("failed", "nodes", "devices"),
    [
        ([], {}, ""),
        (["gas.pipes.gas-main"], {"gas": {"plant"}}, "chp"),
        (["devices.gas-supply"], {"gas": {"gate", "plant"}}, "gas-supply chp"),
        (["heat.pipes.heat-main"], {"heat": {"homes"}}, "radiators"),
        (
            ["gas.pipes.gas-main", "devices.boiler"],
            {"gas": {"plant"}, "heat": {"plant", "homes"}},
            "radiators chp boiler",
        ),
        (
            ["power.lines.feeder"],
            {"power": {"village"}, "heat": {"plant", "homes"}},
            "lights radiators chp boiler solar battery",
        ),
        (
            ["devices.grid"],
            {"power": {"substation", "village"}, "heat": {"plant", "homes"}},
            "grid lights radiators chp boiler solar battery",
        ),
    ],
)
def test_an_outage_is_followed_across_the_carriers(failed, nodes, devices):
    cut = cut_off(VILLAGE, failed)
    assert {carrier: dead for carrier, dead in cut.nodes.items() if dead} == nodes
    assert [device.name for device in cut.devices] == devices.split()


def test_what_remains_can_be_simulated():
    left = remaining(VILLAGE, cut_off(VILLAGE, ["gas.pipes.gas-main"]).out)
    result = multinet.simulate(left)
    assert set(result.tables["gas_nodes"].node) == {"gate"}
    assert "chp" not in set(result.tables["dispatch"].device)
