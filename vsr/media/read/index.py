"""A table of a file's video packets: which frame each one holds, when it is shown, and how to get back to it."""

from collections.abc import Iterator, Sequence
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
from vsr.media.ffmpeg import Packet, exact, has_flag, open_input, packets
from vsr.media.read.decoding import Tagged, checksum, decode, decoder_of, is_keyframe, tells_keyframes
from vsr.media.read.listing import Listing, decoding_times, fingerprint
from vsr.media.read.timestamps import (
    Clock,
    Seconds,
    fill_in,
    jump_offsets,
    make_clock,
    straightened,
    typical_step,
)
from vsr.reporting import Notice, Report, looking

_HEAD = 24  # frames decoded to see whether the timestamps tell the truth
_REORDER = 32  # the furthest that any codec moves a frame between decoding and display
_LONG = 2400  # packets; decoding more is worth a word


@dataclass(frozen=True, eq=False)
class Index:
    """Arrays are by a packet's place in the file, but for ``places``."""

    fingerprints: NDArray[np.uint64]
    positions: NDArray[np.int64]
    stamps: Seconds
    """Timestamps as the demuxer knows them, for seeking."""
    keys: NDArray[np.intp]
    """The places that the container calls keyframes. It may be wrong."""
    checksums: dict[int, int] | None
    """Of each frame of a decode from the start. None if the decoder tells which frames are keyframes."""
    headers: dict[int, bytes]
    """The ``picture_header`` at each place where it changes."""
    side_data: frozenset[str]
    """The ``announced_side_data`` of all packets."""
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

    @property
    def paused(self) -> float:
        """Seconds that were taken out where the file's clock jumps forward."""
        changes = np.diff(self.offsets)
        return float(-changes[changes < 0].sum())

    def number_at(self, place: int) -> int:
        """The frame that a packet holds, or -1."""
        return int(self.numbers[place]) if place < len(self.numbers) else -1

    def first_from(self, place: int) -> int:
        """The frame of this packet or the next that holds one. After the last, the count of frames."""
        later = self.numbers[place:]
        return int(later[np.argmax(later >= 0)]) if (later >= 0).any() else len(self.places)

    def packets_from(self, container: InputContainer, stream: av.VideoStream, place: int) -> Tagged | None:
        """The packets from ``place`` on, or None if seeking cannot find it. Nothing is decoded."""
        by_byte = has_flag(container.format, av.format.Flags.ts_discont) or np.isnan(self.stamps[place])
        for back in (0, 2, 16, 128, 1024):
            aim = max(place - back, 0)
            try:
                if by_byte:
                    container.seek(int(self.positions[: aim + 1].max(initial=0)), unsupported_byte_offset=True)
                elif not np.isnan(self.stamps[aim]):
                    container.seek(round(self.stamps[aim] / (exact(stream.time_base) or 1)), stream=stream)
            except av.FFmpegError:
                continue
            if found := self._find(packets(container, stream), place):
                return found
        return None

    def _find(self, source: Iterator[Packet], place: int) -> Tagged | None:
        for packet in islice(source, 64):  # the first few may be torn
            matches = np.flatnonzero(self.fingerprints == np.uint64(fingerprint(packet)))
            if len(matches) == 1:
                landed = int(matches[0])
                if landed > place:
                    return None
                rest = islice(enumerate(chain([packet], source), landed), place - landed, None)
                first = next(rest, None)
                return chain([first], rest) if first and fingerprint(first[1]) == self.fingerprints[place] else None
        return None


@dataclass
class _Decoding:
    """What a decode from the start showed."""

    order: NDArray[np.intp]
    """The places of the frames, as the decoder gives them."""
    damaged: set[int]
    checksums: dict[int, int]


def _decode_from_start(
    files: Sequence[Path], stream_index: int, count: int, limit: int | None, summed: bool
) -> _Decoding:
    """Of at most ``limit`` frames, in a stream of ``count`` packets."""
    damaged: set[int] = set()
    checksums: dict[int, int] = {}
    with open_input(files) as container:
        stream: Any = container.streams[stream_index]
        decoder = decoder_of(stream) if summed else decoder_of(stream, skip_loop_filter="all")
        for place, frame in islice(decode(decoder, enumerate(packets(container, stream)), damaged), limit):
            checksums.setdefault(place, checksum(frame) if summed else 0)
            looking.get()("frames", place / max(count, 1))
    return _Decoding(np.fromiter(checksums, np.intp), damaged, checksums)


def _has_provable_keyframes(files: Sequence[Path], stream_index: int, keys: NDArray[np.intp]) -> bool:
    """Whether the decoder can vouch for a place to start from.

    H.264 may do without keyframes, and refresh the picture bit by bit. Its first is no guide to that.
    """
    if len(keys) < 2:  # decoding always begins at the start
        return True
    with open_input(files) as container:
        stream: Any = container.streams[stream_index]
        decoder = decoder_of(stream, skip_loop_filter="all")
        if decoder.name != "h264":
            return tells_keyframes(decoder)
        tagged = islice(enumerate(packets(container, stream)), keys[1], keys[1] + _REORDER)
        first = next(decode(decoder, tagged, set()), None)
        return first is not None and is_keyframe(first[1])


