"""Writing the display aspect ratio into a finished Matroska file.

FFmpeg's muxer takes it from a field that PyAV cannot set, and FFV1, VP9 and AV1 have no other place for it.
"""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from vsr.geometry import Size

ROOM = "\t" * 24
"""To add to the video track's title. ``set_aspect`` takes it out again, and uses the space."""

_SEGMENT, _TRACKS, _ENTRY, _VIDEO = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xe0"
_WIDTH, _HEIGHT, _UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_VOID, _CRC, _NAME = b"\xec", b"\xbf", b"\x53\x6e"


def _head(data: bytes, at: int = 0) -> tuple[bytes, int, int]:
    """An EBML element's ID, where its body starts, and the body's size."""
    size_at = at + 9 - data[at].bit_length()
    length = 9 - data[size_at].bit_length()
    return data[at:size_at], size_at + length, int.from_bytes(data[size_at : size_at + length]) - (1 << 7 * length)


def _children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(data):
        name, start, size = _head(data, at)
        yield name, data[start : (at := start + size)]


def _element(name: bytes, body: bytes, spare: int = 0) -> bytes:
    length = -(-(len(body) + 1).bit_length() // 7) + spare
    return name + (len(body) | 1 << 7 * length).to_bytes(length) + body


def _rebuilt(body: bytes, display: bytes) -> bytes:
    """The same elements with ``display`` in the video's. The optional checksum would be wrong, and goes."""
    parts = []
    for name, inner in _children(body):
        if name in (_ENTRY, _VIDEO):
            parts.append(_element(name, _rebuilt(inner, display) + display * (name == _VIDEO)))
        elif name == _NAME:
            parts += [_element(name, title)] if (title := inner.removesuffix(ROOM.encode())) else []
        elif name not in (_VOID, _CRC, _WIDTH, _HEIGHT, _UNIT):
            parts.append(_element(name, inner))
    return b"".join(parts)


def set_aspect(path: Path, size: Size, aspect: Fraction, webm: bool) -> None:
    """Rewrite the track list in place, at the same length."""
    ratio = (size[1] * aspect / size[0]).limit_denominator(10000)
    fields = {_WIDTH: round(size[1] * aspect), _HEIGHT: size[0]}
    if not webm and (size[1] * aspect).denominator > 1:  # WebM allows only whole pixels
        fields = {_WIDTH: ratio.numerator, _HEIGHT: ratio.denominator, _UNIT: 3}
    display = b"".join(_element(name, value.to_bytes(-(-value.bit_length() // 8))) for name, value in fields.items())
    with path.open("rb+") as file:
        at = 0
        while True:
            file.seek(at)
            name, start, length = _head(file.read(12))
            if name == _TRACKS:
                break
            at += start + length * (name != _SEGMENT)
        file.seek(at + start)
        body = _rebuilt(file.read(length), display)
        spare = start + length - len(_element(_TRACKS, body))
        void = _element(_VOID, bytes(spare - 3), int(spare - 3 < 127))  # with two bytes for its size
        file.seek(at)
        file.write(_element(_TRACKS, body) + void)
