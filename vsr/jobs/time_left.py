"""The time left for several jobs, from the pace so far and the headers of those that are still to come."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate

import av

from vsr.errors import VsrError
from vsr.jobs.inputs import Input
from vsr.jobs.sizes import reconstructed
from vsr.media.ffmpeg import exact, is_cover, open_input
from vsr.media.images.header import read_header
from vsr.media.images.names import find_images
from vsr.media.stream import PictureFormat
from vsr.options import Options

_INTERLACED = range(2, 6)  # AVFieldOrder


def _video(source: Input, options: Options) -> tuple[PictureFormat, float]:
    with open_input(source.files) as file:
        stream = next(each for each in file.streams.video if not is_cover(each))
        decoder, rate = stream.codec_context, float(exact(stream.average_rate) or 25)
        seconds = (file.duration or 0) / av.time_base - float(options.start or 0)
        has_fields = options.deinterlace == "on" or decoder.field_order in _INTERLACED or decoder.name == "dvvideo"
        frames = min(seconds, float(options.duration or math.inf)) * rate * (1 + (has_fields and options.field_rate))
        aspect = exact(stream.sample_aspect_ratio) or Fraction(1)
        return PictureFormat((decoder.height, decoder.width), aspect=aspect), frames


def expected_pixels(source: Input, options: Options) -> float:
    """Roughly how many a job will reconstruct. An input that cannot be read takes no time."""
    with suppress(VsrError, OSError, ArithmeticError, AttributeError, StopIteration, av.FFmpegError):
        if source.is_picture or not source.files:
            images = find_images(source.path) or [source.path]
            form, frames = PictureFormat(read_header(images[0]).size), float(len(images))
        else:
            form, frames = _video(source, options)
        return max(frames, 1) * math.prod(reconstructed(form, options).size)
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
