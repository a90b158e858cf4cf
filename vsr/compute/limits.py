"""What the system allows this process: the limits of its control groups, and those of ulimit.

All of it is advice. Whatever cannot be read sets no limit.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from vsr.errors import VsrError

PROC = Path("/proc/self")
RUNTIME = 300 << 20
"""Resident bytes of Python, Numba and the compiler."""

# The files of a group's limit and use, and the statistic of the part that is only file cache, in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
)
# For each limit: its flag, and the bytes that count against it without being resident, at all and for each thread.
# Libraries are mapped whole, and glibc reserves 64 MB beside each thread's stack.
_ULIMITS = {"Max address space": ("-v", 500 << 20, 72 << 20), "Max data size": ("-d", 100 << 20, 8 << 20)}


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _figure(path: Path, name: str) -> int | None:
    found = re.search(rf"^{name}\s+(\d+)", _text(path), re.MULTILINE)
    return int(found[1]) if found else None


def _group_folders(controller: str) -> Iterator[Path]:
    """The process's own group and each one above it, since all their limits hold."""
    groups = re.findall(r"^\d+:([^:\n]*):(.*)$", _text(PROC / "cgroup"), re.MULTILINE)
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(PROC / "mountinfo"), re.MULTILINE)
    for root, place, version, options in mounts:
        wanted = "" if version == "cgroup2" else controller
        if wanted and wanted not in options.split(","):
            continue
        for own in (PurePosixPath(path) for names, path in groups if wanted in names.split(",")):
            inside = own.relative_to(root) if own.is_relative_to(root) and ".." not in own.parts else PurePosixPath()
            yield from (Path(place) / each for each in (inside, *inside.parents))


def group_memory() -> int | None:
    """Bytes that the process's control groups have left."""
    left = []
    for folder in _group_folders("memory"):
        for limit, used, cache in _MEMORY_FILES:
            with suppress(ValueError):
                free = int(_text(folder / limit)) - int(_text(folder / used))
                left.append(free + (_figure(folder / "memory.stat", cache) or 0))
    return min(left, default=None)


def available_cores() -> int:
    """The cores that this process may use. Threads beyond a control group's quota would only wait for each other."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _group_folders("cpu"):
        stated = _text(folder / "cpu.max") or _text(folder / "cpu.cfs_quota_us") + _text(folder / "cpu.cfs_period_us")
        if found := re.fullmatch(r"([1-9]\d*)\s+([1-9]\d*)\s*", stated):
            cores = min(cores, math.ceil(int(found[1]) / int(found[2])))
    return cores


def gigabytes(size: int) -> str:
    return f"{size / 1e9:.1f} GB"


def check_ulimits(resident: int = RUNTIME, threads: int | None = None) -> None:
    """Refuse work that ulimit leaves no room for. LLVM and OpenBLAS end the process when they find none."""
    for name, (flag, mapped, each) in _ULIMITS.items():
        limit = _figure(PROC / "limits", name)
        if limit is not None and limit < (needed := resident + mapped + each * (threads or available_cores())):
            raise VsrError(
                f"the job needs about {gigabytes(needed)} of memory as ulimit {flag} counts it, "
                f"and the limit is {gigabytes(limit)}",
                hint="raise that, or use fewer threads",
                code="memory",
                needed=int(needed),
                available=int(limit),
            )
