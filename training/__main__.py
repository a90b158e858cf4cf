"""Draws the footage, trains the networks, and writes their weights into the package."""

import io
from functools import partial
from pathlib import Path

import click
import numpy as np
import torch

from training import store
from training.colour_filter import train_colour
from training.colours import worn_colours
from training.examples import reconstructed
from training.filter import train_filter
from training.fitting import Schedule
from training.footage import film
from training.gauge import train_gauge
from training.models import Design
from vsr.compute.limits import available_cores

ROOT = Path(__file__).resolve().parent.parent

_STEPS = {"gauge": 28_000, "quick": 55_000, "full": 170_000, "colour": 30_000}
"""In the order of training: the filters learn from what the gauge measures, and colour from the finished luma."""
_DESIGNS = {"quick": Design(width=16, blocks=1), "full": Design(width=16, blocks=9)}


@click.command()
@click.argument("networks", nargs=-1, type=click.Choice(list(_STEPS)))
@click.option("--folder", type=Path, default=ROOT / "build" / "training", help="Where the run keeps its files.")
@click.option("--clips", type=click.IntRange(1), default=1200, show_default=True, help="How many are drawn.")
@click.option("--steps", type=click.IntRange(1), help="For each network, in place of its usual count.")
@click.option("--threads", type=click.IntRange(1), default=available_cores(), help="By default, one for each core.")
@click.option("--bfloat16", is_flag=True, help="Faster on processors that have it, and far slower on others.")
def main(networks: tuple[str, ...], folder: Path, clips: int, steps: int | None, threads: int, bfloat16: bool) -> None:
    """Train these networks, or all. After an interruption, the same command goes on."""
    torch.set_num_threads(threads)
    footage = partial(store.make_each, folder / "footage", range(clips), film, threads)
    for name in (each for each in _STEPS if each in networks or not networks):
        schedule = Schedule(steps or _STEPS[name], folder / f"{name}.state", bfloat16)
        if name == "gauge":
            arrays = train_gauge([take for path in footage() for take in store.load(path)], schedule)
        elif name == "colour":
            paths = store.make_each(folder / "colours", range(-(-clips // 3)), worn_colours, threads)
            arrays = train_colour([each for path in paths for each in store.load(path)], schedule)
        else:
            paths = store.make_each(
                folder / "examples", range(clips), partial(reconstructed, footage()[0].parent), threads
            )
            # The full network also learns from fast's estimates, so that it does not depend on one schedule.
            examples = [each for path in paths for each in store.load(path) if name in ("full", each.network)]
            arrays = train_filter(examples, _DESIGNS[name], schedule)
        packed = io.BytesIO()
        np.savez_compressed(packed, **arrays)
        store.write(ROOT / "vsr" / "learned" / "weights" / f"{name}.npz", packed.getvalue())


if __name__ == "__main__":
    main(prog_name="scripts/train")
