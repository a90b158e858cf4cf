"""A planned job: which frames are enlarged, how, in which segments, and where they go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vsr.geometry import Layout
from vsr.jobs.memory import job_memory
from vsr.jobs.output import ImageOutput, Output, VideoOutput, output_notices, stretch_notices
from vsr.jobs.record import Record
from vsr.jobs.watch import Watch
from vsr.media.images.source import DEFAULT_RATE
from vsr.media.read.span import ENDLESS, Span
from vsr.media.stream import Source
from vsr.observation.camera import Camera
from vsr.options import Options
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.plan import Plan, smears_rows
from vsr.reconstruct.repair.repairer import reach
from vsr.reconstruct.settings import Settings
from vsr.reporting import Notice

_SEGMENT_PIXELS = 300e6  # output pixels: about two minutes of the default preset on two cores
_LONGEST_SEGMENT = 1000  # frames; tiny ones cost more than their pixels
_TALLEST_TAPE = 608  # rows, with those that a capture card keeps above the picture
_SEGMENT_PER_OVERLAP = 11  # keeps the frames that are reconstructed twice under a tenth


def default_segment(layout: Layout, settings: Settings) -> int:
    """Frames in a segment. It does not depend on the machine, so neither does the output."""
    by_time = min(round(_SEGMENT_PIXELS / math.prod(layout.target)), _LONGEST_SEGMENT)
    return max(by_time, _SEGMENT_PER_OVERLAP * sum(context_frames(layout, settings)), 1)


def split(numbers: range, length: int) -> list[range]:
    return [numbers[at : at + length] for at in range(0, len(numbers), length)]


@dataclass(frozen=True)
class Job:
    """Unless its source is a pipe, a job pickles."""

    options: Options
    """As the user gave them."""
    settings: Plan
    """From the options, with what was measured, and what a resumed job keeps from its start."""
    span: Span
    layout: Layout
    output: Output
    watch: Watch
    record: Record | None = None
    """None for a job that cannot be resumed: one on a pipe, or of a single frame."""
    findings: Sequence[Notice] = ()
    """What planning has to tell the user."""
    survey: bytes = b""
    """What was found out about the input's fields, for the job's folder."""

    @property
    def source(self) -> Source:
        return self.span.source

    @property
    def segments(self) -> list[range]:
        return split(self.span.numbers, self.record.choices.segment_frames) if self.record else [self.span.numbers]

    @property
    def memory(self) -> int:
        """Peak bytes of each process that reconstructs."""
        return job_memory(self.layout, self.settings, self.source.count, isinstance(self.output, VideoOutput))

    @property
    def notices(self) -> list[Notice]:
        """What the user should know before the work starts."""
        stretched = stretch_notices(self.layout.target, self.output) if self.options.purpose != "tv" else []
        found = [*self.source.notices, *self.findings]
        return [*found, *self._tape_notices(found), *self._rate_notices, *stretched, *output_notices(self.output)]

    def _tape_notices(self, found: Sequence[Notice]) -> list[Notice]:
        """A tape is known by its fields at standard definition, or in a progressive copy by its smeared rows."""
        has_fields = any(each.code == "interlaced" for each in found) and self.layout.source[0] <= _TALLEST_TAPE
        is_smeared = isinstance(self.settings.camera, Camera) and smears_rows(self.settings.camera)
        is_file = isinstance(self.output, VideoOutput) and not self.output.is_pipe
        if self.options.purpose or not (is_file and self.source.codec and (has_fields or is_smeared)):
            return []
        return [Notice("tape", "this may be a tape", "--for tv makes a file that is ready to watch")]

    @property
    def _rate_notices(self) -> list[Notice]:
        source = self.source
        is_sequence = (source.count or 0) > 1 and source.name(0) is not None
        if not is_sequence or self.options.fps or source.rate != DEFAULT_RATE or isinstance(self.output, ImageOutput):
            return []
        text, values = f"the images are shown at {DEFAULT_RATE} a second", {"rate": int(DEFAULT_RATE)}
        return [Notice("default-rate", text, "--fps sets another rate, such as 18 for Super 8", values)]

    def with_threads(self, threads: int) -> "Job":
        return replace(self, settings=replace(self.settings, threads=threads))

    def with_neighbours(self, numbers: range) -> range:
        """The frames that are reconstructed to make these."""
        return self._widened(numbers, *context_frames(self.layout, self.settings))

    def frames_read(self, numbers: range) -> range:
        """Those, and the further ones that the repairs look at."""
        further = reach(self.settings.repairs)
        return self._widened(self.with_neighbours(numbers), further, further)

    def _widened(self, numbers: range, before: int, after: int) -> range:
        return range(max(numbers.start - before, 0), min(numbers.stop + after, self.source.count or ENDLESS))
