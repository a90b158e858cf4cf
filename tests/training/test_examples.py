"""What the networks are taught with. Fitting them needs PyTorch, which the tests do without."""

import numpy as np

from tests.scenes import lanczos, psnr
from training import store
from training.colours import worn_colours
from training.examples import FRACTIONS, reconstructed
from training.footage import film
from training.scenes import draw_clip
from vsr.reconstruct.filters.learned import UNSHUFFLE


def test_a_seed_decides_a_scene():
    first, again, other = (draw_clip(np.random.default_rng(seed), (40, 56), 2) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.shape(first) == (1, 2, 40, 56) and np.std(np.subtract(first, other)) > 5


def test_an_example_is_the_estimate_of_its_own_truth(tmp_path):
    store.save(store.path_of(tmp_path, 0), film(0)[:3])
    examples = reconstructed(tmp_path, 0)
    assert len(examples) >= 3
    gains = []
    for each in examples:
        estimate = each.estimate / FRACTIONS
        gains.append(psnr([estimate], [each.truth]) - psnr([lanczos(each.recorded, UNSHUFFLE)], [each.truth]))
        assert psnr([estimate], [each.truth]) > psnr([np.roll(estimate, 2, axis=1)], [each.truth])
    assert np.mean(gains) > 0  # not each one, since the measuring's errors are taught too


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
