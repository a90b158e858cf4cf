"""Streams of NumPy frames, through the reconstruction and back."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice
from typing import Any

from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.errors import InputError, OptionError
from vsr.frames.arrays import ArrayFormat
from vsr.geometry import Layout, Region, scaled_size
from vsr.options import Options
from vsr.picture import Picture
from vsr.reconstruct.prepare.denoise import denoise_scenes
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import parse_sigma

Frames = Iterable[NDArray[Any]]

_BAR_FRAMES = 12  # that show where black bars are


def iterate(frames: Frames) -> Iterator[NDArray[Any]]:
    try:
        return iter(frames)
    except TypeError:
        raise InputError(f"frames must be an iterable of NumPy arrays, not {type(frames).__name__}") from None


def check_fields(fields: str | None, options: Options) -> None:
    if fields not in (None, "tff", "bff"):
        raise OptionError(f"unknown field order {fields!r}", hint="use tff (top field first) or bff")
    if options.field_rate and fields is None:
        raise OptionError("field_rate is for interlaced frames", hint='give fields="tff" or "bff" as well')


def pictures_of(frames: Frames, form: ArrayFormat, fields: str | None, field_rate: bool) -> Iterator[Picture]:
    """Frames are checked as they are taken."""
    planes = map(form.split, form.checked(frames))
    if fields is None:
        return map(Picture, planes, count())
    from vsr.media.read.fields.arrays import field_pictures

    return field_pictures(planes, fields, field_rate)


def _cropped(pictures: Iterator[Picture], whole: Layout, crop: Region | str) -> tuple[Iterator[Picture], Region]:
    from vsr.media.read.bars import find_picture
    from vsr.media.read.crop import crop_picture
    from vsr.media.stream import PictureFormat

    form = PictureFormat(whole.source, whole.chroma, whole.alpha)
    if isinstance(crop, Region):
        region = crop
        region.check_inside(whole.source)
    else:
        first = list(islice(pictures, _BAR_FRAMES))
        region, pictures = find_picture(first, form), chain(iter(first), pictures)
    return (crop_picture(picture, region, form) for picture in pictures), region


def enlarge_stream(frames: Frames, options: Options, fields: str | None = None) -> Iterator[NDArray[Any]]:
    """The arguments are checked at once, and the work is done as results are asked for."""
    check_fields(fields, options)
    return _enlarged(iterate(frames), options, fields)


def _enlarged(frames: Iterator[NDArray[Any]], options: Options, fields: str | None) -> Iterator[NDArray[Any]]:
    for first in frames:  # runs once, unless the stream is empty
        form = ArrayFormat.of(first)
        pictures = pictures_of(chain([first], frames), form, fields, options.field_rate)
        layout = form.layout(first.shape[:2])
        if options.crop:
            pictures, region = _cropped(pictures, layout, options.crop)
            layout = replace(layout, source=region.size)
        layout = replace(layout, target=scaled_size(layout.source, options.scale))
        workers = Workers(options.settings.threads)
        for planes in reconstruct(pictures, layout, options.settings):
            yield form.merge(planes, workers)


def denoise_stream(frames: Frames, sigma: float) -> Iterator[NDArray[Any]]:
    level = parse_sigma(sigma)
    return _denoised(iterate(frames), level)


def _denoised(frames: Iterator[NDArray[Any]], sigma: float) -> Iterator[NDArray[Any]]:
    for first in frames:  # runs once, unless the stream is empty
        form, workers = ArrayFormat.of(first), Workers(None)
        noisy = map(form.split, form.checked(chain([first], frames)))
        for planes in denoise_scenes(noisy, form.layout(first.shape[:2]), sigma):
            yield form.merge(planes, workers)
