"""Writing the display aspect ratio into a finished Matroska file.

FFmpeg's muxer takes it from a field that PyAV cannot set, and FFV1, VP9 and AV1 have no other place for it.
"""

import math
import os
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from vsr.errors import OutputError
from vsr.geometry import Size

ROOM = "\t" * 24
"""To add to the video track's title. ``set_aspect`` takes it out again, and uses the space."""

_SEGMENT, _TRACKS, _ENTRY, _VIDEO = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xe0"
_WIDTH, _HEIGHT, _UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_VOID, _CRC, _NAME = b"\xec", b"\xbf", b"\x53\x6e"
_NESTING = (_ENTRY, _VIDEO)  # the way from the track list down to the display size
_LONGEST_HEAD = 12  # bytes
_UNIT_IS_RATIO = 3


def _number_end(data: bytes, at: int) -> int:
    """An EBML number has as many more bytes as its first byte has leading zeros."""
    if at >= len(data) or not data[at]:
        raise ValueError("an element has no ID or size")
    return at + 9 - data[at].bit_length()


def _head(data: bytes, at: int = 0) -> tuple[bytes, int, int]:
    """An element's ID, where its body starts, and the body's size."""
    size_at = _number_end(data, at)
    start = _number_end(data, size_at)
    if start > len(data):
        raise ValueError("an element is cut off")
    marker = 1 << 7 * (start - size_at)
    return data[at:size_at], start, int.from_bytes(data[size_at:start]) - marker


def _children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(data):
        name, start, size = _head(data, at)
        at = start + size
        if at > len(data):
            raise ValueError("an element is longer than the one that holds it")
        yield name, data[start:at]


def _element(name: bytes, body: bytes, least_size_bytes: int = 1) -> bytes:
    length = max(math.ceil((len(body) + 1).bit_length() / 7), least_size_bytes)
    return name + (len(body) | 1 << 7 * length).to_bytes(length) + body


def _rebuilt(body: bytes, display: bytes, nesting: tuple[bytes, ...] = _NESTING) -> bytes:
    """The same elements with ``display`` in the video's. The optional checksum would be wrong, and goes."""
    parts = []
    for name, inner in _children(body):
        if name in nesting[:1]:
            parts.append(_element(name, _rebuilt(inner, display, nesting[1:])))
        elif name == _NAME:
            if title := inner.removesuffix(ROOM.encode()):
                parts.append(_element(name, title))
        elif name not in (_VOID, _CRC, _WIDTH, _HEIGHT, _UNIT):
            parts.append(_element(name, inner))
    if not nesting:
        parts.append(display)
    return b"".join(parts)


def _display(size: Size, aspect: Fraction, webm: bool) -> bytes:
    height, width = size[0], size[1] * aspect
    if webm or width.denominator == 1:  # WebM allows only whole pixels
        fields = {_WIDTH: round(width), _HEIGHT: height}
    else:
        ratio = (width / height).limit_denominator(10000)
        fields = {_WIDTH: ratio.numerator, _HEIGHT: ratio.denominator, _UNIT: _UNIT_IS_RATIO}
    return b"".join(_element(name, value.to_bytes(math.ceil(value.bit_length() / 8))) for name, value in fields.items())


def _find_tracks(file: BinaryIO) -> tuple[int, int, bytes]:
    """Where the track list's element starts and ends, and its body."""
    at, file_size = 0, file.seek(0, os.SEEK_END)
    while at < file_size:
        file.seek(at)
        name, start, size = _head(file.read(_LONGEST_HEAD))
        end = at + start + size
        if name == _TRACKS and end <= file_size:
            file.seek(at + start)
            return at, end, file.read(size)
        at = at + start if name == _SEGMENT else end
    raise ValueError("it has no track list")


def set_aspect(path: Path, size: Size, aspect: Fraction, webm: bool) -> None:
    """Rewrite the track list in place, at the same length."""
    with path.open("rb+") as file:
        try:
            start, end, body = _find_tracks(file)
            tracks = _element(_TRACKS, _rebuilt(body, _display(size, aspect, webm)))
            spare = end - start - len(tracks) - len(_element(_VOID, b"", least_size_bytes=2))
            filler = _element(_VOID, bytes(max(spare, 0)), least_size_bytes=2)
            if len(tracks + filler) != end - start:
                raise ValueError("the track list has no room")
        except ValueError as error:
            raise OutputError(f"cannot write the picture's shape into the Matroska file: {error}") from error
        file.seek(start)
        file.write(tracks + filler)
