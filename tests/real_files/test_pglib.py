import multinet
from tests.builders import near


def test_a_transmission_grid_costs_what_is_published(shared_data):
    """PGLib-OPF's cost and SOC gap. The AC flow at its relaxation's injections is no start."""
    grid = multinet.convert(shared_data / "pglib_opf" / "pglib_opf_case118_ieee.m")
    summary = multinet.schedule(grid, gap=0.0091, fallback=False).summary
    assert (summary.status, summary.objective) == ("optimal", near(97_214, 2e-5))
