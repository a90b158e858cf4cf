"""What a reconstruction needs, known from the geometry alone."""

import math
from collections import Counter
from dataclasses import replace

from vsr.compute.limits import RUNTIME
from vsr.geometry import Layout
from vsr.observation.blur import Blur
from vsr.observation.camera import Camera
from vsr.reconstruct.plan import (
    Placed,
    place_stages,
    plan_for,
    plane_groups,
    useful_stages,
    without_replaced_iterations,
)
from vsr.reconstruct.prepare.steps import STEPS
from vsr.reconstruct.repair.repairer import repair_memory
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sizes import frame_bytes, plane_bytes
from vsr.reconstruct.stage import Load

_RUN_UP = 6  # times the reach: detail is handed on from frame to frame, from further back than a filter itself sees
_RECORDED_FRAMES = 24  # whose luma waits for a stage that reads it, in half precision at most


def context_frames(layout: Layout, settings: Settings) -> tuple[int, int]:
    """Frames before and after a piece of a clip that make it about as good as the same frames of the whole clip."""
    settings = plan_for(settings, layout)
    stages = _video_stages(layout, settings, slice(0, 1))
    reach = max(*(placed.stage.filter.radius for placed in stages), *(step.reach(settings) for step in STEPS))
    if settings.preset.stills:  # a frame with no neighbour in sight would be taken for a still
        reach = max(reach, 1)
    if not reach:
        return 0, 0
    # Where observations are read at first hand, one reach is enough.
    furthest = max(placed.stage.filter.lookahead for placed in stages)
    return max(_RUN_UP * reach, furthest + reach), max(reach + 2, furthest)


def estimate_memory(layout: Layout, settings: Settings, frames: int | None = None) -> int:
    """Peak bytes of the process while it reconstructs, codecs aside. ``frames`` is the clip's length, if known."""
    settings, length = plan_for(settings, layout), frames or math.inf
    preparing = sum(step.memory(layout, settings, length) for step in STEPS)
    stages: float = frame_bytes(layout, layout.target) * min(length, 2)
    for group in plane_groups(layout, settings.preset):
        still = _still_bytes(layout, settings, group)
        stages += still if length == 1 else max(still, _video_bytes(layout, settings, group, length))
    # A single picture is prepared first and enlarged afterwards. In a video, both go on at once.
    working = max(stages, preparing) if length == 1 else stages + preparing
    return RUNTIME + int(working + repair_memory(layout, settings.repairs, length))


def _video_stages(layout: Layout, settings: Settings, group: slice) -> list[Placed]:
    """Until the camera has been measured, every stage may be needed."""
    camera, preset = settings.camera, settings.preset
    if isinstance(camera, Camera):
        preset = replace(preset, model=Blur(min(camera.blur)))
    stages = place_stages(layout, preset, group, still=False)
    return without_replaced_iterations(stages if camera == "auto" else useful_stages(stages))


def _video_bytes(layout: Layout, settings: Settings, group: slice, length: float) -> float:
    """A video's stages all run at once."""
    stages = _video_stages(layout, settings, group)
    total = sum(_stage_bytes(placed, length, layout) for placed in stages)
    if any(placed.stage.filter.reads_recorded for placed in stages):
        total += min(length, _RECORDED_FRAMES) * plane_bytes(layout.source) / 2
    return total


def _still_bytes(layout: Layout, settings: Settings, group: slice) -> float:
    """A still's stages follow each other, and planes of one size serve them all."""
    by_height: Counter[int] = Counter()
    for placed in place_stages(layout, settings.preset, group, still=True):
        height = placed.axes[0][0].high
        by_height[height] = max(by_height[height], int(_stage_bytes(placed, 1, layout)))
    return by_height.total()


def _stage_bytes(placed: Placed, length: float, layout: Layout) -> float:
    stage, radius, reach = placed.stage, placed.stage.filter.radius, placed.stage.filter.lookahead
    sizes = [plane_bytes((down.high, across.high)) for down, across in placed.axes]
    if not stage.sigmas:
        return sum(sizes)
    active = length
    if stage.stagger:
        active = min(math.ceil(len(stage.sigmas) / stage.stagger) + stage.together - 1, length)
    unfinished = min(active + reach + 1, length)
    down, across = placed.axes[0]
    load = Load(
        active=active,
        window=min(active + radius + reach + 1, length),
        estimate_bytes=sum(sizes[placed.fixed :]),
        input_bytes=frame_bytes(layout, layout.source),
        input_size=(down.low, across.low),
        guided=bool(placed.fixed),
    )
    total = unfinished * (sum(sizes) + load.input_bytes) + stage.filter.memory(load)
    if stage.momentum:
        total += active * load.estimate_bytes
    # Finished frames keep only what their neighbours read.
    return total + (load.window - unfinished) * (load.estimate_bytes + plane_bytes(load.input_size))
