"""What a section is, and the clocks that sections share."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmark.data import Data, write_video
from benchmark.results import Table

ROOT = Path(__file__).resolve().parent.parent
PRESETS = ("fast", "balanced", "best")
SPREAD = "The sides take turns. A ratio is the median of those of three rounds, with the lowest and the highest."


@dataclass(frozen=True)
class Run:
    """What a section is given."""

    data: Data
    out: Path
    """Where results are kept."""
    scratch: Path
    """A folder that is removed when the run ends."""
    presets: tuple[str, ...] = PRESETS
    quick: bool = False
    """Only check that the sections work, on so little data that the figures mean nothing."""
    against: str | None = None
    """The earlier commit, for the sections that compare with one."""

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def video(self, height: int, width: int, frames: int, crf: int = 18) -> Path:
        """The footage for timing as H.264, encoded once in a run."""
        path = self.scratch / f"footage-{width}x{height}-{frames}-{crf}.mp4"
        return path if path.exists() else write_video(path, self.data.footage(height, width, frames), crf)


@dataclass(frozen=True)
class Section:
    measure: Callable[[Run], Iterator[Table]]
    timed: bool
    """Whether it needs a machine that does nothing else."""


class Skip(Exception):
    """A section cannot run here. The message says why."""


SECTIONS: dict[str, Section] = {}


def section(name: str, timed: bool = False) -> Callable[[Any], Any]:
    """Register a function that takes a ``Run`` and yields tables. Its docstring's first line goes into the help.

    Each table is saved when it is yielded, and tables of one title add up.
    """

    def register(measure: Any) -> Any:
        SECTIONS[name] = Section(measure, timed)
        return measure

    return register


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(work: Callable[[], object]) -> Callable[[], float]:
    """A clock: a function that does some work and returns its seconds."""
    return partial(seconds, work)


def alternate(clocks: Mapping[Any, Callable[[], float]], rounds: int = 3) -> dict[Any, list[float]]:
    """Each clock's seconds in each round. They take turns, so that a drift in the machine's speed touches all alike."""
    times: dict[Any, list[float]] = {name: [] for name in clocks}
    for _ in range(rounds):
        for name, clock in clocks.items():
            times[name].append(clock())
    return times


def medians(works: Mapping[Any, Callable[[], object]], rounds: int = 3) -> dict[Any, float]:
    """Each work's median seconds, taking turns."""
    times = alternate({name: timed(work) for name, work in works.items()}, rounds)
    return {name: statistics.median(own) for name, own in times.items()}


class Spread(NamedTuple):
    median: float
    lowest: float
    highest: float


def spread(values: Sequence[float]) -> Spread:
    return Spread(statistics.median(values), min(values), max(values))


def ratios(these: Sequence[float], those: Sequence[float]) -> Spread:
    """The spread of one side's seconds over the other's in the same round."""
    return spread([this / that for this, that in zip(these, those, strict=True)])


def drain(items: Iterable[object]) -> None:
    for _ in items:
        pass


def python(*arguments: object, **variables: str) -> str:
    """Run this Python on this clone, with more environment variables, and return what it prints."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def peak_bytes(*arguments: object) -> int:
    """The peak resident memory of ``python(*arguments)``."""
    # A child starts with its parent's peak, so a small process stands between.
    watcher = (
        "import resource, subprocess, sys; subprocess.run([sys.executable, *sys.argv[1:]], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(python("-c", watcher, *arguments).split()[-1]) * (1 if sys.platform == "darwin" else 1024)
