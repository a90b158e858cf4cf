import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter
from scipy.sparse import csr_array

from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.observation.resampling import BICUBIC
from vsr.observation.separable import Resampler
from vsr.reconstruct.operators import Operators

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
sizes = st.tuples(st.integers(1, 70), st.integers(1, 70))


@quick
@given(sizes, sizes, st.booleans(), st.integers(1, 3))
def test_resampling_equals_the_matrix_product(before, after, trailing, threads):
    rng = np.random.default_rng(0)
    vertical, horizontal = (
        rng.normal(size=shape) * (rng.random(shape) < 0.2) for shape in zip(after, before, strict=True)
    )
    source, (base, earlier) = rng.normal(size=before), rng.normal(size=(2, *after))
    trail = padded(earlier) if trailing else None
    resample = Resampler(csr_array(vertical), csr_array(horizontal), Workers(threads))
    result = resample(padded(source), new_plane(*after), padded(base), -2.0, trail, 0.7)
    wanted = base - 2 * vertical @ source @ horizontal.T
    np.testing.assert_allclose(result, wanted, atol=1e-4)
    if trailing:
        np.testing.assert_allclose(trail, wanted + 0.7 * (wanted - earlier), atol=2e-4)


def test_the_bands_of_a_tall_picture_equal_the_matrix_product_on_any_threads():
    low = np.random.default_rng(0).uniform(0, 255, (301, 37))
    vertical, horizontal = (BICUBIC.lift(Axis(side, 3 * side, 3)) for side in low.shape)
    one, three = (Resampler(vertical, horizontal, Workers(n))(padded(low), new_plane(903, 111)) for n in (1, 3))
    np.testing.assert_allclose(one, vertical @ low @ horizontal.T, atol=1e-3)
    np.testing.assert_array_equal(one, three)


@quick
@given(sizes, st.floats(0.5, 20))
def test_slack_equals_its_twin(size, slack):
    axes = tuple(Axis(side, 2 * side, 2) for side in size)
    observed = np.random.default_rng(0).normal(0, 5, size)
    result = Operators(Workers(2)).projector(BICUBIC, axes)(
        new_plane(2 * size[0], 2 * size[1]), padded(observed), slack=slack
    )
    energy = uniform_filter(observed**2, 3, mode="nearest")
    wanted = BICUBIC.lift(axes[0]) @ (observed * energy / (energy + slack**2)) @ BICUBIC.lift(axes[1]).T
    np.testing.assert_allclose(result, wanted, atol=1e-3)
