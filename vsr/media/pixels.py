"""FFmpeg's pixel formats, and their frames as planes in 8-bit levels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import av
import numpy as np
from av.video.plane import VideoPlane
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from vsr.geometry import FULL, Sampling, Size
from vsr.media.stream import UNSPECIFIED, PictureFormat

# Chroma steps, vertical then horizontal, by FFmpeg's name for them.
SUBSAMPLINGS = {(1, 1): "444", (1, 2): "422", (2, 2): "420", (2, 1): "440", (1, 4): "411", (4, 4): "410"}
# Where a chroma sample lies among the luma samples that it covers, vertical then horizontal: 0 on the first.
SITINGS = {
    "left": (0.5, 0.0),
    "center": (0.5, 0.5),
    "topleft": (0.0, 0.0),
    "top": (0.0, 0.5),
    "bottomleft": (1.0, 0.0),
    "bottom": (1.0, 0.5),
}
_SCALED_MATRICES = (1, 2, 4, 5, 6, 7, 9)
_GBR = (2, 0, 1, 3)  # the planes that hold red, green, blue and alpha


def sited(step: tuple[int, int], siting: str) -> Sampling:
    """The chroma grid of a subsampling and one of ``SITINGS``."""
    vertical, horizontal = SITINGS[siting]
    return Sampling(step, (vertical * (step[0] - 1), horizontal * (step[1] - 1)))


def _exists(name: str) -> bool:
    try:
        return bool(av.VideoFormat(name).components)
    except ValueError:
        return False


@dataclass(frozen=True)
class Pixels:
    """What a pixel format holds."""

    model: Literal["gray", "yuv", "rgb"]
    step: tuple[int, int]
    depth: int
    alpha: bool

    @staticmethod
    @cache
    def of(name: str) -> "Pixels":
        """Describe a format by its name, or raise ValueError. A palette, and gray with alpha, count as RGB."""
        if not _exists(name):
            raise ValueError(name)
        form = av.VideoFormat(name, 16, 16)
        alpha = form.has_palette or any(part.is_alpha for part in form.components)
        depth = min(max(8, *(part.bits for part in form.components)), 16)
        if form.is_rgb or form.has_palette or len(form.components) == 2 or name.startswith("xyz"):
            return Pixels("rgb", (1, 1), depth, alpha)
        step = 16 // form.chroma_height(), 16 // form.chroma_width()
        return Pixels("gray" if len(form.components) == 1 else "yuv", step, depth, alpha)

    @classmethod
    def of_pictures(cls, form: PictureFormat) -> "Pixels":
        """What holds pictures of a format."""
        step = (form.chroma or FULL).step
        model: Any = "rgb" if form.rgb and form.chroma else "yuv" if form.chroma else "gray"
        return cls(model, step if step in SUBSAMPLINGS else (2, 1), min(max(form.depth, 8), 16), form.alpha)

    @property
    def planar(self) -> str:
        """The smallest format with one plane for each component that holds all of this."""
        if self.model == "yuv":
            stems = [f"{'yuva' if self.alpha else 'yuv'}{name}p" for name in (SUBSAMPLINGS[self.step], "444")]
        else:
            stems = ["gray" if self.model == "gray" else "gbrap" if self.alpha else "gbrp"]
        suffixes = [f"{depth}le" if depth > 8 else "" for depth in range(self.depth, 17)]
        return next(stem + suffix for stem in stems for suffix in suffixes if _exists(stem + suffix))

    def __str__(self) -> str:
        model = {"gray": "gray", "rgb": "RGB", "yuv": ":".join(SUBSAMPLINGS[self.step])}[self.model]
        return f"{self.depth}-bit {model}{' with alpha' if self.alpha else ''}"


@contextmanager
def matrix_hidden(frame: av.VideoFrame) -> Iterator[None]:
    """FFmpeg's scaler refuses a frame whose matrix it does not know, even for work that needs none."""
    matrix = frame.colorspace
    if matrix not in _SCALED_MATRICES and not frame.format.is_rgb:
        frame.colorspace = UNSPECIFIED
    try:
        yield
    finally:
        frame.colorspace = matrix


def reformatted(frame: av.VideoFrame, name: str) -> av.VideoFrame:
    """The frame in another pixel format."""
    with matrix_hidden(frame):
        return frame.reformat(format=name, threads=1)


def woven(top: av.VideoFrame, bottom: av.VideoFrame, fields: bool = False) -> av.VideoFrame:
    """The even rows of one planar frame and the odd rows of another. ``fields`` hold only those rows."""
    frame = av.VideoFrame(top.width, top.height * (1 + fields), top.format.name)
    depth = Pixels.of(top.format.name).depth
    for parity, source in enumerate((top, bottom)):
        for plane, given in zip(frame.planes, source.planes, strict=True):
            rows = samples(plane, depth)[parity::2]
            rows[...] = samples(given, depth)[: len(rows)] if fields else samples(given, depth)[parity::2]
    frame.colorspace, frame.color_range = top.colorspace, top.color_range
    return frame


def samples(plane: VideoPlane, depth: int) -> NDArray[Any]:
    """A view of a plane's samples. Rows of bottom-up video run backwards in memory."""
    row = np.frombuffer(plane, np.uint8 if depth == 8 else "<u2", plane.width)  # type: ignore[call-overload]
    return as_strided(row, (plane.height, plane.width), (plane.line_size, row.itemsize))


def _coding(pixels: Pixels, index: int, full_range: bool) -> tuple[float, float]:
    """Gain and offset from 8-bit levels to the samples of one plane, as H.273 defines them."""
    if not full_range and index < 3:
        return 2.0 ** (pixels.depth - 8), 0.0
    gain = (2**pixels.depth - 1) / 255
    return gain, 2 ** (pixels.depth - 1) - 128 * gain if pixels.model == "yuv" and index in (1, 2) else 0.0


def _views(frame: av.VideoFrame, pixels: Pixels) -> list[NDArray[Any]]:
    views = [samples(plane, pixels.depth) for plane in frame.planes]
    return [views[index] for index in _GBR[: len(views)]] if pixels.model == "rgb" else views


def unpack(frame: av.VideoFrame, full_range: bool) -> list[NDArray[Any]]:
    """The planes of a planar frame: gray, Y Cb Cr or R G B, then alpha. 8-bit planes are not copied."""
    pixels = Pixels.of(frame.format.name)
    planes = _views(frame, pixels)
    if pixels.depth > 8:
        for index, plane in enumerate(planes):
            gain, offset = _coding(pixels, index, full_range)
            planes[index] = (plane - np.float32(offset)) / np.float32(gain)
    return planes


def pack(planes: Sequence[NDArray[Any]], name: str, size: Size, full_range: bool) -> av.VideoFrame:
    """A new planar frame of rounded and clipped samples. Where ``size`` exceeds the planes, their edge is repeated."""
    pixels = Pixels.of(name)
    frame = av.VideoFrame(size[1], size[0], name)
    for index, (plane, view) in enumerate(zip(planes, _views(frame, pixels), strict=True)):
        gain, offset = _coding(pixels, index, full_range)
        levels = plane if gain == 1 else plane * np.float32(gain)
        levels = levels + np.float32(offset + 0.5)
        height, width = plane.shape
        view[:height, :width] = np.clip(levels, 0, 2**pixels.depth - 1, out=levels)
        view[:height, width:] = view[:height, width - 1 : width]
        view[height:] = view[height - 1]
    return frame
