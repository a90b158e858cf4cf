"""A few frames of one part of the picture, enlarged as the whole job would enlarge them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np
from PIL import Image

from vsr.compute.clock import working_seconds
from vsr.compute.planes import new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Layout, Region
from vsr.media.convert import to_array
from vsr.media.images.encode import quick_webp
from vsr.media.images.metadata import needs_tags
from vsr.media.read.crop import crop_picture
from vsr.media.stream import PictureFormat, Source
from vsr.picture import Picture, Planes
from vsr.quality.resize import degrade, interpolate
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Plan
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.repair.finish import Finisher, seen_in
from vsr.reconstruct.repair.repairer import Repairer, reach
from vsr.reconstruct.repair.shake import Move
from vsr.reconstruct.repair_settings import Repairs
from vsr.reconstruct.sharpening import sharpen
from vsr.reporting import Notice, ignore

_MOST_AROUND = 4, 3  # frames before and after; more would add time, and little that the eye can see
_OVERVIEW = (180, 320)  # the most rows and columns
_HELPER = 0.5  # of a shown frame's work, for one of those


def overview(planes: Planes, form: PictureFormat) -> bytes:
    """A small WebP file of a whole picture."""
    shape = form.size[0], float(form.size[1] * form.aspect)
    factor = min(most / side for most, side in zip(_OVERVIEW, shape, strict=True))
    small = replace(form, size=(math.ceil(shape[0] * factor), math.ceil(shape[1] * factor)))
    return quick_webp(to_array(degrade(planes, small.layout(form.size)), small), form.colour.icc)


def page_notices(form: PictureFormat) -> list[Notice]:
    """What a web page does not show of such pictures."""
    return [Notice("flat-on-page", "HDR and wide-gamut colours look flat on this page only")] * needs_tags(form)


@dataclass
class Rendering:
    """An excerpt by one preset."""

    files: list[list[bytes]]
    """For each sharpness and each frame."""
    notices: list[Notice] = field(default_factory=list)
    seconds: float = 0.0
    """That the calling thread spent on reconstructing."""
    pixels: float = 0.0
    """The work that was done in them, as finished output pixels."""


@dataclass(frozen=True)
class Excerpt:
    """Some frames of a region, with a margin around it and the real frames before and after."""

    source: Source
    numbers: range
    whole: Layout
    outer: Region
    """What is enlarged, in the input."""
    shown: Region
    """In the enlarged excerpt."""
    recorded: dict[int, Picture]
    """The frames to show, as they were read."""
    frames: dict[int, Picture]
    """All of them, mended."""
    key: Picture | None
    repairs: Repairs
    moves: dict[int, Move]

    @classmethod
    def read(
        cls,
        source: Source,
        whole: Layout,
        numbers: range,
        region: Region,
        plan: Plan,
        check: Callable[[], None] = ignore,
    ) -> "Excerpt":
        """Whole pictures are mended, since a part has too little to go by. ``check`` is called for each."""
        used = range(numbers.start - _MOST_AROUND[0], numbers.stop + _MOST_AROUND[1])
        repairs, recorded = plan.repairs, {}
        repairer = Repairer(whole, repairs, Workers(plan.threads))

        def noted() -> Iterator[Picture]:
            for picture in source.read(max(used.start - reach(repairs), 0), used.stop + reach(repairs)):
                check()
                if picture.number in numbers:
                    recorded[picture.number] = picture
                yield picture

        mended, key = list(repairer.mended(noted(), used)), source.key_before(numbers.start)
        moves = dict(repairer.moves)
        seen = seen_in(region, [move for number, move in moves.items() if number in numbers], repairs, whole)
        outer = seen.widened(whole.source)
        crop = partial(crop_picture, region=outer, form=source.format)
        before = {number: crop(picture) for number, picture in recorded.items()}
        frames = {picture.number: crop(picture) for picture in mended}
        shown = region.within(outer).scaled(outer.layout(whole).scales)
        return cls(source, numbers, whole, outer, shown, before, frames, key and crop(key), repairs, moves)

    @property
    def layout(self) -> Layout:
        return self.outer.layout(self.whole)

    @property
    def decoded(self) -> list[int]:
        """The numbers of the frames to show."""
        return list(self.recorded)

    def interpolated(self) -> list[bytes]:
        return [self.encoded(interpolate(picture.planes, self.layout)) for picture in self.recorded.values()]

    def rendered(self, plan: Plan, sharpnesses: Sequence[float], advance: Callable[[], None]) -> Rendering:
        """``advance`` is called for each file."""
        rendering, operators = Rendering([[] for _ in sharpnesses]), Operators(Workers(1))
        for number, planes in zip(self.decoded, self.reconstructed(plan, rendering), strict=True):
            for files, sharpness in zip(rendering.files, sharpnesses, strict=True):
                files.append(self.encoded(self.finished(planes, number, sharpness, operators)))
                advance()
        return rendering

    def reconstructed(self, plan: Plan, rendering: Rendering) -> Iterator[Planes]:
        """Before ``finished``. Each is valid until the next. ``rendering`` gets the notices and the time."""
        before, after = map(min, context_frames(self.layout, plan), _MOST_AROUND)
        numbers = [each for each in self.frames if self.numbers.start - before <= each < self.numbers.stop + after]
        shown, skipped = len(self.decoded), numbers.index(self.decoded[0])
        rendering.pixels += math.prod(self.layout.target) * (shown + _HELPER * (len(numbers) - shown))
        pictures, note = (self.frames[number] for number in numbers), rendering.notices.append
        began, plan = working_seconds(), replace(plan, sharpness=0.0, repairs=Repairs())
        results = reconstruct(
            pictures, self.layout, plan, first=numbers[0], key=self.key, report=note, wanted=self.numbers
        )
        for planes in islice(results, skipped, skipped + shown):
            rendering.seconds += working_seconds() - began
            yield planes
            began = working_seconds()

    def finished(self, planes: Planes, number: int, sharpness: float, operators: Operators) -> Planes:
        """What the whole job gives for a frame at that sharpness."""
        if sharpness:
            luma = sharpen(planes[0], new_plane(*self.layout.target), self.layout, sharpness, operators)
            planes = [luma, *planes[1:]]
        if self.repairs.finishes:
            planes = Finisher(self.whole, self.repairs, Workers(1), self.outer)(planes, number, self.moves[number])
        return planes

    def encoded(self, planes: Planes, most_pixels: float = math.inf) -> bytes:
        """The part that is shown, as a WebP file. It is shrunk by a whole factor if it is too large."""
        form = replace(self.source.format, size=self.layout.target)
        array, factor = self.shown.of(to_array(planes, form)), math.sqrt(math.prod(self.shown.size) / most_pixels)
        if factor > 1:
            array = np.asarray(Image.fromarray(array).reduce(math.ceil(factor)))
        return quick_webp(array, form.colour.icc)
