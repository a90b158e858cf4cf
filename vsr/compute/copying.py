"""Copying a padded plane, on as many threads as are idle."""

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import WIDE, load_wide, pointer, store
from vsr.compute.workers import Workers


@kernel
def _copy(start: int, stop: int, source_at: int, stride: int, width: int, target_at: int) -> None:
    source, target = pointer(source_at), pointer(target_at)
    for row in range(start * stride, stop * stride, stride):
        for at in range(row, row + width, WIDE):
            store(target, at, load_wide(source, at))


def copy_plane(source: Plane, target: Plane, workers: Workers) -> Plane:
    """Fill and return ``target``, which has the source's size."""
    workers.run(_copy, source.shape[0], address(source), stride_of(source), source.shape[1], address(target))
    return target
