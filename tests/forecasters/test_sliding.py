import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tailcheck.forecasters.sliding import sorted_windows


@given(
    st.lists(st.integers(-3, 3), min_size=24, max_size=24), st.sets(st.integers(0, 15), min_size=1)
)
def test_mended_windows_equal_sorted_ones(numbers, wanted):
    values = np.reshape(numbers, (2, 12)).astype(float)
    rows, starts = np.divmod(sorted(wanted), 8)
    expected = [
        sorted(values[row, start : start + 5]) for row, start in zip(rows, starts, strict=True)
    ]
    assert sorted_windows(values, 5, rows, starts).tolist() == expected
