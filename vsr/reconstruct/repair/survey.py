"""What the repairs need to know of a whole input, from samples of it, and whether it has flicker or dirt."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture
from vsr.reconstruct.repair import dirt, flicker, shake
from vsr.reconstruct.repair.reel import CUT_REACH, Reel
from vsr.reconstruct.repair_settings import Repairs, Signal
from vsr.reporting import Notice

RUN_FRAMES = 7
"""Frames in a row that show flicker and dirt."""

_FLICKERING = 1 / 3  # the share of the runs from which the user is told
_ZOOM_SIDE, _BLEMISH_SIDE = 160, 260  # pixels along the shorter side that are enough to find these
_UNSEEN_ZOOM = 1.04  # the least, if part of the input was not looked at


class Blemishes(NamedTuple):
    """Of one run of frames."""

    flicker: float
    """Its amplitude in levels."""
    specked: list[bool]
    """For each picture that has neighbours enough, whether it has a plain speck."""


def _reduction(layout: Layout, least_side: int) -> tuple[Layout, Callable[[Picture], Picture]]:
    """A layout of luma alone that is smaller by a whole factor, and what brings a picture to it."""
    step = max(min(layout.source) // least_side, 1)
    size = layout.source[0] // step, layout.source[1] // step

    def reduced(picture: Picture) -> Picture:
        luma, total = picture.planes[0][: size[0] * step, : size[1] * step], np.zeros(size, np.float32)
        for down, across in product(range(step), repeat=2):
            total += luma[down::step, across::step]
        return Picture([total / step**2], picture.number)

    return Layout(size, size), reduced


def find_blemishes(run: Sequence[Picture], layout: Layout, signal: Signal) -> Blemishes:
    small, reduced = _reduction(layout, _BLEMISH_SIDE)
    reel = Reel(small, signal, Workers(1))
    for frame in run:
        reel.add(reduced(frame))
    middle = len(reel.indices) // 2
    specked = [dirt.has_plain_speck(reel, each) for each in reel.around(middle, RUN_FRAMES)[2:-2]]
    return Blemishes(flicker.Flicker(reel, middle).amplitude, specked)


def blemish_notices(found: Sequence[Blemishes], repairs: Repairs) -> list[Notice]:
    """Of those that the repairs will leave."""
    notices, specked = [], [each for run in found for each in run.specked]
    amplitudes = [run.flicker for run in found if run.flicker > flicker.PLAIN]
    if repairs.deflicker == "off" and amplitudes and len(amplitudes) >= _FLICKERING * len(found):
        values = {"levels": round(float(np.median(amplitudes)), 1)}
        notices.append(Notice("flicker", "the picture flickers", "--deflicker auto evens it out", values))
    if repairs.despot == "off" and dirt.are_many(specked):
        notices.append(Notice("dirt", "the picture has specks of dirt or dropouts", "--despot auto fills them"))
    return notices


def measure_zoom(
    runs: Iterable[Iterable[Picture]], is_whole: bool, layout: Layout, signal: Signal, workers: Workers
) -> float:
    """That hides the edges when these runs of frames are steadied. ``is_whole`` if they are all of the input."""
    needed, reach = [], shake.reach(signal) + CUT_REACH
    small, reduced = _reduction(layout, _ZOOM_SIDE)
    for run in runs:
        reel = Reel(small, signal, workers)
        needed += [shake.needed_zoom(reel, indices[0]) for indices in reel.through(map(reduced, run), reach)]
    return shake.one_zoom(needed, 1.0 if is_whole else _UNSEEN_ZOOM)


def zoom_notice(zoom: float) -> Notice:
    text = f"the picture is steadied, and enlarged by {zoom - 1:.1%} more to hide its edges"
    return Notice("steadied", text if zoom > 1 else "the picture is steady already", values={"zoom": zoom})
