"""Video whose shape changes on the way, as a broadcast's does between 4:3 and 16:9."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from vsr.media.read.stretches import Stretches
from vsr.media.read.track import Track
from vsr.reporting import Notice


def _spoken(shape: Fraction) -> str:
    """Television's pictures are a few percent wider than their names say."""
    for width, height in ((4, 3), (16, 9)):
        if abs(shape * height / width - 1) < 0.03:
            return f"{width}:{height}"
    return f"{float(shape):.2f}:1"


@dataclass(frozen=True)
class Shapes:
    """Each shape, as width over height, with the frame at which it begins."""

    starts: tuple[int, ...]
    shapes: tuple[Fraction, ...]

    @classmethod
    def of(cls, stretches: Stretches) -> "Shapes | None":
        """None if the shape never changes."""
        changes: dict[int, Fraction] = {}
        last = None
        for start, _, shape in stretches.all:
            if shape and (last is None or abs(shape / last - 1) > 0.01):
                changes[start if last else 0] = last = shape
        return cls(tuple(changes), tuple(changes.values())) if len(changes) > 1 else None

    def choose(self, frames: range, track: Track, origin: Fraction) -> tuple[Fraction, Notice | None]:
        """The shape that these frames have for most of their time, and a notice if some have another."""
        clock = track.index.clock
        first, stop = bisect_right(self.starts, frames.start) - 1, bisect_right(self.starts, frames.stop - 1)
        edges = [frames.start, *self.starts[first + 1 : stop], frames.stop]
        ticks: Counter[Fraction] = Counter()
        for at, shape in enumerate(self.shapes[first:stop]):
            ticks[shape] += int(clock.ticks[edges[at + 1]] - clock.ticks[edges[at]])
        chosen = ticks.most_common(1)[0][0]
        if len(ticks) == 1:
            return chosen, None
        before, after = map(_spoken, self.shapes[first : first + 2])
        seconds = float(clock.time(edges[1]) - origin)
        change = f"from {before} to {after} at {seconds:.2f} s"
        if stop - first > 2:
            change += ", and again later"
        text = f"the picture's shape changes {change}: all is written as {_spoken(chosen)}, the shape of most of it"
        hint = "--start and --duration can take each part by itself"
        return chosen, Notice("shape-changes", text, hint, {"time": seconds, "used": _spoken(chosen)})
