"""The time left for several jobs, from the pace so far and the headers of those that are still to come."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from vsr.jobs.sizes import reconstructed
from vsr.media.read.outline import Outline
from vsr.options import Options


def expected_pixels(outline: Outline, options: Options) -> float:
    """Roughly how many a job will reconstruct."""
    seconds = min(outline.seconds - float(options.start or 0), float(options.duration or math.inf))
    is_doubled = options.field_rate and (outline.has_fields or options.deinterlace == "on")
    frames = outline.frames * (seconds / outline.seconds if outline.seconds else 1) * (1 + is_doubled)
    return max(frames, 1) * math.prod(reconstructed(outline.form, options).size)


def pixels_of(path: Path, options: Options) -> float:
    """The same. An input that cannot be read takes no time, and its job says why."""
    with suppress(Exception):
        return expected_pixels(Outline.of(path), options)
    return 0.0


class TimeLeft:
    """For jobs that run in order. The clock starts at the first finished frame, since compiling may come before it."""

    def __init__(self, pixels: Sequence[float]) -> None:
        self._after = list(accumulate(reversed(pixels), initial=0.0))[-2::-1]
        self._running, self._left, self._made = -1, 0.0, 0.0
        self._began: float | None = None

    def advance(self, number: int, pixels_left: float) -> float | None:
        """Gives the seconds that all will still take, once there is a pace. A job's first call only tells its size."""
        made = self._left - pixels_left if number == self._running else 0
        self._running, self._left = number, pixels_left
        if self._began is None:
            self._began = time.monotonic() if made else None
            return None
        self._made += made
        left = pixels_left + self._after[number]
        return left * (time.monotonic() - self._began) / self._made if self._made else None
