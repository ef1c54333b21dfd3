import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pycosim import InputError
from pycosim.campaign.distributions import Sampler, entropy
from pycosim.campaign.spec import Distribution
from pycosim.campaign.values import as_numbers


def draws(count=500, **keys):
    sampler = Sampler(Distribution(**keys))
    return [sampler.draw(entropy(1, run, "x")) for run in range(count)]


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ({"normal": [1, 0.5]}, stats.norm(1, 0.5)),
        ({"log_uniform": [0.01, 10]}, stats.loguniform(0.01, 10)),
        ({"uniform": [0, 1], "signed": True}, stats.uniform(-1, 2)),
        ({"normal": [3, 2], "within": [3, 1e3]}, stats.halfnorm(3, 2)),
        ({"uniform": ["1 m", "300 cm"]}, stats.uniform(1, 2)),
        ({"normal": ["300 K", "2 degC"]}, stats.norm(300, 2)),
    ],
)
def test_draws_follow_their_law(keys, law):
    assert stats.kstest(as_numbers(draws(**keys))[0], law.cdf).pvalue > 0.01


def test_discrete_draws_take_every_value_and_no_other():
    assert set(draws(integers=[1, 3])) == {1, 2, 3}
    assert len({tuple(each) for each in draws(corners=[0, 1], size=3)}) == 8
    assert set(draws(choice=["2 N"], signed=True)) == {"2.0 N", "-2.0 N"}
    picks = draws(choice=["a", "b", "c"], weights=[3, 1, 0])
    assert stats.binomtest(picks.count("a"), len(picks), 0.75).pvalue > 0.01
    assert "c" not in picks


def test_elements_are_independent_and_keep_their_own_range():
    values = np.array(draws(uniform=[[0, 10], [1, 20]]))
    assert values.min(axis=0) == pytest.approx([0, 10], abs=0.1)
    assert values.max(axis=0) == pytest.approx([1, 20], abs=0.1)
    assert abs(np.corrcoef(values.T)[0, 1]) < 0.15


@given(st.floats(1e-30, 1e30), st.floats(1, 1e6), st.integers(0, 2**64))
def test_a_draw_stays_in_its_range(low, ratio, key):
    for kind in ("uniform", "log_uniform", "corners"):
        assert low <= Sampler(Distribution(**{kind: [low, low * ratio]})).draw(key) <= low * ratio


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one"),
        ({"uniform": [2, 1]}, "lower first"),
        ({"uniform": [0, float("inf")]}, "finite"),
        ({"uniform": ["1 m", 2]}, "a unit, or none"),
        ({"uniform": ["1 m", "2 s"]}, "different things"),
        ({"uniform": ["a", "b"]}, "not a number"),
        ({"uniform": [[0, 0], [1, 1]], "size": 3}, "one length"),
        ({"log_uniform": [0, 1]}, "above 0"),
        ({"normal": [0, -1]}, "deviation"),
        ({"integers": [0.5, 2]}, "whole numbers"),
        ({"choice": [1, 2], "weights": [1]}, "for each choice"),
        ({"uniform": [0, 1], "within": [0, 1]}, "belongs to `normal`"),
    ],
)
def test_nonsense_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Sampler(Distribution(**keys))
