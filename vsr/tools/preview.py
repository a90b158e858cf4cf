"""A preview: short moments of a clip by Lanczos and by each tuned preset, and what the whole job would take."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

from vsr.errors import InputError, OptionError, clock_time, located
from vsr.geometry import Layout, Region
from vsr.jobs.estimate import Trial
from vsr.jobs.measuring import camera_notices, measured
from vsr.jobs.memory import check_memory, job_memory
from vsr.jobs.sizes import enlarged
from vsr.media.convert import to_array
from vsr.media.files import check_output, whole_file
from vsr.media.images.encode import ENCODERS
from vsr.media.images.metadata import Metadata, needs_tags
from vsr.media.read.crop import crop_picture
from vsr.media.read.sources import open_source
from vsr.media.read.span import Span
from vsr.media.stream import PictureFormat, Source, seconds_into
from vsr.options import Options
from vsr.picture import Picture, Planes
from vsr.quality import report as page
from vsr.quality.resize import degrade, interpolate
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.plan import Plan, plan_for
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import MAX_SHARPNESS, Settings
from vsr.reporting import Progress, Report
from vsr.tools.moments import busiest_region, choose_frames

PRESETS = ("fast", "balanced", "best")
BASELINE = "Lanczos"
_LOOKS = {"softer": -1, "sharper": 1}  # what each adds to the sharpness
_MOST_BEFORE = 12  # frames that lead up to a moment; more would add time, and little that the eye can see
_OVERVIEW = (180, 320)  # the most rows and columns

Command = Callable[[Source, str, float], str]
"""Words the whole job for the source, a preset and a sharpness."""


def _context(layout: Layout, settings: Settings) -> tuple[int, int]:
    before, after = context_frames(layout, settings)
    return min(before, _MOST_BEFORE), after


@dataclass(frozen=True)
class _Excerpt:
    """Some frames of a region, with a margin around it and the real frames before and after."""

    source: Source
    numbers: range
    layout: Layout
    shown: Region
    """In the enlarged excerpt."""
    frames: dict[int, Picture]
    key: Picture | None

    @classmethod
    def read(cls, source: Source, whole: Layout, numbers: range, region: Region, reach: tuple[int, int]) -> "_Excerpt":
        outer = region.widened(whole.source)
        layout = outer.layout(whole)
        pictures = source.read(max(numbers.start - reach[0], 0), numbers.stop + reach[1])
        frames = {picture.number: crop_picture(picture, outer, source.format) for picture in pictures}
        key = source.key_before(numbers.start)
        shown = region.within(outer).scaled(layout.scales)
        return cls(source, numbers, layout, shown, frames, key and crop_picture(key, outer, source.format))

    @property
    def decoded(self) -> list[int]:
        """The numbers of the frames to show."""
        return [number for number in self.numbers if number in self.frames]

    def interpolated(self) -> Iterator[Planes]:
        return (interpolate(self.frames[number].planes, self.layout) for number in self.decoded)

    def reconstructed(self, settings: Plan, report: Report) -> Iterator[Planes]:
        before, after = _context(self.layout, settings)
        numbers = [
            number for number in self.frames if -before <= number - self.numbers.start < len(self.numbers) + after
        ]
        results = reconstruct(
            (self.frames[number] for number in numbers),
            self.layout,
            settings,
            first=numbers[0],
            key=self.key,
            report=report,
        )
        skipped = numbers.index(self.decoded[0])
        return islice(results, skipped, skipped + len(self.decoded))

    def encoded(self, results: Iterable[Planes]) -> Iterator[bytes]:
        form = replace(self.source.format, size=self.layout.target)
        for planes in results:
            yield ENCODERS["WebP"](self.shown.of(to_array(planes, form)), form.colour.icc, Metadata())


def _overview(planes: Planes, form: PictureFormat) -> bytes:
    shape = form.size[0], float(form.size[1] * form.aspect)
    factor = min(most / side for most, side in zip(_OVERVIEW, shape, strict=True))
    small = replace(form, size=(math.ceil(shape[0] * factor), math.ceil(shape[1] * factor)))
    return ENCODERS["WebP"](to_array(degrade(planes, small.layout(form.size)), small), form.colour.icc, Metadata())


def _moment(
    source: Source,
    layout: Layout,
    numbers: range,
    crop: Region | None,
    methods: dict[str, Plan],
    advance: Callable[[], None],
) -> page.Moment | None:
    """None if none of the frames can be decoded."""
    first = next(source.read(numbers.start, numbers.stop), None)
    if first is None:
        return None
    region = crop or busiest_region(first.planes[0], layout)
    check_memory(job_memory(region.layout(layout), methods["best"], source.count, video=False), methods["best"].threads)
    before, after = map(max, zip(*(_context(layout, settings) for settings in methods.values()), strict=True))
    excerpt = _Excerpt.read(source, layout, numbers, region, (before, after))
    pictures, notes = {BASELINE: list(excerpt.encoded(excerpt.interpolated()))}, list[str]()
    with located(lambda: seconds_into(source, numbers.start)):
        for name, settings in methods.items():
            pictures[name] = []
            for picture in excerpt.encoded(excerpt.reconstructed(settings, notes.append)):
                pictures[name].append(picture)
                advance()
    label = clock_time(seconds_into(source, numbers.start))
    box = tuple(part / whole for part, whole in zip(region.corner + region.size, layout.source * 2, strict=True))
    if region.size != layout.source:
        notes.insert(0, f"the part shown is {region}")
    notes = list(dict.fromkeys(notes))
    return page.Moment(label, _overview(first.planes, source.format), box, excerpt.decoded, pictures, notes)


def _summary(source: Source, layout: Layout, count: int) -> str:
    sizes = " \N{RIGHTWARDS ARROW} ".join(
        f"{width}\N{MULTIPLICATION SIGN}{height}" for height, width in (layout.source, layout.target)
    )
    return (
        sizes if count == 1 else f"{sizes}, {count:,} frames, {clock_time(float(source.time(count) - source.time(0)))}"
    )


def _looks(sharpness: float) -> dict[str, float]:
    """The sharpness of each look that lies within the dial's range."""
    turned = {look: min(max(sharpness + step, -MAX_SHARPNESS), MAX_SHARPNESS) for look, step in _LOOKS.items()}
    return {look: round(value, 3) for look, value in turned.items() if value != sharpness}


