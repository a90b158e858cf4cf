"""What a job will do, as plain values. They are those of the event ``plan`` in docs/events.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vsr.jobs.estimate import Trial, job_seconds
from vsr.jobs.job import Job
from vsr.jobs.memory import available_memory
from vsr.jobs.output import Output, estimate_bytes
from vsr.jobs.run import check_job
from vsr.jobs.space import Space
from vsr.media.read.span import Span
from vsr.media.words import format_words
from vsr.reporting import Notice, ignore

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


def dry_run(job: Job) -> tuple[Summary, Sequence[Notice]]:
    """With the size and the time that is left, from a short trial. It refuses what the job would refuse."""
    source, span, state = job.source, job.span, check_job(job)
    finished = state.finished() if state else []
    left = job.segments if span.count else [range(PIPED_FRAMES)]
    if state:
        left = [segment.numbers for segment in state.missing(finished)]
    trial = Trial(source, job.layout, span.numbers).run(job.settings)
    size = estimate_bytes(job.output, trial.pictures)
    summary = replace(
        summarise(job),
        finished_segments=len(finished) if state else None,
        estimated_bytes=size if span.count else size * PIPED_FRAMES // len(trial.pictures),
        estimated_seconds=job_seconds(trial.pace, source.count, job.layout, job.settings, left),
    )
    shortage = Space(job, state.folder, finished, ignore).shortage(size) if state else None
    return summary, [*job.notices, *filter(None, [shortage])]
