"""The repairs of one stream, as two lazy steps around the reconstruction.

Each result depends on a bounded number of frames around it. So a segment that reads ``reach`` more frames to each
side gets what the whole input would.
"""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice

from vsr.compute.planes import Plane
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture, Planes, copied
from vsr.reconstruct.prepare.scenes import EVERY_PICTURE
from vsr.reconstruct.repair import dirt, flicker, gain, shake
from vsr.reconstruct.repair.finish import Finisher
from vsr.reconstruct.repair.levels import one_tone, picture_tone
from vsr.reconstruct.repair.reel import CUT_REACH, Reel
from vsr.reconstruct.repair.survey import measure_zoom, zoom_notice
from vsr.reconstruct.repair_settings import Repairs
from vsr.reconstruct.sizes import frame_bytes
from vsr.reporting import Report, ignore

_OPENING = 50  # frames of a stream, from which its zoom and its tone are measured
_WORKING_FRAMES = 8  # float32 frames that the repair of one picture holds at once
_MOTION_SHARE = 0.5  # of a float32 frame, for a picture's motion


def reach(repairs: Repairs) -> int:
    """Frames to each side that the repairs of one depend on."""
    reaches = (
        flicker.REACH * (repairs.deflicker != "off"),
        dirt.REACH * (repairs.despot != "off"),
        shake.reach(repairs.signal) * repairs.stabilise,
    )
    return max(reaches) + CUT_REACH if any(reaches) else 0


def repair_memory(layout: Layout, repairs: Repairs, frames: float) -> float:
    """Peak bytes, for a clip of so many frames. A held frame counts as float32, or two fields of 16 bits."""
    held = min(2 * reach(repairs) + 1, frames) * (1 + _MOTION_SHARE) + _WORKING_FRAMES if reach(repairs) else 0
    return held * frame_bytes(layout, layout.source) + 4 * repairs.finishes * frame_bytes(layout, layout.target)


class Repairer:
    def __init__(self, layout: Layout, repairs: Repairs, workers: Workers, report: Report = ignore) -> None:
        self._layout, self._workers, self._report = layout, workers, report
        self.repairs = repairs
        """With what was measured, once the first picture has been taken."""
        self.moves: deque[tuple[int, shake.Move]] = deque()
        """The numbers and moves of the frames that were mended and wait to be finished."""

    def mended(self, frames: Iterable[Picture], numbers: range = EVERY_PICTURE) -> Iterator[Picture]:
        """The frames with these numbers, without flicker and dirt. The others are only looked at."""
        frames = self._measured(iter(frames))
        untouched = ((frame, shake.Move()) for frame in frames if frame.number in numbers)
        for frame, move in self._mend(frames, numbers) if reach(self.repairs) else untouched:
            if self.repairs.finishes:
                self.moves.append((frame.number, move))
            yield frame

    def finished(self, results: Generator[list[Plane], None, None]) -> Generator[list[Plane], None, None]:
        """One for each mended frame's result. Each is valid until the next is asked for."""
        finish = None
        with closing(results):
            for planes in results:
                if self.repairs.finishes:
                    finish = finish or Finisher(self._layout, self.repairs, self._workers)
                    yield finish(planes, *self.moves.popleft())
                else:
                    yield planes

    def _measured(self, frames: Iterator[Picture]) -> Iterator[Picture]:
        """What nobody has measured on the whole input is taken from its opening."""
        repairs, layout = self.repairs, self._layout
        needs_zoom, needs_tone = repairs.stabilise and not repairs.zoom, repairs.levels and not repairs.tone
        if not (needs_zoom or needs_tone):
            return frames
        opening = list(map(copied, islice(frames, _OPENING)))
        if needs_zoom:
            zoom = measure_zoom([opening], len(opening) < _OPENING, layout, repairs.signal, self._workers)
            self.repairs = replace(self.repairs, zoom=zoom)
            self._report(zoom_notice(zoom))
        if needs_tone:
            tone = one_tone([picture_tone(frame, layout) for frame in opening[::3]], repairs.signal)
            self.repairs = replace(self.repairs, tone=tone)
        return chain(iter(opening), frames)

    def _mend(self, frames: Iterator[Picture], numbers: range) -> Iterator[tuple[Picture, shake.Move]]:
        repairs, reel = self.repairs, Reel(self._layout, self.repairs.signal, self._workers)
        for indices in reel.through(frames, reach(repairs)):
            if reel.picture(indices[0]).number in numbers:
                first, *second = (replace(reel.picture(each), planes=self._planes(reel, each)) for each in indices)
                move = shake.move(reel, indices[0], repairs.zoom) if repairs.zoom and repairs.zoom > 1 else shake.Move()
                yield replace(first, second=second[0] if second else None), move

    def _planes(self, reel: Reel, index: int) -> Planes:
        repairs, planes = self.repairs, reel.picture(index).planes
        if repairs.despot != "off":
            planes = dirt.despotted(reel, index, always=repairs.despot == "on")
        if repairs.deflicker != "off":
            correction = flicker.Flicker(reel, index).correction(always=repairs.deflicker == "on")
            planes = gain.changed(planes, correction, reel) if correction.any() else planes
        return planes
