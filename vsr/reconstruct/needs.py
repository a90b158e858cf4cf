"""What a reconstruction needs, known from the geometry alone. Importing this does not import Numba."""

import math
from collections import Counter

from vsr.compute.planes import MARGIN, row_stride
from vsr.geometry import Layout
from vsr.reconstruct.filters.temporal import Temporal
from vsr.reconstruct.plan import Placed, place_stages, plane_groups
from vsr.reconstruct.prepare import denoise
from vsr.reconstruct.settings import Settings

_RUNTIME = 300 << 20  # bytes for Python, Numba and the compiler
_FIELD_NODE = 96  # bytes
_BLOCK_FILTER_PLANES = 7  # sums, weights and matches of two steps, for each plane of each frame in reach


def context_frames(layout: Layout, settings: Settings) -> tuple[int, int]:
    """Frames before and after a piece of a clip that make it about as good as the same frames of the whole clip."""
    stages = place_stages(layout, settings.preset, slice(0, 1), still=False)
    radius = max(placed.stage.filter.radius for placed in stages)
    if settings.denoise != "auto" and settings.denoise:
        radius = max(radius, denoise.RADIUS)
    if settings.preset.stills:  # a frame with no neighbour in sight would be taken for a still
        radius = max(radius, 1)
    # Detail is handed on from frame to frame, so it comes from further back than the filter itself reaches.
    return (6 * radius, radius + 2) if radius else (0, 0)


def estimate_memory(layout: Layout, settings: Settings, frames: int | None = None) -> int:
    """Peak bytes of the process while it reconstructs, codecs aside. ``frames`` is the clip's length, if known."""
    length = frames or math.inf
    inputs = sum(_bytes(sampling.shape(layout.source)) for sampling in layout.samplings)
    outputs = sum(_bytes(sampling.shape(layout.target)) for sampling in layout.samplings)
    may_denoise = settings.estimates_damage or settings.denoise not in ("auto", 0)
    prefilter = may_denoise * inputs * min(4 * length + denoise.STILL_BYTES / 4, denoise.PLANES_HELD)
    total = outputs * min(length, 2)
    for group in plane_groups(layout, settings.preset):
        peaks = []
        for still in (True, False)[: 1 + (length > 1)]:
            stages = place_stages(layout, settings.preset, group, still)
            needs = [_stage_bytes(placed, 1 if still else length, inputs) for placed in stages]
            # A video's stages all run at once. A still's follow each other, and planes of one size serve them all.
            largest: Counter[int] = Counter()
            for placed, need in zip(stages, needs, strict=True):
                largest[placed.axes[0][0].high] = max(largest[placed.axes[0][0].high], int(need))
            peaks.append(largest.total() if still else sum(needs))
        total += max(peaks)
    return _RUNTIME + int(max(total, prefilter) if length == 1 else total + prefilter)


def _bytes(shape: tuple[int, ...]) -> int:
    return 4 * (shape[0] + 2 * MARGIN) * row_stride(shape[1])


def _stage_bytes(placed: Placed, length: float, inputs: int) -> float:
    stage, radius = placed.stage, placed.stage.filter.radius
    sizes = [_bytes((down.high, across.high)) for down, across in placed.axes]
    if not stage.sigmas:
        return sum(sizes)
    active = min(math.ceil(len(stage.sigmas) / stage.stagger) + stage.together - 1 if stage.stagger else length, length)
    window = min(active + 2 * radius + 1, length)
    light = isinstance(stage.filter, Temporal) or hasattr(stage.filter, "turns")
    busy = active * bool(stage.momentum) + (
        active if light else min(active, radius + 1) * _BLOCK_FILTER_PLANES + min(active, 12)
    )
    unfinished = min(active + radius + 1, length)
    worked_on, observed_luma = sum(sizes[placed.fixed :]), _bytes((placed.axes[0][0].low, placed.axes[0][1].low))
    total = unfinished * (sum(sizes) + inputs) + busy * worked_on
    total += (window - unfinished) * (worked_on + observed_luma)  # finished frames keep only what neighbours read
    if isinstance(stage.filter, Temporal):
        nodes = placed.axes[0][0].low * placed.axes[0][1].low / stage.filter.motion.spacing**2
        total += window * (nodes * _FIELD_NODE + (not placed.fixed) * inputs * 2)
    return total
