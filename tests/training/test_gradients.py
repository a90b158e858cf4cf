"""The trainer's kernels against plain NumPy twins."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from training.gradients import activate, activation_gradients, weight_gradient
from vsr.learned.convolution import whole_groups

SHAPES = {
    "samples": st.integers(1, 3),
    "tiles": st.tuples(st.integers(1, 4), st.integers(1, 7)),
    "outputs": st.sampled_from([16, 32]),
}


def batch(random, samples, tiles, channels):
    return random.normal(size=(samples, 4 * tiles[0] + 2, 4 * tiles[1] + 2, channels)).astype(np.float32)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(inputs=st.sampled_from([6, 16, 24, 48]), **SHAPES)
def test_the_gradient_of_the_weights_is_the_correlation_of_input_and_output(samples, tiles, inputs, outputs):
    random = np.random.default_rng([*tiles, inputs])
    source, gradient = (batch(random, samples, tiles, each) for each in (whole_groups(inputs), outputs))
    windows = sliding_window_view(source[..., :inputs], (3, 3), (1, 2))
    expected = np.einsum("syxiab,syxo->oiab", windows, gradient[:, 1:-1, 1:-1], optimize=True)
    np.testing.assert_allclose(weight_gradient(source, gradient, inputs), expected, atol=0.01)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(**SHAPES)
def test_an_activation_and_its_gradients(samples, tiles, outputs):
    random = np.random.default_rng(tiles)
    values, gradient = (batch(random, samples, tiles, outputs) for _ in range(2))
    activation = random.normal(size=(samples, 3, outputs)).astype(np.float32)
    gain, shift, floor = activation.swapaxes(0, 1)[:, :, None, None]
    result, of_values, of_activation = np.empty_like(values), values.copy(), np.empty_like(activation)
    activate(values, activation, result)
    activation_gradients(of_values, activation, gradient, of_activation)
    passed = gradient * (result > floor)
    np.testing.assert_allclose(result, np.maximum(gain * values + shift, floor), atol=1e-5)
    np.testing.assert_allclose(of_values, passed * gain, atol=1e-5)
    expected = np.stack([passed * values, passed, gradient - passed], 1).sum(axis=(2, 3))
    np.testing.assert_allclose(of_activation, expected, atol=0.001)
