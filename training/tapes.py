"""What a random tape recorder does along the rows. Frequencies are in cycles a pixel."""

from dataclasses import dataclass

import numpy as np

from training.leaves import Array, Random, log_uniform
from vsr.observation.blur import gaussian_response

_MIRRORED = 32  # pixels beside each row


@dataclass(frozen=True)
class Recorder:
    """A low-pass filter, and an unsharp mask that makes up for it."""

    smear: float
    """The sigma of the Gaussian that halves the same frequency as the low-pass filter."""
    order: int
    """Of a Butterworth filter. With 0 it is that Gaussian."""
    sharpening: float
    radius: float
    lag: float
    """Radians by which that frequency lags, so that an edge rings more on one side."""

    @classmethod
    def draw(cls, random: Random) -> "Recorder":
        smear, order = random.uniform(0.6, 2.0), random.integers(2, 6) * (random.random() < 0.45)
        radius = log_uniform(random, 1.5, 6)
        most = 2.5 if radius < 1.5 * smear and not order else 1.5  # a narrow mask hardly shows under a wide smear
        sharpening = random.uniform(0.3, most) * (random.random() < 0.85)
        return cls(smear, order, sharpening, radius, random.normal(0, 0.5) * (random.random() < 0.35))

    @property
    def _halved(self) -> float:
        return np.sqrt(np.log(2) / 2) / np.pi / self.smear

    def response(self, frequencies: Array) -> Array:
        if self.order:
            passed = (1 + 3 * (frequencies / self._halved) ** (2 * self.order)) ** -0.5
        else:
            passed = gaussian_response(self.smear, frequencies)
        return passed * (1 + self.sharpening * (1 - gaussian_response(self.radius, frequencies)))

    def record(self, plane: Array) -> Array:
        rows = np.pad(plane, ((0, 0), (_MIRRORED, _MIRRORED)), "symmetric")
        frequencies = np.fft.rfftfreq(rows.shape[1])
        phase = self.lag * np.minimum(frequencies / self._halved, 1.5) ** 3
        waves = np.fft.rfft(rows) * self.response(frequencies) * np.exp(-1j * phase)
        return np.fft.irfft(waves, rows.shape[1])[:, _MIRRORED:-_MIRRORED].astype(np.float32)
