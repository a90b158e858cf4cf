"""A whole step of the flow, with its search and its pooling, against a NumPy twin."""

import numpy as np
import pytest

from tests.motion.tiles import tile_at
from tests.scenes import landscape, moved
from vsr.compute.edges import extend_edges
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.motion.flow import FlowSolver, new_flow
from vsr.motion.warp import interpolators


def patch_start(node, nodes, length):
    return int(np.clip(int((node + 0.5) * length / nodes - 3.5), 0, length - 8))


def equations(picture, reference, motions, node, search):
    """The motion that a node settles on trying, its change in brightness, and the matrix and sides of its equations."""
    nodes = motions.shape[:2]
    top, left = map(patch_start, node, nodes, picture.shape)
    patch = np.s_[..., top : top + 8, left : left + 8]

    def difference(motion):
        return (tile_at(reference, top + motion[0], left + motion[1], interpolators(3)) - picture[patch]).ravel()

    best = motions[node]
    if search:
        places = np.clip(node + search * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]), 0, np.subtract(nodes, 1))
        for motion in [*(motions[tuple(place)] for place in places), np.zeros(2)]:
            if np.abs(motion - best).sum() >= 0.4 and difference(motion).var() < difference(best).var():
                best = motion
    slopes = np.array(np.gradient(np.pad(picture, 1, "edge")))[:, 1:-1, 1:-1][patch].reshape(2, -1)
    moments = np.cov(np.vstack([slopes, difference(best)]), bias=True) / (difference(best).var() + 1)
    return best, difference(best).mean(), moments[:2, :2], moments[:2, :2] @ best - moments[:2, 2]


def twin(picture, reference, motions, pooling, reach, search):
    share, pull, distance = pooling
    found = {node: equations(picture, reference, motions, node, search) for node in np.ndindex(motions.shape[:2])}
    result = np.empty((*motions.shape[:2], 3))
    for node, (own, *_) in found.items():
        matrix, sides, levels, likenesses = 0.05 * np.eye(2), 0.05 * own, [], []
        for other, (motion, level, its_matrix, its_sides) in found.items():
            if np.abs(np.subtract(node, other)).max() <= reach:
                alike, part = 1 / (1 + np.sum((motion - own) ** 2) / distance**2), 1 if other == node else share
                matrix = matrix + alike * (part * its_matrix + pull * np.eye(2))
                sides = sides + alike * (part * its_sides + pull * motion)
                levels.append(level)
                likenesses.append(alike)
        change = np.clip(np.linalg.solve(matrix, sides) - own, -1.5, 1.5)
        result[node] = *(own + change), np.average(levels, weights=likenesses)
    return result


@pytest.mark.parametrize(("references", "reach", "search"), [(1, 1, 0), (3, 1, 1), (8, 2, 2), (2, 0, 1)])
def test_a_step_equals_its_twin(references, reach, search):
    rng, scene, pooling = np.random.default_rng(references), landscape((64, 64)), (0.4, 0.15, 0.5)
    picture = scene[:23, :30]
    others = [moved(scene, *rng.uniform(-1.5, 1.5, 2))[:23, :30] + lane for lane in range(references)]
    flow = new_flow((4, 5))
    flow[:, :, :2] = rng.integers(-16, 17, (4, 5, 2, 8)) / 8  # whole phases, so that both sides round alike
    expected = [
        twin(picture, other, flow[:, :, :2, lane].astype(float), pooling, reach, search)
        for lane, other in enumerate(others)
    ]
    planes = [extend_edges(padded(plane)) for plane in (picture, *others)]
    FlowSolver(picture.shape, Workers(2)).step(flow, planes[0], planes[1:], pooling, reach, search)
    np.testing.assert_allclose(np.moveaxis(flow, -1, 0)[:references], expected, atol=2e-3)
    assert not flow[..., references:].any()
