"""Planes in, planes out: the entry points of the reconstruction."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from vsr.compute.planes import Plane
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture, Planes
from vsr.reconstruct.prepare.denoise import denoise_planes
from vsr.reconstruct.prepare.scenes import CutDetector, split_scenes
from vsr.reconstruct.prepare.step import Stream
from vsr.reconstruct.scene_runner import SceneRunner, padded_copy
from vsr.reconstruct.settings import Settings


def reconstruct(
    pictures: Iterable[Picture],
    layout: Layout,
    settings: Settings,
    *,
    first: int = 0,
    key: Picture | None = None,
    report: Callable[[str], None] | None = None,
) -> Iterator[list[Plane]]:
    """Enlarge a stream lazily: one result for each frame, in order, a bounded number of frames behind.

    Input planes are finite, in 8-bit levels, of any real dtype; they are copied when taken. Results are unclipped
    float32 planes with strided rows, to be read only, and valid until the next one is asked for. ``first`` is the
    first frame's number in the whole clip, and ``key`` the codec's last key frame before it.
    ``report`` gets one line for each choice that is made on the way.
    """
    settings.check(layout)
    stream = Stream(layout, settings, Workers(settings.threads), report or ignore, key)
    scenes = SceneRunner(stream)
    taken = with_second_fields(pictures, settings.preset.tuned)
    copies = ((padded_copy(picture, layout, fill_alpha=layout.alpha), shown) for picture, shown in taken)
    result: list[Plane] = []
    for runs in split_scenes(copies, CutDetector(layout.source, stream.workers), merge=settings.preset.tuned):
        for planes, count, _ in scenes.enlarge(runs, first):
            if planes:
                scenes.pool.give(*result)
                result = planes
            for _ in range(count):
                yield result
        first = 0  # a scene comes out the same wherever it stands


def denoise(
    frames: Iterable[Planes], layout: Layout, sigma: float, threads: int | None = None
) -> Iterator[list[Plane]]:
    """The prefilter by itself, scene by scene. Only the source's side of ``layout`` matters."""
    workers = Workers(threads)
    copies = (padded_copy(Picture(planes, number), layout, fill_alpha=False) for number, planes in enumerate(frames))
    for runs in split_scenes(((copy, True) for copy in copies), CutDetector(layout.source, workers), merge=False):
        yield from denoise_planes((run.picture.planes for run in runs if run.picture), layout.noise(sigma), workers)


def ignore(line: str) -> None:
    """The report of a caller that gave none."""


def with_second_fields(pictures: Iterable[Picture], tuned: bool) -> Iterator[tuple[Picture, bool]]:
    """Each picture, and whether it is shown. A published method takes a deinterlaced picture as it is."""
    for picture in pictures:
        yield picture if tuned else replace(picture, recorded=None), True
        if tuned and picture.second:
            yield picture.second, False
