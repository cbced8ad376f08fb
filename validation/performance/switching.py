"""Times the proof of the best switching of Baran and Wu's feeder."""

from collections.abc import Iterator

from validation.performance.timing import ROOT, Bench, Row, scheduled

MAX_GROWTH = 3
# 139.551 kW at the case's price. The next best topology loses 0.3 % more.
LEAST_COST = 147.226


def least_loss(bench: Bench) -> Iterator[Row]:
    case = ROOT / "validation" / "least-loss-switching" / "case.yaml"
    (ours, summary), (medc, _) = (
        scheduled(c, repeats=bench.repeats(3)) for c in (str(case), "medc")
    )
    checks_pass = summary["status"] == "optimal" and abs(summary["objective"] - LEAST_COST) < 0.01
    note = f"{summary['objective']:.3f} at a gap of {summary['gap']:.3%}"
    yield Row("Switching 33 buses, proved", "`medc`", ours, medc, 1 / MAX_GROWTH, note, checks_pass)
