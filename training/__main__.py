"""Draws the footage, trains the networks, and writes their weights and manifests into the package."""

import json
from functools import partial
from pathlib import Path

import click
import torch
from tqdm import tqdm

from training import estimator, filter, store
from training.architectures import ARCHITECTURES
from training.colour_filter import train_colour
from training.colours import worn_colours
from training.examples import reconstructed
from training.export import export
from training.fitting import Schedule
from training.footage import film
from training.luma_filter import train_luma
from training.teacher import taught
from vsr.compute.limits import available_cores
from vsr.learned import manifest
from vsr.version import VERSION

ROOT = Path(__file__).resolve().parent.parent

_STEPS = {
    "estimator": 28_000,
    "quick": 55_000,
    "coarse": 70_000,
    "full": 170_000,
    "medium": 115_000,
    "colour": 30_000,
    "quick-colour": 30_000,
}
"""In the order of training: the filters learn from what the estimator measures, and colour from the finished luma."""

_TEACHERS = {"medium": "full"}


@click.command()
@click.argument("networks", nargs=-1, type=click.Choice(list(_STEPS)))
@click.option("--folder", type=Path, default=ROOT / "build" / "training", help="Where the run keeps its files.")
@click.option("--clips", type=click.IntRange(1), default=1200, show_default=True, help="How many are drawn.")
@click.option("--steps", type=click.IntRange(1), help="For each network, in place of its usual count.")
@click.option("--threads", type=click.IntRange(1), default=available_cores(), help="By default, one for each core.")
@click.option("--refine", is_flag=True, help="Start from the package's weights, and not from random ones.")
def main(networks: tuple[str, ...], folder: Path, clips: int, steps: int | None, threads: int, refine: bool) -> None:
    """Train these networks, or all. After an interruption, the same command goes on."""
    torch.set_num_threads(threads)
    footage = partial(store.make_each, folder / "footage", range(clips), film, threads)
    for name in (each for each in _STEPS if each in networks or not networks):
        start = manifest.load(name).weights if refine else None
        schedule = Schedule(steps or _STEPS[name], folder / f"{name}.state", start)
        architecture, drawn = ARCHITECTURES[name], -(-clips // 3) if "colour" in name else clips
        if name == "estimator":
            takes = [take for path in footage() for take in store.load(path)]
            model = estimator.train_estimator(architecture, takes, schedule)
        elif "colour" in name:
            paths = store.make_each(folder / "colours", range(drawn), worn_colours, threads)
            model = train_colour(architecture, [each for path in paths for each in store.load(path)], schedule)
        else:
            paths = store.make_each(
                folder / "examples", range(clips), partial(reconstructed, footage()[0].parent), threads
            )
            # The full network also learns from fast's estimates, so that it does not depend on one schedule.
            examples = [each for path in paths for each in store.load(path) if name in ("full", each.network)]
            if name in _TEACHERS:
                examples = [taught(each, _TEACHERS[name]) for each in tqdm(examples, "teaching", mininterval=10)]
            model = train_luma(architecture, examples, schedule)
        loss = estimator.LOSS if name == "estimator" else filter.LOSS
        training = {"vsr": VERSION, "drawn_clips": drawn, "steps": schedule.steps, "loss": loss}
        if name in _TEACHERS:
            training["taught_by"] = _TEACHERS[name]
        if refine:
            training["refines"] = json.loads((manifest.FOLDER / f"{name}.json").read_text())["training"]
        export(name, model, training, manifest.FOLDER)
        manifest.load.cache_clear()  # it may teach the next one


if __name__ == "__main__":
    main(prog_name="scripts/train")
