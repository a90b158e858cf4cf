"""Opening a video again and again, with another focus each time, while reading it through only once."""

import threading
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
from vsr.reporting import Report

_KEPT = 4  # videos

_known: dict[Hashable, tuple[Track, Stretches, dict[range, Any]]] = {}
_lock = threading.Lock()


def stamp(files: Sequence[Path]) -> Hashable:
    """It changes when one of the files does."""
    return tuple((path, (status := path.stat()).st_size, status.st_mtime_ns) for path in files)


class _Revisited(VideoSource):
    def _index(self, report: Report) -> tuple[Track, Stretches]:
        key = stamp(self.files), self._reading.fps
        with _lock:
            known = _known[key] = _known.pop(key) if key in _known else (*super()._index(report), {})
            if len(_known) > _KEPT:
                del _known[next(iter(_known))]
        track, stretches, self._compared = known
        return track, stretches

    def _survey(self, track: Track, report: Report) -> Survey:
        return replace(super()._survey(track, report), compared=self._compared)


def revisit(name: str, reading: Reading) -> Source:
    """Like ``open_source``."""
    return open_source(name, reading, lambda path, reading: open_path(path, reading, _Revisited))
