"""Opening a video again and again, with another focus each time, while reading it through only once."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vsr.media.read.fields.survey import Survey
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_path, open_source
from vsr.media.read.stretches import Stretches
from vsr.media.read.track import Track
from vsr.media.read.video import VideoSource
from vsr.media.stream import Source
from vsr.recent import Recent
from vsr.reporting import Report

_indexes = Recent(4)  # each with what has been compared of its fields


def stamp(files: Sequence[Path]) -> Hashable:
    """It changes when one of the files does."""
    return tuple((path, (status := path.stat()).st_size, status.st_mtime_ns) for path in files)


class _Revisited(VideoSource):
    def _index(self, report: Report) -> tuple[Track, Stretches]:
        index, key = super()._index, (stamp(self.files), self._reading.fps)
        track, stretches, self._compared = _indexes.once(key, lambda: (*index(report), dict[range, Any]()))
        return track, stretches

    def _survey(self, track: Track, report: Report) -> Survey:
        return replace(super()._survey(track, report), compared=self._compared)


def revisit(name: str, reading: Reading) -> Source:
    """Like ``open_source``."""
    return open_source(name, reading, lambda path, reading: open_path(path, reading, _Revisited))
