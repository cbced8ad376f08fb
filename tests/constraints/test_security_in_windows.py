"""What a window can and cannot say about an outage."""

import multinet
from tests.builders import case, device, load, market
from tests.constraints.test_security import LINES, twin_lines


def test_a_window_does_not_claim_that_no_schedule_of_the_horizon_survives():
    """One line carries 1.99 MW, so step 2 needs 1.01 MWh of the 1.5 that dear step 1 would use."""
    sizes = {"capacity_mwh": 2, "initial_mwh": 1.5, "min_final_mwh": 0}
    store = device("storage", "store", carrier="power", node="town", **sizes)
    devices = market([500, 10], node="sub"), load([1.5, 3], node="town"), store
    town = case(*devices, steps=2, power=twin_lines(), security=LINES)
    assert multinet.schedule(town).summary.security.left_out == []
    left_out = multinet.schedule(town, window_h=1, look_ahead_h=0).summary.security.left_out
    assert [each.reason.endswith("alone, from the state before)") for each in left_out] == [
        True
    ] * 2
