"""Streams of NumPy frames, through the reconstruction and back."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from typing import Any

from numpy.typing import NDArray

from vsr.compute.planes import Plane
from vsr.compute.workers import Workers
from vsr.errors import InputError
from vsr.frames.arrays import ArrayFormat
from vsr.geometry import Layout, scaled_size
from vsr.options import Options
from vsr.picture import Picture
from vsr.reconstruct.settings import parse_sigma


def _iterate(frames: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    try:
        return iter(frames)
    except TypeError:
        raise InputError(f"frames must be an iterable of NumPy arrays, not {type(frames).__name__}") from None


def _through(
    frames: Iterator[NDArray[Any]],
    scale: float,
    threads: int | None,
    run: Callable[[Iterator[list[Plane]], Layout], Iterator[list[Plane]]],
) -> Iterator[NDArray[Any]]:
    for first in frames:  # runs once, unless the stream is empty
        form = ArrayFormat.of(first)
        layout = form.layout(scaled_size(first.shape[:2], scale))
        workers = Workers(threads)
        for planes in run(map(form.split, form.checked(chain([first], frames))), layout):
            yield form.merge(planes, workers)


def enlarge_stream(frames: Iterable[NDArray[Any]], options: Options) -> Iterator[NDArray[Any]]:
    settings = options.settings

    def run(planes: Iterator[list[Plane]], layout: Layout) -> Iterator[list[Plane]]:
        from vsr.reconstruct.pipeline import reconstruct

        return reconstruct(map(Picture, planes, count()), layout, settings)

    return _through(_iterate(frames), options.scale, settings.threads, run)


def denoise_stream(frames: Iterable[NDArray[Any]], sigma: float) -> Iterator[NDArray[Any]]:
    level = parse_sigma(sigma)

    def run(planes: Iterator[list[Plane]], layout: Layout) -> Iterator[list[Plane]]:
        from vsr.reconstruct.pipeline import denoise

        return denoise(planes, layout, level)

    return _through(_iterate(frames), 1, None, run)
