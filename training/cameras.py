"""A wide, random family of cameras, tapes and real encoders."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array

from benchmark.cases import woven
from benchmark.codecs import Codec
from training.leaves import Array, Random, log_uniform
from training.nearest import nearest_along
from training.scenes import draw_overlay
from training.tapes import Recorder
from vsr.geometry import Axis
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source
from vsr.observation.bleeding import blurring
from vsr.observation.blur import blur_response, nearest_width
from vsr.observation.camera import Camera, sharpening_response
from vsr.observation.equaliser import FREQUENCIES
from vsr.observation.resampling import BICUBIC, Kernel
from vsr.picture import Picture
from vsr.quality.metrics import quantise

_SHARP = {"bicubic": 0.5, "box": 0.17, "lanczos": 0.04, "bilinear": 0.04, "gaussian": 0.25}
_CODECS = {
    "libx264": 0.38,
    "mpeg4": 0.19,
    "mpeg2video": 0.17,
    "mjpeg": 0.09,
    "libx265": 0.05,
    "libvpx-vp9": 0.06,
    "wmv2": 0.02,
    "cinepak": 0.02,
    "svq1": 0.02,
}
_FILES = {"wmv2": "rig.avi", "cinepak": "rig.mov", "svq1": "rig.mov"}


def _choice(random: Random, chances: dict[str, float]) -> str:
    return str(random.choice(list(chances), p=list(chances.values())))


def _draw_codec(random: Random, interlaced: bool) -> Codec:
    if interlaced:
        mpeg2 = Codec.fixed("mpeg2video", round(log_uniform(random, 2, 9)), flags="+ildct+ilme")
        h264 = Codec("libx264", {"crf": str(random.integers(16, 28)), "flags": "+ildct+ilme"})
        return (mpeg2, h264, Codec("ffv1"))[random.choice(3, p=(0.5, 0.25, 0.25))]
    match name := _choice(random, _CODECS):
        case "libx264":
            return Codec(
                name, {"crf": str(random.integers(15, 33)), "preset": "medium" if random.random() < 0.7 else "veryfast"}
            )
        case "libx265":
            return Codec(name, {"crf": str(random.integers(18, 33)), "x265-params": "log-level=none:pools=none"})
        case "libvpx-vp9":
            return Codec(name, {"crf": str(random.integers(20, 50)), "b": "0", "cpu-used": "4"})
        case "cinepak":
            return Codec(name, {"max_strips": "1", "max_extra_cb_iterations": "0"})
        case "svq1":
            return Codec(name, {"flags": "+qscale", "global_quality": str(random.integers(300, 1500))})
    reordered = {"bf": "2"} if name == "mpeg2video" else {}
    return Codec.fixed(name, round(log_uniform(random, 2, 15)), **reordered)


@dataclass(frozen=True)
class Footage:
    """What a rig made of a clip."""

    pictures: list[Picture]
    """As vsr reads them."""
    truth: list[Array]
    """One for each picture."""
    clean: list[Array]
    """The input's frames as they would be with no noise, rounding or codec."""
    codec_error: float
    """Levels RMS between what was encoded, less its noise, and what is decoded. 0 with no codec."""


