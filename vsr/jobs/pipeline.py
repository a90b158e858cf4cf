"""The whole design in one function."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing

from vsr.compute.planes import Plane
from vsr.errors import located
from vsr.jobs.job import Job
from vsr.jobs.output import encode_beside, fitted
from vsr.jobs.threads import prefetch
from vsr.jobs.watch import Check
from vsr.media.stream import Faults, seconds_into
from vsr.picture import Picture
from vsr.reconstruct.reconstructor import Reconstructor
from vsr.reporting import Report

_FINISHED_BEFORE = 2  # frames from which a segment's first takes its colour, so that no seam shows


def run_pipeline(
    job: Job,
    numbers: range,
    encode: Callable[[Iterable[Picture]], object],
    faults: Faults,
    report: Report,
    advance: Callable[[int], None],
    check: Check,
) -> None:
    """Enlarge some frames, with their real neighbours. Every step is lazy, so only the window is held in memory.

    ``faults`` gets what is wrong with the input, and ``advance`` how many frames are done. ``check`` is called when
    all is read, before ``encode`` gets the last picture.
    """
    source, frames = job.source, _Numbering(numbers, advance, check)
    read, used = job.frames_read(numbers), job.with_neighbours(numbers)
    key = source.key_before(used.start) if job.settings.estimates_damage else None
    steps = Reconstructor(job.layout, job.settings, report, key)
    wanted = range(numbers.start - _FINISHED_BEFORE, numbers.stop)

    decoded = prefetch(source.read(read.start, read.stop, faults))  # 1. decode
    mended = steps.repairs.mended(decoded, used)  # flicker and dirt, if asked for
    scenes = steps.scenes(frames.noted(mended), used.start, wanted)  # 2. the scenes that the window slides over
    filtered = steps.prefilter(scenes)  # 3. prefilter
    enlarged = steps.stages(filtered)  # 4. stages
    finished = steps.repairs.finished(enlarged)  # steadying, levels and grain, if asked for
    pictures = (fitted(picture, job.output) for picture in frames.wanted(finished))
    with located(lambda: seconds_into(source, frames.reached)), closing(decoded), closing(finished):
        encode_beside(pictures, encode, job.output, len(numbers))  # 5. encode


class _Numbering:
    """Gives results the numbers of their pictures, and leaves out the neighbours'."""

    def __init__(self, numbers: range, advance: Callable[[int], None], check: Check) -> None:
        self._numbers, self._advance, self._check, self._taken = numbers, advance, check, deque[int]()
        self.reached = numbers.start

    def noted(self, pictures: Iterable[Picture]) -> Iterator[Picture]:
        for picture in pictures:
            self._taken.append(picture.number)
            yield picture

    def wanted(self, results: Generator[list[Plane], None, None]) -> Iterator[Picture]:
        """A picture is valid until the next is asked for."""
        number, last = -1, self._numbers.stop - 1
        for planes in results:
            number = self._taken.popleft()
            if number >= last:
                results.close()  # it lets go of its memory, which a photograph's writer needs
                self._check()
            if number in self._numbers:
                self.reached = number
                yield Picture(planes, number)
                self._advance(number + 1 - self._numbers.start)
        if any(each in self._numbers for each in self._taken):
            raise RuntimeError("the reconstruction gave fewer frames than it took")
        if number < last:  # the input ended first
            self._check()
