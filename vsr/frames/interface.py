"""The array interface: NumPy frames in, NumPy frames out."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from typing import Any

from numpy.typing import NDArray

from vsr.compute.planes import Plane
from vsr.compute.workers import Workers
from vsr.errors import InputError
from vsr.frames.arrays import ArrayFormat
from vsr.geometry import Layout, scaled_size
from vsr.picture import Picture
from vsr.reconstruct.presets.schedule import Preset
from vsr.reconstruct.settings import make_settings, parse_sigma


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


def upscale_frames(
    frames: Iterable[NDArray[Any]],
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
) -> Iterator[NDArray[Any]]:
    """Enlarge a stream of frames lazily, in memory that does not depend on its length.

    Frames are HxW gray, HxWx3 RGB or HxWx4 RGBA; uint8, uint16, or float with white at 1.0. Each result is a new array
    of the input's layout and dtype. Options are checked at once, and frames as they are taken.
    """
    settings = make_settings(preset, kernel, denoise, denoiser, boundary, threads)
    settings.check_scale(scale)

    def run(planes: Iterator[list[Plane]], layout: Layout) -> Iterator[list[Plane]]:
        from vsr.reconstruct.pipeline import reconstruct

        return reconstruct(map(Picture, planes, count()), layout, settings)

    return _through(_iterate(frames), scale, settings.threads, run)


def denoise_frames(frames: Iterable[NDArray[Any]], sigma: float) -> Iterator[NDArray[Any]]:
    """Remove white noise from a stream of frames lazily, with two-step V-BM3D.

    ``sigma`` is the noise of each channel in 8-bit levels, whatever the dtype. Frames are as for ``upscale_frames``.
    """
    level = parse_sigma(sigma)

    def run(planes: Iterator[list[Plane]], layout: Layout) -> Iterator[list[Plane]]:
        from vsr.reconstruct.pipeline import denoise

        return denoise(planes, layout, level)

    return _through(_iterate(frames), 1, None, run)


def upscale_image(
    image: NDArray[Any],
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """Enlarge one picture. The options are those of ``upscale_frames``."""
    (result,) = upscale_frames(
        [image],
        scale,
        preset=preset,
        kernel=kernel,
        denoise=denoise,
        denoiser=denoiser,
        boundary=boundary,
        threads=threads,
    )
    return result
