"""A preview: short moments of a clip by Lanczos and by each tuned preset, and what the whole job would take."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from vsr.compute.workers import Workers
from vsr.errors import InputError, OptionError, clock_time, located
from vsr.geometry import Layout, Region, Size
from vsr.jobs.estimate import Trial, job_seconds
from vsr.jobs.measuring import measured
from vsr.jobs.memory import check_memory, job_memory
from vsr.jobs.sizes import reconstructed
from vsr.media.files import check_name, check_output, whole_file
from vsr.media.read.sources import open_source
from vsr.media.read.span import Span
from vsr.media.stream import Source, seconds_into
from vsr.options import Options
from vsr.quality import report as page
from vsr.reconstruct.plan import Plan, plan_for
from vsr.reconstruct.presets.tuned import TUNED
from vsr.reconstruct.repair.repairer import reach
from vsr.reconstruct.settings import MAX_SHARPNESS
from vsr.reporting import Progress, Report
from vsr.tools.excerpt import Excerpt, Rendering, overview, page_notices
from vsr.tools.moments import busiest_region, choose_frames, focus_on

PRESETS = tuple(preset.name for preset in TUNED)
BASELINE = "Lanczos"
_LOOKS = {"softer": -1, "sharper": 1}  # what each adds to the sharpness
_SMALL = 500_000  # output pixels
_TINY = 60_000  # output pixels; in fewer, the time is mostly Python's

Command = Callable[[Source, str, float], str]
"""Words the whole job for the source, a preset and a sharpness."""


@dataclass(frozen=True)
class _Place:
    """A moment that can be decoded."""

    excerpt: Excerpt
    region: Region
    overview: bytes

    @classmethod
    def read(cls, source: Source, layout: Layout, numbers: range, crop: Region | None, best: Plan) -> "_Place | None":
        first = next(source.read(numbers.start, numbers.stop), None)
        if first is None:
            return None
        region = crop or busiest_region(first.planes[0], layout)
        check_memory(job_memory(region.layout(layout), best, source.count, video=False), best.threads)
        return cls(Excerpt.read(source, layout, numbers, region, best), region, overview(first.planes, source.format))

    def moment(self, whole: Size, renderings: Mapping[str, Rendering], looks: Iterable[str]) -> page.Moment:
        excerpt, region = self.excerpt, self.region
        pictures = {BASELINE: excerpt.interpolated()}
        notes = [f"the part shown is {region}"] if region.size != whole else []
        for preset, rendering in renderings.items():
            pictures |= zip([preset, *(f"{preset}, {look}" for look in looks)], rendering.files, strict=True)
            notes += map(str, rendering.notices)
        label = clock_time(seconds_into(excerpt.source, excerpt.numbers.start))
        box = tuple(part / side for part, side in zip(region.corner + region.size, whole * 2, strict=True))
        return page.Moment(label, self.overview, box, excerpt.decoded, pictures, list(dict.fromkeys(notes)))


def _are_small(excerpts: Iterable[Excerpt]) -> bool:
    """Threads gain little on a small picture, so each takes whole excerpts. Large ones would not fit side by side."""
    return all(math.prod(each.layout.target) <= _SMALL for each in excerpts)


def _render(
    excerpts: Sequence[Excerpt], plans: Mapping[str, Plan], sharpnesses: Sequence[float], progress: Progress
) -> list[dict[str, Rendering]]:
    """Each excerpt by each preset."""
    total = len(plans) * len(sharpnesses) * sum(len(each.decoded) for each in excerpts)
    steps, is_shared, caller = itertools.count(1), _are_small(excerpts), threading.current_thread()

    def advance() -> None:
        done = next(steps)
        if threading.current_thread() is caller:
            progress(done, total)

    def render(task: tuple[str, int]) -> Rendering:
        plan, excerpt = plans[task[0]], excerpts[task[1]]
        with located(lambda: seconds_into(excerpt.source, excerpt.numbers.start)):
            return excerpt.rendered(replace(plan, threads=1) if is_shared else plan, sharpnesses, advance)

    progress(0, total)
    tasks = list(itertools.product(reversed(PRESETS), range(len(excerpts))))  # the longest first
    workers = Workers(plans["best"].threads if is_shared else 1)
    done = dict(zip(tasks, workers.each(render, tasks), strict=True))
    progress(total, total)
    return [{preset: done[preset, index] for preset in PRESETS} for index in range(len(excerpts))]


def _pace(excerpts: Sequence[Excerpt], renderings: Sequence[Rendering]) -> float | None:
    """One thread's seconds for an output pixel, if the excerpts are of a size that can stand in for a trial."""
    is_repaired = any(reach(each.repairs) for each in excerpts)  # and that was done before they were timed
    if is_repaired or not _are_small(excerpts) or any(math.prod(each.layout.target) < _TINY for each in excerpts):
        return None
    return sum(each.seconds for each in renderings) / sum(each.pixels for each in renderings)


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
    source = Span.of(open_source(name, replace(options.reading, focus=focus_on(times)))).source
    form = reconstructed(source.format, options)
    layout = source.format.layout(form.size)
    options.settings.check(layout)
    if crop:
        crop.check_inside(layout.source)
    check_name(path)
    check_output([path], source.files, options.overwrite)
    if (count := source.count) is None:
        raise OptionError("a preview jumps about in its input, so that cannot be a pipe", hint="name a file")
    settings, found = measured(options.settings, source, layout)
    looks = _looks(options.sharpness)
    plans = {
        preset: plan_for(replace(settings, preset=replace(options, preset=preset).settings.preset), layout)
        for preset in PRESETS
    }
    runs = choose_frames(source, count, times)
    notices = [*source.notices, *found, *page_notices(form)]
    with whole_file(path, keep=True) as temporary:
        for notice in notices:
            report(notice)
        places = [place for run in runs if (place := _Place.read(source, layout, run, crop, plans["best"]))]
        if not places:
            raise InputError(f"{name} is damaged at every moment tried", hint="choose others with --at")
        excerpts, trial = [place.excerpt for place in places], Trial(source, layout)
        renderings = _render(excerpts, plans, [options.sharpness, *looks.values()], progress)
        paces = {
            preset: _pace(excerpts, [each[preset] for each in renderings]) or trial.run(plan).pace
            for preset, plan in plans.items()
        }
        choices = [
            page.Choice(
                preset,
                job_seconds(paces[preset], count, layout, plan),
                command(source, preset, options.sharpness),
                {look: command(source, preset, sharpness) for look, sharpness in looks.items()},
            )
            for preset, plan in plans.items()
        ]
        shown = [place.moment(layout.source, each, looks) for place, each in zip(places, renderings, strict=True)]
        summary = _summary(source, layout, count)
        title = Path(name).name or name
        lines = list(map(str, notices))
        content = page.Page(title, summary, float(source.rate), float(form.aspect), choices, shown, lines)
        temporary.write_bytes(page.render(content))
        check_output([path], (), options.overwrite)
    return choices
