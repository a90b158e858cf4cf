"""Interlaced video: each field is an observation of every second row."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, new_plane, stride_of
from vsr.compute.vector import LANES, fma, load, maximum, pointer, splat, store
from vsr.picture import Picture
from vsr.reconstruct.frame import Frame

_STILL = 4.0  # levels RMS of change at which a guessed row counts a quarter


@kernel
def _keep_larger_change(planes: tuple[int, int, int], stride: int, height: int, width: int) -> None:
    own, other, changes = pointer(planes[0]), pointer(planes[1]), pointer(planes[2])
    for row in range(0, height * stride, stride):
        for at in range(row, row + width, LANES):
            store(changes, at, maximum(load(changes, at), abs(load(own, at) - load(other, at))))
        store(changes, row + width, splat(0.0))  # what the last vector left in the margin


@kernel
def _trust(planes: tuple[int, int], shape: tuple[int, int], stride: int, parity: int, still: float) -> None:
    changes, trust, (height, width) = pointer(planes[0]), pointer(planes[1]), shape
    for row in range(height):
        above, below = max(row - 1, 0) * stride, min(row + 1, height - 1) * stride
        for x in range(0, width, LANES):
            if row % 2 == parity:
                store(trust, row * stride + x, splat(1.0))
                continue
            energy = splat(0.0)
            for line in (above, row * stride, below):
                for at in range(line + x - 1, line + x + 2):
                    energy = fma(load(changes, at), load(changes, at), energy)
            penalty = fma(energy, 1 / (9 * still * still), 1.0)
            store(trust, row * stride + x, 1.0 / (penalty * penalty))


def with_second_fields(pictures: Iterable[Picture], as_fields: bool) -> Iterator[tuple[Picture, bool]]:
    """Each picture, and whether it is shown. Without ``as_fields``, a deinterlaced picture counts as whole."""
    for picture in pictures:
        yield picture if as_fields else replace(picture, parity=None), True
        if as_fields and picture.second:
            yield picture.second, False


def with_trust(frames: Iterator[Frame]) -> Iterator[Frame]:
    """Tell each field how far to believe the rows that a deinterlacer guessed.

    Where nothing moves they are the neighbouring fields' own, and as good as recorded. Elsewhere they do not count.
    """
    before: list[Plane] | None = None
    frame = next(frames, None)
    while frame:
        after = next(frames, None) if frame.parity is not None else None
        if frame.parity is not None:
            around = [planes for planes in (before, after and after.observed) if planes]
            frame.trust = [
                _plane_trust(plane, [planes[index] for planes in around], frame.parity)
                for index, plane in enumerate(frame.observed)
            ]
        before = frame.observed
        yield frame
        frame = after or next(frames, None)


def _plane_trust(plane: Plane, neighbours: list[Plane], parity: int) -> Plane:
    changes, trust = new_plane(*plane.shape), new_plane(*plane.shape)
    for neighbour in neighbours:
        _keep_larger_change((address(plane), address(neighbour), address(changes)), stride_of(plane), *plane.shape)
    _trust((address(changes), address(trust)), (plane.shape[0], plane.shape[1]), stride_of(plane), parity, _STILL)
    return trust
