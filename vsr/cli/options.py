"""Options that several commands share. Each is named as the argument of ``upscale_file`` that it sets."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _pairs(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if wrong := [value for value in values if "=" not in value.lstrip("=")]:
        raise click.BadParameter(f"{wrong[0]!r} is not KEY=VALUE")
    return dict(value.split("=", 1) for value in values)


scale = click.option(
    "--scale", type=float, default=2, metavar="N", help="Enlarge N times, such as 1.5, 2 or 4.  [default: 2]"
)
size = click.option("--size", metavar="WxH", help="Enlarge to a size instead: 1920x1080, x1080 or 1920x.")
preset = click.option(
    "--preset",
    default="balanced",
    metavar="NAME",
    show_default=True,
    help="fast, balanced or best; or a published method: block-dct, wavelet, wavelet-one-stage, sr-bm3d, extrema.",
)
kernel = click.option(
    "--kernel",
    metavar="NAME",
    help="How the input is taken to have been shrunk: bicubic (the default), box, bilinear, lanczos, or "
    "gaussian:SIGMA, in output pixels, for soft camera footage.",
)
denoise = click.option(
    "--denoise",
    default="auto",
    metavar="auto|off|SIGMA",
    show_default=True,
    help="Noise and compression damage to remove, in 8-bit levels.",
)
denoiser = click.option(
    "--denoiser",
    type=click.Choice(["builtin", "bm3d"]),
    default="builtin",
    show_default=True,
    help="The noise filter. bm3d needs the extra of that name.",
)
boundary = click.option(
    "--boundary", type=click.Choice(["symmetric", "periodic"]), help="How the wavelet presets extend the picture."
)
threads = click.option("--threads", type=int, metavar="N", help="Threads for the reconstruction.  [default: all cores]")
fps = click.option("--fps", metavar="RATE", help="The frame rate of an image sequence.  [default: 25]")
deinterlace = click.option(
    "--deinterlace",
    type=click.Choice(["auto", "on", "off"]),
    default="auto",
    show_default=True,
    help="Make whole pictures of interlaced video first.",
)
cut = _together(
    click.option("--start", metavar="TIME", help="Begin at this time: seconds, or [HH:]MM:SS."),
    click.option("--duration", metavar="TIME", help="Stop after this long."),
)
encoding = _together(
    click.option(
        "--codec", metavar="NAME", help="h264, hevc, vp9, av1, prores, ffv1 (lossless), or another of FFmpeg's."
    ),
    click.option("--crf", type=float, metavar="N", help="Quality; lower is better.  [default: 14, or 18 in WebM]"),
    click.option("--pix-fmt", metavar="NAME", help="The pixel format, such as yuv420p.  [default: the input's]"),
    click.option(
        "--encoder-option",
        "encoder_options",
        multiple=True,
        callback=_pairs,
        metavar="KEY=VALUE",
        help="An option for FFmpeg's encoder, such as preset=slow. Repeatable.",
    ),
)
long_jobs = _together(
    click.option(
        "--segment-frames", type=int, metavar="N", help="Frames between saves.  [default: a few minutes' work]"
    ),
    click.option("--restart", is_flag=True, help="Throw away an interrupted job's work."),
    click.option("--workers", type=int, metavar="N", help="Share the segments among N local processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Share the segments among a Dask scheduler's workers."),
)
overwrite = click.option("-y", "--overwrite", is_flag=True, help="Replace an existing output.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors.")

upscaling = _together(
    *(scale, size, preset, kernel, denoise, denoiser, boundary),
    *(cut, fps, deinterlace, encoding, threads, long_jobs, overwrite, quiet),
)
