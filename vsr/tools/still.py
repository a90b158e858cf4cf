"""The best single picture of one moment of a file."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from vsr.errors import InputError, OptionError, located
from vsr.geometry import FULL, Layout, Region, Size
from vsr.jobs.measuring import measured
from vsr.jobs.memory import check_memory
from vsr.jobs.output import fitted, plan_output, stretch_notices
from vsr.jobs.sizes import enlarged, with_square_pixels
from vsr.jobs.summary import Summary
from vsr.media.images.names import WRITTEN_NAMES, kind_of
from vsr.media.read.crop import crop_picture
from vsr.media.read.reading import Focus
from vsr.media.read.sources import open_source
from vsr.media.read.span import ENDLESS, Span
from vsr.media.stream import PictureFormat, Source
from vsr.options import Options
from vsr.picture import Picture
from vsr.reconstruct.moment import reconstruct_still, still_memory
from vsr.reconstruct.sizes import frame_bytes
from vsr.reporting import Progress, Report

_SLOWEST = 23  # pictures a second that any interlaced video or telecined film has
_SLACK = Fraction(1, 1000)  # seconds; a time typed to the millisecond names the frame that it was read from


@dataclass(frozen=True)
class StillRequest:
    """What the user wants a picture of."""

    time: Fraction
    crop: Region | None
    frames: int
    """How many are looked at, the moment's own among them."""


def number_at(source: Source, time: Fraction) -> int:
    """The frame that a player shows at that time."""
    numbers = range(ENDLESS if source.count is None else source.count)
    length = source.time(len(numbers)) - source.origin
    if time >= length:
        raise OptionError(f"the time, {float(time):g} s, is past the end: the video lasts {float(length):g} s")
    return max(bisect_right(numbers, source.origin + time + _SLACK, key=source.time) - 1, 0)


def _around(number: int, frames: int, count: int | None) -> range:
    """So many frames with this one in their middle, or as near to it as the clip's ends allow."""
    start = max(min(number - frames // 2, (count or ENDLESS) - frames), 0)
    return range(start, min(start + frames, count or ENDLESS))


def _on_chroma_grid(crop: Region, layout: Layout) -> Region:
    down, across = (layout.chroma or FULL).step
    top, left = crop.corner[0] // down * down, crop.corner[1] // across * across
    return Region((top, left), (crop.end[0] - top, crop.end[1] - left))


def _trimmed(picture: Picture, size: Size, form: PictureFormat) -> Picture:
    """The bottom right part, of this format, of a picture of ``size``."""
    corner = size[0] - form.size[0], size[1] - form.size[1]
    return crop_picture(picture, Region(corner, form.size), replace(form, size=size))


def still_file(
    name: str,
    path: str,
    options: Options,
    request: StillRequest,
    planned: Callable[[Summary], None],
    report: Report,
    progress: Progress,
) -> int:
    """Write the picture, and return how many other frames helped."""
    if not kind_of(Path(path)):
        raise OptionError(f"a still is a picture, so {path} must have the extension of a {WRITTEN_NAMES} image")
    reach = Fraction(request.frames, _SLOWEST)
    focus = Focus(((request.time - reach, 2 * reach),))
    source = open_source(name, replace(options.reading, focus=focus))
    source.prepare(report)
    number = number_at(source, request.time)
    source = source.for_span(range(number, number + 1))
    form = enlarged(source.format, options)
    layout, crop = source.format.layout(form.size), None
    if request.crop:
        request.crop.check_inside(layout.source)
        crop = _on_chroma_grid(request.crop, layout)
        form = replace(form, size=request.crop.layout(layout).target)
    options.settings.check(crop.layout(layout) if crop else layout)
    span = Span(source, range(number, number + 1), source.time(number))
    output = plan_output(span, path, form, options.encoding, with_square_pixels(form, options))
    output.check(source.files, options.overwrite)
    numbers = _around(number, request.frames, source.count)
    held = len(numbers) * frame_bytes(layout, layout.source)
    needed = still_memory(layout, options.settings, len(numbers), crop) + held
    check_memory(needed, options.threads, remedy="--crop, or fewer --frames")

    planned(Summary.of(span, output, options.settings.preset.name, needed))
    settings, found = measured(options.settings, source, layout)
    for notice in (*source.notices, *found, *stretch_notices(form.size, output), *output.tracks.notices):
        report(notice)
    pictures = list(source.read(numbers.start, numbers.stop))
    index = next((at for at, picture in enumerate(pictures) if picture.number == number), None)
    if index is None:
        problem = "ends before" if source.count is None else "is damaged at"
        raise InputError(f"the input {problem} {float(request.time):g} s", hint="choose another time")
    with located(lambda: float(request.time)):
        still = reconstruct_still(pictures, index, layout, settings, crop, progress, report)
    picture = Picture(still.planes, number)
    if crop and crop != request.crop:
        picture = _trimmed(picture, crop.layout(layout).target, form)
    output.stream([fitted(picture, output)], options.overwrite, report)
    return still.helped
