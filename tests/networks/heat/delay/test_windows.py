import numpy as np

import multinet
from tests.networks.heat.delay.test_scheduling import lossy, town


def test_windows_join_into_one_plug_flow():
    case = town(lossy(wall_j_per_m_k=9000) | {"ambient_c": list(np.linspace(4, 12, 16))})
    result = multinet.schedule(case, window_h=1.5, look_ahead_h=1, gap=0.5)
    assert result.summary.verified, result.summary.violations
    assert multinet.verify(result)
