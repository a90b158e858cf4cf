"""A wide, random family of cameras, tapes and real encoders."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array

from benchmark.cases import woven
from benchmark.codecs import Codec, deinterlaced
from training.copies import Copy
from training.graphics import Overlay
from training.leaves import Array, Random, log_uniform
from training.nearest import nearest_along
from training.tapes import Recorder
from vsr.geometry import Axis, Size
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source
from vsr.observation.bleeding import blurring
from vsr.observation.blur import blur_response, nearest_width
from vsr.observation.camera import Camera, sharpening_response
from vsr.observation.equaliser import FREQUENCIES
from vsr.observation.resampling import Kernel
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
    """A camera, its codec, and any later copy. Lengths are in pixels of the input."""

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
    codec: Codec | None = None
    copy: Copy | None = None
    """What is done to the recording later. If that enlarges it, the lengths above are in the recording's pixels."""
    stretch: float = 1.0
    """The factor by which the kernel is widened. A wide box is a lens that is out of focus."""

    @classmethod
    def draw(cls, random: Random, scale: int) -> "Rig":
        def chance(share: float) -> bool:
            return bool(random.random() < share)

        taped = chance(0.24)
        interlaced, lossy = chance(0.7 if taped else 0.1), chance(0.85 if taped else 0.68)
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
        codec, copy = _draw_codec(random, interlaced) if lossy or interlaced else None, None
        if codec and chance(0.45 if interlaced else 0.27):
            usual = Codec("libx264", {"crf": str(random.integers(17, 31))})
            copy = Copy.draw(random, usual if chance(0.5) else _draw_codec(random, interlaced=False), taped)
        return cls(scale, kernel, smear, sharpener, recorder, noise, grain, chance(0.22), interlaced, codec, copy)

    @classmethod
    def draw_for_artwork(cls, random: Random, scale: int, kernel: Kernel) -> "Rig":
        """With no camera."""
        return cls(scale, kernel, codec=_draw_codec(random, interlaced=False) if random.random() < 0.5 else None)

    def shrink(self, side: int, across: bool, zoom: float = 1.0) -> csr_array:
        """The matrix that makes ``side`` recorded pixels of the truth's. Each is ``zoom`` input pixels wide."""
        scale = self.scale * zoom
        centres, high = (np.arange(side) + 0.5) * scale - 0.5, round(side * scale)
        matrix = replace(self.kernel, sigma=self.kernel.sigma * zoom).sample(centres, high, self.stretch * scale)
        if across and self.smear:
            matrix = matrix @ blurring(high, self.smear * scale)
        return csr_array(matrix, dtype=np.float32)

    @property
    def keeps_420(self) -> bool:
        return not self.copy and not (self.codec and self.codec.name in ("cinepak", "svq1"))

    @property
    def camera(self) -> Camera:
        """As near as a ``Camera`` describes it."""
        widths = tuple(nearest_width(self.shrink(32, way), self.scale) for way in (False, True))
        lens, later = replace(self.sharpener, blur=widths), self.copy.response(FREQUENCIES) if self.copy else 1.0
        if not self.recorder and np.all(later == 1):
            return lens
        own = FREQUENCIES * (self.copy.zoom if self.copy else 1)
        down, across = (
            later * blur_response(width, own) * sharpening_response((0, amount), lens.radius, 0, own)
            for width, amount in zip(widths, lens.sharpening, strict=True)
        )
        across = across * self.recorder.response(own) if self.recorder else across
        down, across = nearest_along(FREQUENCIES, down), nearest_along(FREQUENCIES, across)
        return Camera((down.blur, across.blur), (down.sharpening, across.sharpening), across.radius)

    def film(self, truth: list[Array], random: Random, folder: Path, colours: Sequence[list[Array]] = ()) -> Footage:
        """``colours`` are as for ``Codec.write``. They meet only the codec, and need a rig that ``keeps_420``."""
        size = truth[0].shape[0] // self.scale, truth[0].shape[1] // self.scale
        clean = self._recorded(truth, size)
        overlay = Overlay.draw(random, truth[0].shape, self.scale) if self.overlaid else None
        overlays_copy = self.copy is not None and (self.copy.zoom > 1 or random.random() < 0.5)
        if overlay:
            truth = list(map(overlay.over, truth))
        noisy = [frame + self._noise(random, frame.shape) for frame in clean]
        if not overlays_copy:
            clean, noisy = self._overlaid(clean, overlay), self._overlaid(noisy, overlay)
        frames = list(map(quantise, noisy))
        if not self.codec:
            return Footage(list(map(Picture, zip(frames, *colours, strict=True), count())), truth, clean, 0.0)
        if self.interlaced:
            frames, *colours = map(woven, (frames, *colours))
            truth, clean = truth[: 2 * len(frames)], clean[: 2 * len(frames)]
        path = _encoded(self.codec, folder, frames, self.interlaced, colours)
        if self.copy:
            decoded = deinterlaced(path, "send_field", self.copy.deinterlacer) if self.interlaced else _lumas(path)
            frames, clean = (
                self._overlaid([self.copy.process(frame, size) for frame in each], overlay if overlays_copy else None)
                for each in (decoded, clean)
            )
            path = _encoded(self.copy.codec, folder, list(map(quantise, frames)))
        has_fields = self.interlaced and not self.copy
        clean = woven(clean) if has_fields else clean
        is_lossy = bool(self.copy) or self.codec.name != "ffv1"
        reading = Reading(deinterlace="on", field_rate=True) if has_fields else Reading(deinterlace="off")
        pictures = _read(path, reading, 1 + len(colours))
        decoded = _lumas(path) if has_fields else [quantise(each.planes[0]) for each in pictures]
        error = np.sqrt(np.mean(np.square(np.clip(clean, 0, 255) - decoded))) * is_lossy
        return Footage(pictures, truth, clean, float(error))

    def _recorded(self, truth: list[Array], size: Size) -> list[Array]:
        """Through the lens and any tape, with no noise."""
        zoom = self.copy.zoom if self.copy else 1.0
        down, across = (
            self.shrink(round(side / zoom), way, zoom) for side, way in zip(size, (False, True), strict=True)
        )
        frames = [self.sharpener.sharpen((across @ (down @ frame).T).T) for frame in truth]
        return list(map(self.recorder.record, frames)) if self.recorder else frames

    def _overlaid(self, frames: list[Array], overlay: Overlay | None) -> list[Array]:
        if not overlay:
            return frames
        down, across = (overlay.kernel.shrink(Axis(side, side * self.scale, self.scale)) for side in frames[0].shape)
        ink, hidden = ((across @ (down @ each).T).T for each in (overlay.gray * overlay.cover, overlay.cover))
        return [frame * (1 - hidden) + ink for frame in frames]

    def _noise(self, random: Random, size: tuple[int, int]) -> Array:
        noise = gaussian_filter(random.normal(size=size), (0, 2 * self.grain) if self.recorder else self.grain)
        return self.sharpener.sharpen(noise * self.noise / noise.std())


def _encoded(
    codec: Codec, folder: Path, frames: list[Array], interlaced: bool = False, colours: Sequence[list[Array]] = ()
) -> Path:
    return codec.write(folder / _FILES.get(codec.name, "rig.mkv"), frames, interlaced, colours)


def _lumas(path: Path) -> list[Array]:
    return [quantise(each.planes[0]) for each in _read(path, Reading(deinterlace="off"), 1)]


def _read(path: Path, reading: Reading, planes: int) -> list[Picture]:
    return [
        replace(each, planes=list(map(np.array, each.planes[:planes]))) for each in open_source(path, reading).read()
    ]
