"""What a job would do, in words."""

import math
from collections.abc import Iterator

from vsr.compute.limits import gigabytes
from vsr.jobs.estimate import Trial
from vsr.jobs.job import Job
from vsr.jobs.memory import available_memory
from vsr.jobs.output import estimate_bytes
from vsr.jobs.run import check_job
from vsr.jobs.space import Space, spoken_bytes
from vsr.media.stream import PictureFormat
from vsr.media.words import format_words
from vsr.reporting import ignore

_PIPED = 1000  # frames that the time is given for, when their number is not known


def spoken(seconds: float) -> str:
    """A duration, no more exact than an estimate is."""
    for unit, length, limit in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds / length < limit:
            return f"{seconds / length:.1f} h" if unit == "h" else f"{math.ceil(seconds / length)} {unit}"
    return f"{seconds / 86400:.1f} days"


def _picture(form: PictureFormat) -> str:
    words = list(format_words(form))
    if form.aspect != 1:
        words.append(f"pixels {form.aspect.numerator}:{form.aspect.denominator}")
    return ", ".join(words)


def summarise(job: Job) -> Iterator[tuple[str, str]]:
    """Labelled lines. It refuses what the job would refuse, and the size and the time wait for a short trial."""
    source, span, output, settings = job.source, job.span, job.output, job.settings
    state = check_job(job)
    yield "input", ", ".join(filter(None, [source.codec, _picture(source.format), *source.changes]))
    rate = f"{'' if span.steady else 'a varying rate, mostly '}{float(source.rate):.5g} a second"
    if span.count is None:
        yield "frames", f"as many as the pipe gives, at {rate}"
    else:
        length = float(span.time(span.numbers.stop) - span.time(span.numbers.start))
        yield "frames", "1" if source.count == 1 else f"{span.count} at {rate}, {length:.2f} s"
    height, width = output.size
    yield "output", f"{output.path or 'standard output'}: {width}x{height}, {output}"
    yield "preset", settings.preset.name
    yield "carried", ", ".join(output.tracks.kept) or "nothing but the picture"
    yield "dropped", ", ".join(output.tracks.dropped) or "nothing"
    notes = *source.notices, *job.findings, *job.stretch_notices, *output.tracks.notices
    yield from (("note", line) for line in notes)
    finished = state.finished() if state else []
    segments = job.segments
    if state:
        yield "segments", f"{len(segments)} of up to {len(segments[0])} frames, {len(finished)} finished"
    available = available_memory()
    yield "memory", f"about {gigabytes(job.memory)}" + (f", of {gigabytes(available)} available" if available else "")
    left = segments if span.count else [range(_PIPED)]
    if state:
        left = [segment.numbers for segment in state.missing(finished)]
    trial = Trial(source, job.layout, span.numbers)
    seconds, size = trial.seconds(settings, left), estimate_bytes(output, trial.pictures)
    each = ""
    if span.count is None:
        size, each = size * _PIPED // len(trial.pictures), f", for each {_PIPED} frames"
    yield "size", f"roughly {spoken_bytes(size)}{each}"
    if state and (line := Space(job, state.folder, finished, ignore).shortage(size)):
        yield "note", line
    yield "time", f"about {spoken(seconds)} on this machine{each}"
