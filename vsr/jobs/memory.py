"""How much memory a job needs, and how much there is."""

import math
import re
from contextlib import suppress
from pathlib import Path

import psutil

from vsr.errors import VsrError
from vsr.geometry import Layout
from vsr.reconstruct.needs import estimate_memory
from vsr.reconstruct.settings import Settings

# Bytes for each output sample, beside the reconstruction.
_STILL = 16  # the result, its RGB, and the image codec's copy; these come after the reconstruction
_WAITING = 20  # four float32 frames between the kernel and the encoder, and its scratch
_ENCODER = 35  # x264's lookahead and references at the default settings
_ENCODER_FRAMES = 40  # a shorter clip does not fill them

# The limit, the use, and the statistic of the part that is only file cache, for control groups 2 and 1.
_GROUPS = (
    ("memory.max", "memory.current", "memory.stat", "file"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat", "total_cache"),
)


def job_memory(layout: Layout, settings: Settings, frames: int | None, video: bool) -> int:
    """Peak bytes of one process, codecs included. ``frames`` is the clip's length, if known."""
    samples = sum(math.prod(sampling.shape(layout.target)) for sampling in layout.samplings)
    if frames == 1:
        return max(estimate_memory(layout, settings, 1), samples * _STILL)
    codecs: float = _WAITING
    if video:
        codecs += _ENCODER * min(frames or _ENCODER_FRAMES, _ENCODER_FRAMES) / _ENCODER_FRAMES
    return estimate_memory(layout, settings, frames) + round(samples * codecs)


def _figure(path: Path, name: str) -> int:
    found = re.search(rf"^{name}\s+(\d+)", path.read_text(), re.MULTILINE)
    if not found:
        raise ValueError(name)
    return int(found[1])


def available_memory() -> int | None:
    """Bytes that this process could use without swapping, within any container's limit. None if nothing tells."""
    limits = []
    with suppress(OSError):
        limits.append(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        limits.append(_figure(Path("/proc/self/limits"), "Max address space"))
    for limit, used, statistics, cache in _GROUPS:
        with suppress(OSError, ValueError):
            group = Path("/sys/fs/cgroup")
            free = int((group / limit).read_text()) - int((group / used).read_text())
            limits.append(free + _figure(group / statistics, cache))
    return min(limits, default=None)


def gigabytes(size: int) -> str:
    return f"{size / 1e9:.1f} GB"


def check_memory(needed: int, processes: int = 1, remedy: str = "a smaller scale, or the preset fast") -> None:
    """Refuse a job that would not fit."""
    available = available_memory()
    if available is not None and needed * processes > available:
        if needed <= available:
            remedy = "fewer workers"
        raise VsrError(
            f"the job needs about {gigabytes(needed * processes)} of memory, "
            f"and {gigabytes(available)} is available: use {remedy}"
        )
