"""Whether a job fits its drive. Sizes are estimates, and room can be made meanwhile, so a shortage is only told."""

import math
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vsr.jobs.estimate import Trial
from vsr.jobs.job import Job
from vsr.jobs.output import VideoOutput, estimate_bytes
from vsr.jobs.segments import Segment
from vsr.media.files import nearest_existing
from vsr.reporting import COLON, Notice, Report, spoken_bytes

_MOST_BYTES_A_PIXEL = 16  # four channels of floats


def free_bytes(folder: Path) -> float:
    """Infinite on a drive that does not tell."""
    with suppress(OSError, StopIteration):
        usage = shutil.disk_usage(nearest_existing(folder))
        return usage.free if usage.total else math.inf
    return math.inf


class Space:
    """What a job's segments take so far, and what is still to come. Each kind of warning is given once."""

    def __init__(self, job: Job, folder: Path, finished: Iterable[Segment], report: Report) -> None:
        self._job, self._folder, self._report = job, folder, report
        self._sizes: dict[Segment, int] = {}
        self._has_warned = False
        for segment in finished:
            self._count(segment)

    def _count(self, segment: Segment) -> None:
        with suppress(OSError):
            self._sizes[segment] = segment.path.stat().st_size

    def _needed(self, output_bytes: float) -> float:
        """Segments stay until a video is whole. Those of a sequence go one by one."""
        job = self._job
        segments = output_bytes - job.output.tracks.sound_bytes
        joined = output_bytes if isinstance(job.output, VideoOutput) else segments / len(job.segments)
        return max(segments - sum(self._sizes.values()), 0) + joined

    def _projected(self) -> float:
        """The output's size, going by the finished segments."""
        share = sum(len(segment.numbers) for segment in self._sizes) / len(self._job.span.numbers)
        return sum(self._sizes.values()) / share + self._job.output.tracks.sound_bytes

    def shortage(self, estimated: float) -> Notice | None:
        """What to say if the job does not fit. Finished segments tell more than an estimate of the output's size."""
        needed, free = self._needed(self._projected() if self._sizes else estimated), free_bytes(self._folder)
        if needed <= free:
            return None
        needs = "its finished segments show that the job needs" if self._sizes else "the job needs"
        text = (
            f"{needs} about {spoken_bytes(needed)} of disk space to finish, and {spoken_bytes(free)} is free in "
            f"{self._folder.parent}"
        )
        hint = "make room, or it will stop when the drive is full, and can go on from there"
        return Notice("disk-space", text, hint, {"needed": round(needed), "free": round(free)}, COLON)

    def check_start(self) -> None:
        """The trial that estimates the size is run only for a job that could fill the drive."""
        job = self._job
        most = len(job.span.numbers) * math.prod(job.output.size) * _MOST_BYTES_A_PIXEL + job.output.tracks.sound_bytes
        if self._sizes:
            self._check_segments()
        elif self._needed(most) > free_bytes(self._folder):
            pictures = Trial(job.source, job.layout, job.span.numbers).run(job.settings).pictures
            if notice := self.shortage(estimate_bytes(job.output, pictures)):
                self._report(notice)

    def add(self, segment: Segment) -> None:
        """Count a segment, if it is stored by now."""
        self._count(segment)
        self._check_segments()

    def _check_segments(self) -> None:
        if self._sizes and not self._has_warned and (notice := self.shortage(0)):
            self._has_warned = True
            self._report(notice)
