import numpy as np
import pytest
from scipy.optimize import linprog

from cogenloop.domain.region import Region


@pytest.mark.parametrize("seed", range(10))
def test_the_power_range_is_that_of_mixtures_of_the_corners(seed):
    random = np.random.default_rng(seed)
    corners = random.integers(0, 6, (random.integers(2, 8), 2)).astype(float)
    heat_mw = random.uniform(corners[:, 0].min(), corners[:, 0].max())
    mixture = {"A_eq": [corners[:, 0], np.ones(len(corners))], "b_eq": [heat_mw, 1]}
    expected = [sign * linprog(sign * corners[:, 1], **mixture).fun for sign in (1, -1)]
    assert Region.spanned_by(map(tuple, corners)).p_range_mw(heat_mw) == pytest.approx(expected)


def test_corners_in_a_row_make_a_back_pressure_unit():
    assert Region.spanned_by([(0, 0), (30, 10), (3, 1)]).is_line
    assert not Region.spanned_by([(0, 0), (30, 10), (0, 12)]).is_line


def test_derating_shrinks_the_region_towards_nothing():
    assert Region.of_power(2, 10).derated(0.5).p_range_mw(0) == (1, 5)
    assert Region.of_power(2, None).derated(0).p_range_mw(0) == (0, 0)
