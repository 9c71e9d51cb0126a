import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from volar.estimation.risk.kernels import (
    descending_order,
    running_maxima,
    sum_revisions,
    walk_losses,
    weighted_knots,
)

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=40)
FINITE = st.floats(width=32, allow_nan=False, allow_infinity=False)


@given(arrays(np.float32, SHAPES, elements=FINITE))
def test_rows_are_ordered_as_numpy_does_and_the_input_is_left_alone(samples):
    before = samples.copy()
    for view in (samples, samples.T, samples[:, ::-2]):
        ordered = np.take_along_axis(view, descending_order(view), axis=1)
        assert_array_equal(ordered, np.sort(view, axis=1)[:, ::-1])
    assert_array_equal(samples, before)


def test_equal_weights_give_numpys_quantiles():
    samples, tails = np.random.default_rng(0).random((3, 200), np.float32), np.array([0.1, 0.37, 1])
    knots, excess = weighted_knots(samples, descending_order(samples), np.full(200, 0.005), tails)
    assert_allclose(knots, np.quantile(samples, 1 - tails, axis=1, method="hazen").T, atol=1e-6)
    assert_allclose(excess[:, 0], np.maximum(samples - knots[:, :1], 0).mean(axis=1) / 0.1)


def test_the_compiled_loops_equal_plain_numpy():
    rng, horizons = np.random.default_rng(0), np.array([2, 5])
    close, dips = rng.standard_normal((2, 5, 300), np.float32)
    scales, low = rng.random((3, 5), np.float32), np.minimum(close, 0) - np.abs(dips)
    loss = -np.cumsum(scales[:, :, None] * close, axis=1)
    worst = np.maximum.accumulate(loss + scales[:, :, None] * (close - low), axis=1)
    plain = np.array([loss, worst, np.maximum.accumulate(np.maximum(loss, 0), axis=1)])
    expected = np.moveaxis(plain[:, :, horizons - 1], 2, 0)
    assert_allclose(walk_losses(scales, close, low, horizons), expected, atol=1e-5)

    highest = np.maximum.accumulate(scales[:, :, None] + close, axis=1)[:, horizons - 1]
    assert_allclose(running_maxima(scales, close, horizons), highest.swapaxes(0, 1))

    revisions, picks = (
        rng.standard_normal((40, 5)),
        rng.integers(40, size=(5, 300)).astype(np.uintp),
    )
    totals = [
        sum((revisions[picks[i], lead - i] for i in range(lead)), np.zeros(300))
        for lead in range(5)
    ]
    assert_allclose(sum_revisions(revisions.T, picks), totals, atol=1e-5)
