"""Telling interlaced video, and making one whole picture of each frame."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import av

from vsr.errors import OptionError
from vsr.media.ffmpeg import filter_chain, filtered

MODES = ("auto", "on", "off")
REACH = 2
"""Frames to each side that a deinterlaced frame may depend on."""

_BROADCAST_HEIGHTS = (480, 486, 576, 1080)
_SMALLEST = 16  # pixels a side; bwdif needs a few rows of chroma in each field
_COMBED_FRAMES = 6

Numbered = Iterable[tuple[int, av.VideoFrame]]


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise OptionError(f"unknown deinterlace mode {mode!r}: use auto, on or off")


def combed_parity(runs: Iterable[Sequence[av.VideoFrame]]) -> str | None:
    """``tff`` or ``bff`` if most frames of some runs of neighbours are combed, nearly all in the same field order."""
    votes: Counter[str] = Counter()
    for run in runs:
        graph = filter_chain(run[0], ("idet", ""))
        judged = [frame for given in (*run, None) for frame in filtered(graph, given)]
        votes.update(frame.metadata.get("lavfi.idet.single.current_frame", "") for frame in judged[1:-1])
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
            return cls(f"parity={combed}:deint=all", f"the video looks interlaced, though not marked so, {remedy}")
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
