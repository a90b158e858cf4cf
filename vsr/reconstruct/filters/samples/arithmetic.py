"""The pixel-by-pixel parts of a step towards the samples. All planes are padded, and of one size."""

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import WIDE, fma, load_wide, pointer, store


@kernel
def _aim(planes: tuple[int, int, int], shape: tuple[int, int], stride: int, damping: float) -> None:
    sums, weights, blurred = pointer(planes[0]), pointer(planes[1]), pointer(planes[2])
    for row in range(0, shape[0] * stride, stride):
        for at in range(row, row + shape[1], WIDE):
            weight = load_wide(weights, at)
            inverse = 1.0 / (abs(weight) + damping)
            store(sums, at, fma(weight, load_wide(blurred, at), load_wide(sums, at)) * inverse)
            store(weights, at, weight * inverse)


@kernel
def _shortfall(planes: tuple[int, int, int], shape: tuple[int, int], stride: int) -> None:
    aims, shares, blurred = pointer(planes[0]), pointer(planes[1]), pointer(planes[2])
    for row in range(0, shape[0] * stride, stride):
        for at in range(row, row + shape[1], WIDE):
            store(blurred, at, load_wide(aims, at) - load_wide(shares, at) * load_wide(blurred, at))


@kernel
def _mix(planes: tuple[int, int, int], shape: tuple[int, int], stride: int, shares: tuple[float, float]) -> None:
    filtered, anchor, estimate = pointer(planes[0]), pointer(planes[1]), pointer(planes[2])
    for row in range(0, shape[0] * stride, stride):
        for at in range(row, row + shape[1], WIDE):
            own = load_wide(estimate, at)
            anchored = fma(load_wide(anchor, at) - own, shares[1], own)
            store(filtered, at, fma(load_wide(filtered, at) - own, shares[0], anchored))


def _arguments(first: Plane, second: Plane, third: Plane) -> tuple[tuple[int, int, int], tuple[int, int], int]:
    return (address(first), address(second), address(third)), (first.shape[0], first.shape[1]), stride_of(first)


def aim(sums: Plane, weights: Plane, blurred: Plane, damping: float) -> None:
    """Turn the sums of residuals against ``blurred``, and their weights, into the aims and shares of ``shortfall``."""
    _aim(*_arguments(sums, weights, blurred), float(damping))


def shortfall(aims: Plane, shares: Plane, blurred: Plane) -> Plane:
    """Replace a blurred estimate by how far the samples want it moved: ``sums / (weights + damping)`` at first."""
    _shortfall(*_arguments(aims, shares, blurred))
    return blurred


def mix(filtered: Plane, anchor: Plane, estimate: Plane, to_filtered: float, to_anchor: float) -> None:
    """Replace ``filtered`` by the estimate, moved those shares of the way to it and to the anchor."""
    _mix(*_arguments(filtered, anchor, estimate), (float(to_filtered), float(to_anchor)))
