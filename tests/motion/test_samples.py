import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import convolve, map_coordinates

from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.motion.affine import Affine
from vsr.motion.samples import Comparison, Grid, compare, new_residuals, references_of, spread

PAD = 12
quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
cases = given(st.tuples(*[st.integers(1, 21)] * 2), st.integers(1, 8), st.sampled_from([1, 2, 3.5]), st.integers(0, 99))


def at_pixels(nodes, size):
    places = np.meshgrid(*((np.arange(n) + 0.5) * m / n - 0.5 for n, m in zip(size, nodes.shape, strict=True)))
    return map_coordinates(nodes, places, order=1, mode="nearest").T


def cubic(distance, a=-0.6):
    x = np.abs(distance)
    return np.where(x < 1, ((a + 2) * x - a - 3) * x * x + 1, a * (((x - 5) * x + 8) * x - 4))


class Scene:
    """Random planes and motion, with the samples of each reference worked out in NumPy."""

    def __init__(self, size, count, scale, seed):
        rng = np.random.default_rng(seed)
        self.size, self.grid = size, Grid(float(scale), float(scale), (scale - 1) / 2, (scale - 1) / 2)
        self.estimate = extend_edges(padded(rng.uniform(0, 50, [round(side * scale) for side in size])))
        self.planes = [padded(rng.uniform(0, 50, size)) for _ in range(count)]
        self.parities = [(None, 0, 1)[kind] for kind in rng.integers(0, 3, count)]
        self.references = references_of(self.planes, self.parities)
        nodes = [max(round(side / 4), 1) for side in size]
        self.motion = (rng.uniform(-3, 3, (2, 1, 1, 8)) + rng.uniform(-0.4, 0.4, (2, *nodes, 8))).astype(np.float32)

    def samples(self, lane):
        """Residuals, whether each exists, and the rows and columns of the estimate on which they lie."""
        motion = np.array([at_pixels(each[..., lane], self.size) for each in self.motion])
        nearest = np.rint(np.indices(self.size) + motion).astype(int)
        valid = ((nearest >= 0) & (nearest < np.reshape(self.size, (2, 1, 1)))).all(axis=0)
        if self.parities[lane] is not None:
            valid &= nearest[0] % 2 == self.parities[lane]
        y, x = (nearest - motion) * self.grid.down + self.grid.top
        top, left, wide = np.floor(y).astype(int), np.floor(x).astype(int), np.pad(self.estimate, PAD, "edge")
        value = sum(
            cubic(y - top - down) * cubic(x - left - across) * wide[top + down + PAD, left + across + PAD]
            for down in range(-1, 3)
            for across in range(-1, 3)
        )
        return (self.planes[lane][tuple(nearest * valid)] - value) * valid, valid, y, x

    def compare(self, threads=1):
        residuals = new_residuals(self.size)
        return residuals, compare(self.estimate, self.grid, self.references, self.motion, residuals, Workers(threads))


@quick
@cases
def test_comparing_equals_its_twin(size, count, scale, seed):
    scene = Scene(size, count, scale, seed)
    residuals, results = scene.compare()
    np.testing.assert_array_equal(results, scene.compare(threads=3)[1])
    found = Comparison(*results)
    assert not found.samples[..., count:].any()
    for lane in range(count):
        wanted, valid, _, _ = scene.samples(lane)
        np.testing.assert_allclose(residuals[1:-1, 1:-1, lane], wanted, atol=0.01)
        assert found.samples[..., lane].sum() == valid.sum()
        np.testing.assert_allclose((found.level * found.samples)[..., lane].sum(), wanted.sum(), atol=0.1)
        np.testing.assert_allclose((found.energy * found.samples)[..., lane].sum(), np.sum(wanted**2), rtol=1e-3)


@quick
@cases
def test_spreading_equals_its_twin(size, count, scale, seed):
    scene = Scene(size, count, scale, seed)
    penalties = np.random.default_rng(seed).uniform(0.01, 1, (3, *scene.motion.shape[1:])).astype(np.float32)
    sums, weights = (new_plane(*scene.estimate.shape) for _ in range(2))
    spread(sums, weights, scene.grid, scene.references, scene.motion, scene.compare()[0], penalties, coarse_penalty=2)
    wanted = np.zeros((2, *np.add(sums.shape, 2 * PAD)))
    for lane in range(count):
        residual, valid, y, x = scene.samples(lane)
        base, slope, cut = (at_pixels(each[..., lane], size) for each in penalties)
        coarse = convolve(residual, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="constant") * cut
        coarse *= 1 if scene.parities[lane] is None else 2
        weight = valid * (base + slope * ((residual - coarse) ** 2 + 2 * coarse**2)) ** -1.5
        for down, across in np.ndindex(2, 2):
            row, column = np.floor(y).astype(int) + down, np.floor(x).astype(int) + across
            share = weight * (1 - np.abs(y - row)) * (1 - np.abs(x - column))
            np.add.at(wanted[0], (row + PAD, column + PAD), share * (residual - coarse))
            np.add.at(wanted[1], (row + PAD, column + PAD), share)
    np.testing.assert_allclose([sums, weights], wanted[:, PAD:-PAD, PAD:-PAD], atol=0.01, rtol=0.01)


def test_the_equations_give_back_a_small_shift():
    rows, columns = np.indices((24, 24))

    def scene(y, x):
        return 100 + 40 * np.sin(0.5 * y + 0.2 * x) + 40 * np.cos(0.6 * x - 0.1 * y)

    estimate = extend_edges(padded(scene(*(np.indices((96, 96)) - 1.5) / 4)))
    reference = padded(scene(rows - 0.1, columns + 0.15))
    motion = np.zeros((2, 6, 6, 8), np.float32)
    results = compare(
        estimate,
        Grid(4.0, 4.0, 1.5, 1.5),
        references_of([reference], [None]),
        motion,
        new_residuals((24, 24)),
        Workers(1),
    )
    found = Comparison(*results[:, 1:-1, 1:-1, 0].sum(axis=(1, 2)))
    shift = np.linalg.solve([[found.yy, found.yx], [found.yx, found.xx]], [-found.ry, -found.rx])
    np.testing.assert_allclose(shift, [0.1, -0.15], atol=0.015)


@quick
@given(st.integers(0, 99), st.tuples(*[st.integers(8, 60)] * 2))
def test_a_turn_and_a_zoom_are_fitted_despite_a_moving_thing(seed, nodes):
    rng = np.random.default_rng(seed)
    basis = np.array([np.ones(nodes), *np.meshgrid(*(np.linspace(-1, 1, n) for n in nodes), indexing="ij")])
    wanted = np.einsum("dglk,kij->dgijl", rng.uniform(-1, 1, (2, 2, 8, 3)) * [20, 0.8, 0.8], basis).astype(np.float32)
    motion = wanted + rng.normal(0, 0.02, wanted.shape).astype(np.float32)
    motion[:, :, : nodes[0] // 2, : nodes[1] // 3] += 5
    np.testing.assert_allclose(Affine(nodes).fit(motion), wanted, atol=0.06)
    ones = np.full(wanted.shape[1:], 1000, np.float32)
    np.testing.assert_allclose(Affine(nodes).step(ones, 0 * ones, ones, 1000 * wanted), wanted, atol=0.01)
