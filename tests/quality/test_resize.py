import numpy as np
import pytest
from PIL import Image

from vsr.geometry import FULL, Layout, Sampling
from vsr.observation.resampling import Kernel
from vsr.quality.resize import degrade, interpolate

PLANE = np.random.default_rng(0).uniform(0, 255, (48, 60)).astype(np.float32)


def by_pillow(size, method):
    return np.asarray(Image.fromarray(PLANE).resize(size[::-1], method))


@pytest.mark.parametrize("name", ["bicubic", "bilinear", "box", "lanczos"])
def test_shrinking_agrees_with_pillow_away_from_the_border(name):
    (small,) = degrade([PLANE], Layout((16, 20), PLANE.shape), Kernel(name))
    assert np.abs(small - by_pillow((16, 20), Image.Resampling[name.upper()]))[3:-3, 3:-3].max() < 1e-3


def test_lanczos_agrees_with_pillow_away_from_the_border():
    (large,) = interpolate([PLANE], Layout(PLANE.shape, (72, 150)))
    assert np.abs(large - by_pillow((72, 150), Image.Resampling.LANCZOS))[8:-8, 8:-8].max() < 1e-3


def test_left_sited_chroma_stays_left_sited():
    layout = Layout((16, 32), (32, 64), Sampling((2, 2), (0.5, 0.0)))
    ramp = np.tile(np.arange(64, dtype=np.float32), (32, 1))
    luma, chroma, _ = degrade([ramp, ramp[::2, ::2], ramp[::2, ::2]], layout)
    np.testing.assert_allclose(chroma[0, 3:-3], luma[0, ::2][3:-3], atol=1e-3)


def test_noise_follows_seed_and_frame_and_spares_alpha():
    layout, flat = Layout((64, 64), (128, 128), FULL, alpha=True), [np.full((128, 128), 100)] * 4
    first = degrade(flat, layout, noise=5, seed=1, number=2)
    assert [plane.std() for plane in first] == pytest.approx([5, 5, 5, 0], abs=0.2)
    assert np.array_equal(first, degrade(flat, layout, noise=5, seed=1, number=2))
    for seed, number in (2, 2), (1, 3), (2, 1):
        assert not np.allclose(first[0], degrade(flat, layout, noise=5, seed=seed, number=number)[0], atol=1)
