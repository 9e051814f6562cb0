import numpy as np
import pytest

from harness.core.decay import parse_decay
from harness.core.registry import resolve


@pytest.mark.parametrize(
    ("kind", "text", "canonical"),
    [
        ("objective", "huber:2.5", "huber:2.5"),
        ("objective", "huber:scale=2.50", "huber:2.5"),
        ("objective", "huber:1", "huber"),
        ("objective", "regression:1", "regression:p=1"),
        ("framework", "poly-blocks: size=256.0 , epsilon=.1", "poly-blocks:epsilon=0.1,size=256"),
        ("dataset", "drift:d=10", "drift"),
    ],
)
def test_one_setting_has_one_spelling(kind, text, canonical):
    assert resolve(kind, text).spelling == canonical


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hubre", "did you mean 'huber'"),
        ("huber:scael=2", "did you mean 'scale'"),
        ("huber:2,scale=3", "twice"),
        ("huber:scale=2,3", "only the first"),
        ("huber:wide", "must be a number"),
        ("huber:", "empty item"),
        ("kmeans:2", "no parameters"),
    ],
)
def test_a_bad_name_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        resolve("objective", text)


@pytest.mark.parametrize(
    ("text", "canonical", "ages", "weights"),
    [
        ("poly:2.0", "poly:2", [0, 1, 3], [1, 1 / 4, 1 / 16]),
        ("poly:1,unit=60m", "poly:1,unit=1h", [0, 3600], [1, 0.5]),
        ("exp:1e1", "exp:10", [0, 10, 30], [1, 0.5, 0.125]),
        ("exp:168h", "exp:7d", [7 * 86400], [0.5]),
        ("window:3", "window:3", [0, 2.9, 3], [1, 1, 0]),
        ("none", "none", [0, 1e9], [1, 1]),
    ],
)
def test_decays(text, canonical, ages, weights):
    decay = parse_decay(text)
    assert decay.spelling == canonical
    np.testing.assert_allclose(decay(np.array(ages)), weights)


@pytest.mark.parametrize(
    "decay",
    [
        "poly",
        "poly:-1",
        "exp:0",
        "exp:-5",
        "exp:nan",
        "exp:3y",
        "none:1",
        "gauss:1",
        lambda a: a * 0 + 0.5,
        lambda a: np.cos(a) ** 2,
        lambda a: 1 - a,
    ],
)
def test_bad_decays_are_refused(decay):
    with pytest.raises(ValueError, match=r"decay|unit|parameter"):
        parse_decay(decay)


def test_a_decay_function_may_take_one_age_at_a_time():
    decay = parse_decay(lambda age: 1.0 if age < 5 else 0.25)
    assert decay(np.array([0, 7])).tolist() == [1, 0.25]
