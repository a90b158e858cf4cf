"""The command degrade."""

from typing import Any

import click

from vsr.cli import options
from vsr.cli.console import Console

_EXAMPLES = """\b
Examples:
  vsr degrade truth.mp4 small.mkv --scale 3 --codec ffv1
  vsr degrade truth.mp4 small.mp4 --kernel box --noise 5 --crf 23
  vsr degrade frames/ small/ --scale 4
"""


@click.command(epilog=_EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.argument("destination", metavar="OUTPUT")
@click.option("--scale", type=float, default=2, metavar="N", help="Shrink N times.  [default: 2]")
@click.option(
    "--kernel",
    default="bicubic",
    metavar="NAME",
    show_default=True,
    help="bicubic, box, bilinear, lanczos, or gaussian:SIGMA with SIGMA in pixels of INPUT.",
)
@click.option(
    "--noise",
    default="0",
    metavar="SIGMA",
    show_default=True,
    help="Gaussian noise on luma and chroma, in 8-bit levels.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", show_default=True, help="Chooses the noise.")
@options.declared_for("degrade")
@options.quiet
def degrade(source: str, destination: str, kernel: str, noise: str, seed: int, quiet: bool, **given: Any) -> None:
    """Shrink good footage, to test vsr on it.

    Enlarge the output with upscale, then compare that with the original by score. Inputs and outputs are those of
    upscale. Video is compressed unless you give --codec ffv1.
    """
    from vsr.observation.resampling import Kernel
    from vsr.reconstruct.settings import MAX_SCALE, parse_sigma
    from vsr.tools.degrade import degrade_file

    if not 1 <= given["scale"] <= MAX_SCALE:
        raise click.UsageError(f"the scale must be from 1 to {MAX_SCALE}, not {given['scale']:g}")
    recipe = options.parsed(given), Kernel.parse(kernel), parse_sigma(noise, "the noise"), seed
    with Console(quiet) as console:
        degrade_file(source, destination, *recipe, console.notice, console.progress)
