"""The command score."""

import json
import math
from collections.abc import Iterator

import click

from vsr.cli import options
from vsr.cli.console import Console

_JSON_VERSION = 1
_DIGITS = {"psnr": 2, "ssim": 4, "vmaf": 2}
_EXAMPLES = """\b
Examples:
  vsr score truth.mp4 large.mkv --border 8
  vsr score truth.mp4 large.mkv --baseline small.mkv --vmaf
  vsr score frames/ large/ --json
"""

Row = dict[str, float]


def _table(frames: dict[int, Row], means: Row) -> Iterator[str]:
    widths = {name: max(len(name), 7) + 2 for name in means}
    yield f"{'frame':>6}" + "".join(name.upper().replace("LANCZOS_", "Lanczos ").rjust(widths[name]) for name in means)
    for label, row in [*frames.items(), ("mean", means)]:
        yield f"{label:>6}" + "".join(f"{value:{widths[name]}.{_DIGITS[name[-4:]]}f}" for name, value in row.items())


def _json(frames: dict[int, Row], means: Row, border: int) -> str:
    def finite(row: Row) -> dict[str, float | None]:
        return {name: value if math.isfinite(value) else None for name, value in row.items()}

    rows = [{"frame": number, **finite(row)} for number, row in frames.items()]
    return json.dumps({"version": _JSON_VERSION, "border": border, "mean": finite(means), "frames": rows}, indent=1)


@click.command(epilog=_EXAMPLES)
@click.argument("truth")
@click.argument("result")
@click.option(
    "--border",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    show_default=True,
    help="Pixels to leave out at each edge.",
)
@click.option(
    "--baseline", metavar="SMALL", help="Also score this shrunk input, enlarged with Lanczos, to show the gain."
)
@click.option("--vmaf", is_flag=True, help="Also measure VMAF, which is slower.")
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print an object with version (1), border, mean and frames. An infinite PSNR is null.",
)
@options.declared_for("score")
@options.reporting
def score(
    truth: str, result: str, border: int, baseline: str | None, vmaf: bool, as_json: bool, deinterlace: str, quiet: bool
) -> None:
    """Measure how close a result is to the truth.

    Prints the PSNR in dB and the SSIM of luma, for each frame from 1 and as a mean. Higher is closer. Both inputs can
    be anything that upscale reads, and must have one size and length. Luma has the truth's matrix and range, which for
    RGB is full-range BT.601. SSIM has an 11x11 Gaussian window.
    """
    from vsr.tools.score import mean, score_files

    names = [truth, result] + ([] if baseline is None else [baseline])
    with Console(quiet, threads=1) as console:
        numbers, scores = score_files(names, border, vmaf, deinterlace, console.notice, console.progress)
    prefixed = zip(("", "lanczos_"), scores, strict=False)
    columns = {prefix + name: figures for prefix, each in prefixed for name, figures in each.items()}
    frames = {number + 1: {name: columns[name][at] for name in columns} for at, number in enumerate(numbers)}
    means = {name: mean(figures) for name, figures in columns.items()}
    click.echo(_json(frames, means, border) if as_json else "\n".join(_table(frames, means)))
