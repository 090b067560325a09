import numpy as np
import pytest

from cogenloop.domain.profile import Profile, ProfileStack


@pytest.mark.parametrize("seed", range(5))
def test_means_equal_those_of_every_second(seed):
    random = np.random.default_rng(seed)
    own_s, edges_s = (np.sort(random.choice(200, count, replace=False)).astype(float) for count in (12, 6))
    profile = Profile(own_s, random.normal(size=11), scale=3)
    expected = [np.mean([profile.at(t) for t in np.arange(*edges_s[k : k + 2])]) for k in range(5)]
    stack = ProfileStack([Profile.constant(2), profile, profile.scaled(-1)])
    np.testing.assert_allclose(stack.means(edges_s), [[2] * 5, expected, np.negative(expected)])


def test_a_stamp_starts_its_interval():
    profile = Profile(np.array([0.0, 10, 20]), np.array([1.0, 2]))
    assert [profile.at(t) for t in (-1, 0, 9.9, 10, 25)] == [1, 1, 1, 2, 2]