def _stamped_order(times: Seconds, hidden: NDArray[np.bool_], head: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """The order that the timestamps give, if it can be trusted, from the first frame that can be decoded."""
    order = np.argsort(times, kind="stable")
    if not (np.diff(times[order]) > 0).all() or np.abs(order - np.arange(len(order))).max() > _REORDER:
        return None
    order = order[~hidden[order]]
    order = order[np.argmax(order == head[0]) :] if len(order) else order
    return order if np.array_equal(order[: len(head)], head) else None


def _with_repeated_fields(durations: Seconds, step: float) -> Seconds | None:
    """The frames' lengths, if they differ. A packet that is much shorter than a frame holds one of its two fields."""
    lengths = np.where(durations < 0.75 * step, step, durations)
    return lengths if np.ptp(lengths) > 0.25 * step else None


@dataclass(frozen=True, eq=False)
class _Times:
    """The listed times of the packets, with the jumps of the clock mended."""

    stamps: Seconds
    """When each is decoded, as the demuxer has it."""
    offsets: Seconds
    shown: Seconds
    step: float
    rate: Fraction
    """What the file declares."""
    lengths: Seconds | None
    """For how long each packet's frame is shown, in a bare stream that says so."""

    @classmethod
    def of(cls, listing: Listing, fps: Fraction | None) -> "_Times":
        rows, rate = listing.rows, fps or listing.rate or Fraction(25)
        stamps, lengths = decoding_times(rows), None
        step = float(1 / rate) if listing.untimed else typical_step(stamps, float(1 / rate))
        offsets = jump_offsets(stamps, step, listing.may_jump, listing.passing)
        if listing.untimed:
            stamps = shown = np.full(len(rows), np.nan)
            lengths = None if fps else _with_repeated_fields(rows["duration"], step)
        elif listing.container == "avi":  # it stores only the order of decoding: FFmpeg's display times are a guess
            shown = stamps + offsets
        else:
            shown = rows["pts"] + offsets
        return cls(stamps, offsets, shown, step, rate, lengths)

    def order(self, listing: Listing, head: NDArray[np.intp]) -> NDArray[np.intp] | None:
        """The places of the frames as they are shown, if the times can be trusted to tell."""
        if listing.reorders and not listing.may_jump and (np.diff(self.shown) > 0).all():
            return None  # frames change places, and the times do not show it
        return _stamped_order(self.shown, listing.rows["hidden"] > 0, head)

    def clock(self, listing: Listing, order: NDArray[np.intp], trusted: bool) -> Clock:
        if self.lengths is not None:
            edges = np.append(0, np.cumsum(self.lengths[order]))
            return make_clock(edges[:-1], edges[-1], listing.time_base, self.rate)
        shown = fill_in(self.shown[order], self.step)
        if listing.may_jump and not trusted:
            shown = straightened(shown, self.step)
        whole_movie = listing.container.startswith("mov") and not listing.cut_off and not self.offsets.any()
        if whole_movie and listing.end > shown[-1]:  # with B-frames, a packet's own duration is that of another frame
            end = listing.end
        elif (held := (listing.held + 1) * float(listing.time_base)) > 1.5 * self.step and listing.held:
            end = shown[-1] + held
        elif listing.container == "avi" or listing.untimed:
            end = None
        else:
            end = shown[-1] + listing.rows["duration"][order[-1]]
        return make_clock(shown, end, listing.time_base, self.rate)


def build_index(
    files: Sequence[Path], stream_index: int, listing: Listing, fps: Fraction | None, report: Report
) -> Index:
    """The file is decoded only if nothing else gives the order of its frames, or proves a keyframe."""
    times, keys = _Times.of(listing, fps), np.flatnonzero(listing.rows["key"])
    decoding = _decode_from_start(files, stream_index, len(listing.rows), _HEAD, summed=False)
    if not len(decoding.order):
        raise InputError(f"{files[0]} holds no frame that can be decoded")
    order, damaged = times.order(listing, decoding.order), decoding.damaged
    trusted, summed = order is not None, not _has_provable_keyframes(files, stream_index, keys)
    if summed or not trusted:
        if len(listing.rows) > _LONG:
            unknown = "where decoding may start" if trusted else "the order of its frames"
            report(Notice("indexing", f"the file does not tell {unknown}, so the video is decoded once to find out"))
        decoding = _decode_from_start(files, stream_index, len(listing.rows), None, summed)
    if order is None:
        order, damaged = decoding.order, decoding.damaged
    numbers = np.full(len(listing.rows), -1)
    numbers[order] = np.arange(len(order))
    return Index(
        fingerprints=listing.fingerprints,
        positions=listing.rows["position"].astype(np.int64),
        stamps=times.stamps,
        keys=keys,
        checksums=decoding.checksums if summed else None,
        headers=listing.headers,
        side_data=listing.side_data,
        numbers=numbers,
        places=order,
        clock=times.clock(listing, order, trusted),
        offsets=times.offsets,
        cut_off=listing.cut_off,
        holes=listing.holes,
        undecodable=sum(int(numbers[place] < 0) for place in damaged),
    )
