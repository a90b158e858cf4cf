"""The network's kernels against a plain NumPy twin, and the weights that the package holds."""

from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.learned import network
from vsr.learned.network import MIDDLE, UNIT, Input, Network, dense, shipped

CONDITIONS = [0.5, -1.0, 2.0]


def random_weights(random, side, width, blocks):
    def kernels(outputs, inputs):
        return random.normal(0, 1 / (3 * inputs**0.5), (outputs, inputs, 3, 3))

    shapes = {"0.weight": (5, 3), "0.bias": (5,), "2.weight": ((1 + 3 * blocks) * width, 5)}
    steering = {**shapes, "2.bias": shapes["2.weight"][:1]}
    return {
        "first": kernels(width, side**2 + 1),
        "body": np.array([kernels(width, width) for _ in range(2 * blocks)]),
        "last": kernels(side**2, width),
        **{f"steering.{name}": random.normal(0, 0.3, shape) for name, shape in steering.items()},
    }


def convolved(features, kernels, border=1):
    windows = sliding_window_view(np.pad(features, ((0, 0), (border, border), (border, border))), (3, 3), (1, 2))
    return np.einsum("iyxab,oiab->oyx", windows, kernels, optimize=True)


def twin(weights, conditions, large, small, side):
    rows, columns = small.shape
    whole = np.pad(large, side + 1, "edge")[1 : 1 + (rows + 2) * side, 1 : 1 + (columns + 2) * side]
    phases = whole.reshape(rows + 2, side, columns + 2, side).transpose(1, 3, 0, 2).reshape(-1, rows + 2, columns + 2)
    cells = (np.concatenate([phases, np.pad(small, 1, "edge")[None]]) - MIDDLE) / UNIT
    steered = iter(dense(weights, "steering", np.array(conditions)).reshape(-1, len(weights["first"]), 1, 1))
    state = convolved(cells, weights["first"], border=0) * (1 + next(steered))
    for rectified, added in zip(weights["body"][::2], weights["body"][1::2], strict=True):
        gain, bias = 1 + next(steered), next(steered)
        inner = np.maximum(gain * convolved(state, rectified) + bias, 0) - np.maximum(bias, 0)
        state = state + (1 + next(steered)) * convolved(inner, added)
    output = convolved(state, weights["last"]).reshape(side, side, rows, columns).transpose(2, 0, 3, 1)
    return large + UNIT * output.reshape(rows * side, -1)[: large.shape[0], : large.shape[1]]


def run(weights, conditions, large, small, side, threads=1):
    planes = [extend_edges(padded(plane)) for plane in (large, small)]
    inputs = Input(planes[0], side), Input(planes[1], 1)
    result = new_plane(*large.shape)
    Network(weights, conditions, Workers(threads)).add(inputs, planes[:1], [result], side)
    return result


def pictures(random, size, side):
    return (random.uniform(0, 255, shape).astype(np.float32) for shape in (size, [-(-each // side) for each in size]))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    size=st.tuples(st.integers(1, 50), st.integers(1, 70)),
    side=st.sampled_from([1, 2]),
    width=st.sampled_from([5, 16, 24, 32]),
    blocks=st.integers(1, 3),
    tile=st.sampled_from([7, 400]),
)
def test_the_kernels_give_what_the_twin_gives(size, side, width, blocks, tile):
    random = np.random.default_rng([*size, width])
    arguments = random_weights(random, side, width, blocks), CONDITIONS, *pictures(random, size, side), side
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network, "_LONGEST_TILE", tile)
        patch.setattr(network, "_UNTILED", 0)
        np.testing.assert_allclose(run(*arguments), twin(*arguments), atol=0.05)


def test_the_shipped_filter_equals_its_twin_on_one_case():
    weights = {**shipped("full"), "first": shipped("full")["first"][:, :5]}  # no row is a guess
    arguments = weights, np.linspace(0, 1, 11), *pictures(np.random.default_rng(0), (45, 62), 2), 2
    np.testing.assert_allclose(run(*arguments), twin(*arguments), atol=0.05)


def test_each_target_gets_its_own_channels_in_the_given_unit():
    random = np.random.default_rng(0)
    weights, (large, small) = random_weights(random, 2, 16, 1), pictures(random, (21, 30), 2)
    planes = [extend_edges(padded(plane)) for plane in (255 - large, small)]
    inputs, results = (Input(planes[0], 2, 255 - MIDDLE, -UNIT), Input(planes[1], 1)), [padded(large), padded(large)]
    both = {**weights, "last": np.concatenate([weights["last"], -weights["last"]])}
    Network(both, CONDITIONS, Workers(1)).add(inputs, results, results, 2, UNIT / 2)
    half = (twin(weights, CONDITIONS, large, small, 2) - large) / 2
    np.testing.assert_allclose(results, [large + half, large - half], atol=0.05)


def test_any_count_of_threads_gives_the_same_bits():
    random = np.random.default_rng(0)
    arguments = random_weights(random, 2, 16, 2), CONDITIONS, *pictures(random, (301, 422), 2), 2
    np.testing.assert_array_equal(run(*arguments, threads=3), run(*arguments))


def test_the_weights_are_small_and_are_finite_numbers():
    stored = list((files("vsr.learned") / "weights").iterdir())
    assert {each.name for each in stored} == {"gauge.npz", "quick.npz", "full.npz", "colour.npz"}
    assert sum(len(each.read_bytes()) for each in stored) < 1e6
    assert all(np.isfinite(array).all() for each in stored for array in shipped(each.name[:-4]).values())
