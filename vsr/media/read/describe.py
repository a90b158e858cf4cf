"""What a decoded frame says about its stream: colour, chroma siting, and which way is up."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange, Interpolation
from numpy.typing import NDArray

from vsr.geometry import FULL, Region, Sampling, Size
from vsr.media.convert import convert, from_rgb
from vsr.media.ffmpeg import captured_log, description, filter_chain, filtered, side_data
from vsr.media.pixels import SITINGS, Pixels, matrix_hidden, reformatted, sited, unpack
from vsr.media.stream import BT470BG, BT601, BT709, UNSPECIFIED, Colour, PictureFormat

_UNKNOWN = (0, UNSPECIFIED, 3)  # reserved code points say as little as the unspecified one
NOT_CARRIED = {
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "AMBIENT_VIEWING_ENVIRONMENT": "ambient light metadata",
    "A53_CC": "closed captions inside the video",
    "STEREO3D": "the 3-D layout",
    "SPHERICAL": "the 360-degree projection",
}


@dataclass(frozen=True)
class Orientation:
    """How stored pictures are shown: transposed or not, and then flipped."""

    transpose: bool = False
    flips: tuple[bool, bool] = (False, False)
    askew: bool = False
    """The rotation is no multiple of 90 degrees, and the nearest one stands in for it."""

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        matrix = side_data(frame).get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d, *_ = struct.unpack("9i", bytes(matrix))  # (x, y) is shown at (a x + c y, b x + d y)
        askew = min(abs(a), abs(b)) > 0.02 * math.hypot(a, b)
        return cls(True, (b < 0, c < 0), askew) if abs(b) > abs(a) else cls(False, (d < 0, a < 0), askew)

    @property
    def turns(self) -> bool:
        return self.transpose or any(self.flips)

    def turn(self, plane: NDArray[Any]) -> NDArray[Any]:
        """An upright view of a stored plane."""
        return (plane.T if self.transpose else plane)[:: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]

    def rows(self, parity: int, upright: Sequence[NDArray[Any]]) -> int | None:
        """Whether the stored rows of one parity are the even or the odd rows of all upright planes. None if neither."""
        parities = {(len(plane) - 1 - parity) % 2 if self.flips[0] else parity for plane in upright}
        return None if self.transpose or len(parities) > 1 else parities.pop()

    def turn_region(self, region: Region, whole: Size) -> Region:
        """Where a part of the stored picture lies in the upright one."""
        corner, size = region.corner, region.size
        if self.transpose:
            corner, size, whole = corner[::-1], size[::-1], whole[::-1]
        top, left = (whole[d] - corner[d] - size[d] if self.flips[d] else corner[d] for d in (0, 1))
        return Region((top, left), size)

    def upright(self, form: PictureFormat) -> PictureFormat:
        """The format of turned pictures. Chroma samples stay where they are in the picture."""
        size, grid = form.size, form.chroma or FULL
        if self.transpose:
            size, grid = size[::-1], Sampling(grid.step[::-1], grid.origin[::-1])
        last = [grid.origin[d] + (grid.shape(size)[d] - 1) * grid.step[d] for d in (0, 1)]
        down, across = (size[d] - 1 - last[d] if self.flips[d] else grid.origin[d] for d in (0, 1))
        chroma = Sampling(grid.step, (down, across)) if form.chroma else None
        return replace(form, size=size, chroma=chroma, aspect=1 / form.aspect if self.transpose else form.aspect)


def _shown_info(frame: av.VideoFrame) -> str:
    """What the showinfo filter logs of a frame. PyAV has no attribute for some of it."""
    with captured_log(av.logging.INFO) as lines:
        list(filtered(filter_chain(frame, ("showinfo", "checksum=0")), frame))
    return "".join(text for _, _, text in lines)


def siting_of(frame: av.VideoFrame) -> str:
    """Where chroma lies."""
    found = re.search(r" cl:(\w+)", _shown_info(frame))
    return found[1] if found and found[1] in SITINGS else "left"


def marked_bottom_first(frame: av.VideoFrame) -> bool:
    """Whether a frame that is marked as interlaced says that its odd rows were taken first."""
    return " i:B" in _shown_info(frame)


def stated_crop(container: InputContainer, stream_index: int, size: Size) -> Region | None:
    """The part of the stored picture that the container says to show: a clean aperture, or Matroska's PixelCrop."""
    text = description(container)
    own = re.search(rf"^  Stream #0:{stream_index}\D.*\n(?:    .*\n)*", text, re.MULTILINE)
    found = re.search(r"^ +Frame Cropping: (\d+)/(\d+)/(\d+)/(\d+)$", own[0], re.MULTILINE) if own else None
    if not found:
        return None
    left, right, top, bottom = map(int, found.groups())
    shown = size[0] - top - bottom, size[1] - left - right
    return Region((top, left), shown) if min(shown) > 0 and shown != size else None


def assumed_colour(size: Size) -> tuple[int, int, int]:
    """The matrix, primaries and transfer that players take untagged video of a size to have."""
    height, width = size
    if width >= 1280 or height > 576:
        return BT709, BT709, BT709
    if height in (576, 288):
        return BT470BG, BT470BG, BT601
    return (BT601, BT601, BT601) if height in (480, 486) else (BT601, BT709, BT709)


