"""A few frames of one part of the picture, enlarged as the whole job would enlarge them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from vsr.compute.clock import working_seconds
from vsr.compute.planes import new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Layout, Region
from vsr.media.convert import to_array
from vsr.media.images.encode import quick_webp
from vsr.media.read.crop import crop_picture
from vsr.media.stream import Source
from vsr.picture import Picture, Planes
from vsr.quality.resize import interpolate
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Plan
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.sharpening import sharpen

_MOST_AROUND = 4, 3  # frames before and after; more would add time, and little that the eye can see
_HELPER = 0.5  # of a shown frame's work, for one of those


@dataclass
class Rendering:
    """An excerpt by one preset."""

    files: list[list[bytes]]
    """For each sharpness and each frame."""
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0
    """That the calling thread spent on reconstructing."""
    pixels: float = 0.0
    """The work that was done in them, as finished output pixels."""


@dataclass(frozen=True)
class Excerpt:
    """Some frames of a region, with a margin around it and the real frames before and after."""

    source: Source
    numbers: range
    layout: Layout
    shown: Region
    """In the enlarged excerpt."""
    frames: dict[int, Picture]
    key: Picture | None

    @classmethod
    def read(cls, source: Source, whole: Layout, numbers: range, region: Region) -> "Excerpt":
        outer = region.widened(whole.source)
        layout = outer.layout(whole)
        pictures = source.read(max(numbers.start - _MOST_AROUND[0], 0), numbers.stop + _MOST_AROUND[1])
        frames = {picture.number: crop_picture(picture, outer, source.format) for picture in pictures}
        key = source.key_before(numbers.start)
        shown = region.within(outer).scaled(layout.scales)
        return cls(source, numbers, layout, shown, frames, key and crop_picture(key, outer, source.format))

    @property
    def decoded(self) -> list[int]:
        """The numbers of the frames to show."""
        return [number for number in self.numbers if number in self.frames]

    def interpolated(self) -> list[bytes]:
        return [self.encoded(interpolate(self.frames[number].planes, self.layout)) for number in self.decoded]

    def rendered(self, plan: Plan, sharpnesses: Sequence[float], advance: Callable[[], None]) -> Rendering:
        """``advance`` is called for each file. After a learned filter, one reconstruction serves every sharpness."""
        rendering = Rendering([[] for _ in sharpnesses])

        def keep(files: list[bytes], planes: Planes) -> None:
            files.append(self.encoded(planes))
            advance()

        if not plan.is_learned:
            for files, sharpness in zip(rendering.files, sharpnesses, strict=True):
                for planes in self._reconstructed(replace(plan, sharpness=sharpness), rendering):
                    keep(files, planes)
            return rendering
        operators, target = Operators(Workers(1)), new_plane(*self.layout.target)
        for luma, *others in self._reconstructed(replace(plan, sharpness=0.0), rendering):
            for files, sharpness in zip(rendering.files, sharpnesses, strict=True):
                keep(files, [sharpen(luma, target, self.layout, sharpness, operators) if sharpness else luma, *others])
        return rendering

    def _reconstructed(self, plan: Plan, rendering: Rendering) -> Iterator[Planes]:
        before, after = map(min, context_frames(self.layout, plan), _MOST_AROUND)
        numbers = [each for each in self.frames if self.numbers.start - before <= each < self.numbers.stop + after]
        shown, skipped = len(self.decoded), numbers.index(self.decoded[0])
        rendering.pixels += math.prod(self.layout.target) * (shown + _HELPER * (len(numbers) - shown))
        pictures, note = (self.frames[number] for number in numbers), rendering.notes.append
        began = working_seconds()
        results = reconstruct(
            pictures, self.layout, plan, first=numbers[0], key=self.key, report=note, wanted=self.numbers
        )
        for planes in islice(results, skipped, skipped + shown):
            rendering.seconds += working_seconds() - began
            yield planes
            began = working_seconds()

    def encoded(self, planes: Planes) -> bytes:
        """The part that is shown, as a WebP file."""
        form = replace(self.source.format, size=self.layout.target)
        return quick_webp(self.shown.of(to_array(planes, form)), form.colour.icc)
