"""The camera whose response along one direction is nearest to a given one."""

from typing import NamedTuple

import numpy as np

from training.leaves import Array
from vsr.observation.blur import blur_response, gaussian_response
from vsr.observation.camera import RANGES

_WIDTHS, _RADII = np.geomspace(0.2, 2.6, 90), np.geomspace(0.7, RANGES["radius"][1], 24)
_RIDGE = 2e-4  # the penalty on the square of the sharpening, against the mean squared error


class Along(NamedTuple):
    """One direction of a ``Camera``."""

    blur: float
    sharpening: float
    radius: float


def nearest_along(frequencies: Array, response: Array) -> Along:
    """By least squares. More blur under more sharpening looks much the same, so the least of both is taken."""
    blurred = blur_response(_WIDTHS[:, None, None], frequencies)
    raised, lacking = blurred * (1 - gaussian_response(_RADII[:, None], frequencies)), response - blurred
    amounts = np.clip((raised * lacking).mean(2) / (np.square(raised).mean(2) + _RIDGE), *RANGES["sharpening"])
    errors = np.square(lacking - amounts[..., None] * raised).mean(2) + _RIDGE * amounts**2
    width, radius = np.unravel_index(errors.argmin(), errors.shape)
    return Along(float(_WIDTHS[width]), float(amounts[width, radius]), float(_RADII[radius]))
