"""YUV4MPEG2 on pipes and in files. FFmpeg's muxer, through PyAV, would lose the aspect ratio."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count, islice
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np
from av.video.reformatter import ColorRange

from vsr.errors import InputError
from vsr.geometry import MAX_SIDE, Size
from vsr.media.pixels import SUBSAMPLINGS, Pixels, samples
from vsr.media.read.describe import Unpacker
from vsr.media.read.interlace import Deinterlacer
from vsr.media.stream import Faults, PlainSource
from vsr.picture import Picture

PIXEL_FORMATS = (
    *("gray", "gray9le", "gray10le", "gray12le", "gray16le", "yuv411p", "yuva444p"),
    *(f"yuv{name}p{depth}" for name in (420, 422, 444) for depth in ("", "9le", "10le", "12le", "14le", "16le")),
)
_SITINGS = {"center": "jpeg", "left": "mpeg2", "topleft": "paldv"}
_LONGEST_LINE = 1024


def header(size: Size, pixel_format: str, siting: str, full_range: bool, rate: Fraction, aspect: Fraction) -> bytes:
    """The first line of a progressive stream."""
    pixels = Pixels.of(pixel_format)
    space = "mono" if pixels.model == "gray" else SUBSAMPLINGS[pixels.step] + "alpha" * pixels.alpha
    if pixels.depth > 8:
        space += "p" * (pixels.model == "yuv") + str(pixels.depth)
    elif space == "420":
        space += _SITINGS[siting]
    return (
        f"YUV4MPEG2 W{size[1]} H{size[0]} F{rate.numerator}:{rate.denominator} Ip "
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
    return Fraction(above, below) if above > 0 and below > 0 else None


def _pixel_format(space: str) -> tuple[str, str]:
    """The pixel format and the chroma siting that a C field names."""
    found = re.fullmatch(r"(mono|4\d\d)(jpeg|mpeg2|paldv|alpha|p?(\d+))?", space)
    if not found:
        raise ValueError(space)
    name = "gray" if found[1] == "mono" else f"yuv{'a' * (found[2] == 'alpha')}{found[1]}p"
    sitings = {text: siting for siting, text in _SITINGS.items()}
    return name + (f"{found[3]}le" if found[3] else ""), "center" if space == "420" else sitings.get(found[2], "left")


class PipeSource(PlainSource):
    """Y4M from standard input (``path`` None) or a named pipe. It can be read once."""

    count = None
    files: tuple[Path, ...] = ()

    def __init__(self, path: Path | None, deinterlace: str) -> None:
        self.label = str(path or "standard input")
        self.cut_off = False
        """Whether the stream ended inside a frame."""
        # Unbuffered, because Python cannot exit while another thread waits inside a buffered file.
        self._file = io.FileIO(path or 0, closefd=path is not None)
        words = [] if self._file.isatty() else self._file.readline(_LONGEST_LINE).decode("latin-1").split()
        fields = {word[0]: word[1:] for word in words[1:]}
        try:
            self._size = int(fields["H"]), int(fields["W"])
            self._name, siting = _pixel_format(fields.get("C", "420"))
            self.rate, aspect = _ratio(fields.get("F", "0:0")) or Fraction(25), _ratio(fields.get("A", "0:0"))
            if words[0] != "YUV4MPEG2" or self._name not in PIXEL_FORMATS or min(self._size) < 1:
                raise ValueError(words)
        except (KeyError, ValueError):
            problem = "is not Y4M" if words else "is empty"
            raise InputError(f"{self.label} {problem}: feed it with ffmpeg -i INPUT -f yuv4mpegpipe -") from None
        if max(self._size) > MAX_SIDE:
            raise InputError(f"{self.label} is {self._size[1]}x{self._size[0]}, above {MAX_SIDE} a side")
        frame = self._new_frame()
        ranges = {"XCOLORRANGE=FULL": ColorRange.JPEG, "XCOLORRANGE=LIMITED": ColorRange.MPEG}
        frame.color_range = next((ranges[word] for word in words if word in ranges), ColorRange.UNSPECIFIED)
        self._unpacker = Unpacker.of(frame, aspect, siting)
        flagged = {"t": "tff", "b": "bff"}.get(fields.get("I", "p"))
        self._deinterlacer = Deinterlacer.choose(deinterlace, *self._size, flagged, None)
        self.format = self._unpacker.format
        self.notices = [self._deinterlacer.notice] if self._deinterlacer.notice else []

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[str]:
        return [f"{self.label} is cut off inside a frame: the whole frames before it are used"] if self.cut_off else []

    def name(self, number: int) -> None:
        return None

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        with self._file:
            for number, frame in islice(self._deinterlacer.run(self._frames()), start, stop):
                yield Picture(self._unpacker.planes(frame), number)

    def _new_frame(self) -> av.VideoFrame:
        try:
            return av.VideoFrame(self._size[1], self._size[0], self._name)
        except av.FFmpegError as error:
            raise InputError(f"{self.label} is {self._size[1]}x{self._size[0]}, too large to read") from error

    def _frames(self) -> Iterator[tuple[int, av.VideoFrame]]:
        depth = Pixels.of(self._name).depth
        for number in count():
            line = self._file.readline(_LONGEST_LINE)
            if not line:
                return
            if not b"FRAME".startswith(line[:5]):
                raise InputError(f"{self.label} is not valid Y4M at frame {number}")
            frame = self._new_frame()
            for view in (samples(plane, depth) for plane in frame.planes):
                data = bytearray(view.nbytes)
                rest = memoryview(data)
                while rest and (size := self._file.readinto(rest)):
                    rest = rest[size:]
                if rest:
                    self.cut_off = True
                    return
                view[...] = np.frombuffer(data, view.dtype).reshape(view.shape)
            yield number, frame
