"""Deinterlacing as release 0.1.0 did it. Its pictures must not change."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.media.ffmpeg import filter_chain, filtered
from vsr.media.pixels import samples
from vsr.media.read.decoding import is_keyframe
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.track import Decoded, Track
from vsr.media.stream import Faults

_HEAD = 24  # frames
REACH = 2
"""Frames to each side that a deinterlaced frame may depend on."""


def _mismatch(top: NDArray[Any], bottom: NDArray[Any]) -> float:
    return float(np.mean(np.square(top[:-2:2] + top[2::2] - 2 * bottom[1:-1:2])))


def _combed_parity(runs: Iterable[Sequence[NDArray[Any]]]) -> str | None:
    votes: Counter[str] = Counter()
    for run in runs:
        for now, then in pairwise(plane[:, ::2].astype(np.float32) for plane in run):
            own, tff, bff = _mismatch(now, now), _mismatch(then, now), _mismatch(now, then)
            if own < 0.7 * min(tff, bff):
                votes["progressive"] += 1
            elif max(tff, bff) > 1.5 * min(tff, bff):
                votes["tff" if tff < bff else "bff"] += 1
    parity, other = ("tff", "bff") if votes["tff"] > votes["bff"] else ("bff", "tff")
    return parity if votes[parity] >= max(6, 10 * votes[other], 4 * votes["progressive"]) else None


def choose_bwdif(track: Track, stated: Mark, mode: str) -> str | None:
    """The filter's arguments, from up to twelve frames at each of three places. None leaves the frames alone."""
    stored, count = track.unpacker.stored, track.count
    height, width = stored.size
    if mode == "off" or min(height, width) < 16:
        return None
    if track.codec in ("gif", "apng"):
        return "parity=auto:deint=all" if mode == "on" else None
    length = int(np.clip(20e6 / (height * width), 1, 12))
    starts = {track.key_before(start) for start in ([0, count // 3, 2 * count // 3] if count >= 3 * length else [0])}
    runs = [[each.frame for each in track.frames(start, start + length, Faults())] for start in starts]
    flagged = {Mark.TOP_FIRST: "tff", Mark.BOTTOM_FIRST: "bff"}.get(stated)
    if any(frame.interlaced_frame for run in runs for frame in run):
        flagged = "auto"
    lumas = ([samples(frame.planes[0], stored.depth) for frame in run] for run in runs)
    combed = None if stored.rgb else _combed_parity(lumas)
    if mode == "on" or flagged or (combed and height in (480, 486, 576, 1080)):
        frames = "interlaced" if flagged == "auto" and mode != "on" else "all"
        return f"parity={combed or flagged or 'auto'}:deint={frames}"
    return None


def had_false_keyframes(track: Track) -> bool:
    """Whether the start of the file shows the wrong flags that were once believed."""
    keys = {track.index.number_at(place) for place in track.index.keys if track.index.places[0] < place < _HEAD}
    true = {each.number for each in track.frames(0, _HEAD, Faults()) if is_keyframe(each.frame)} if keys else set()
    return bool(keys - true)


def deinterlaced(frames: Iterable[Decoded], arguments: str) -> Iterator[Decoded]:
    """One frame for each frame."""
    graph, waiting = None, deque[Decoded]()
    for decoded in frames:
        graph = graph or filter_chain(decoded.frame, ("bwdif", f"mode=send_frame:{arguments}"))
        decoded.frame.pts = decoded.number
        waiting.append(decoded)
        yield from (waiting.popleft()._replace(frame=whole) for whole in filtered(graph, decoded.frame))
    if graph:
        yield from (waiting.popleft()._replace(frame=whole) for whole in filtered(graph, None))
