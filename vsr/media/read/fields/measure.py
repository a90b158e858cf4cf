"""How the four fields of two neighbouring frames differ from each other.

Fields are first blurred onto one grid, so that two from the same moment are nearly equal. What fine detail is left adds
alike to every difference between a top and a bottom field, and so cancels when those are compared.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.media.pixels import matrix_hidden, samples

SMALLEST = 16
"""Pixels a side. Less is never taken apart into fields."""

_COLUMNS = 88, 128  # of the grid, at the least and at the most
_ROWS = 96  # about
_BINOMIAL = np.array([math.comb(8, k) / 2**7 for k in range(9)], np.float32)
_MARGIN = 0.04  # of the height, left out above and below: captions' data, and the noise of a tape's heads
_MOVED = 2.0, 6.0  # levels by which a blurred field must change to count, in clean and in noisy video
_OVER_NOISE = 28  # times the lower quartile of squared changes: noise alone passes that at one place in 3000
_BANDS = 12  # strips of the picture, each about as high as a news ticker
_STRIPES_REACH = 4  # frames
_TOOTHLESS, _TOOTHED = 0.008, 0.025  # of the change between frames
_FEW = 0.002  # of the grid; this much motion has half a vote
_FAINT, _PLAIN = 6.0, 18.0  # levels of change, from what noise may cause to what only motion does

Values = NDArray[np.floating[Any]]
Step = tuple[float, ...]
"""What ``Meter.step`` gives: one row of ``Steps``."""
NO_STEP: Step = (0.0,) * 9


class Meter:
    """Compares each frame that it is given with the one before. All must have one size."""

    def __init__(self) -> None:
        self._scaler = VideoReformatter()
        self._last: tuple[int, Values, Values] | None = None
        self._work = np.empty((0, 0), np.float32)  # making it anew would take longer than the sums

    def step(self, number: int, frame: av.VideoFrame) -> Step:
        last, (top, bottom, teeth) = self._last, self._fields(frame)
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
        if not self._work.size:
            self._work = np.empty((2 + len(pairs), len(top)), np.float32)
        moving, squares = self._work[0], self._work[1:]
        for square, (one, other) in zip(squares[:-1], pairs, strict=True):
            np.square(np.subtract(one, other, out=square), out=square)
        np.square(teeth, out=squares[-1])
        change = (squares[0] + squares[1]) / 2
        calm = np.partition(change[::7], len(change) // 28)[len(change) // 28]  # the lower quartile
        moving[:] = change > min(max(_OVER_NOISE * calm, _MOVED[0] ** 2), _MOVED[1] ** 2)
        moving *= squares[2:6].min(axis=0) < change  # or else still detail would drown the change
        squares *= moving
        bands = np.zeros((len(NO_STEP), _BANDS))
        bands[:-1] = np.add.reduceat(self._work, np.arange(_BANDS) * len(top) // _BANDS, axis=1) * (_BANDS / len(top))
        return *bands[:-1].mean(axis=1).tolist(), _overlay(Steps.of(bands.T))

    def _fields(self, frame: av.VideoFrame) -> tuple[Values, Values, Values]:
        """The two fields, as the halves of a binomial filter down the frame, and the height of a comb's teeth."""
        height, width = frame.height, min(max(frame.width // 4, _COLUMNS[0]), _COLUMNS[1], frame.width)
        with matrix_hidden(frame):
            narrow = self._scaler.reformat(frame, width, height, "gray", interpolation="AREA", threads=1)
        luma = samples(narrow.planes[0], 8)
        reach = len(_BINOMIAL) // 2
        margin = reach + 2 * round(height * _MARGIN / 2)
        stride = 2 * max(round(height / _ROWS / 2), 1)
        rows = [luma[margin + down : height - margin + down : stride] for down in range(-reach, reach + 1)]
        fields = np.zeros((2, *rows[0].shape), np.float32)
        for at, (row, weight) in enumerate(zip(rows, _BINOMIAL, strict=True)):
            fields[at % 2] += weight * row
        middle = np.array(rows[reach - 2 : reach + 2], np.int16)
        tops, bottoms = middle[::2], middle[1::2]
        teeth = np.maximum(tops.min(axis=0) - bottoms.max(axis=0), bottoms.min(axis=0) - tops.max(axis=0))
        return fields[0].ravel(), fields[1].ravel(), np.maximum(teeth, 0).astype(np.float32).ravel()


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
    teeth: Values
    """How far this frame's rows go up and down by turns."""
    overlay: Values
    """1 if some band of the picture is plainly interlaced with top fields first, -1 with bottom ones, or else 0."""

    @classmethod
    def of(cls, rows: Any) -> "Steps":
        return cls(*np.asarray(rows, np.float64).reshape(-1, len(NO_STEP)).T)

    def __len__(self) -> int:
        return len(self.moving)

    def __getitem__(self, frames: slice) -> "Steps":
        return Steps(*(values[frames] for values in vars(self).values()))

    def flipped(self) -> "Steps":
        """With top and bottom exchanged, so that what holds for top fields first holds for bottom fields first."""
        exchanged = {"tops": self.bottoms, "bottoms": self.tops, "top_back": self.bottom_back}
        return replace(self, **exchanged, bottom_back=self.top_back, overlay=-self.overlay)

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
        around = sliding_window_view(np.pad(self.moving * alike, _STRIPES_REACH), 2 * _STRIPES_REACH + 1)
        striped = np.minimum(2 * around.max(axis=1) / np.maximum(self.moving, 1e-9), 1)  # of what moves
        return self.weight * (1 - np.maximum(here, striped))

    @property
    def levels(self) -> Values:
        """By how much what moves has changed, RMS."""
        return np.sqrt(self._change / 2 / np.maximum(self.moving, 1e-9))

    @property
    def plain(self) -> Values:
        """From 0 if the change is so faint that it may be noise, to 1."""
        return np.clip((self.levels - _FAINT) / (_PLAIN - _FAINT), 0, 1)

    @property
    def combed(self) -> Values:
        """From 0 if the frame shows no comb where it moves, to 1.

        Graphics with doubled rows that move up or down differ just as fields do, but have no comb.
        """
        return np.clip((self.teeth / self._change - _TOOTHLESS) / (_TOOTHED - _TOOTHLESS), 0, 1)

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


def _overlay(bands: Steps) -> float:
    """Captions that were laid over a film at the rate of video are combed, whatever the rest of the picture is."""
    order = bands.order
    clear = (
        (bands.moving > 0.1)
        & (bands.plain > 0.5)
        & (bands.repeat < 0.3)
        & (bands.teeth > 0.05 * (bands.tops + bands.bottoms))
    )
    near = np.where(order > 0, bands.near, bands.flipped().near)
    return float(np.sign(order[clear & (np.abs(near) < 0.2) & (np.abs(order) > 0.25)].sum()))
