import numpy as np
import pytest

from multinet.backends.highs import Simplex
from multinet.backends.linear import LinearProgram, Rows
from multinet.backends.run import Run


def sum_at_least(total):
    rows = Rows.at_most(np.array([[0, 1]]), -np.ones((1, 2)), np.array([-total]), 2)
    return LinearProgram(
        np.array([3.0, 5.0]),
        1.0,
        np.zeros(2),
        np.ones(2),
        np.zeros(2, bool),
        rows,
        np.zeros(2, int),
    )


def test_a_warm_simplex_follows_its_changes(tmp_path):
    simplex = Simplex(sum_at_least(1.5), Run(tmp_path))
    assert simplex.solve().objective == pytest.approx(1 + 3 + 2.5)
    simplex.set_bounds(np.array([0]), np.zeros(1), np.array([0.4]))
    assert simplex.solve().status == "infeasible"


def test_infeasible_is_not_claimed_on_a_certificate_that_does_not_hold(tmp_path):
    """The solver is given other bounds than the ones that its certificate is checked against."""
    simplex = Simplex(sum_at_least(1.5), Run(tmp_path))
    simplex._highs.changeColBounds(0, 0.0, 0.4)
    assert simplex.solve().status == "unfinished"
