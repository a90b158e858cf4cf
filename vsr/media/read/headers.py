"""What can be read from a video packet without decoding it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from operator import and_

HEADED_CODECS = ("mpeg1video", "mpeg2video", "mpeg4", "h264", "hevc", "dvvideo")
"""Those whose ``picture_header`` can be read."""

_HEAD = 2048  # bytes of a packet in which its headers lie
_START_CODE = b"\0\0\1"
_DV_SEQUENCE, _DV_BLOCK, _DV_PACK = 12000, 80, 5  # bytes
_DV_TIMECODE, _DV_SHAPE, _DV_DATE, _DV_TIME = 0x13, 0x61, 0x62, 0x63  # kinds of pack
_FIRST_DV_YEAR = 1990  # only two digits are stored; an earlier year is a clock that was never set
_AVCHD_NOTES = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_AVCHD_MONTH, _AVCHD_DAY = 0x18, 0x19  # kinds of note: the zone, year and month; the day and the time
# How side data is announced, by FFmpeg's name for it.
_ITU_T35 = {"A53_CC": (b"\xb5\x00\x31GA94\x03",), "DYNAMIC_HDR_PLUS": (b"\xb5\x00\x3c\x00\x01\x04",)}
_SIGNATURES: dict[str, Mapping[str, tuple[bytes, ...]]] = {
    "h264": _ITU_T35,
    "hevc": _ITU_T35,
    "mpeg2video": {"A53_CC": tuple(_START_CODE + b"\xb2" + each for each in (b"GA94\x03", b"CC\x01\xf8", b"\x03\x81"))},
}


def _units(data: bytes) -> Iterator[bytes]:
    """The NAL units of H.264 or HEVC, which follow either start codes or their lengths."""
    if data.startswith(b"\0" + _START_CODE):
        yield from (unit.rstrip(b"\0") for unit in data.split(_START_CODE))
        return
    at = 0
    while at + 4 < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4])
        yield data[at + 4 : end]
        at = end


def _dv_packs(data: bytes | memoryview, sequences: int) -> Iterator[bytes]:
    """The packs of the subcode and of the video's auxiliary data, in a frame's first sequences."""
    for start in range(0, min(sequences * _DV_SEQUENCE, len(data) - 6 * _DV_BLOCK), _DV_SEQUENCE):
        auxiliary = [block * _DV_BLOCK + 3 + _DV_PACK * pack for block in (3, 4, 5) for pack in range(15)]
        subcode = [block * _DV_BLOCK + 6 + 8 * pack for block in (1, 2) for pack in range(6)]
        yield from (bytes(data[start + at : start + at + _DV_PACK]) for at in auxiliary + subcode)


def picture_header(codec: str, packet: memoryview) -> bytes | None:
    """The bytes that state the size, shape and scanning of the pictures from here on, if the packet has any."""
    data = bytes(packet[:_HEAD])
    if codec in ("mpeg1video", "mpeg2video"):
        found = re.search(rb"\0\0\x01\xb3(.{4})(?:.{4,132}?\0\0\x01\xb5(..))?", data, re.DOTALL)
        return found[1] + (found[2] or b"") if found else None
    if codec == "mpeg4":
        found = re.search(rb"\0\0\x01[\x20-\x2f](.{4,160}?)\0\0\x01", data, re.DOTALL)
        return found[1] if found else None
    if codec == "h264":
        return next((unit for unit in _units(data) if unit and unit[0] & 0x1F == 7), None)
    if codec == "hevc":
        return next((unit for unit in _units(data) if unit and unit[0] >> 1 == 33), None)
    if codec == "dvvideo":
        return next((bytes([pack[2] & 7]) for pack in _dv_packs(data, 1) if pack[0] == _DV_SHAPE), None)
    return None


def announced_side_data(codec: str, packet: memoryview) -> Iterator[str]:
    """The kinds of side data that a packet holds, among those that may begin anywhere in a stream."""
    if kinds := _SIGNATURES.get(codec):
        data = bytes(packet[: 2 * _HEAD])  # an encoder's list of its settings may come first
        yield from (kind for kind, signatures in kinds.items() if any(each in data for each in signatures))


def allows_fields(codec: str, header: bytes) -> bool:
    """Whether a ``picture_header`` of MPEG-2 says that any frame may be interlaced."""
    return codec == "mpeg2video" and len(header) == 6 and not header[5] & 0x08


def _decimal(digits: int) -> int:
    """A binary-coded decimal. ValueError if it is none, as when a camera leaves it blank."""
    return int(f"{digits:x}")


def dv_date(packet: memoryview) -> datetime | None:
    """When a DV frame was recorded, by the camera's own clock."""
    date = None
    for pack in _dv_packs(packet, 10):
        try:
            if pack[0] == _DV_DATE:
                year = _decimal(pack[4])
                year += 2000 if year < 70 else 1900
                found = datetime(year, _decimal(pack[3] & 0x1F), _decimal(pack[2] & 0x3F))
                date = found if year >= _FIRST_DV_YEAR else date
            elif pack[0] == _DV_TIME and date:
                second, minute, hour = _decimal(pack[2] & 0x7F), _decimal(pack[3] & 0x7F), _decimal(pack[4] & 0x3F)
                return date.replace(hour=hour, minute=minute, second=second)
        except ValueError:  # a dropout; the packs are repeated
            continue
    return date


def dv_timecode(packet: memoryview, ntsc: bool) -> str | None:
    """A DV frame's place on its tape."""
    for pack in _dv_packs(packet, 10):
        if pack[0] == _DV_TIMECODE:
            with suppress(ValueError):
                frame, second, minute, hour = map(_decimal, map(and_, pack[1:], (0x3F, 0x7F, 0x7F, 0x3F)))
                return f"{hour:02d}:{minute:02d}:{second:02d}{';' if ntsc and pack[1] & 0x40 else ':'}{frame:02d}"
    return None


def avchd_date(packet: memoryview) -> datetime | None:
    """When an AVCHD keyframe was recorded: in UTC, if the camera knew its time zone."""
    rest = bytes(packet[:_HEAD]).partition(_AVCHD_NOTES)[2].replace(b"\0\0\3", b"\0\0")
    notes = {rest[at]: rest[at + 1 : at + 5] for at in range(1, min(1 + 5 * sum(rest[:1]), len(rest)), 5)}
    try:
        digits = notes[_AVCHD_MONTH][1:] + notes[_AVCHD_DAY]
        century, year, month, day, hour, minute, second = map(_decimal, digits)
        local, zone = datetime(100 * century + year, month, day, hour, minute, second), notes[_AVCHD_MONTH][0]
        return local - timedelta(minutes=0 if zone == 0xFF else 30 * (zone & 0x1F) * (-1 if zone & 0x20 else 1))
    except (KeyError, OverflowError, ValueError):
        return None
