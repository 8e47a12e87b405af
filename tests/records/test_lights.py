import numpy as np
import pytest

from tailcheck.records.lights import has_worsened, jointly, light_of


def test_a_p_value_on_a_threshold_takes_the_worse_light():
    p_values = np.array([0.0501, 0.05, 0.00011, 0.0001, np.nan])
    assert light_of(p_values).tolist() == ["green", "amber", "amber", "red", None]


@pytest.mark.parametrize(
    "first, second, both",
    [("green", "amber", "amber"), ("red", None, "red"), ("amber", None, None), ("green",) * 3],
)
def test_two_required_lights(first, second, both):
    pair = np.array([first, second], dtype=object)
    assert jointly(pair, pair[::-1]).tolist() == [both, both]


def test_only_a_worse_light_is_news():
    assert has_worsened(None, "amber") and has_worsened("amber", "red")
    assert not any(has_worsened(*p) for p in [(None, "green"), ("red", "amber"), ("red", None)])
