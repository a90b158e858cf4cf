"""The file interface."""

import os
from collections.abc import Callable, Mapping
from fractions import Fraction

from vsr.jobs.job import plan_job
from vsr.jobs.options import parse_options
from vsr.jobs.output import ignore
from vsr.jobs.run import run_job
from vsr.reconstruct.presets.schedule import Preset


def upscale_file(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    size: str | None = None,
    start: float | str | None = None,
    duration: float | str | None = None,
    fps: float | str | Fraction | None = None,
    deinterlace: str = "auto",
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

    The options are those of ``vsr upscale``, and ``overwrite`` is its ``-y``. The output gets its name only when it is
    whole, and the same call goes on from where an interrupted one stopped. ``report`` gets each notice as one line.
    ``progress`` gets the frames that are done and their total, which is None for a pipe.
    """
    options = parse_options(
        scale,
        preset=preset,
        kernel=kernel,
        denoise=denoise,
        denoiser=denoiser,
        boundary=boundary,
        threads=threads,
        size=size,
        start=start,
        duration=duration,
        fps=fps,
        deinterlace=deinterlace,
        codec=codec,
        crf=crf,
        pix_fmt=pix_fmt,
        encoder_options=encoder_options,
        overwrite=overwrite,
        restart=restart,
        segment_frames=segment_frames,
        scheduler=scheduler,
        workers=workers,
    )
    run_job(plan_job(source, destination, options, report or ignore), report or ignore, progress or ignore)
