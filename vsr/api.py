"""The public functions. Their keywords are the options that vsr/options.py declares, and reach it by name.

Each imports its work when it is called, so that arrays do not wait for PyAV.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal

from numpy.typing import NDArray

from vsr.jobs.earlier.names import accept_earlier_names
from vsr.options import DECLARED, Options, parse_options
from vsr.reconstruct.presets.schedule import Preset
from vsr.reporting import Notice, ignore

accept_earlier_names()


def _options_among(arguments: dict[str, Any]) -> Options:
    return parse_options(**{name: value for name, value in arguments.items() if name in DECLARED})


def upscale_file(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    scale: float | None = None,
    *,
    purpose: Literal["tv", "archive"] | None = None,
    preset: str | Preset = "balanced",
    prior: str | None = None,
    kernel: str | None = None,
    sharpness: float = 0,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    size: str | None = None,
    crop: str | None = None,
    start: float | str | None = None,
    duration: float | str | None = None,
    fps: float | str | Fraction | None = None,
    deinterlace: str = "auto",
    field_rate: bool | None = None,
    deflicker: str | None = None,
    despot: str | None = None,
    stabilise: bool = False,
    levels: bool = False,
    grain: float = 0,
    title: str | None = None,
    date: str | None = None,
    codec: str | None = None,
    crf: float | None = None,
    pix_fmt: str | None = None,
    encoder_options: Mapping[str, str] | None = None,
    overwrite: bool = False,
    restart: bool = False,
    segment_frames: int | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: Callable[[str], None] | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> None:
    """Enlarge a video, a still or an image sequence, keeping its timing, colour, sound and other tracks.

    The options are those of ``vsr upscale``: ``purpose`` is its ``--for``, and ``overwrite`` its ``-y``. None leaves a
    choice to the purpose, or else to the default, such as a scale of 2. The output gets its name only when it is whole,
    and the same call goes on from where an interrupted one stopped. ``report`` gets each notice as one line.
    ``progress`` gets the frames that are done and their total, which is None for a pipe.
    """
    from vsr.jobs.planning import plan_job
    from vsr.jobs.run import run_job

    def as_line(notice: Notice) -> None:
        (report or ignore)(str(notice))

    job = plan_job(source, destination, _options_among(locals()), as_line)
    run_job(job, as_line, progress or ignore)


def upscale_frames(
    frames: Iterable[NDArray[Any]],
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    prior: str | None = None,
    kernel: str | None = None,
    sharpness: float = 0,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    crop: str | None = None,
    fields: Literal["tff", "bff"] | None = None,
    field_rate: bool = False,
    deflicker: str = "off",
    despot: str = "off",
    stabilise: bool = False,
    levels: bool = False,
    grain: float = 0,
) -> Iterator[NDArray[Any]]:
    """Enlarge a stream of frames lazily, in memory that does not depend on its length.

    Frames are HxW gray, HxWx3 RGB or HxWx4 RGBA; uint8, uint16, or float with white at 1.0. Each result is a new array
    of the input's layout and dtype. Options are checked at once, and frames as they are taken.

    For interlaced frames, ``fields`` says whether the top or the bottom field came first. ``field_rate`` then gives a
    result for each field.
    """
    from vsr.frames.streams import enlarge_stream

    return enlarge_stream(frames, _options_among(locals()), fields)


def upscale_image(
    image: NDArray[Any],
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    prior: str | None = None,
    kernel: str | None = None,
    sharpness: float = 0,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    crop: str | None = None,
    levels: bool = False,
    grain: float = 0,
) -> NDArray[Any]:
    """Enlarge one picture. The options are those of ``upscale_frames``."""
    from vsr.frames.streams import enlarge_stream

    (result,) = enlarge_stream([image], _options_among(locals()))
    return result


def upscale_still(
    frames: Iterable[NDArray[Any]],
    scale: float = 4,
    *,
    index: int | None = None,
    preset: str | Preset = "best",
    prior: str | None = None,
    kernel: str | None = None,
    sharpness: float = 0,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    crop: str | None = None,
    fields: Literal["tff", "bff"] | None = None,
    deflicker: str = "off",
    despot: str = "off",
    levels: bool = False,
    grain: float = 0,
) -> NDArray[Any]:
    """The best single picture of frame ``index``, by default the middle one, from the frames around it in its scene.

    With a ``crop`` it is that part alone, and motion follows what is inside it. The other options are those of
    ``upscale_frames``.
    """
    from vsr.frames.array_still import enlarge_moment

    return enlarge_moment(frames, index, _options_among(locals()), fields)


def denoise_frames(frames: Iterable[NDArray[Any]], sigma: float) -> Iterator[NDArray[Any]]:
    """Remove white noise from a stream of frames lazily, with two-step V-BM3D.

    ``sigma`` is the noise of each channel in 8-bit levels, whatever the dtype. Frames are as for ``upscale_frames``.
    """
    from vsr.frames.streams import denoise_stream

    return denoise_stream(frames, sigma)
