"""The network's kernels against a plain NumPy twin, and the weights that the package holds."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from training.architectures import ARCHITECTURES
from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.learned import manifest, network
from vsr.learned.architecture import Architecture, InputPlane, residual_layers
from vsr.learned.estimator import run_estimator
from vsr.learned.manifest import Trained, load
from vsr.learned.network import Network, dense

CONDITIONS = {"a": 0.5, "b": -1.0, "c": 2.0}
MIDDLE, UNIT = 128, 32


def random_network(random, side, width, blocks, has_head=True):
    inputs = InputPlane("large", side), InputPlane("small", 1)
    layers = residual_layers(inputs, width, blocks, side**2 * has_head)
    weights = {
        f"layers.{number}": random.normal(0, 1 / (3 * layer.inputs**0.5), (layer.outputs, layer.inputs, 3, 3))
        for number, layer in enumerate(layers)
    }
    count = (1 + 3 * blocks) * width
    for name, shape in {"0.weight": (5, 3), "0.bias": (5,), "2.weight": (count, 5), "2.bias": (count,)}.items():
        weights[f"conditioning.{name}"] = random.normal(0, 0.3, shape)
    return Trained(Architecture(inputs, tuple(CONDITIONS), layers, ("large",)), weights)


def convolved(features, kernels, border=1):
    windows = sliding_window_view(np.pad(features, ((0, 0), (border, border), (border, border))), (3, 3), (1, 2))
    return np.einsum("iyxab,oiab->oyx", windows, kernels, optimize=True)


def twin(trained, large, small, side):
    rows, columns = small.shape
    whole = np.pad(large, (side, 2 * side), "edge")[: (rows + 2) * side, : (columns + 2) * side]
    phases = whole.reshape(rows + 2, side, columns + 2, side).transpose(1, 3, 0, 2).reshape(-1, rows + 2, columns + 2)
    grid = (np.concatenate([phases, np.pad(small, 1, "edge")[None]]) - MIDDLE) / UNIT
    stem, *body = (each for name, each in trained.weights.items() if name.startswith("layers."))
    head = body.pop() if len(body) % 2 else None
    film = iter(dense(trained.weights, "conditioning", np.array([*CONDITIONS.values()])).reshape(-1, len(stem), 1, 1))
    state = convolved(grid, stem, border=0) * (1 + next(film))
    for rectified, added in zip(body[::2], body[1::2], strict=True):
        gain, bias = 1 + next(film), next(film)
        inner = np.maximum(gain * convolved(state, rectified) + bias, 0) - np.maximum(bias, 0)
        state = state + (1 + next(film)) * convolved(inner, added)
    output = state[: side**2] / 10 if head is None else convolved(state, head)
    output = output.reshape(side, side, rows, columns).transpose(2, 0, 3, 1)
    return large + UNIT * output.reshape(rows * side, -1)[: large.shape[0], : large.shape[1]]


def prepared(**planes):
    return {name: extend_edges(padded(np.asarray(plane, np.float32))) for name, plane in planes.items()}


def run(trained, large, small, side, threads=1, **more):
    planes, result = prepared(large=large, small=small), new_plane(*large.shape)
    conditions = dict(reversed(CONDITIONS.items()))  # they go by name
    Network(trained, conditions, Workers(threads)).correct(planes, planes, {"large": result}, **more)
    return result


def pictures(random, size, side):
    return (random.uniform(0, 255, shape).astype(np.float32) for shape in (size, [-(-each // side) for each in size]))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    size=st.tuples(st.integers(1, 50), st.integers(1, 70)),
    side=st.sampled_from([1, 2, 3, 4]),
    width=st.sampled_from([5, 16, 24, 32]),
    blocks=st.integers(1, 3),
    tile=st.sampled_from([7, 400]),
    has_head=st.booleans(),
)
def test_the_kernels_give_what_the_twin_gives(size, side, width, blocks, tile, has_head):
    random = np.random.default_rng([*size, width])
    trained = random_network(random, side, width, blocks, has_head or width < side**2)
    arguments = trained, *pictures(random, size, side), side
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network, "_LONGEST_TILE", tile)
        patch.setattr(network, "_UNTILED", 0)
        np.testing.assert_allclose(run(*arguments), twin(*arguments), atol=0.05)


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_the_runtime_gives_what_pytorch_gave(name):
    check = json.loads((manifest.FOLDER / f"{name}.json").read_text())["check"]
    planes = prepared(**check["inputs"])
    if name == "estimator":
        outputs = run_estimator([planes["luma"]], check["conditions"], Workers(1))
    else:
        results = {output: new_plane(*planes[output].shape) for output in check["outputs"]}
        Network(load(name), check["conditions"], Workers(1)).correct(planes, planes, results)
        outputs = {output: result - planes[output] for output, result in results.items()}
    assert outputs.keys() == check["outputs"].keys()
    for output, wanted in check["outputs"].items():
        assert np.std(wanted) > 0.01
        np.testing.assert_allclose(outputs[output], wanted, atol=0.002)


def test_a_negated_correction_is_that_of_the_negative_picture_turned_back():
    random = np.random.default_rng(0)
    trained, (large, small) = random_network(random, 2, 16, 1), pictures(random, (21, 30), 2)
    negative = 2 * MIDDLE - large
    correction = twin(trained, negative, small, 2) - negative
    result = run(trained, large, small, 2, share=0.5, negated=True)
    np.testing.assert_allclose(result, large - correction / 2, atol=0.05)


def test_planes_that_do_not_share_a_grid_never_reach_a_kernel():
    random = np.random.default_rng(0)
    trained, (large, small) = random_network(random, 2, 16, 1), pictures(random, (20, 30), 2)
    with pytest.raises(ValueError, match="different sizes"):
        run(trained, large, small[:-1], 2)


def test_a_state_that_cannot_hold_the_output_needs_a_head():
    with pytest.raises(ValueError, match="do not fit"):
        random_network(np.random.default_rng(0), 3, 8, 1, has_head=False)


def test_any_count_of_threads_gives_the_same_bits():
    random = np.random.default_rng(0)
    arguments = random_network(random, 2, 16, 2), *pictures(random, (301, 422), 2), 2
    np.testing.assert_array_equal(run(*arguments, threads=3), run(*arguments))


def test_the_package_holds_what_the_trainer_builds_as_small_finite_numbers():
    stored = list(manifest.FOLDER.iterdir())
    assert {each.name for each in stored} == {name + kind for name in ARCHITECTURES for kind in (".json", ".npz")}
    assert sum(each.stat().st_size for each in stored) < 1e6
    for name, architecture in ARCHITECTURES.items():
        assert load(name).architecture == architecture
        assert all(np.isfinite(array).all() for array in load(name).weights.values())
