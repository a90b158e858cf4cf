"""Making a test input: a file shrunk with a known blur, then given known noise, sharpening and fields."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from vsr.errors import OptionError
from vsr.geometry import FULL, Layout, Size, scaled_size
from vsr.jobs.output import write_pictures
from vsr.jobs.threads import prefetch
from vsr.jobs.watch import Watch
from vsr.media.images import image_target
from vsr.media.read.sources import open_source
from vsr.media.read.span import Span
from vsr.media.stream import Source
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.options import Options
from vsr.picture import Picture
from vsr.quality.resize import degrade
from vsr.reporting import Notice, Progress, Report
from vsr.tools.weaving import at_half_rate, woven


@dataclass(frozen=True)
class Degradation:
    """What is done to each picture, in this order."""

    kernel: Kernel | Camera
    noise: float
    seed: int
    sharpening: float
    """The amount of an unsharp mask of one small pixel."""
    interlaced: bool = False

    def apply(self, picture: Picture, layout: Layout) -> Picture:
        luma, *others = degrade(picture.planes, layout, self.kernel, self.noise, self.seed, picture.number)
        return Picture([Camera(sharpening=(self.sharpening,) * 2).sharpen(luma), *others], picture.number)


def _small_size(source: Source, destination: str, options: Options, interlaced: bool) -> Size:
    """The nearest size. For most codecs it is even: a padded row would shift the picture against the truth."""
    any_size = options.encoding.codec == "ffv1" or image_target(destination, source, source.format, range(1))
    usual, rows = 1 if any_size else 2, max((source.format.chroma or FULL).step[0], 2)
    units = 2 * rows if interlaced else usual, usual  # each field has whole rows of colour
    height, width = (
        unit * scaled_size(source.format.size, 1 / (unit * options.scale))[way] for way, unit in enumerate(units)
    )
    if not height or not width:
        raise OptionError(f"the picture is too small to shrink {options.scale:g} times", hint="use a smaller scale")
    return height, width


def degrade_file(
    name: str, destination: str, options: Options, degradation: Degradation, report: Report, progress: Progress
) -> None:
    """Shrink by ``options.scale``, keeping times, colour and other tracks as an enlargement does."""
    source = open_source(name, options.reading)
    watch, source = Watch(source), Span.of(source).source
    size = source.format.size
    form = replace(source.format, size=_small_size(source, destination, options, degradation.interlaced))
    layout = form.layout(size)
    for notice in source.notices:
        report(notice)
    if scaled_size(form.size, options.scale) != size:
        whole, part = ("{1}x{0}".format(*each) for each in (size, form.size))
        text = f"{whole} becomes {part}, which is not exactly 1/{options.scale:g}"
        report(Notice("inexact-scale", text, f"enlarge it with --size {whole}", {"size": whole}))

    def pictures() -> Iterator[Picture]:
        progress(0, source.count)
        for picture in prefetch(source.read()):
            yield degradation.apply(picture, layout)
            progress(picture.number + 1, source.count)
        watch.verify(None)

    timing, small = (at_half_rate(source), woven(pictures())) if degradation.interlaced else (source, pictures())
    encoding = replace(options.encoding, interlaced=degradation.interlaced)
    write_pictures(timing, destination, form, small, overwrite=options.overwrite, encoding=encoding, report=report)
