"""The sliding window: which frames of a scene a stage holds, and whose turn it is."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

from vsr.reconstruct.frame import Frame
from vsr.reconstruct.stage import Stage


class Window:
    """Consecutive frames in three groups. Frames start one after another, so the oldest is the nearest to its end."""

    def __init__(self, stage: Stage, source: Iterator[Frame]) -> None:
        self._stage, self._source = stage, source
        self._radius, self._lookahead = stage.filter.radius, stage.filter.lookahead
        self.finished: deque[Frame] = deque()
        """Handed on already, and kept while later frames read them."""
        self.under_way: deque[Frame] = deque()
        self._waiting: deque[Frame] = deque()
        self._started = 0
        self._sweeps_since_start = 0

    @property
    def frames(self) -> list[Frame]:
        return [*self.finished, *self.under_way, *self._waiting]

    @property
    def active(self) -> list[Frame]:
        """The frames that still have iterations to do."""
        return [frame for frame in self.under_way if not self._is_done(frame)]

    def start_due_frames(self) -> None:
        """Start each frame whose turn has come, with the neighbours that it will read."""
        stage = self._stage
        while not self.under_way or self._started < stage.together or self._sweeps_since_start >= stage.stagger:
            self._waiting.extend(islice(self._source, self._lacking))
            if not self._waiting:
                return
            self.under_way.append(self._waiting.popleft())
            self._started += 1
            self._sweeps_since_start = 0

    def fetch(self) -> list[Frame]:
        """Take the next frame from the source, if one is lacking. This may run beside a sweep."""
        return list(islice(self._source, min(self._lacking, 1)))

    def end_sweep(self, fetched: list[Frame]) -> None:
        self._waiting.extend(fetched)
        self._sweeps_since_start += 1

    def take_done(self) -> Iterator[Frame]:
        """Remove the frames that have done their iterations, in order."""
        while self.under_way and self._is_done(self.under_way[0]):
            yield self.under_way.popleft()

    def keep(self, frame: Frame) -> list[Frame]:
        """Keep a finished frame as a neighbour. Returns any frame that is now out of reach."""
        self.finished.append(frame)
        return [self.finished.popleft()] if len(self.finished) > self._radius else []

    @property
    def _lacking(self) -> int:
        """Frames to read before the next one can start with all its later neighbours."""
        return self._lookahead + 1 - len(self._waiting)

    def _is_done(self, frame: Frame) -> bool:
        return frame.iteration >= len(self._stage.sigmas)
