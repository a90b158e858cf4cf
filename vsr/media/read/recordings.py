"""A camcorder's recordings. AVCHD cuts a long one into files of 2 or 4 GB, and only their packets tell which belong."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_AROUND = 4 << 20  # bytes on each side of a cut that are looked at
_PACKET, _STAMPED_PACKET = 188, 192  # bytes; AVCHD puts the time of arrival before each
_SYNC = 0x47
_LONGEST_STEP = 0.25 * 90000  # ticks from one picture to the next
_JOIN = "+"


class _Packet(NamedTuple):
    """Of a transport stream."""

    at: int
    stream: int
    counter: int
    time: int | None
    """When the picture that begins in it is decoded."""


def _packets(data: bytes, stride: int) -> Iterator[_Packet]:
    """Those with a payload, up to the first that is out of step."""
    in_step = (at for at in range(stride) if set(data[at::stride][:8]) == {_SYNC})
    for at in range(max(in_step, default=len(data)), len(data) - _PACKET + 1, stride):
        packet, time = data[at : at + _PACKET], None
        if packet[0] != _SYNC:
            return
        payload = packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]
        if packet[1] & 0x40 and len(payload) >= 19 and re.match(rb"\0\0\x01[\xe0-\xef]", payload) and payload[7] & 0x80:
            bits = int.from_bytes(payload[14:19] if payload[7] & 0x40 else payload[9:14])
            time = (bits >> 3 & 7 << 30) | (bits >> 2 & 0x7FFF << 15) | (bits >> 1 & 0x7FFF)
        if packet[3] & 0x10:
            yield _Packet(at, int.from_bytes(packet[1:3]) & 0x1FFF, packet[3] & 15, time)


def _stride(path: Path) -> int | None:
    with path.open("rb") as file:
        start = file.read(8 * _STAMPED_PACKET)
    strides = ((_STAMPED_PACKET, 4), (_PACKET, 0))
    return next((stride for stride, first in strides if set(start[first::stride]) == {_SYNC}), None)


def _continues(first: Path, second: Path, stride: int) -> bool:
    """Whether the video's packets are counted on across the cut, and its clock runs on."""
    with first.open("rb") as one, second.open("rb") as other:
        one.seek(max(first.stat().st_size - _AROUND, 0))
        tail = one.read()
        packets = list(_packets(tail + other.read(_AROUND), stride))
    video = next((packet.stream for packet in packets if packet.time is not None), None)
    before, after = ([p for p in packets if p.stream == video and (p.at >= len(tail)) == side] for side in (0, 1))
    ends, begins = ([packet.time for packet in side if packet.time is not None] for side in (before, after))
    if not ends or not begins or after[0].counter != (before[-1].counter + 1) % 16:
        return False
    return 0 < (begins[0] - ends[-1]) % 2**33 <= _LONGEST_STEP


def _follows_by_name(first: Path, second: Path) -> bool:
    one, other = (re.fullmatch(r"([^+]*?)(\d+)", path.stem) for path in (first, second))
    if not one or not other or (first.parent, first.suffix) != (second.parent, second.suffix):
        return False
    return one[1] == other[1] and int(one[2]) + 1 == int(other[2])


def _is_next_part(parts: Sequence[Path], path: Path, any_stream: bool) -> bool:
    with suppress(OSError):  # opening the file will say why
        if _follows_by_name(parts[-1], path) and (stride := _stride(parts[0])):
            return (any_stream or stride == _STAMPED_PACKET) and _continues(parts[-1], path, stride)
    return False


def group_recordings(files: Iterable[Path], any_stream: bool = False) -> list[list[Path]]:
    """Files as recordings, each with its parts in order. ``any_stream`` joins a broadcast's as well as AVCHD's."""
    groups: list[list[Path]] = []
    for path in sorted(set(files), key=lambda path: (path.parent, path.suffix, len(path.name), path.name)):
        if groups and _is_next_part(groups[-1], path, any_stream):
            groups[-1].append(path)
        else:
            groups.append([path])
    return sorted(groups)


def recording_name(parts: Sequence[Path]) -> Path:
    """The name that ``open_source`` takes for just this recording, such as 00004+00005.MTS."""
    return parts[0].with_name(_JOIN.join(path.stem for path in parts) + parts[0].suffix)


def parts_named(path: Path) -> list[Path] | None:
    """The files of a ``recording_name``, if they are there."""
    parts = [path.with_name(stem + path.suffix) for stem in path.stem.split(_JOIN) if stem]
    return parts if len(parts) > 1 and all(part.is_file() for part in parts) else None


def recording_around(path: Path) -> list[Path]:
    """All parts of the AVCHD recording that a file belongs to."""
    found = re.fullmatch(r"([^+]*?)(\d+)", path.stem)
    if not found or _stride(path) != _STAMPED_PACKET:
        return [path]
    parts = [path]
    for step in (-1, 1):
        number, last = int(found[2]) + step, path
        while (other := path.with_stem(f"{found[1]}{number:0{len(found[2])}d}")).is_file():
            if len(group_recordings([last, other])) > 1:
                break
            parts.append(other)
            number, last = number + step, other
    return sorted(parts)
