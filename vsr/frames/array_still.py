"""One picture from the NumPy frames around it."""

from dataclasses import replace
from itertools import chain, islice
from numbers import Integral
from typing import Any

from numpy.typing import NDArray

from vsr.errors import InputError, OptionError
from vsr.frames.arrays import ArrayFormat
from vsr.frames.streams import Frames, check_fields, iterate, pictures_of
from vsr.geometry import Region, scaled_size
from vsr.options import Options
from vsr.reconstruct.moment import reconstruct_still
from vsr.reconstruct.prepare.measure import measure_camera

_REACH = 60  # frames to each side that are used, at the most
_RUN_FRAMES, _RUN_STEP = 3, 6  # of those that the camera is measured on


def enlarge_moment(frames: Frames, index: int | None, options: Options, fields: str | None) -> NDArray[Any]:
    check_fields(fields, options)
    if index is not None and (not isinstance(index, Integral) or isinstance(index, bool)):
        raise OptionError(f"the index must be a whole number, not {index!r}")
    crop = options.crop
    if not isinstance(crop, Region | None):
        raise OptionError("a still's crop names the part to follow", hint="give it as WxH+X+Y")
    form, near, index = _around(frames, index)
    layout = form.layout(scaled_size(near[0].shape[:2], options.scale))
    if crop:
        crop.check_inside(layout.source)
    pictures, settings = list(pictures_of(near, form, fields, field_rate=False)), options.settings
    if settings.measures_camera:  # on whole pictures, since a crop may have too few edges
        runs = (pictures[start : start + _RUN_FRAMES] for start in range(0, len(pictures), _RUN_STEP))
        settings = replace(settings, camera=measure_camera(runs, layout, settings.is_learned, settings.threads))

    return form.merge(reconstruct_still(pictures, index, layout, settings, crop).planes)


def _around(frames: Frames, index: int | None) -> tuple[ArrayFormat, list[NDArray[Any]], int]:
    """Copies of the frames within reach of one, and its place among them."""
    stream = iterate(frames)
    first = next(stream, None)
    if first is None:
        raise InputError("a still needs at least one frame")
    form = ArrayFormat.of(first)
    stop = None if index is None or index < 0 else index + _REACH + 1
    taken = [frame.copy() for frame in islice(form.checked(chain([first], stream)), stop)]
    if index is None:
        index = len(taken) // 2
    if not -len(taken) <= index < len(taken):
        raise OptionError(f"the index {index} is outside the frames, of which there are {len(taken)}")
    index %= len(taken)
    start = max(index - _REACH, 0)
    return form, taken[start : index + _REACH + 1], index - start
