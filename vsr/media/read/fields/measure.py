"""How the four fields of two neighbouring frames differ from each other.

Fields are first blurred onto one grid, so that two from the same moment are nearly equal. What fine detail is left adds
alike to every difference between a top and a bottom field, and so cancels when those are compared.
"""

import math
from dataclasses import dataclass
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.media.pixels import samples

SMALLEST = 16
"""Pixels a side. Less is never taken apart into fields."""

_COLUMNS, _ROWS = 180, 120  # about the size of the grid
_BINOMIAL = np.array([math.comb(8, k) / 2**7 for k in range(9)], np.float32)
_MARGIN = 0.04  # of the height, left out above and below: captions' data, and the noise of a tape's heads
_MOVED = 2.0, 6.0  # levels by which a blurred field must change to count, in clean and in noisy video
_OVER_NOISE = 28  # times the lower quartile of squared changes: noise alone passes that at one place in 3000
_STRIPES_REACH = 4  # frames
_FEW = 0.002  # of the grid; this much motion has half a vote
_FAINT, _PLAIN = 6.0, 18.0  # levels of change, from what noise may cause to what only motion does

Values = NDArray[np.floating[Any]]
Step = tuple[float, ...]
"""What ``Meter.step`` gives: one row of ``Steps``."""
NO_STEP: Step = (0.0,) * 7


class Meter:
    """Compares each frame that it is given with the one before."""

    def __init__(self) -> None:
        self._scaler = VideoReformatter()
        self._last: tuple[int, Values, Values] | None = None

    def step(self, number: int, frame: av.VideoFrame) -> Step:
        last, (top, bottom) = self._last, self._fields(frame)
        self._last = number, top, bottom
        if last is None or last[0] != number - 1:
            return NO_STEP
        _, old_top, old_bottom = last
        pairs = (
            (top, old_top),
            (bottom, old_bottom),
            (old_top, old_bottom),
            (top, bottom),
            (top, old_bottom),
            (bottom, old_top),
        )
        squares = np.square([one - other for one, other in pairs])
        change = (squares[0] + squares[1]) / 2
        calm = np.partition(change[::7], len(change) // 28)[len(change) // 28]  # the lower quartile
        moving = change > np.clip(_OVER_NOISE * calm, _MOVED[0] ** 2, _MOVED[1] ** 2)
        return float(moving.mean()), *((squares * moving).mean(axis=1).tolist())

    def _fields(self, frame: av.VideoFrame) -> tuple[Values, Values]:
        """The two halves of a binomial filter down the frame: they have one centre and one width."""
        height, width = frame.height, min(max(frame.width // 4, _COLUMNS // 2), _COLUMNS, frame.width)
        narrow = self._scaler.reformat(frame, width, height, "gray", interpolation="AREA", threads=1)
        luma = samples(narrow.planes[0], 8)
        reach = len(_BINOMIAL) // 2
        margin = reach + 2 * round(height * _MARGIN / 2)
        stride = 2 * max(round(height / _ROWS / 2), 1)
        rows = np.array([luma[margin + down : height - margin + down : stride] for down in range(-reach, reach + 1)])
        rows = rows.reshape(len(rows), -1).astype(np.float32)
        return np.einsum("i,ij", _BINOMIAL[::2], rows[::2]), np.einsum("i,ij", _BINOMIAL[1::2], rows[1::2])


@dataclass(frozen=True, eq=False)
class Steps:
    """For each frame, against the one before it. Differences are mean squares, counted only where something moves."""

    moving: Values
    """The share of the picture that moves."""
    tops: Values
    bottoms: Values
    old_own: Values
    """Between the two fields of the frame before."""
    own: Values
    top_back: Values
    """Between this frame's top field and the bottom one before: neighbours in time, if top fields come first."""
    bottom_back: Values

    @classmethod
    def of(cls, rows: Any) -> "Steps":
        return cls(*np.asarray(rows, np.float64).reshape(-1, len(NO_STEP)).T)

    def __len__(self) -> int:
        return len(self.moving)

    def __getitem__(self, frames: slice) -> "Steps":
        return Steps(*(values[frames] for values in vars(self).values()))

    def flipped(self) -> "Steps":
        """With top and bottom exchanged, so that what holds for top fields first holds for bottom fields first."""
        return Steps(self.moving, self.bottoms, self.tops, self.old_own, self.own, self.bottom_back, self.top_back)

    @property
    def _change(self) -> Values:
        return np.maximum(self.tops + self.bottoms, 1e-9)

    @property
    def weight(self) -> Values:
        """From 0 if nothing moves, to 1."""
        return self.moving / (self.moving + _FEW)

    @property
    def trust(self) -> Values:
        """The weight of what ``near`` and ``order`` say.

        Moving stripes as fine as the rows make a frame's own fields fit worse than those of both neighbours, which no
        scanning does. There only repeats can be believed, and if both fit alike, in the frames around too.
        """
        worse = -np.maximum(self.near, self.flipped().near)
        here, alike = (np.clip((each - 0.1) / 0.15, 0, 1) for each in (worse, worse - 3 * np.abs(self.order)))
        around = sliding_window_view(np.pad(self.weight * alike, _STRIPES_REACH), 2 * _STRIPES_REACH + 1)
        return self.weight * (1 - np.maximum(here, around.max(axis=1)))

    @property
    def plain(self) -> Values:
        """From 0 if the change is so faint that it may be noise, to 1."""
        levels = np.sqrt(self._change / 2 / np.maximum(self.moving, 1e-9))
        return np.clip((levels - _FAINT) / (_PLAIN - _FAINT), 0, 1)

    @property
    def near(self) -> Values:
        """With top fields first, how much further apart neighbouring fields of two frames are than those of one.

        It is 1 for progressive video, 0 for interlaced video, and -1 where one film frame lies across the two frames.
        """
        return (2 * self.top_back - self.old_own - self.own) / self._change

    @property
    def order(self) -> Values:
        """Up to 1 if top fields clearly come first, down to -1 if bottom ones do, and 0 for progressive video."""
        return np.clip(self.flipped().near - self.near, -1, 1)

    @property
    def repeat(self) -> Values:
        """1 if one field repeats while the other changes, and 0 if they change alike."""
        return np.abs(self.tops - self.bottoms) / self._change
