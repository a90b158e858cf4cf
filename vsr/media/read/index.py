"""A table of a file's video packets: which frame each one holds, when it is shown, and how to get back to it.

Timestamps cannot name frames: they go missing, repeat and jump, and a demuxer may guess them differently after a
seek. So a packet is known by its position and checksum, and its place in the file is passed through the decoder in
the timestamp's stead.
"""

import math
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from vsr.errors import InputError
from vsr.media.ffmpeg import Packet, captured_log, has_flag, open_input, packets
from vsr.media.read.timestamps import Clock, Seconds, fill_in, jump_offsets, make_clock, straightened, typical_step

_HEAD = 24  # frames decoded to see whether the timestamps tell the truth
_REORDER = 32  # the furthest that any codec moves a frame between decoding and display
_ROW = np.dtype([(name, "f8") for name in ("pts", "dts", "duration", "position", "key", "hidden")])

Tagged = Iterable[tuple[int, Packet]]
"""Packets with their places in the stream."""


def fingerprint(packet: Packet) -> int:
    """64 bits that are the same however a packet was reached."""
    return ((packet.pos or 0) & 0xFFFFFFFF) << 32 | zlib.crc32(packet)


def decoder_of(stream: av.VideoStream) -> av.VideoCodecContext:
    """The stream's decoder, on one thread so that an error belongs to the packet just sent."""
    decoder = stream.codec_context
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and decoder.name in ("vp8", "vp9"):  # FFmpeg's own decoders ignore alpha
        decoder = av.CodecContext.create("libvpx" if decoder.name == "vp8" else "libvpx-vp9", "r")
    decoder.thread_count = 1
    return decoder


def decode(decoder: av.VideoCodecContext, tagged: Tagged, damaged: set[int]) -> Iterator[tuple[int, av.VideoFrame]]:
    """Frames in display order, each with the place of its packet. The places of bad packets join ``damaged``."""
    for place, packet in chain(tagged, [(-1, None)]):
        if packet is not None:
            packet.pts, packet.dts = place, None
            if packet.is_corrupt:
                damaged.add(place)
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            frames = []
            if packet is not None:
                damaged.add(place)
        for frame in frames:
            if frame.pts is not None and frame.pts >= 0:
                if frame.is_corrupt:
                    damaged.add(frame.pts)
                yield frame.pts, frame


@dataclass(frozen=True, eq=False)
class Index:
    """Arrays are by a packet's place in the file, but for ``places``."""

    fingerprints: NDArray[np.uint64]
    positions: NDArray[np.int64]
    stamps: Seconds
    """Timestamps as the demuxer knows them, for seeking."""
    keys: NDArray[np.intp]
    """The places of keyframes."""
    numbers: NDArray[np.int64]
    """The frame that each packet holds, or -1."""
    places: NDArray[np.intp]
    """The packet of each frame."""
    clock: Clock
    offsets: Seconds
    """What was added to each packet's time to mend the jumps of the file's clock."""
    cut_off: bool
    holes: int
    """Places where the container is damaged, and its packets are lost."""
    undecodable: int
    """Packets that could not be decoded, and so have no frame number."""

    def packets_from(self, container: InputContainer, stream: av.VideoStream, place: int) -> Tagged | None:
        """The packets from ``place`` on, or None if seeking cannot find it. Nothing is decoded."""
        by_byte = has_flag(container.format, av.format.Flags.ts_discont) or np.isnan(self.stamps[place])
        for back in (0, 2, 16, 128, 1024):
            aim = max(place - back, 0)
            try:
                if by_byte:
                    container.seek(int(self.positions[: aim + 1].max(initial=0)), unsupported_byte_offset=True)
                elif not np.isnan(self.stamps[aim]):
                    container.seek(round(self.stamps[aim] / (stream.time_base or 1)), stream=stream)
            except av.FFmpegError:
                continue
            if found := self._find(packets(container, stream), place):
                return found
        return None

    def _find(self, source: Iterator[Packet], place: int) -> Tagged | None:
        for packet in islice(source, 64):  # the first few may be torn
            matches = np.flatnonzero(self.fingerprints == np.uint64(fingerprint(packet)))
            if len(matches) == 1:
                if matches[0] > place:
                    return None
                rest = islice(enumerate(chain([packet], source), int(matches[0])), place - int(matches[0]), None)
                first = next(rest, None)
                return chain([first], rest) if first and fingerprint(first[1]) == self.fingerprints[place] else None
        return None