def _matrix_of(frame: av.VideoFrame, pixels: Pixels) -> int:
    """That of the frame's planes, once RGB has been mixed into them."""
    if pixels.model == "rgb":
        return BT601
    return assumed_colour((frame.height, frame.width))[0] if frame.colorspace in _UNKNOWN else frame.colorspace


def _is_full_range(frame: av.VideoFrame, pixels: Pixels) -> bool:
    """The tag comes first: H.264's decoder keeps its format when the range changes."""
    if pixels.model == "rgb" or frame.color_range == ColorRange.JPEG:
        return True
    return frame.color_range != ColorRange.MPEG and (pixels.model == "gray" or frame.format.name.startswith("yuvj"))


def _colour_of(frame: av.VideoFrame, pixels: Pixels) -> Colour:
    side = {kind: bytes(data) for kind, data in side_data(frame).items()}
    tags = frame.color_primaries, frame.color_trc
    assumed = (UNSPECIFIED, UNSPECIFIED) if pixels.model == "rgb" else assumed_colour((frame.height, frame.width))[1:]
    primaries, transfer = (guess if tag in _UNKNOWN else tag for tag, guess in zip(tags, assumed, strict=True))
    if frame.color_primaries in _UNKNOWN and frame.colorspace in (BT709, 9, 10):
        primaries = min(frame.colorspace, 9)  # these matrices imply their primaries, whatever the size
    return Colour(
        _matrix_of(frame, pixels),
        _is_full_range(frame, pixels),
        primaries,
        transfer,
        side.get("ICC_PROFILE"),
        side.get("MASTERING_DISPLAY_METADATA"),
        side.get("CONTENT_LIGHT_LEVEL"),
    )


@dataclass(frozen=True)
class Unpacker:
    """Makes every frame of a stream into upright planes of one format."""

    stored: PictureFormat
    pixel_format: str
    orientation: Orientation
    left_behind: tuple[str, ...]
    """What the frames carry that no output will."""

    @classmethod
    def of(cls, frame: av.VideoFrame, aspect: Fraction | None, siting: str, opaque: bool = False) -> "Unpacker":
        """``opaque`` says that an alpha channel, if there is one, is not used."""
        pixels = Pixels.of(frame.format.name)
        name = replace(pixels, alpha=pixels.alpha and not opaque).planar
        pixels = Pixels.of(name)
        stored = PictureFormat(
            (frame.height, frame.width),
            None if pixels.model == "gray" else sited(pixels.step, siting),
            pixels.alpha,
            pixels.depth,
            pixels.model == "rgb",
            _colour_of(frame, pixels),
            aspect or Fraction(1),
        )
        orientation = Orientation.of(frame)
        lost = [text for kind, text in NOT_CARRIED.items() if kind in side_data(frame)]
        if orientation.askew:
            lost.append("the part of the rotation that is no multiple of 90 degrees")
        if frame.format.name.startswith("yuvj"):  # the same samples under an older name, which needs no conversion
            name = frame.format.name
        return cls(stored, name, orientation, tuple(lost))

    @property
    def format(self) -> PictureFormat:
        return self.orientation.upright(self.stored)

    def conform(self, frame: av.VideoFrame) -> av.VideoFrame:
        """A planar frame of the stream's size, tagged with its own matrix and range. It may be the same one."""
        pixels = Pixels.of(frame.format.name)
        matrix, levels = (
            _matrix_of(frame, pixels),
            ColorRange.JPEG if _is_full_range(frame, pixels) else ColorRange.MPEG,
        )
        if ((frame.height, frame.width), frame.format.name) != (self.stored.size, self.pixel_format):
            if frame.format.is_rgb and frame.format.components[0].bits < 8:  # only this route makes 5-bit white 255
                frame = reformatted(frame, "rgb24")
            with matrix_hidden(frame):
                frame = self._scaled(frame, levels)
        if not self.stored.rgb:
            frame.colorspace, frame.color_range = matrix, levels
        return frame

    def _scaled(self, frame: av.VideoFrame, levels: ColorRange) -> av.VideoFrame:
        """The range stays, unless the stream is RGB. FFmpeg takes some formats for full, whatever it is told."""
        (height, width), names = self.stored.size, (frame.format.name, self.pixel_format)
        if not self.stored.rgb and any(name.startswith(("yuvj", "gray")) for name in names):
            levels = ColorRange.JPEG
        if frame.interlaced_frame and frame.height != height:  # each field by itself, or the two would be blended
            both = "pc" if levels == ColorRange.JPEG else "tv"
            scale = f"{width}:{height}:interl=1:flags=lanczos:in_range={both}:out_range={both}"
            (frame,) = filtered(filter_chain(frame, ("scale", scale)), frame)
        how = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
        new = ColorRange.JPEG if self.stored.rgb else levels
        return frame.reformat(
            width, height, self.pixel_format, None, None, how, src_color_range=levels, dst_color_range=new, threads=1
        )

    def planes(self, frame: av.VideoFrame) -> Sequence[NDArray[Any]]:
        """The upright planes of a frame from ``conform``, in the stream's matrix and range."""
        stored, own = self.stored, self.stored.colour
        if not stored.rgb and frame.colorspace not in _UNKNOWN:
            own = replace(own, matrix=frame.colorspace, full_range=frame.color_range == ColorRange.JPEG)
        planes = unpack(frame, own.full_range)
        if stored.rgb:
            planes = from_rgb(planes)
        elif own != stored.colour:
            planes = convert(planes, replace(stored, colour=own), stored)
        return [self.orientation.turn(plane) for plane in planes]
