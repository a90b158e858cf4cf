"""The wavelet model: the observation is the approximation band of an orthonormal wavelet transform.

An orthonormal lowpass filter stays orthonormal under any change of its phase. So the filters here are made from the
wavelet's frequency response, which lets them be centred, and moved by a fraction of a pixel for sited chroma.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.geometry import Axis

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEGLIGIBLE = 1e-6  # of the largest tap


@dataclass(frozen=True)
class Wavelet:
    """A stage of scale 2^m observes the approximation after m levels, divided by 2^m to keep the mean."""

    name: str = "sym8"
    """An orthogonal wavelet of PyWavelets."""
    boundary: Literal["symmetric", "periodic"] = "symmetric"
    """``periodic`` is PyWavelets' mode ``periodization``, which wraps around and is off-centre. ``symmetric`` mirrors
    the borders and keeps only the magnitude of the wavelet's response, so that nothing shifts."""

    def shrink(self, axis: Axis) -> "csr_array":
        starts, taps = self._filter(axis.unscaled, axis)
        columns = starts[:, None] + np.arange(len(taps))
        return _matrix(columns, np.broadcast_to(taps, columns.shape), axis.high, self._wraps(axis))

    def lift(self, axis: Axis) -> "csr_array":
        from vsr.observation.inverse import pseudo_inverse

        orthogonal = self._wraps(axis) or (axis.offset == 0 and axis.high == axis.low * axis.scale)
        return self.enlarge(axis.unscaled, axis) if orthogonal else pseudo_inverse(self.shrink(axis), axis)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        """The inverse transform with zeros for details."""
        starts, taps = self._filter(before, after)
        ratio = round(after.scale / before.scale)
        last, phase = np.divmod(np.arange(after.high) - starts[0], ratio)
        steps = np.arange(len(taps) // ratio)
        weights = taps[phase[:, None] + ratio * steps]
        return _matrix(last[:, None] - steps, weights, before.high, self._wraps(after))

    def _wraps(self, axis: Axis) -> bool:
        """Chroma of an odd size has no period that both grids share, so it is always treated as symmetric."""
        return self.boundary == "periodic" and axis.high == axis.low * axis.scale

    def _filter(self, coarse: Axis, fine: Axis) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The taps that make a coarse sample from fine ones, and for each coarse sample where its first tap lies."""
        ratio = fine.scale / coarse.scale
        levels = round(math.log2(ratio))
        if ratio != 2**levels or levels < 0:
            raise OptionError(f"a wavelet stage enlarges by a power of two, not by {ratio:g}")
        lowpass = self._lowpass()
        reach = len(lowpass) * 2**levels
        frequencies = 2 * np.pi * np.fft.rfftfreq(8 * reach)
        delays = np.arange(len(lowpass)) - (len(lowpass) - 1) / 2
        response = np.ones(len(frequencies), complex)
        for level in range(levels):
            response *= np.exp(-1j * 2**level * np.outer(frequencies, delays)) @ lowpass
        if not self._wraps(fine):
            response = np.abs(response)
        whole, fraction = divmod((0.5 - coarse.offset) * ratio - 0.5 + fine.offset, 1)
        taps = np.fft.irfft(response * np.exp(-1j * frequencies * (reach + fraction)))[: 2 * reach]
        taps[np.abs(taps) < _NEGLIGIBLE * taps.max()] = 0
        return np.arange(coarse.high) * 2**levels + int(whole) - reach, taps

    def _lowpass(self) -> NDArray[np.float64]:
        import pywt

        if self.name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(self.name).orthogonal:
            raise OptionError(f"{self.name!r} is not an orthogonal wavelet of PyWavelets", hint="use one such as sym8")
        return np.array(pywt.Wavelet(self.name).rec_lo) / math.sqrt(2)


def _matrix(columns: NDArray[np.int64], weights: NDArray[np.float64], size: int, wrap: bool) -> "csr_array":
    """Rows of weights, scaled to sum to one, with the columns beyond ``size`` wrapped or mirrored."""
    from scipy.sparse import csr_array

    rows, places = np.nonzero(weights)
    inside = columns[rows, places] % (size if wrap else 2 * size)
    values = weights[rows, places] / weights.sum(axis=1)[rows]
    return csr_array((values, (rows, np.minimum(inside, 2 * size - 1 - inside))), shape=(len(columns), size))
