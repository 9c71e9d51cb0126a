import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from volar.estimation.risk.kernels import sorted_rows

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=40)


@given(arrays(np.float32, SHAPES, elements=st.floats(width=32, allow_nan=False)))
def test_rows_are_sorted_as_numpy_does_and_the_input_is_left_alone(samples):
    before = samples.copy()
    for view in (samples, samples.T, samples[:, ::-2]):
        np.testing.assert_array_equal(sorted_rows(view), np.sort(view, axis=1))
    np.testing.assert_array_equal(samples, before)
