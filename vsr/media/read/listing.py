"""One pass over a file's packets, with nothing decoded."""

import math
import os
import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from vsr.media.ffmpeg import Packet, captured_log, exact, has_flag, open_input, packets
from vsr.media.read.headers import announced_side_data, picture_header
from vsr.media.read.timestamps import Seconds, known_to_pass, typical_step
from vsr.reporting import looking

_ROW = np.dtype([(name, "f8") for name in ("pts", "dts", "duration", "position", "key", "hidden", "heard")])


def fingerprint(packet: Packet) -> int:
    """64 bits that are the same however a packet was reached."""
    return ((packet.pos or 0) & 0xFFFFFFFF) << 32 | zlib.crc32(packet)


def decoding_times(rows: NDArray[Any]) -> Seconds:
    return np.where(np.isnan(rows["dts"]), rows["pts"], rows["dts"])


@dataclass(frozen=True, eq=False)
class Listing:
    """What the container says about a video stream. None of it has been checked."""

    rows: NDArray[Any]
    """One for each packet, with times in seconds. ``heard`` is how much sound lies before it in the file."""
    fingerprints: NDArray[np.uint64]
    headers: dict[int, bytes]
    """The ``picture_header`` at each place where it changes."""
    side_data: frozenset[str]
    """The ``announced_side_data`` of all packets."""
    passing: Seconds
    """The time that is ``known_to_pass`` before each packet."""
    held: int
    """Ticks of the time base for which an AVI holds its last picture, beyond the first."""
    container: str
    time_base: Fraction
    rate: Fraction | None
    end: float
    untimed: bool
    """Whether this is a bare stream, whose times FFmpeg only guesses."""
    may_jump: bool
    """Whether the format lets its clock start anew, as MPEG's do."""
    reorders: bool
    cut_off: bool
    holes: int
    """Places where the container is damaged, and its packets are lost."""


class _Tally:
    """Collects a file's packets."""

    def __init__(self, stream: av.VideoStream) -> None:
        self._index, self._codec = stream.index, stream.codec_context.codec.canonical_name
        self._unit = float(exact(stream.time_base) or 0)
        self._heard: dict[int, float] = defaultdict(float)
        self._header: bytes | None = None
        self.values, self.fingerprints = array("d"), array("Q")
        self.headers: dict[int, bytes] = {}
        self.side_data: set[str] = set()
        self.reached = 0.0
        """The latest time of any stream."""
        self.last_byte = 0
        self.torn = False

    def add(self, packet: Packet) -> None:
        pts, dts = (math.nan if stamp is None else stamp for stamp in (packet.pts, packet.dts))
        duration = packet.duration or 0
        self.reached = max(self.reached, (pts + duration) * float(packet.time_base))
        self.torn = packet.is_corrupt
        if packet.stream.type == "audio":
            self._heard[packet.stream.index] += duration * float(packet.time_base)
        if packet.stream.index != self._index:
            return
        header = picture_header(self._codec, memoryview(packet)) if packet.is_keyframe else None
        if header is None and packet.has_sidedata("new_extradata"):  # MP4 and FLV keep headers beside the packets
            header = bytes(packet.get_sidedata("new_extradata"))
        self.side_data.update(announced_side_data(self._codec, memoryview(packet)))
        if header not in (None, self._header):
            self._header = self.headers[len(self.fingerprints)] = header
        position = -1 if packet.pos is None else packet.pos
        self.values.extend((pts * self._unit, dts * self._unit, duration * self._unit, position))
        self.values.extend((packet.is_keyframe, packet.is_discard, max(self._heard.values(), default=0)))
        self.fingerprints.append(fingerprint(packet))
        self.last_byte = position + packet.size


def _empty_frames(path: Path, stream_index: int, start: int) -> int:
    """How many of an AVI's chunks from a byte on stand for a frame that repeats the last. FFmpeg gives none of them."""
    count, names = 0, (b"%02ddc" % stream_index, b"%02ddb" % stream_index)
    with path.open("rb") as file:
        file.seek(start + start % 2)
        while len(head := file.read(8)) == 8 and head[:2].isalnum():
            name, length = struct.unpack("<4sI", head)
            count += name in names and not length
            file.seek(4 if name in (b"RIFF", b"LIST") else length + length % 2, os.SEEK_CUR)
    return count


def _ends_early(
    container: InputContainer, stream: av.VideoStream, rows: NDArray[Any], tally: _Tally, held: int
) -> bool:
    """Whether the file ends before its header says."""
    name, size, entries = container.format.name, container.size or 0, stream.index_entries
    if name == "avi":
        if not len(rows) or len(entries) > len(rows):  # the rest are empty frames
            return False
        return bool(stream.frames > rows["dts"][-1] / float(stream.time_base or 1) + held + 1.5)
    if name == "yuv4mpegpipe":
        return tally.last_byte + len("FRAME\n") < size
    if name.startswith("mov"):
        return len(entries) > 0 and entries[len(entries) - 1].pos >= size
    if name.startswith(("matroska", "flv", "asf")):
        slack = 0.1 + 2 * typical_step(rows["pts"], 0)
        return (container.duration or 0) / av.time_base > tally.reached + slack
    return False


def list_packets(files: Sequence[Path], stream_index: int) -> Listing:
    with open_input(files) as container:
        stream: Any = container.streams[stream_index]
        name, tally = container.format.name, _Tally(stream)
        show, size = looking.get(), max(container.size or 0, 1)
        with captured_log(av.logging.ERROR) as log:  # Matroska's demuxer skips what is damaged, and only logs it
            for packet in packets(container):
                tally.add(packet)
                show("frames", tally.last_byte / size)
        complaints = [text for _, who, text in log if who == name and "prematurely" not in text]
        rows, time_base = np.frombuffer(tally.values, _ROW), exact(stream.time_base) or Fraction(1)
        held = _empty_frames(files[0], stream_index, tally.last_byte) if name == "avi" and tally.last_byte > 0 else 0
        return Listing(
            rows=rows,
            fingerprints=np.frombuffer(tally.fingerprints, np.uint64),
            headers=tally.headers,
            side_data=frozenset(tally.side_data),
            passing=known_to_pass(rows["heard"], rows["pts"] - decoding_times(rows)),
            held=held,
            container=name,
            time_base=time_base,
            rate=exact(stream.guessed_rate) or exact(stream.average_rate),
            end=((stream.start_time or 0) + (stream.duration or 0)) * float(time_base),
            untimed=has_flag(container.format, av.format.Flags.no_timestamps),
            may_jump=has_flag(container.format, av.format.Flags.ts_discont),
            reorders=bool(stream.codec_context.has_b_frames),
            cut_off=tally.torn or _ends_early(container, stream, rows, tally, held),
            holes=len(complaints) if "matroska" in name else 0,
        )