@dataclass(frozen=True)
class Rig:
    """A camera and its codecs. Lengths are in pixels of the input."""

    scale: int
    kernel: Kernel
    smear: float = 0.0
    """The sigma of a further Gaussian across."""
    sharpener: Camera = field(default_factory=Camera)
    recorder: Recorder | None = None
    noise: float = 0.0
    grain: float = 0.0
    """The sigma by which the noise is blurred. A tape's is drawn out along the rows instead."""
    overlaid: bool = False
    interlaced: bool = False
    codecs: tuple[Codec, ...] = ()
    stretch: float = 1.0
    """The factor by which the kernel is widened. A wide box is a lens that is out of focus."""

    @classmethod
    def draw(cls, random: Random, scale: int) -> "Rig":
        def chance(share: float) -> bool:
            return bool(random.random() < share)

        taped = chance(0.18)
        interlaced, lossy = chance(0.6 if taped else 0.08), chance(0.85 if taped else 0.65)
        shape = "gaussian" if chance(0.5 if lossy and not taped else 0.25) else _choice(random, _SHARP)
        width = random.uniform(0.45, 1.0 if chance(0.3) else 0.8) if chance(0.72) else random.uniform(0.2, 0.45)
        kernel = Kernel(shape, width * scale if shape == "gaussian" else 0.0)
        smear = random.uniform(0.3, 0.8) * chance(0 if taped else 0.07)
        amount = random.uniform(0.3, 1.5) * chance(0.1 if taped else 0.27)
        radius = log_uniform(random, 0.7, 2.5 if chance(0.2) else 1.5)
        sharpener = Camera(sharpening=(amount * chance(0.9), amount), radius=radius)
        recorder = Recorder.draw(random) if taped else None
        noise = log_uniform(random, 0.7, 16 if chance(0.15) else 4) * chance(0.6 if lossy else 0.35)
        grain = random.uniform(0.4, 0.9) * chance(0.6 if taped else 0.25)
        encodings = 1 + chance(0.15) if lossy and not interlaced else int(interlaced)
        codecs = tuple(_draw_codec(random, interlaced) for _ in range(encodings))
        return cls(scale, kernel, smear, sharpener, recorder, noise, grain, chance(0.12), interlaced, codecs)

    def shrink(self, side: int, across: bool) -> csr_array:
        """The matrix that makes ``side`` input pixels of the truth's."""
        axis = Axis(side, side * self.scale, self.scale)
        centres = (np.arange(side) + 0.5) * self.scale - 0.5
        matrix = self.kernel.sample(centres, axis.high, self.stretch * self.scale)
        if across and self.smear:
            matrix = matrix @ blurring(axis.high, self.smear * self.scale)
        return csr_array(matrix, dtype=np.float32)

    @property
    def keeps_420(self) -> bool:
        return not any(codec.name in ("cinepak", "svq1") for codec in self.codecs)

    @property
    def camera(self) -> Camera:
        """As near as a ``Camera`` describes it."""
        down, across = (nearest_width(self.shrink(32, way), self.scale) for way in (False, True))
        lens = replace(self.sharpener, blur=(down, across))
        if not self.recorder:
            return lens
        response = blur_response(across, FREQUENCIES) * sharpening_response(
            lens.sharpening, lens.radius, 0, FREQUENCIES
        )
        taped = nearest_along(FREQUENCIES, response * self.recorder.response(FREQUENCIES))
        return Camera((down, taped.blur), (lens.sharpening[0], taped.sharpening), taped.radius)

    def film(self, truth: list[Array], random: Random, folder: Path, colours: Sequence[list[Array]] = ()) -> Footage:
        """``colours`` are as for ``Codec.write``, and meet only the codecs."""
        size = truth[0].shape[0] // self.scale, truth[0].shape[1] // self.scale
        down, across = self.shrink(size[0], across=False), self.shrink(size[1], across=True)
        clean = [self.sharpener.sharpen((across @ (down @ frame).T).T) for frame in truth]
        clean = list(map(self.recorder.record, clean)) if self.recorder else clean
        if self.overlaid:
            gray, cover = draw_overlay(random, truth[0].shape)
            down, across = (BICUBIC.shrink(Axis(side, side * self.scale, self.scale)) for side in size)
            ink, hidden = ((across @ (down @ each).T).T for each in (gray * cover, cover))
            truth = [frame + cover * (gray - frame) for frame in truth]
            clean = [frame * (1 - hidden) + ink for frame in clean]
        frames = [quantise(frame + self._noise(random, size)) for frame in clean]
        if not self.codecs:
            return Footage(list(map(Picture, zip(frames, *colours, strict=True), count())), truth, clean, 0.0)
        if self.interlaced:
            frames, clean, *colours = map(woven, (frames, clean, *colours))
            truth = truth[: 2 * len(frames)]
        for codec in self.codecs:
            path = codec.write(folder / _FILES.get(codec.name, "rig.mkv"), frames, self.interlaced, colours)
            pictures = _read(path, Reading(deinterlace="off"), 1 + len(colours))
            frames, *colours = ([quantise(each.planes[at]) for each in pictures] for at in range(1 + len(colours)))
        error = np.sqrt(np.mean(np.square(np.clip(clean, 0, 255) - frames))) * (self.codecs[0].name != "ffv1")
        if self.interlaced:
            pictures = _read(path, Reading(deinterlace="on", field_rate=True), 1 + len(colours))
        return Footage(pictures, truth, clean, float(error))

    def _noise(self, random: Random, size: tuple[int, int]) -> Array:
        noise = gaussian_filter(random.normal(size=size), (0, 2 * self.grain) if self.recorder else self.grain)
        return self.sharpener.sharpen(noise * self.noise / noise.std())


def _read(path: Path, reading: Reading, planes: int) -> list[Picture]:
    return [
        replace(each, planes=list(map(np.array, each.planes[:planes]))) for each in open_source(path, reading).read()
    ]
