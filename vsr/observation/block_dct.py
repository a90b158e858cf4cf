"""The block-DCT model: each observed sample is the mean of a block, which is its DC coefficient up to a factor."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.observation.resampling import LANCZOS, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BOX = Kernel("box")


@dataclass(frozen=True)
class BlockDct:
    """The family of n x n block DCTs, in which a stage of scale n has blocks of n x n."""

    def shrink(self, axis: Axis) -> "csr_array":
        return _BOX.shrink(axis)

    def lift(self, axis: Axis) -> "csr_array":
        """Replacing the DC coefficients adds one number to each block, unless blocks share pixels."""
        if axis == _tiled(axis):
            return (axis.scale * self.shrink(axis).T).tocsr()
        return _BOX.lift(axis)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        """Zero-padding of each block's spectrum, scaled to keep the mean."""
        from scipy.fft import dct, idct
        from scipy.sparse import csr_array, eye_array, kron

        old, new = _tiled(before), _tiled(after)
        spectra = dct(np.eye(int(old.scale)), axis=0, norm="forward")
        padding = kron(eye_array(old.low), idct(spectra, n=int(new.scale), axis=0, norm="forward"), format="csr")
        # On grids that the blocks tile, both interpolations are the identity.
        return csr_array(LANCZOS.interpolate(new, after) @ padding @ LANCZOS.interpolate(before, old))


def _tiled(axis: Axis) -> Axis:
    """The grid of the same scale that whole blocks cover exactly."""
    if axis.scale != int(axis.scale):
        raise OptionError(f"a block-DCT stage needs a whole scale, not {axis.scale:g}")
    return Axis(axis.low, axis.low * int(axis.scale), axis.scale)
