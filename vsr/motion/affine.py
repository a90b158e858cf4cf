"""One motion for the whole picture: a shift, a turn, a zoom and a shear.

Motion is an array ``[2, groups, rows, columns, LANES]``, as in ``samples``, for several groups of eight references.
"""

import math

import numpy as np

from vsr.motion.samples import Nodes

_TOLERANCE = 0.15  # input pixels by which a node may differ from the model and still count a quarter
_NARROWING = (8, 4, 2, 1, 1)  # the tolerance of each round of the fit, against the last
_MOST_NODES = 400  # a larger grid is thinned out for fitting


class Affine:
    """Fits such motions on one grid of nodes."""

    def __init__(self, nodes: tuple[int, int]) -> None:
        down, across = np.meshgrid(*((np.arange(count) + 0.5) / count * 2 - 1 for count in nodes), indexing="ij")
        self._nodes = nodes
        self._basis = np.stack([np.ones(nodes), down, across], axis=-1).astype(np.float32).reshape(-1, 3)
        self._products = (self._basis[:, :, None] * self._basis[:, None]).reshape(-1, 9)
        step = max(round(math.sqrt(math.prod(nodes) / _MOST_NODES)), 1)
        rows, columns = (np.arange(min(step // 2, count - 1), count, step) for count in nodes)
        self._few = (rows[:, None] * nodes[1] + columns).ravel()

    def fit(self, motion: Nodes) -> Nodes:
        """The motion that most of the picture follows, to each reference."""
        basis, products = self._basis[self._few], self._products[self._few]
        found = _flat(motion)[:, :, self._few]
        model = np.median(found, axis=2, keepdims=True)
        for factor in _NARROWING:
            distance = np.square(found - model).sum(axis=0)
            weights = 1 / np.square(1 + distance / np.float32((factor * _TOLERANCE) ** 2))
            weights /= weights.max(axis=1, keepdims=True) + np.float32(1e-30)
            matrices = _sums(weights, products).reshape(len(weights), -1, 3, 3) + 1e-4 * np.eye(3)
            parameters = np.linalg.solve(matrices, _sums(weights * found, basis)[..., None])[..., 0]
            model = _evaluate(basis, parameters)
        return _evaluate(self._basis, parameters).reshape(motion.shape)

    def step(self, yy: Nodes, yx: Nodes, xx: Nodes, wanted: Nodes) -> Nodes:
        """The change that best meets every node's equations ``[[yy, yx], [yx, xx]] @ change = wanted``."""
        a, b, c = (_sums(_flat(each), self._products).reshape(len(each), -1, 3, 3) for each in (yy, yx, xx))
        sides = np.concatenate(list(_sums(_flat(wanted), self._basis)), axis=-1)
        solution = np.linalg.solve(np.block([[a, b], [b, c]]) + np.eye(6), sides[..., None])[..., 0]
        return _evaluate(self._basis, np.stack([solution[..., :3], solution[..., 3:]])).reshape(wanted.shape)


def _flat(values: Nodes) -> Nodes:
    """With the nodes along one axis."""
    return values.reshape(*values.shape[:-3], -1, values.shape[-1])


def _sums(values: Nodes, functions: Nodes) -> Nodes:
    """For each lane, the sum over the nodes of its values times each function."""
    return np.swapaxes(values, -1, -2) @ functions


def _evaluate(basis: Nodes, parameters: Nodes) -> Nodes:
    return basis @ np.swapaxes(parameters, -1, -2).astype(np.float32)
