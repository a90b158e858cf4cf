"""A wide, random family of cameras and codecs, on which the measuring of the camera is fitted."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from benchmark.codecs import Codec
from benchmark.data import Array
from vsr.geometry import Axis
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.picture import Picture
from vsr.quality.metrics import quantise

_SCALES = {2: 0.6, 3: 0.15, 4: 0.25}
_SHAPES = {"bicubic": 0.26, "box": 0.14, "lanczos": 0.04, "bilinear": 0.04, "gaussian": 0.42, "defocus": 0.1}


@dataclass(frozen=True)
class Rig:
    """A camera and a codec. Its blurs are not limited to those that ``Camera`` can describe."""

    scale: int
    shape: str
    """A kernel's name, or ``defocus`` for a box that is wider than a pixel."""
    width: float = 0.0
    """Of a Gaussian or of a defocus, as a standard deviation in input pixels."""
    smear: float = 0.0
    """The sigma of a further Gaussian across, as tape has it."""
    noise: float = 0.0
    sharpener: Camera = field(default_factory=Camera)
    codec: Codec | None = None

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Rig":
        scale = int(random.choice(list(_SCALES), p=list(_SCALES.values())))
        shape = str(random.choice(list(_SHAPES), p=list(_SHAPES.values())))
        width = random.uniform(0.3, 0.6) if shape == "defocus" else random.uniform(0.18, 0.8)
        smear = random.uniform(0.3, 0.9) if random.random() < 0.12 else 0.0
        noise = random.uniform(0.5, 4) if random.random() < 0.3 else 0.0
        amount = random.uniform(0.3, 1.5) if random.random() < 0.3 else 0.0
        down = amount if random.random() < 0.85 else 0.0
        sharpener = Camera(sharpening=(down, amount), radius=random.uniform(0.7, 1.5))
        codec = _draw_codec(random) if random.random() < 0.4 else None
        return cls(scale, shape, width, smear, noise, sharpener, codec)

    def shrink(self, side: int, across: bool) -> csr_array:
        """The matrix that makes ``side`` input pixels of the truth's."""
        axis = Axis(side, side * self.scale, self.scale)
        if self.shape == "defocus":
            centres = (np.arange(side) + 0.5) * self.scale - 0.5
            matrix = Kernel("box").sample(centres, axis.high, self.width * 12**0.5 * self.scale)
        else:
            matrix = Kernel(self.shape, self.width * self.scale if self.shape == "gaussian" else 0.0).shrink(axis)
        if across and self.smear:
            matrix = matrix @ Kernel("gaussian", self.smear * self.scale).shrink(Axis(axis.high, axis.high, 1))
        return matrix

    def film(self, truth: list[Array], random: np.random.Generator, folder: Path) -> tuple[Array, list[Picture]]:
        """The last frame as it would be with no noise, rounding or codec, and all the frames as they are."""
        height, width = (side // self.scale for side in truth[0].shape)
        down, across = self.shrink(height, across=False), self.shrink(width, across=True)
        sampled = [(across @ (down @ frame.astype(float)).T).T for frame in truth]
        noisy = (frame + random.normal(0, self.noise, frame.shape) for frame in sampled)
        frames = [quantise(self.sharpener.sharpen(frame)) for frame in noisy]
        if self.codec:
            pictures = list(
                open_source(self.codec.write(folder / "rig.mkv", frames), Reading(deinterlace="off")).read()
            )
        else:
            pictures = [Picture([frame], number) for number, frame in enumerate(frames)]
        return self.sharpener.sharpen(sampled[-1]), pictures


def _draw_codec(random: np.random.Generator) -> Codec:
    name = str(random.choice(["mpeg2video", "mpeg4", "mjpeg", "libx264", "libx264"]))
    if name == "libx264":
        return Codec(name, {"crf": str(random.integers(14, 31))})
    return Codec.fixed(name, round(2 * 6 ** random.random()))
