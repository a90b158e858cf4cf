"""What befalls a recording between two codecs: it is deinterlaced, enlarged, blurred or sharpened."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmark.codecs import Codec
from training.leaves import Array, Random, log_uniform
from vsr.geometry import Axis, Size
from vsr.observation.blur import gaussian_response
from vsr.observation.camera import Camera, sharpening_response
from vsr.observation.resampling import Kernel

_SCALERS = ("bicubic", "bicubic", "bilinear", "lanczos")


@dataclass(frozen=True)
class Copy:
    """Its steps come in the order of the fields. Lengths are in the copy's pixels."""

    deinterlacer: str
    """FFmpeg's filter, if the recording is interlaced."""
    zoom: float
    scaler: Kernel
    blur: float
    sharpener: Camera
    codec: Codec

    @classmethod
    def draw(cls, random: Random, codec: Codec, is_tape: bool) -> "Copy":
        zoom = random.choice((4 / 3, 2)) if random.random() < (0.08 if is_tape else 0.45) else 1.0
        blur = random.uniform(0.4, 0.9) * (random.random() < 0.15)
        amount = random.uniform(0.3, 1.2) * (random.random() < 0.17)
        sharpener = Camera(sharpening=(amount, amount), radius=log_uniform(random, 0.7, 1.8))
        return cls(
            str(random.choice(("bwdif", "yadif"))), zoom, Kernel(random.choice(_SCALERS)), blur, sharpener, codec
        )

    def process(self, frame: Array, size: Size) -> Array:
        if frame.shape != size:
            axes = (Axis(low, high, high / low) for low, high in zip(frame.shape, size, strict=True))
            down, across = (self.scaler.interpolate(axis.unscaled, axis) for axis in axes)
            frame = (across @ (down @ frame).T).T
        return self.sharpener.sharpen(gaussian_filter(frame.astype(np.float32), self.blur))

    def response(self, frequencies: Array) -> Array:
        """Of ``process``, along either direction."""
        sharpened = sharpening_response(self.sharpener.sharpening, self.sharpener.radius, 0, frequencies)
        response = gaussian_response(self.blur, frequencies) * sharpened
        if self.zoom == 1:
            return response
        places = np.arange(-32, 33) / 8  # in the recording's pixels
        taps = self.scaler.sample(places + 8, 17)[:, [8]].toarray().ravel()
        return response * (np.cos(2 * np.pi * np.outer(frequencies * self.zoom, places)) @ taps) / taps.sum()
