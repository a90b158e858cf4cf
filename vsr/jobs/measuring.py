"""Measuring once for a whole input, so that its segments, previews and longer cuts have the same look."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

from vsr.compute.planes import return_free_memory
from vsr.compute.workers import Workers
from vsr.errors import located
from vsr.geometry import Layout
from vsr.jobs.threads import prefetch
from vsr.media.read.fields.focus import PLACES
from vsr.media.stream import Source, seconds_into
from vsr.media.words import HDR_TRANSFERS
from vsr.picture import Picture
from vsr.reconstruct.prepare.measure import camera_notice, measure_camera
from vsr.reconstruct.repair import survey
from vsr.reconstruct.repair.levels import one_tone, picture_tone
from vsr.reconstruct.repair.reel import Array
from vsr.reconstruct.repair.repairer import Repairer
from vsr.reconstruct.repair_settings import Repairs, Signal
from vsr.reconstruct.settings import Settings
from vsr.reporting import Notice, counted

S = TypeVar("S", bound=Settings)

_RUN_FRAMES, _LEAST_RUNS = 3, 4
_FRAMES_PER_RUN = 20  # of the input; frames that lie closer show the camera much the same thing
_CHEAP = 50_000  # pixels of a picture that takes no time to measure
_SHORT = 300  # frames of video that are quicker to read through than to seek in
_FRAMES_PER_LOOK, _LOOKS = 150, (2, 6)  # of a job, for each look for flicker and dirt; the least and the most looks
_SHAKE_FRAMES = 30  # at each place, where the zoom is not measured on every frame


def for_source(settings: S, source: Source) -> tuple[S, list[Notice]]:
    """The same settings, with what the repairs need of the source's description."""
    form, repairs, notices = source.format, settings.repairs, []
    levels = (0.0, 255.0) if form.colour.full_range else (16.0, 235.0)
    if repairs.levels and form.colour.transfer in HDR_TRANSFERS:
        repairs = replace(repairs, levels=False)
        notices.append(Notice("hdr-levels", "the picture is HDR, so its levels are left as they are"))
    signal = Signal(*levels, float(source.rate), float(form.aspect))
    return replace(settings, repairs=replace(repairs, signal=signal)), notices


def _starts(count: int) -> list[int]:
    """Evenly spread, with no two runs overlapping."""
    runs = min(max(count // _RUN_FRAMES, 1), PLACES)
    return [index * count // runs + max(count // runs - _RUN_FRAMES, 0) // 2 for index in range(runs)]


def _some(starts: Sequence[int], count: int) -> list[int]:
    """The middles of so many equal parts."""
    count = min(count, len(starts))
    return [starts[(2 * index + 1) * len(starts) // (2 * count)] for index in range(count)]


def _affordable(count: int, layout: Layout, frames: int) -> list[int]:
    """The runs' starts. Measuring is not to take longer than a job of a few frames does."""
    most = max(min(count // _FRAMES_PER_RUN, frames // 2), _LEAST_RUNS)
    return _starts(count) if math.prod(layout.source) < _CHEAP else _some(_starts(count), most)


def _runs(source: Source, count: int, runs: Sequence[range]) -> Iterator[list[Picture]]:
    """The pictures of each run. The runs are in order, and may overlap."""
    if not (source.codec and count <= _SHORT and runs):
        yield from (list(source.read(run.start, run.stop)) for run in runs)
        return
    pictures, held = source.read(0, runs[-1].stop), list[Picture]()
    for run in runs:
        held = [picture for picture in held if picture.number >= run.start]
        while (not held or held[-1].number + 1 < run.stop) and (picture := next(pictures, None)):
            held += [picture] * (picture.number >= run.start)
        yield [picture for picture in held if picture.number in run]


def _zoom(source: Source, layout: Layout, numbers: range, settings: Settings) -> float:
    runs, is_whole = [numbers], len(numbers) <= PLACES * _SHAKE_FRAMES
    if not is_whole:
        runs = [range(middle - _SHAKE_FRAMES // 2, middle + _SHAKE_FRAMES // 2) for middle in _some(numbers, PLACES)]
    pictures = (source.read(run.start, run.stop) for run in counted("picture", runs, len(runs)))
    return survey.measure_zoom(pictures, is_whole, layout, settings.repairs.signal, Workers(settings.threads))


def measured(settings: S, source: Source, layout: Layout, numbers: range | None = None) -> tuple[S, list[Notice]]:
    """The settings ``for_source``, with the camera, the zoom and the tone that they ask for, and what was found.

    ``numbers`` are the job's frames. A pipe is left to the reconstruction.
    """
    settings, notices = for_source(settings, source)
    if not (count := source.count):
        return settings, notices
    repairs, numbers = settings.repairs, numbers or range(count)
    starts = _affordable(count, layout, len(numbers))
    may_notice = count >= survey.RUN_FRAMES and "off" in (repairs.deflicker, repairs.despot)
    looks = _some(starts, min(max(len(numbers) // _FRAMES_PER_LOOK, _LOOKS[0]), _LOOKS[1])) if may_notice else []
    starts = starts if settings.measures_camera or repairs.levels else looks
    margins = [(survey.RUN_FRAMES - _RUN_FRAMES) // 2 * (repairs.mends or start in looks) for start in starts]
    runs = [range(max(at - more, 0), at + _RUN_FRAMES + more) for at, more in zip(starts, margins, strict=True)]
    mender = Repairer(layout, Repairs(repairs.deflicker, repairs.despot, signal=repairs.signal), Workers(1))
    blemishes, tones, reached = list[survey.Blemishes](), list[Array | None](), 0

    def mended_runs() -> Iterator[list[Picture]]:
        nonlocal reached
        for start, run in zip(starts, _runs(source, count, runs), strict=True):
            reached = start
            if run and start in looks:
                blemishes.append(survey.find_blemishes(run, layout, repairs.signal))
            run = list(mender.mended(run, range(start, start + _RUN_FRAMES)))
            if run and repairs.levels:
                tones.append(picture_tone(run[0], layout))
            yield run

    with located(lambda: seconds_into(source, reached)), closing(prefetch(mended_runs())) as made:
        ahead = counted("picture", made, len(starts))
        if settings.measures_camera:
            camera = measure_camera(ahead, layout, settings.is_learned, settings.threads)
            settings, notices = replace(settings, camera=camera), [*notices, camera_notice(camera)]
        deque(ahead, maxlen=0)  # what the camera's measuring has not read
        if repairs.stabilise:
            zoom = _zoom(source, layout, numbers, settings)
            repairs, notices = replace(repairs, zoom=zoom), [*notices, survey.zoom_notice(zoom)]
    return_free_memory()
    repairs = replace(repairs, tone=one_tone(tones, repairs.signal) if repairs.levels else None)
    return replace(settings, repairs=repairs), [*notices, *survey.blemish_notices(blemishes, repairs)]
