"""Keeping the colour of invisible pixels out of visible ones."""

import numpy as np

from vsr.compute.planes import Plane
from vsr.geometry import Layout


def fill_invisible(planes: list[Plane], layout: Layout) -> None:
    """Give each fully transparent pixel the colour of the nearest one that shows, in place.

    Files mostly hold black there, which enlarging would spread into the edge as a dark fringe.
    """
    visible = planes[-1] > 0
    if visible.all() or not visible.any():
        return
    from scipy.ndimage import distance_transform_edt

    nearest = {}
    for plane, sampling in zip(planes[:-1], layout.samplings, strict=False):
        if sampling not in nearest:
            shown = visible
            for axis, step in enumerate(sampling.step):
                shown = np.logical_or.reduceat(shown, np.arange(0, shown.shape[axis], step), axis)
            nearest[sampling] = tuple(distance_transform_edt(~shown, return_distances=False, return_indices=True))
        plane[...] = plane[nearest[sampling]]
