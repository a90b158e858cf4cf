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
    help="The blur: bicubic, box, bilinear, lanczos, gaussian:SIGMA with SIGMA in pixels of INPUT, "
    "or a camera:... that upscale has printed.",
)
@click.option(
    "--noise",
    default="0",
    metavar="SIGMA",
    show_default=True,
    help="Noise to add, in the 255 levels from black to white.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", show_default=True, help="Chooses the noise.")
@click.option(
    "--sharpen",
    type=float,
    default=0,
    metavar="AMOUNT",
    help="Sharpen last, as a camcorder does, leaving halos. 1 is strong, and 4 the most.",
)
@options.declared_for("degrade")
@options.reporting
def degrade(
    source: str, destination: str, kernel: str, noise: str, seed: int, sharpen: float, quiet: bool, **given: Any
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
    parsed, degradation = (
        options.parsed(given),
        Degradation(parse_kernel(kernel), parse_sigma(noise, "the noise"), seed, sharpen),
    )
    with Console(quiet) as console:
        degrade_file(source, destination, parsed, degradation, console.notice, console.progress)
