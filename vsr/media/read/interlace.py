"""Telling interlaced video, and making one whole picture of each frame."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.media.ffmpeg import filter_chain, filtered

MODES = ("auto", "on", "off")
REACH = 2
"""Frames to each side that a deinterlaced frame may depend on."""

_BROADCAST_HEIGHTS = (480, 486, 576, 1080)
_SMALLEST = 16  # pixels a side; bwdif needs a few rows of chroma in each field
_COMBED_FRAMES = 6
# Against the nearer pairing of two frames' fields. On real clips, a frame's own fields gave 0.1 to 0.5 if progressive
# and 0.9 or more if interlaced, and the farther pairing 1.0 to 1.2 and 1.9 or more.
_OWN_FIELDS, _FAR_FIELDS = 0.7, 1.5

Numbered = Iterable[tuple[int, av.VideoFrame]]


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise OptionError(f"unknown deinterlace mode {mode!r}: use auto, on or off")


def _mismatch(top: NDArray[Any], bottom: NDArray[Any]) -> float:
    """How badly the odd rows of one picture fit between the even rows of another."""
    return float(np.mean(np.square(top[:-2:2] + top[2::2] - 2 * bottom[1:-1:2])))


def combed_parity(runs: Iterable[Sequence[NDArray[Any]]]) -> str | None:
    """``tff`` or ``bff`` if runs of neighbouring luma planes show fields that were taken at different moments.

    A frame's own fields then fit no better than its later field fits the next frame's earlier one, while the other
    pairing, three fields apart, fits clearly worse. FFmpeg's idet also takes some sharp progressive video for this.
    """
    votes: Counter[str] = Counter()
    for run in runs:
        for now, then in pairwise(plane[:, ::2].astype(np.float32) for plane in run):
            own, tff, bff = _mismatch(now, now), _mismatch(then, now), _mismatch(now, then)
            if own < _OWN_FIELDS * min(tff, bff):
                votes["progressive"] += 1
            elif max(tff, bff) > _FAR_FIELDS * min(tff, bff):
                votes["tff" if tff < bff else "bff"] += 1
    parity, other = ("tff", "bff") if votes["tff"] > votes["bff"] else ("bff", "tff")
    return parity if votes[parity] >= max(_COMBED_FRAMES, 10 * votes[other], 4 * votes["progressive"]) else None


@dataclass(frozen=True)
class Deinterlacer:
    """What to do about fields, and what to tell the user."""

    arguments: str | None = None
    """For the bwdif filter. None leaves frames alone."""
    notice: str | None = None

    @classmethod
    def choose(cls, mode: str, height: int, width: int, flagged: str | None, combed: str | None) -> "Deinterlacer":
        """``flagged`` is the field order that the file states (``auto``: each frame's own), ``combed`` the one seen."""
        if mode == "off" or min(height, width) < _SMALLEST:
            return cls()
        remedy = "so it is deinterlaced first (--deinterlace off leaves it as it is)"
        if mode == "on":
            return cls(f"parity={combed or flagged or 'auto'}:deint=all", "the video is deinterlaced first")
        if flagged:
            frames = "interlaced" if flagged == "auto" else "all"
            return cls(f"parity={combed or flagged}:deint={frames}", f"the video is interlaced, {remedy}")
        if combed and height in _BROADCAST_HEIGHTS:
            return cls(f"parity={combed}:deint=all", f"the video is not marked as interlaced but looks it, {remedy}")
        if combed:
            return cls(
                None, "the video looks interlaced, though not marked so: if edges are combed, use --deinterlace on"
            )
        return cls()

    def run(self, frames: Numbered) -> Iterator[tuple[int, av.VideoFrame]]:
        """One frame for each frame, with its number."""
        if self.arguments is None:
            yield from frames
            return
        graph, numbers = None, deque[int]()
        for number, frame in frames:
            graph = graph or filter_chain(frame, ("bwdif", f"mode=send_frame:{self.arguments}"))
            frame.pts = number
            numbers.append(number)
            yield from ((numbers.popleft(), whole) for whole in filtered(graph, frame))
        if graph:
            yield from ((numbers.popleft(), whole) for whole in filtered(graph, None))
