"""A planned job: which frames are enlarged, how, in which segments, and where they go."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from vsr.errors import OptionError
from vsr.geometry import Layout
from vsr.jobs.memory import check_memory, job_memory
from vsr.jobs.options import Options
from vsr.jobs.output import Output, Report, VideoOutput, output_notices, plan_output
from vsr.jobs.threads import ahead
from vsr.media.read.sources import PIPE, open_source
from vsr.media.read.span import ENDLESS, Span
from vsr.media.read.video import Faults, VideoSource
from vsr.media.stream import Source
from vsr.picture import Picture
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.settings import Settings

_SEGMENT_PIXELS = 300e6  # output pixels: about two minutes of the default preset on two cores
_LONGEST_SEGMENT = 1000  # frames; tiny ones cost more than their pixels
_SEGMENT_PER_OVERLAP = 11  # keeps the frames that are reconstructed twice under a tenth


def default_segment(layout: Layout, settings: Settings) -> int:
    """Frames in a segment. It does not depend on the machine, so neither does the output."""
    by_time = min(round(_SEGMENT_PIXELS / math.prod(layout.target)), _LONGEST_SEGMENT)
    return max(by_time, _SEGMENT_PER_OVERLAP * sum(context_frames(layout, settings)), 1)


def split(numbers: range, length: int) -> list[range]:
    return [numbers[at : at + length] for at in range(0, len(numbers), length)]


def key_before(source: Source, number: int) -> Picture | None:
    """The picture in which a piece of a video that starts at this frame shows its compression best."""
    return source.key_before(number) if isinstance(source, VideoSource) else None


@dataclass(frozen=True)
class Job:
    """Unless its source is a pipe, a job pickles."""

    options: Options
    span: Span
    layout: Layout
    output: Output

    @property
    def source(self) -> Source:
        return self.span.source

    @property
    def resumable(self) -> bool:
        """False for pipes, and for a single frame, which has nothing to go on from."""
        return (self.span.count or 0) > 1 and not self.output.is_pipe

    @property
    def segment_frames(self) -> int:
        return self.options.segment_frames or default_segment(self.layout, self.options.settings)

    @property
    def segments(self) -> list[range]:
        return split(self.span.numbers, self.segment_frames) if self.resumable else [self.span.numbers]

    @property
    def memory(self) -> int:
        """Peak bytes of each process that reconstructs."""
        return job_memory(self.layout, self.options.settings, self.source.count, isinstance(self.output, VideoOutput))

    @property
    def notices(self) -> list[str]:
        """What the user should know before the work starts."""
        return [*self.source.notices, *output_notices(self.output)]

    def with_threads(self, threads: int) -> "Job":
        settings = replace(self.options.settings, threads=threads)
        return replace(self, options=replace(self.options, settings=settings))

    def enlarge(self, numbers: range, faults: Faults, report: Report) -> Generator[Picture, None, None]:
        """Reconstruct some frames with their real neighbours. A picture is valid until the next is asked for."""
        from vsr.reconstruct.pipeline import reconstruct

        source, settings = self.source, self.options.settings
        before, after = context_frames(self.layout, settings)
        start, stop = max(numbers.start - before, 0), min(numbers.stop + after, source.count or ENDLESS)
        pictures = source.read(start, stop, faults) if isinstance(source, VideoSource) else source.read(start, stop)
        key = key_before(source, start) if settings.estimates_damage else None
        taken: deque[int] = deque()

        def noted(pictures: Iterator[Picture]) -> Iterator[Picture]:
            for picture in pictures:
                taken.append(picture.number)
                yield picture

        with closing(ahead(pictures)) as read:
            for result in reconstruct(noted(read), self.layout, settings, first=start, key=key, report=report):
                if (number := taken.popleft()) >= numbers.stop - 1:
                    break
                if number in numbers:
                    yield Picture(result, number)
            else:
                return
        if number in numbers:  # after the reconstruction has let go of its memory, which a photograph's writer needs
            yield Picture(result, number)


def _absolute(name: str | os.PathLike[str]) -> str:
    return os.path.join(Path.cwd(), name)  # noqa: PTH118 (a Path would lose the slash that marks a folder)


def plan_job(
    name: str | os.PathLike[str], destination: str | os.PathLike[str], options: Options, report: Report
) -> Job:
    """Open the input and decide everything. Nothing is written, and the output's name is not yet checked."""
    if options.scheduler:  # its workers have other working folders
        name, destination = (each if each in (PIPE, "") else _absolute(each) for each in (name, destination))
    source = open_source(name, options.fps, options.deinterlace)
    form = options.enlarged(source.format)
    layout = source.format.layout(form.size)
    options.settings.check(layout)

    def check(needed: int) -> None:
        if options.scheduler is None:
            check_memory(needed, options.workers or 1)

    if isinstance(source, VideoSource):  # what its header shows is refused before the file is read through
        check(job_memory(layout, options.settings, source.least_count, video=False))
        source.prepare(report)
    span = Span.of(source, options.start, options.duration)
    check(job_memory(layout, options.settings, source.count, video=False))
    job = Job(options, span, layout, plan_output(span, destination, form, options.encoding))
    check(job.memory)
    if (options.scheduler or options.workers) and (span.count is None or job.output.is_pipe):
        raise OptionError("a pipe cannot be shared among workers: use files, or leave out the scheduler and workers")
    return job
