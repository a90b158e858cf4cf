"""Tiny calls of the kernels that most jobs need and that are slow to compile. A first run shares them out."""

from collections.abc import Callable

import numpy as np

from vsr.compute.planes import Plane, padded
from vsr.compute.workers import Workers
from vsr.motion.flow import new_flow
from vsr.motion.fuse import Weights, fuse
from vsr.motion.tracker import Motion, Tracker
from vsr.reconstruct.filters.means import disc, nonlocal_means
from vsr.reconstruct.prepare.denoise import denoise_each


def _plane() -> Plane:
    return padded(np.zeros((48, 48), np.float32))


def _fusing(workers: Workers) -> None:
    grid, weights = ((2.0, 2.0, 1.0, 1.0), (3, 5)), Weights(8.0, 0.2, 1.0, 1.0, 1.0)
    fuse(_plane(), [_plane()], _plane(), new_flow((4, 4)), *grid, weights, _plane(), workers)


def _prefiltering(workers: Workers) -> None:
    list(denoise_each(iter([([_plane()], [5.0])] * 2), workers, light=True))


def _averaging(workers: Workers) -> None:
    nonlocal_means([_plane()], _plane(), disc(2), 20.0, [_plane()], workers)


def _tracking(workers: Workers) -> None:
    Tracker(Motion(), (48, 48), workers).track(0, [1], {0: _plane(), 1: _plane()})


REHEARSALS: dict[str, Callable[[Workers], None]] = {
    "vsr.motion.fuse": _fusing,
    "vsr.vbm3d.matching": _prefiltering,
    "vsr.reconstruct.filters.means": _averaging,
    "vsr.motion.patches": _tracking,
}
"""By the module of each one's slowest kernel. The job itself reaches the last one first."""


def rehearse(*modules: str) -> None:
    for module in modules:
        REHEARSALS[module](Workers(1))
