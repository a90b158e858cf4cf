"""DPX, the format of film scans."""

import struct
from fractions import Fraction
from typing import IO, Any

from numpy.typing import NDArray

from vsr.media.images.description import Header, Unreadable
from vsr.media.images.samples import decode_frame, deep_samples
from vsr.reporting import Notice

# Where the header's fields lie, in bytes.
_PIXELS_AT, _ORIENTATION, _DESCRIPTOR, _ASPECT, _FILM_RATE, _VIDEO_RATE, _END = 4, 768, 800, 1628, 1724, 1940, 2048
_GRAY = range(1, 7)  # descriptors
_WITH_ALPHA = (51, 52, 101, 103)
_LOGARITHMIC = (1, 3)  # transfers
_FILLED = (1, 2)  # packings
_RUN_LENGTHS = 1  # an encoding
_AS_EXIF = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 6, 6: 8, 7: 7}
_MOST_ASPECT = 4


def _rate(start: bytes, order: str) -> Fraction | None:
    """Fields that are not in use hold zero or NaN, and a short header has pixels in their place."""
    if len(start) < _END or struct.unpack_from(f"{order}I", start, _PIXELS_AT)[0] < _END:
        return None
    for at in _FILM_RATE, _VIDEO_RATE:
        (rate,) = struct.unpack_from(f"{order}f", start, at)
        if 1 <= rate <= 1000:
            ntsc = Fraction(round(rate) * 1000, 1001)
            return ntsc if abs(rate - ntsc) < 0.005 else Fraction(rate).limit_denominator(1000)
    return None


def read_header(file: IO[bytes]) -> Header:
    start = file.read(_END)
    order = ">" if start.startswith(b"SDPX") else "<"
    orientation, _, width, height = struct.unpack_from(f"{order}HHII", start, _ORIENTATION)
    descriptor, transfer, _, depth, packing, encoding = struct.unpack_from(f"{order}4B2H", start, _DESCRIPTOR)
    if depth not in (8, 10, 12, 16):
        raise Unreadable(f"vsr reads DPX of 8, 10, 12 or 16 bits, not {depth}")
    if depth == 10 and packing not in _FILLED:
        raise Unreadable("vsr does not read its packing of 10 bits without gaps: save it filled to 32 bits (method A)")
    if encoding == _RUN_LENGTHS:
        raise Unreadable("vsr does not read DPX that is compressed by run lengths")
    across, down = struct.unpack_from(f"{order}II", start, _ASPECT)
    aspect = Fraction(across, down) if across and down else Fraction(1)
    pixels_at, _, length = struct.unpack_from(f"{order}I8sI", start, _PIXELS_AT)
    notices = (Notice("logarithmic", "the DPX is logarithmic, and stays so: it looks flat until it is graded"),)
    return Header(
        "DPX",
        (height, width),
        colour=descriptor not in _GRAY,
        alpha=descriptor in _WITH_ALPHA,
        depth=depth,
        orientation=_AS_EXIF.get(orientation, 1),
        aspect=aspect if max(aspect, 1 / aspect) <= _MOST_ASPECT else Fraction(1),
        rate=_rate(start, order),
        suspect=file.seek(0, 2) < max(length, pixels_at),
        notices=notices if transfer in _LOGARITHMIC else (),
    )


def decode(file: IO[bytes], header: Header) -> NDArray[Any]:
    frame = decode_frame("dpx", file.read())
    if header.depth > 8:
        return deep_samples(frame, header.channels)
    return frame.to_ndarray(format="rgba" if header.alpha else "rgb24" if header.colour else "gray")
