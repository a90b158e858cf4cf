"""How much memory a job needs, and how much there is."""

import math
from contextlib import suppress

from vsr.compute.limits import available_cores, check_ulimits, gigabytes, group_memory
from vsr.errors import VsrError
from vsr.geometry import Layout
from vsr.reconstruct.needs import estimate_memory
from vsr.reconstruct.settings import Settings

# Bytes for each output sample, beside the reconstruction.
_STILL = 16  # the result, its RGB, and the image codec's copy; these come after the reconstruction
_WAITING = 20  # four float32 frames between the kernel and the encoder, and its scratch
_ENCODER = 35  # x264's lookahead and references at the default settings
_ENCODER_FRAMES = 40  # a shorter clip does not fill them


def job_memory(layout: Layout, settings: Settings, frames: int | None, video: bool) -> int:
    """Peak bytes of one process, codecs included. ``frames`` is the clip's length, if known."""
    samples = sum(math.prod(sampling.shape(layout.target)) for sampling in layout.samplings)
    if frames == 1:
        return max(estimate_memory(layout, settings, 1), samples * _STILL)
    codecs: float = _WAITING
    if video:
        codecs += _ENCODER * min(frames or _ENCODER_FRAMES, _ENCODER_FRAMES) / _ENCODER_FRAMES
    return estimate_memory(layout, settings, frames) + round(samples * codecs)


def available_memory() -> int | None:
    """Bytes that this process could use without swapping, within any container's limit. None if nothing tells."""
    limits = [group_memory()]
    with suppress(Exception):  # on a system newer than itself, psutil fails in ways of its own
        import psutil

        limits.append(psutil.virtual_memory().available)
    return min((limit for limit in limits if limit is not None), default=None)


def check_memory(
    needed: int, threads: int | None, processes: int = 1, remedy: str = "a smaller scale, or the preset fast"
) -> None:
    """Refuse a job that would not fit."""
    available = available_memory()
    if available is not None and needed * processes > available:
        if needed <= available:
            remedy = "fewer workers"
        raise VsrError(
            f"the job needs about {gigabytes(needed * processes)} of memory, and {gigabytes(available)} is available",
            hint=f"use {remedy}",
            code="memory",
            needed=needed * processes,
            available=available,
        )
    check_ulimits(needed, threads or max(available_cores() // processes, 1))
