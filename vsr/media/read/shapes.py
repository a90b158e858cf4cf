"""Video whose shape changes on the way, as a broadcast's does between 4:3 and 16:9."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from vsr.media.read.track import Track

_KINDS = 64  # distinct headers that are looked into; damage can make many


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
    def of(cls, track: Track) -> "Shapes | None":
        """None if the shape never changes."""
        headers = track.index.headers
        if len(set(headers.values())) < 2:
            return None
        known: dict[bytes, Fraction | None] = {}
        changes: dict[int, Fraction] = {}
        last = None
        for place, header in headers.items():
            if header not in known and len(known) < _KINDS:
                known[header] = track.shape_at(place)
            if (shape := known.get(header)) and (last is None or abs(shape / last - 1) > 0.01):
                changes[track.index.first_from(place) if last else 0] = last = shape
        starts = sorted(changes)
        return cls(tuple(starts), tuple(changes[start] for start in starts)) if len(starts) > 1 else None

    def choose(self, frames: range, track: Track, origin: Fraction) -> tuple[Fraction, str | None]:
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
        change = f"from {before} to {after} at {float(clock.time(edges[1]) - origin):.2f} s"
        if stop - first > 2:
            change += ", and again later"
        return chosen, (
            f"the picture's shape changes {change}: all is written as {_spoken(chosen)}, the shape of most of it "
            "(--start and --duration can take each part by itself)"
        )
