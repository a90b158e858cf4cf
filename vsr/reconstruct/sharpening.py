"""The user's sharpness. It comes after the stages, since a network would undo it as the camera's fault."""

import math

from vsr.compute.planes import Plane
from vsr.geometry import Layout
from vsr.observation.camera import SHARPNESS_RADIUS, SHARPNESS_STEP
from vsr.reconstruct.operators import Operators


def sharpen(luma: Plane, target: Plane, layout: Layout, sharpness: float, operators: Operators) -> Plane:
    """Fill and return ``target``: a finished, padded luma under an unsharp mask."""
    blur = operators.blurrer(layout.target, [SHARPNESS_RADIUS * scale for scale in layout.scales])
    gain = math.exp(SHARPNESS_STEP * sharpness)
    blur(luma, target, base=luma, factor=1 / gain - 1)
    target *= gain
    return target
