"""The cases of the footage suite: what a camera, a codec and an interlaced scan make of a clip."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from benchmark.codecs import Codec
from benchmark.data import Array, Data, cropped
from vsr.geometry import Layout
from vsr.observation.resampling import Kernel
from vsr.quality.metrics import quantise
from vsr.quality.resize import degrade

CLIPS = (
    "anime",
    "aspen",
    "blocks",
    "breakdance",
    "camel",
    "face",
    "game",
    "roundabout",
    "screen",
    "sintel",
    "street",
    "tree",
)
FACES = ("clips/face", "faces/portrait", "faces/two-people")

BAR = 8
"""Input pixels."""

_BLACK, _DATE_LEVEL, _DATE_HEIGHT = 16, 225, 13
_SHAKE, _SHAKEN_FRAMES = 8, 24  # pixels to each side, and frames, of a handheld clip


@dataclass(frozen=True)
class Case:
    """How an input is made from the truth. The steps come in the order of the fields."""

    scale: int = 2
    handheld: bool = False
    """Whether the truth is the clip's first frame, seen through a shaking window."""
    kernel: str = "bicubic"
    noise: float = 0.0
    sharpened: bool = False
    """Whether the input becomes ``2x - blur(x)``, the blur being a Gaussian of one input pixel."""
    tape: tuple[float, float] | None = None
    """Along the rows, the sigmas in input pixels of a smear and then of ``2x - blur(x)``. The noise comes later."""
    interlaced: bool = False
    """Whether the even rows of each even frame are woven with the odd rows of the next."""
    dated: bool = False
    """Whether an outlined date is stamped on the input."""
    barred: bool = False
    """Whether black bars cover both sides."""
    codec: Codec | None = None
    doubled: bool = False
    """Whether the camera made half the input's size, and the decoded frames are enlarged with bicubic."""
    recoded: Codec | None = None
    """What encodes the decoded frames once more. Fields are first made into a frame each, by bwdif."""

    def clip(self, data: Data, name: str) -> tuple[list[Array], list[Array]]:
        """The truth and the input of one of ``CLIPS`` or ``FACES``, as uint8, before any encoding."""
        truth = data.clip(name if name in FACES else f"clips/{name}")
        if self.handheld:
            truth = _shaken(truth[0], len(truth) if data.quick else _SHAKEN_FRAMES)
        truth = [cropped(frame, self._shrinking * (1 + self.doubled)) for frame in truth]
        low = [self._film(frame, number) for number, frame in enumerate(truth)]
        if self.interlaced:
            low = woven(low)
            return truth[: 2 * len(low) : 1 if self.recoded else 2], low
        return truth, low

    @property
    def _shrinking(self) -> int:
        return self.scale * (1 + self.doubled)

    def _film(self, frame: Array, number: int) -> Array:
        height, width = frame.shape
        layout = Layout((height // self._shrinking, width // self._shrinking), (height, width))
        (low,) = degrade([frame], layout, Kernel.parse(self.kernel), self.noise, number=number)
        if self.tape:
            (clean,) = degrade([frame], layout, Kernel.parse(self.kernel))
            smeared = gaussian_filter(clean, (0, self.tape[0]))
            low += 2 * smeared - gaussian_filter(smeared, (0, self.tape[1])) - clean
        if self.sharpened:
            low = 2 * low - gaussian_filter(low, 1.0)
        if self.barred:
            low[:, :BAR] = low[:, -BAR:] = _BLACK
        return with_date(quantise(low)) if self.dated else quantise(low)


def with_date(frame: Array) -> Array:
    picture, font = Image.fromarray(frame), ImageFont.load_default(_DATE_HEIGHT)
    corner = BAR + 6, len(frame) - _DATE_HEIGHT - 12
    ImageDraw.Draw(picture).text(corner, "24 DEC 1994", _DATE_LEVEL, font, stroke_width=1, stroke_fill=_BLACK)
    return np.asarray(picture)


def _shaken(picture: Array, count: int) -> list[Array]:
    height, width = (side - 2 * _SHAKE for side in picture.shape)
    tops = (round(_SHAKE + _SHAKE * math.sin(0.45 * number)) for number in range(count))
    lefts = (round(_SHAKE + _SHAKE * math.sin(0.3 * number + 1)) for number in range(count))
    return [picture[top : top + height, left : left + width] for top, left in zip(tops, lefts, strict=True)]


def woven(frames: list[Array]) -> list[Array]:
    """The even rows of each even frame, with the odd rows of the next."""
    is_odd = np.arange(len(frames[0]))[:, None] % 2
    return [np.where(is_odd, bottom, top) for top, bottom in zip(frames[::2], frames[1::2], strict=False)]


CASES = {
    "bicubic": Case(),
    "box": Case(kernel="box"),
    "soft": Case(kernel="gaussian:1.3"),
    "sharpened": Case(kernel="box", sharpened=True),
    "camcorder": Case(kernel="gaussian:1.0", noise=2, sharpened=True, codec=Codec.fixed("mpeg4", 4)),
    "aliased": Case(4, kernel="gaussian:1.0", noise=1),
    "handheld": Case(4, handheld=True, kernel="gaussian:1.0", noise=1),
    "mpeg2-q2": Case(codec=Codec.fixed("mpeg2video", 2, bf="2")),
    "mpeg2-q6": Case(codec=Codec.fixed("mpeg2video", 6, bf="2")),
    "mpeg4-q10": Case(codec=Codec.fixed("mpeg4", 10)),
    "mjpeg-q4": Case(codec=Codec.fixed("mjpeg", 4)),
    "x264-18": Case(codec=Codec("libx264", {"crf": "18"})),
    "x264-28": Case(codec=Codec("libx264", {"crf": "28"})),
    "x265-26": Case(codec=Codec("libx265", {"crf": "26", "x265-params": "log-level=none:pools=none"})),
    "interlaced": Case(interlaced=True, codec=Codec("ffv1")),
    "interlaced-mpeg2": Case(interlaced=True, codec=Codec.fixed("mpeg2video", 4, flags="+ildct+ilme")),
    "soft-x264": Case(kernel="gaussian:1.4", noise=2, codec=Codec("libx264", {"crf": "25"})),
    "soft-mpeg4": Case(kernel="gaussian:1.4", noise=2, codec=Codec.fixed("mpeg4", 6)),
    "twice": Case(
        kernel="gaussian:1.0",
        noise=2,
        sharpened=True,
        codec=Codec.fixed("mpeg4", 6),
        recoded=Codec("libx264", {"crf": "20"}),
    ),
    "small": Case(4, kernel="gaussian:2.4", noise=1, codec=Codec("libx264", {"crf": "20"})),
    "tape": Case(noise=2, tape=(1.2, 3), interlaced=True, codec=Codec.fixed("mpeg2video", 4, flags="+ildct+ilme")),
    "tape-worn": Case(noise=3, tape=(1.9, 5.5), interlaced=True, codec=Codec("ffv1")),
    "tape-copy": Case(noise=2, tape=(0.9, 4), codec=Codec("libx264", {"crf": "23"})),
}
CASES |= {
    "tape-deinterlaced": replace(CASES["tape"], recoded=Codec("libx264", {"crf": "26"})),
    "enlarged": Case(
        kernel="gaussian:2",
        noise=2,
        codec=Codec.fixed("mpeg4", 4),
        doubled=True,
        recoded=Codec("libx264", {"crf": "20"}),
    ),
    "stamped": replace(CASES["soft-x264"], dated=True, barred=True),
    "barred": replace(CASES["soft-x264"], barred=True),
}
