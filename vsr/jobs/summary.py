"""What a job will do, as plain values. They are those of the event ``plan`` in docs/events.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vsr.compute.limits import available_cores
from vsr.jobs.estimate import Trial, job_seconds
from vsr.jobs.job import Job
from vsr.jobs.memory import available_memory
from vsr.jobs.output import Output, estimate_bytes
from vsr.jobs.processes import process_count, threads_each
from vsr.jobs.run import check_job
from vsr.jobs.sampling import Sample, sample
from vsr.jobs.sharing import time_share
from vsr.jobs.space import Space, free_bytes
from vsr.media.read.span import Span
from vsr.media.words import format_words
from vsr.reporting import COLON, Notice, ignore, spoken, spoken_bytes

PIPED_FRAMES = 1000
"""Those that the size and the time are given for, when their number is not known."""


@dataclass(frozen=True)
class Summary:
    """None is what is not known, or does not apply."""

    input_format: list[str]
    """A few words each: the codec, the picture, and what is done to it on reading."""
    frames: int | None
    rate: float
    steady: bool
    duration: float | None
    """None for a lone picture too."""
    output: str | None
    """None is standard output."""
    output_format: str
    width: int
    height: int
    preset: str
    carried: list[str]
    dropped: list[str]
    memory: int
    available_memory: int | None
    segments: int | None = None
    segment_frames: int | None = None
    finished_segments: int | None = None
    estimated_bytes: int | None = None
    estimated_seconds: float | None = None

    @classmethod
    def of(cls, span: Span, output: Output, preset: str, memory: int) -> "Summary":
        source, aspect, (height, width) = span.source, span.source.format.aspect, output.size
        shape = f"pixels {aspect.numerator}:{aspect.denominator}" if aspect != 1 else None
        is_timed = span.count is not None and source.count != 1
        return cls(
            input_format=list(filter(None, [source.codec, *format_words(source.format), shape, *source.changes])),
            frames=span.count,
            rate=float(source.rate),
            steady=span.steady,
            duration=float(span.time(span.numbers.stop) - span.time(span.numbers.start)) if is_timed else None,
            output=str(output.path) if output.path else None,
            output_format=str(output),
            width=width,
            height=height,
            preset=preset,
            carried=list(output.tracks.kept),
            dropped=list(output.tracks.dropped),
            memory=memory,
            available_memory=available_memory(),
        )


def summarise(job: Job) -> Summary:
    """All that is known without any work."""
    summary = Summary.of(job.span, job.output, job.settings.preset.name, job.memory)
    segments = job.segments
    return replace(summary, segments=len(segments), segment_frames=len(segments[0])) if job.record else summary


def _tried(job: Job, left: list[range]) -> tuple[int, float]:
    """The output's size, and the seconds for the segments that are left, from a small part of the picture."""
    trial = Trial(job.source, job.layout, job.span.numbers).run(job.settings)
    size = estimate_bytes(job.output, trial.pictures)
    seconds = job_seconds(trial.pace, job.source.count, job.layout, job.settings, left)
    return size if job.span.count else size * PIPED_FRAMES // len(trial.pictures), seconds


def _sampled(job: Job, left: list[range], found: Sample) -> tuple[int, float]:
    """The same, from whole frames."""
    processes = process_count(job, left) if job.record else 1
    cores = min(processes * threads_each(job, processes), available_cores())
    seconds = found.seconds(job, left) * time_share(cores, processes, max(len(left), 1))
    return round(found.frame_bytes * len(job.span.numbers)) + job.output.tracks.sound_bytes, seconds


def dry_run(job: Job, spent: float = 0.0, quick: bool = False) -> tuple[Summary, Sequence[Notice]]:
    """With the size and the time that is left. It refuses what the job would refuse.

    Planning has ``spent`` seconds, which the job will take again. A ``quick`` estimate may be out by half.
    """
    span, state = job.span, check_job(job)
    finished = state.finished() if state else []
    left = job.segments if span.count else [range(PIPED_FRAMES)]
    if state:
        left = [segment.numbers for segment in state.missing(finished)]
    found = None if quick else sample(job)
    size, seconds = _sampled(job, left, found) if found else _tried(job, left)
    finished_segments = len(finished) if state else None
    summary = replace(
        summarise(job), finished_segments=finished_segments, estimated_bytes=size, estimated_seconds=spent + seconds
    )
    shortage = Space(job, state.folder, finished, ignore).shortage(size) if state else None
    return summary, [*job.notices, *filter(None, [shortage])]


class Totals:
    """What the dry runs of a batch add up to."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._seconds, self._sizes = folder, 0.0, list[int]()

    def add(self, summary: Summary) -> None:
        self._seconds += summary.estimated_seconds or 0
        self._sizes.append(summary.estimated_bytes or 0)

    def notices(self) -> list[Notice]:
        """A video needs its room twice, until its segments are joined."""
        count, size, free = len(self._sizes), sum(self._sizes), free_bytes(self._folder)
        needed, is_known = size + max(self._sizes, default=0), math.isfinite(free)
        text = f"in all: {count} to do, about {spoken(self._seconds)} on this machine, roughly {spoken_bytes(size)}"
        values = {"files": count, "seconds": self._seconds, "bytes": size, "free": free if is_known else None}
        notices = [Notice("totals", f"{text}, of {spoken_bytes(free)} free" if is_known else text, values=values)]
        if needed > free:
            text, hint = f"that will not fit: the work needs about {spoken_bytes(needed)}", "make room in the meantime"
            notices.append(Notice("disk-space", text, hint, {"needed": needed, "free": free}, COLON))
        return notices
