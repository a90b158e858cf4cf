"""A job's time and size, from running it for some frames at a few places. Nothing is written.

A small part of the picture is quicker to try, but may take other stages than the whole, and so twice or half its time.
"""

import math
import time
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

from vsr.compute.clock import process_seconds
from vsr.jobs.job import Job
from vsr.jobs.output import VideoOutput
from vsr.jobs.pipeline import run_pipeline
from vsr.media.stream import Faults
from vsr.media.write.writer import mean_frame_bytes
from vsr.picture import Picture
from vsr.reconstruct.needs import context_frames
from vsr.reporting import ignore

_FRAMES, _SECONDS = 17, 2.5  # of each segment that is tried, at the least
_PLACES = 1 / 2, 1 / 6, 5 / 6, 1 / 3, 2 / 3, 0  # among the segments
_PATIENCE, _SHARE = 5.0, 0.001  # seconds of trying, and their share of the job's, after which no further one is tried
_LARGEST = 2.5e6  # output pixels; larger frames take too long, and too much memory


class Sample(NamedTuple):
    """Times are those of all threads together."""

    start_seconds: float
    """Until a segment's first frame comes."""
    frame_seconds: float
    """For each further one."""
    frame_bytes: float

    def seconds(self, job: Job, segments: list[range]) -> float:
        """At the input's end, the last frames are under way already, and no more are begun."""
        after = context_frames(job.layout, job.settings)[1]
        further = (max(len(each) - 1 - after * (each.stop == job.source.count), 0) for each in segments)
        return len(segments) * self.start_seconds + sum(further) * self.frame_seconds


def _sample_from(job: Job, output: VideoOutput, start: int) -> Sample | None:
    """None where the input is too damaged to give two frames."""
    numbers = range(start, job.span.numbers.stop)
    times, sizes, due = [process_seconds()], list[int](), time.monotonic() + _SECONDS

    def clocked(pictures: Iterable[Picture]) -> Iterator[Picture]:
        for picture in pictures:
            times.append(process_seconds())
            yield picture
            if len(times) > _FRAMES and time.monotonic() > due:
                return

    def encode(pictures: Iterable[Picture]) -> None:
        sizes.extend(len(frame.data) + len(frame.alpha) for frame in output.writer.encode(clocked(pictures)))

    run_pipeline(job, numbers, encode, Faults(), ignore, ignore, ignore)
    if len(sizes) < 2:
        return None
    frame_seconds = (times[-1] - times[1]) / (len(times) - 2)
    return Sample(times[1] - times[0], frame_seconds, mean_frame_bytes(sizes, len(job.span.numbers)))


def sample(job: Job) -> Sample | None:
    """The mean of as many segments as time allows. None for a job that is to be judged by a ``Trial``.

    Each is tried from its start, since that is where its stages are chosen.
    """
    output, count = job.output, job.span.count or 0
    if not isinstance(output, VideoOutput) or count < 2 * _FRAMES or math.prod(job.layout.target) > _LARGEST:
        return None
    starts = [each.start for each in job.segments if each.start + 2 * _FRAMES <= job.span.numbers.stop]
    samples, began = [], time.monotonic()
    for start in dict.fromkeys(starts[int(place * len(starts))] for place in _PLACES):
        if found := _sample_from(job, output, start):
            samples.append(found)
            if time.monotonic() - began > max(_PATIENCE, _SHARE * count * found.frame_seconds):
                break
    return Sample(*map(fmean, zip(*samples, strict=True))) if samples else None
