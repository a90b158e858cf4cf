"""The command degrade."""

from typing import Any

import click

from vsr.cli import options
from vsr.cli.console import Console

_EXAMPLES = """\b
Examples:
  vsr degrade truth.mp4 small.mkv --scale 3 --codec ffv1
  vsr degrade truth.mp4 small.mp4 --kernel box --noise 5 --crf 23
  vsr degrade truth.mp4 camcorder.mkv --kernel gaussian:1.0 --noise 2 --sharpen 1
  vsr degrade truth.mp4 tape.mkv --tape
  vsr degrade frames/ small/ --scale 4
"""
_TAPE_KERNEL, _TAPE_NOISE = "camera:1.25x0.38:1x0:3:5x1.5:2x1", "2"


@click.command(epilog=_EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.argument("destination", metavar="OUTPUT")
@click.option("--scale", type=float, default=2, metavar="N", help="Shrink N times.  [default: 2]")
@click.option(
    "--kernel",
    metavar="NAME",
    help="The blur: bicubic, box, bilinear, lanczos, gaussian:SIGMA with SIGMA in pixels of INPUT, "
    "or a camera:... that upscale has printed.  [default: bicubic]",
)
@click.option(
    "--noise",
    metavar="SIGMA",
    help="Noise to add, in the 255 levels from black to white.  [default: 0]",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", show_default=True, help="Chooses the noise.")
@click.option(
    "--sharpen",
    type=float,
    default=0,
    metavar="AMOUNT",
    help="Sharpen last, as a camcorder does, leaving halos. 1 is strong, and 4 the most.",
)
@click.option(
    "--interlace/--no-interlace",
    default=None,
    help="Weave each two frames into one, top field first. upscale --field-rate gives all of them back.",
)
@click.option(
    "--tape",
    is_flag=True,
    help=f"Make a home tape: --kernel {_TAPE_KERNEL} --noise {_TAPE_NOISE} --interlace, unless you give those.",
)
@options.declared_for("degrade")
@options.reporting
def degrade(
    source: str,
    destination: str,
    kernel: str | None,
    noise: str | None,
    seed: int,
    sharpen: float,
    interlace: bool | None,
    tape: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Shrink good footage, to test vsr on it.

    Enlarge the output with upscale, then compare that with the original by score. Inputs and outputs are those of
    upscale. Video is compressed unless you give --codec ffv1.
    """
    from vsr.observation.camera import parse_kernel
    from vsr.reconstruct.settings import MAX_SCALE, parse_sigma
    from vsr.tools.degrade import Degradation, degrade_file

    if not 1 <= given["scale"] <= MAX_SCALE:
        raise click.UsageError(f"the scale must be from 1 to {MAX_SCALE}, not {given['scale']:g}")
    if not 0 <= sharpen <= 4:
        raise click.UsageError(f"--sharpen must be from 0 to 4, not {sharpen:g}")
    if kernel == "auto":
        raise click.UsageError("there is no camera to measure here: name a kernel, such as bicubic or gaussian:1.3")
    usual = (_TAPE_KERNEL, _TAPE_NOISE) if tape else ("bicubic", "0")
    kernel, noise = (own if own is not None else other for own, other in zip((kernel, noise), usual, strict=True))
    parsed, interlace = options.parsed(given), tape if interlace is None else interlace
    degradation = Degradation(parse_kernel(kernel), parse_sigma(noise, "the noise"), seed, sharpen, interlace)
    with Console(quiet, threads=1) as console:
        degrade_file(source, destination, parsed, degradation, console.notice, console.progress)
