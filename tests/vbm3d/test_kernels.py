"""Each compiled kernel against its NumPy twin."""

from dataclasses import replace

import numpy as np
import pytest

from tests.vbm3d import twins
from vsr.compute.planes import PlanePool, padded
from vsr.compute.workers import Workers
from vsr.vbm3d.aggregation import Accumulator, filter_groups
from vsr.vbm3d.matching import match
from vsr.vbm3d.parameters import Step

ONE = Workers(1)


def littered(picture):
    """A padded copy whose margin holds large values, which must never show in a result."""
    plane = padded(picture)
    plane.base[...] = 1e4
    plane[...] = picture
    return plane


class LitteredPool(PlanePool):
    def take(self, shape):
        return littered(np.full(shape, -77))


MATCHINGS = {
    "still": (Step(8, 5, 16, 3), 1, (19, 30)),
    "one block": (Step(8, 8, 8, 24), 1, (8, 8)),
    "one row": (Step(6, 3, 8, 4), 2, (6, 23)),
    "no search": (Step(6, 6, 4, 0), 3, (13, 14)),
    "cutoff": (Step(6, 4, 32, 4, cutoff=1.1), 1, (17, 18)),
    "full search": (Step(12, 12, 128, 4), 3, (22, 25)),
    "predictive": (Step(8, 6, 8, 2, predict=1, own=2, per_frame=2, inertia=0.125), 7, (20, 21)),
    "many a frame": (Step(6, 6, 32, 2, predict=2, own=9, per_frame=11), 4, (15, 16)),
}


@pytest.mark.parametrize("name", MATCHINGS)
def test_matching_finds_the_groups_of_its_twin(name):
    step, length, shape = MATCHINGS[name]
    # Small whole numbers make every distance exact, and ties common.
    frames = np.random.default_rng(1).integers(0, 3, (length, *shape))
    planes = [littered(frame) for frame in frames]
    for centre in {0, length // 2}:
        matches = match(planes, centre, step, (1, 2), ONE)
        expected = [twins.match(frames, (centre, y, x), step) for y in matches.rows for x in matches.columns]
        assert twins.groups_of(matches) == expected


FILTERS = {
    "hard 8": (Step(8, 5, 16, 3), False),
    "wiener 8": (Step(8, 5, 16, 3, shrink="wiener"), True),
    "haar 8": (Step(8, 5, 16, 3, "haar"), False),
    "hard 3": (Step(3, 3, 128, 8, taper=0), False),
    "hard 12": (Step(12, 7, 4, 2), False),
    "group axis 6": (Step(6, 4, 8, 3, "identity", "wiener"), False),
    "piloted group axis 6": (Step(6, 4, 32, 3, "identity", "wiener", 1.5), True),
    "group axis 4": (Step(4, 3, 8, 3, "identity", "wiener"), False),
    "piloted group axis 4": (Step(4, 4, 16, 3, "identity", "wiener"), True),
    "hard group axis 4": (Step(4, 3, 32, 3, "identity", cutoff=700), False),
    "hard group axis 12": (Step(12, 9, 2, 3, "identity"), False),
}


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(("level", "spread"), [(128, 20), (0, 1e-2), (0, 5e7)])
def test_filtering_equals_its_twin(name, level, spread):
    step, piloted = FILTERS[name]
    # This cutoff leaves groups of every size.
    step = replace(step, cutoff=1.8 * spread**2)
    random = np.random.default_rng(2)
    frames, pilots = random.normal(level, spread, (2, 2, 21, 27)).astype(np.float32)
    planes, pilot_planes = [littered(frame) for frame in frames], [littered(pilot) for pilot in pilots]
    targets, groups = [Accumulator(plane.shape, ONE, LitteredPool()) for plane in planes], []
    for centre in range(2):
        matches = match(planes, centre, step, (centre, 1), ONE)
        filter_groups(planes, pilot_planes if piloted else None, targets, matches, step, spread / 2, ONE)
        groups += twins.groups_of(matches)
    assert max(map(len, groups)) == step.group
    expected = twins.aggregate(frames, pilots if piloted else frames, groups, step, spread / 2)
    results = [target.finish(step) for target in targets]
    np.testing.assert_allclose(results, expected, rtol=0, atol=1e-4 * spread)
    assert all(np.isfinite(result.base).all() for result in results)
