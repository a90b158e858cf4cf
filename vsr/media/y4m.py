"""YUV4MPEG2 on pipes and in files. FFmpeg's muxer, through PyAV, would lose the aspect ratio."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

import av
import numpy as np
from av.video.reformatter import ColorRange

from vsr.errors import InputError
from vsr.geometry import MAX_SIDE, Size
from vsr.media.pixels import SUBSAMPLINGS, Pixels, samples

PIXEL_FORMATS = (
    *("gray", "gray9le", "gray10le", "gray12le", "gray16le", "yuv411p", "yuva444p"),
    *(f"yuv{name}p{depth}" for name in (420, 422, 444) for depth in ("", "9le", "10le", "12le", "14le", "16le")),
)
_SITINGS = {"center": "jpeg", "left": "mpeg2", "topleft": "paldv"}
_RANGES = {"XCOLORRANGE=FULL": ColorRange.JPEG, "XCOLORRANGE=LIMITED": ColorRange.MPEG}
_MAGIC = b"YUV4MPEG2"
_MOST_PIXELS = 2**28  # in a frame with its margins; FFmpeg makes none larger
LONGEST_LINE = 1024


def header(
    size: Size,
    pixel_format: str,
    siting: str,
    full_range: bool,
    rate: Fraction,
    aspect: Fraction,
    interlaced: bool = False,
) -> bytes:
    """The first line of a stream. Of fields, the top one is first."""
    pixels = Pixels.of(pixel_format)
    space = "mono" if pixels.model == "gray" else SUBSAMPLINGS[pixels.step]
    if pixels.alpha:
        space += "alpha"
    elif pixels.depth > 8:
        space += f"p{pixels.depth}" if pixels.model == "yuv" else str(pixels.depth)
    elif space == "420":
        space += _SITINGS[siting]
    return (
        f"YUV4MPEG2 W{size[1]} H{size[0]} F{rate.numerator}:{rate.denominator} I{'t' if interlaced else 'p'} "
        f"A{aspect.numerator}:{aspect.denominator} C{space} XCOLORRANGE={'FULL' if full_range else 'LIMITED'}\n"
    ).encode()


def write(file: BinaryIO, first_line: bytes, frames: Iterable[bytes]) -> None:
    """Write raw frames, each as soon as it comes."""
    file.write(first_line)
    for frame in frames:
        file.write(b"FRAME\n")
        file.write(frame)
        file.flush()


def _ratio(text: str) -> Fraction | None:
    above, below = map(int, text.split(":"))
    if max(above, below) >= 2**31:
        raise ValueError(text)
    return Fraction(above, below) if above > 0 and below > 0 else None


def _pixel_format(space: str) -> tuple[str, str]:
    """The pixel format and the chroma siting that a C field names."""
    found = re.fullmatch(r"(mono|4\d\d)(jpeg|mpeg2|paldv|alpha|p?(\d+))?", space)
    if not found:
        raise ValueError(space)
    name = "gray" if found[1] == "mono" else f"{'yuva' if found[2] == 'alpha' else 'yuv'}{found[1]}p"
    sitings = {text: siting for siting, text in _SITINGS.items()}
    return name + (f"{found[3]}le" if found[3] else ""), "center" if space == "420" else sitings.get(found[2], "left")


@dataclass(frozen=True)
class Y4mHeader:
    """What the first line of a stream says."""

    size: Size
    pixel_format: str
    siting: str
    rate: Fraction
    aspect: Fraction | None
    interlacing: str
    """``t`` or ``b`` for the field that comes first, ``m`` if each frame says, and else progressive."""
    colour_range: ColorRange

    def new_frame(self) -> av.VideoFrame:
        frame = av.VideoFrame(self.size[1], self.size[0], self.pixel_format)
        frame.color_range = self.colour_range
        return frame


def check_size(line: bytes, label: str) -> None:
    """Refuse a stream, by its first line, whose frames are too large. Any other line passes."""
    sides = [re.search(rb" %b(\d+)\s" % letter, line) for letter in (b"W", b"H")]
    if line.startswith(_MAGIC) and all(sides):
        width, height = (int(side[1]) for side in sides if side)
        if max(width, height) > MAX_SIDE:
            raise InputError(f"{label} is {width}x{height}, too large: the limit is {MAX_SIDE} pixels a side")
        if (width + 128) * (height + 128) >= _MOST_PIXELS:
            raise InputError(f"{label} is {width}x{height}, too large to read")


def parse_header(line: bytes, label: str) -> Y4mHeader:
    """``label`` names the stream in errors."""
    words = line.decode("latin-1").split()
    fields = {word[0]: word[1:] for word in words[1:]}
    try:
        size = int(fields["H"]), int(fields["W"])
        pixel_format, siting = _pixel_format(fields.get("C", "420"))
        rate, aspect = _ratio(fields.get("F", "0:0")) or Fraction(25), _ratio(fields.get("A", "0:0"))
        if words[0] != _MAGIC.decode() or pixel_format not in PIXEL_FORMATS or min(size) < 1:
            raise ValueError(words)
    except (KeyError, ValueError):
        problem = "is not Y4M" if words else "is empty"
        raise InputError(f"{label} {problem}", hint="feed it with ffmpeg -i INPUT -f yuv4mpegpipe -") from None
    check_size(b"%b W%d H%d\n" % (_MAGIC, size[1], size[0]), label)
    colour_range = next((_RANGES[word] for word in words if word in _RANGES), ColorRange.UNSPECIFIED)
    return Y4mHeader(size, pixel_format, siting, rate, aspect, fields.get("I", "p"), colour_range)


def read_frame(file: io.RawIOBase, stream: Y4mHeader, label: str) -> tuple[av.VideoFrame, str] | None:
    """The next frame, with its ``interlacing``. None at the end, and EOFError if that is inside a frame."""
    line = file.readline(LONGEST_LINE)
    if not line:
        return None
    if not b"FRAME".startswith(line[:5]):
        raise InputError(f"{label} is not valid Y4M: a frame is not where its header says")
    frame, depth = stream.new_frame(), Pixels.of(stream.pixel_format).depth
    for view in (samples(plane, depth) for plane in frame.planes):
        data = bytearray(view.nbytes)
        rest = memoryview(data)
        while rest and (size := file.readinto(rest)):
            rest = rest[size:]
        if rest:
            raise EOFError
        view[...] = np.frombuffer(data, view.dtype).reshape(view.shape)
    own = re.search(rb" I(.)", line) if stream.interlacing == "m" else None
    return frame, own[1].decode("latin-1").lower() if own else stream.interlacing
