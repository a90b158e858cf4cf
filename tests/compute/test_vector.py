import numpy as np

from vsr.compute.compiler import kernel
from vsr.compute.planes import address, is_padded, new_plane
from vsr.compute.vector import fma, high_half, join, load, load_wide, low_half, maximum, splat_wide, store, total


@kernel
def _mix(source, target):
    wide = load_wide(source, 1)
    store(target, 0, maximum(abs(fma(wide, 2, splat_wide(-20))) - wide / 2, 0))
    store(target, 16, join(high_half(wide), low_half(wide) + load(source, 0)))
    return total(wide)


def test_wide_vectors_compute_as_numpy_does():
    source, target = np.arange(17, dtype=np.float32), np.zeros(32, np.float32)
    assert _mix(source, target) == source.sum()
    assert np.array_equal(target[:16], np.maximum(abs(2 * source[1:] - 20) - source[1:] / 2, 0))
    assert np.array_equal(target[16:], np.r_[source[9:], source[1:9] + source[:8]])


def test_only_whole_padded_planes_count_as_padded():
    for shape in (1, 1), (20, 33), (720, 960):
        assert is_padded(new_plane(*shape))
    plane = new_plane(20, 33)
    alike = np.zeros((20, plane.strides[0] // 4), np.float32)[:, :33]
    assert not any(map(is_padded, [plane.copy(), plane[1:], plane[::-1], plane.T, alike, None]))


def test_an_array_that_takes_a_dropped_planes_place_has_its_own_address():
    for _ in range(20):
        plane = new_plane(4, 4)
        assert address(plane) == plane.ctypes.data
        del plane
        others = [np.zeros(3, np.float32) for _ in range(4)]
        assert [address(other) for other in others] == [other.ctypes.data for other in others]