def preview_file(
    name: str,
    path: Path,
    options: Options,
    times: Sequence[Fraction],
    crop: Region | None,
    command: Command,
    report: Report,
    progress: Progress,
) -> list[page.Choice]:
    """Write the page, and return what it offers."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"the report is a web page, so {path} must end in .html")
    source = Span.of(open_source(name, options.reading)).source
    form = enlarged(source.format, options)
    layout = source.format.layout(form.size)
    options.settings.check(layout)
    if crop:
        crop.check_inside(layout.source)
    check_output([path], source.files, options.overwrite)
    if (count := source.count) is None:
        raise OptionError("a preview jumps about in its input, so that cannot be a pipe: name a file")
    camera = measured(options.settings, source, layout).camera
    looks = _looks(options.sharpness)

    def plan_of(preset: str, sharpness: float) -> Plan:
        return plan_for(replace(replace(options, preset=preset, sharpness=sharpness).settings, camera=camera), layout)

    methods = {}
    for preset in PRESETS:
        methods[preset] = plan_of(preset, options.sharpness)
        methods |= {f"{preset}, {look}": plan_of(preset, sharpness) for look, sharpness in looks.items()}
    runs = choose_frames(source, count, times)
    total = len(methods) * sum(map(len, runs))
    steps = iter(range(1, total + 1))
    notices = [*source.notices, *camera_notices(options.settings, methods["balanced"])]
    if needs_tags(form):
        notices.append("HDR and wide-gamut colours look flat on this page only")
    with whole_file(path, keep=True) as temporary:
        for line in notices:
            report(line)
        progress(0, total)
        moments = [_moment(source, layout, run, crop, methods, lambda: progress(next(steps), total)) for run in runs]
        if not any(moments):
            raise InputError(f"{name} is damaged at every moment tried: choose others with --at")
        trial = Trial(source, layout)
        choices = [
            page.Choice(
                preset,
                trial.seconds(methods[preset]),
                command(source, preset, options.sharpness),
                {look: command(source, preset, sharpness) for look, sharpness in looks.items()},
            )
            for preset in PRESETS
        ]
        summary, shown = _summary(source, layout, count), [moment for moment in moments if moment]
        title = Path(name).name or name
        content = page.Report(title, summary, float(source.rate), float(form.aspect), choices, shown, notices)
        temporary.write_bytes(page.render(content))
        check_output([path], (), options.overwrite)
    return choices