def _list_packets(container: InputContainer, stream: av.VideoStream) -> tuple[NDArray[Any], NDArray[np.uint64], bool]:
    """A row and a fingerprint for each packet, and whether the file ends before its header says."""
    rows, prints, unit = array("d"), array("Q"), float(stream.time_base or 0)
    reached, last_byte, torn = 0.0, 0, False
    for packet in packets(container):
        pts, dts = (math.nan if stamp is None else stamp for stamp in (packet.pts, packet.dts))
        reached = max(reached, (pts + (packet.duration or 0)) * float(packet.time_base))
        torn = packet.is_corrupt
        if packet.stream.index == stream.index:
            position = -1 if packet.pos is None else packet.pos
            rows.extend((pts * unit, dts * unit, (packet.duration or 0) * unit, position))
            rows.extend((packet.is_keyframe, packet.is_discard))
            prints.append(fingerprint(packet))
            last_byte = position + packet.size
    table, name, size = np.frombuffer(rows, _ROW), container.format.name, container.size or 0
    entries = stream.index_entries
    if name == "avi":
        short = len(table) and stream.frames > table["dts"][-1] / unit + 1.5 and not len(entries) > len(table)
    elif name == "yuv4mpegpipe":
        short = last_byte + len("FRAME\n") < size
    elif name.startswith("mov"):
        short = len(entries) and entries[len(entries) - 1].pos >= size
    else:
        slack = 0.1 + 2 * typical_step(table["pts"], 0)
        short = name.startswith(("matroska", "flv", "asf")) and (container.duration or 0) / 1e6 > reached + slack
    return table, np.frombuffer(prints, np.uint64), bool(short or torn)


def _decoded_order(path: Path, index: int, limit: int | None, damaged: set[int]) -> NDArray[np.intp]:
    """The places of the first frames, or all, as the decoder shows them."""
    with open_input(path) as container:
        stream: Any = container.streams[index]
        decoder = decoder_of(stream)
        decoder.options = {"skip_loop_filter": "all"}
        frames = islice(decode(decoder, enumerate(packets(container, stream)), damaged), limit)
        return np.fromiter(dict.fromkeys(place for place, _ in frames), np.intp)


def _stamped_order(times: Seconds, hidden: NDArray[np.bool_], head: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """The order that the timestamps give, if it can be trusted, from the first frame that can be decoded."""
    order = np.argsort(times, kind="stable")
    if not (np.diff(times[order]) > 0).all() or np.abs(order - np.arange(len(order))).max() > _REORDER:
        return None
    order = order[~hidden[order]]
    order = order[np.argmax(order == head[0]) :] if len(order) else order
    return order if np.array_equal(order[: len(head)], head) else None


def build_index(path: Path, index: int, rate: Fraction | None, report: Callable[[str], None]) -> Index:
    """Read a file through. It is decoded only if its timestamps do not give the order of its frames."""
    with open_input(path) as container:
        stream: Any = container.streams[index]
        name, time_base = container.format.name, stream.time_base
        with captured_log(av.logging.ERROR) as log:  # Matroska's demuxer skips what is damaged, and only logs it
            table, prints, cut_off = _list_packets(container, stream)
        holes = sum(who == name and "prematurely" not in text for _, who, text in log) if "matroska" in name else 0
        may_jump = has_flag(container.format, av.format.Flags.ts_discont)
        declared = rate or stream.guessed_rate or stream.average_rate or Fraction(25)
        reorders = stream.codec_context.has_b_frames
        stated_end = ((stream.start_time or 0) + (stream.duration or 0)) * float(time_base)
        untimed = has_flag(container.format, av.format.Flags.no_timestamps)
    stamps = np.where(np.isnan(table["dts"]), table["pts"], table["dts"])
    step = float(1 / declared) if untimed else typical_step(stamps, float(1 / declared))
    offsets = jump_offsets(stamps, step, may_jump)
    # AVI stores only the order of decoding, and a bare stream no times at all: what FFmpeg reports is a guess.
    times = np.full(len(table), np.nan) if untimed else (stamps if name == "avi" else table["pts"]) + offsets
    damaged: set[int] = set()
    head = _decoded_order(path, index, _HEAD, damaged)
    if not len(head):
        raise InputError(f"{path} holds no frame that can be decoded")
    guessed = reorders and not may_jump and (np.diff(times) > 0).all()
    order = None if guessed else _stamped_order(times, table["hidden"] > 0, head)
    trusted = order is not None
    if order is None:
        if len(table) > 100 * _HEAD:
            report("the timestamps do not give the order of the frames, so the video is decoded once to find it")
        order = _decoded_order(path, index, None, damaged)
    shown = fill_in(times[order], step)
    if may_jump and not trusted:
        shown = straightened(shown, step)
    end = shown[-1] + table["duration"][order[-1]] if name != "avi" and not untimed else None
    if name.startswith("mov") and not cut_off and not offsets.any() and stated_end > shown[-1]:
        end = stated_end  # with B-frames, a packet's own duration is that of another frame
    numbers = np.full(len(table), -1)
    numbers[order] = np.arange(len(order))
    return Index(
        fingerprints=prints,
        positions=table["position"].astype(np.int64),
        stamps=np.where(untimed, np.nan, stamps),
        keys=np.flatnonzero(table["key"]),
        numbers=numbers,
        places=order,
        clock=make_clock(shown, end, time_base, declared),
        offsets=offsets,
        cut_off=cut_off,
        holes=holes,
        undecodable=sum(int(numbers[place] < 0) for place in damaged),
    )
