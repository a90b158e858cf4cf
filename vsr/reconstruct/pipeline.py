"""Planes in, planes out: the one entry point of the reconstruction."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, tee

import numpy as np
from numpy.typing import NDArray

from vsr.reconstruct.engine import StageLoop
from vsr.reconstruct.layout import Layout, Sampling
from vsr.reconstruct.settings import Settings, scaled_size
from vsr.reconstruct.window import Frame, Workspace
from vsr.vbm3d.planes import Plane, PlanePool, padded
from vsr.vbm3d.workers import Workers

Planes = Sequence[NDArray[np.generic]]


def reconstruct(
    frames: Iterable[Planes],
    layout: Layout,
    settings: Settings,
    *,
    first: int = 0,
    report: Callable[[str], None] | None = None,
) -> Iterator[list[Plane]]:
    """Enlarge a stream lazily: one result for each frame, in order, a bounded number of frames behind.

    Input planes are finite, in 8-bit levels, of any real dtype; they are copied when taken. Results are unclipped
    float32 planes with strided rows, valid until the next one is asked for. ``first`` is the first frame's number in
    the whole clip. ``report`` gets one line for each choice that the reconstruction makes by itself.
    """
    settings.check(layout)
    workers, pool = Workers(settings.threads), PlanePool()
    count = len(layout.samplings)
    joint = 3 if layout.chroma and settings.preset.colour == "joint" else 1
    groups = [slice(0, joint)] + [slice(index, index + 1) for index in range(joint, count)]
    copies = ([padded(plane) for plane in planes] for planes in frames)

    def run(source: Iterator[list[Plane]], group: slice) -> Iterator[Frame]:
        scene = (Frame(number, own := planes[group], own) for number, planes in enumerate(source, first))
        head = list(islice(scene, 2))
        stream: Iterator[Frame] = chain(head, scene)
        for loop in _loops(layout, layout.samplings[group], settings, len(head) == 1, workers, pool):
            stream = loop.run(stream)
        return stream

    for parts in zip(*map(run, tee(copies, len(groups)), groups), strict=True):
        planes = [plane for part in parts for plane in part.estimate]
        yield planes
        pool.give(*planes)


def _loops(
    layout: Layout, samplings: list[Sampling], settings: Settings, still: bool, workers: Workers, pool: PlanePool
) -> list[StageLoop]:
    scale = math.sqrt(math.prod(layout.scales))
    schedule = settings.preset.schedule(scale, still)
    before = [layout.axes(sampling, layout.source) for sampling in samplings]
    loops = []
    for stage in schedule:
        last = stage.scale >= min(schedule[-1].scale, *layout.scales)
        size = layout.target if last else scaled_size(layout.source, stage.scale)
        axes = [layout.axes(sampling, size) for sampling in samplings]
        loops.append(StageLoop(stage, settings.preset.model, before, Workspace(axes, workers, pool)))
        before = axes
    return loops
