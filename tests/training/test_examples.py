"""What the networks are taught with. Fitting them needs PyTorch, which the tests do without."""

import numpy as np
import pytest

from tests.learned.test_network import prepared
from tests.scenes import lanczos, psnr
from training import store
from training.colours import worn_colours
from training.examples import FRACTIONS, reconstructed
from training.footage import film
from training.scenes import draw_clip
from training.teacher import taught
from vsr.compute.planes import new_plane
from vsr.compute.workers import Workers
from vsr.learned.manifest import load
from vsr.learned.network import Network
from vsr.reconstruct.filters.learned import UNSHUFFLE


def test_a_seed_decides_a_scene():
    first, again, other = (draw_clip(np.random.default_rng(seed), (40, 56), 2) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.shape(first) == (1, 2, 40, 56) and np.std(np.subtract(first, other)) > 5


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("footage")
    store.save(store.path_of(folder, 0), film(0)[:3])
    return reconstructed(folder, 0)


def test_an_example_is_the_estimate_of_its_own_truth(examples):
    assert len(examples) >= 3
    gains = []
    for each in examples:
        estimate = each.estimate / FRACTIONS
        gains.append(psnr([estimate], [each.truth]) - psnr([lanczos(each.recorded, UNSHUFFLE)], [each.truth]))
        assert psnr([estimate], [each.truth]) > psnr([np.roll(estimate, 2, axis=1)], [each.truth])
    assert np.mean(gains) > 0  # not each one, since the measuring's errors are taught too


def test_a_taught_example_lies_between_the_truth_and_the_teachers_result(examples):
    example = examples[-1]
    levels = {"estimate": example.estimate / FRACTIONS, "recorded": example.recorded, "guessed": example.guessed}
    planes, result = prepared(**levels), new_plane(*example.truth.shape)
    Network(load("full"), example.conditions, Workers(1)).correct(planes, planes, {"estimate": result})
    wanted, untaught = (0.6 * each + 0.4 * example.truth for each in (result, levels["estimate"]))
    # The teacher's mirrored and negated views differ a little from this one.
    assert 0.01 < np.std(taught(example, "full").truth - wanted) < 0.5 * np.std(untaught - wanted)


def test_an_example_of_colour_lies_on_its_truth():
    examples = worn_colours(0)
    estimates, truths = (np.concatenate([each.planes[at] for each in examples]) for at in (slice(2), slice(3, 5)))
    own, *moved = (
        psnr(np.roll(estimates, shift, (1, 2)), truths) for shift in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
    )
    assert own > max(moved)


def test_an_interrupted_run_makes_only_what_is_missing(tmp_path):
    store.save(store.path_of(tmp_path, 1), "kept")
    store.path_of(tmp_path, 2).with_suffix(".part").write_bytes(b"cut off")
    assert list(map(store.load, store.make_each(tmp_path, range(3), float, 1))) == [0.0, "kept", 2.0]
