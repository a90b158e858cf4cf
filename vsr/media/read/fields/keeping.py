"""A survey's result as bytes, so that a resumed job need not decode its whole input again.

They are a NumPy ``.npz`` archive, whose checksums tell damage. Whatever cannot be used is found anew.
"""

import hashlib
import io
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from vsr.media.read.fields.timeline import Timeline
from vsr.media.read.reading import Reading
from vsr.media.read.timestamps import Clock
from vsr.media.read.track import Track

FORMAT = 1


def _subject(track: Track, reading: Reading) -> str:
    """A digest of the frames, their times, and what was asked about them."""
    spans = reading.focus and [[str(time) for time in span] for span in reading.focus.spans]
    asked = ascii((reading.deinterlace, reading.field_rate, spans)).encode()
    return hashlib.sha256(track.index.fingerprints.tobytes() + track.index.clock.ticks.tobytes() + asked).hexdigest()


def _packed(timeline: Timeline, subject: str) -> bytes:
    clock, file = timeline.clock, io.BytesIO()
    np.savez_compressed(
        file,
        format=FORMAT,
        subject=subject,
        recipes=np.diff(timeline.rows, axis=0, prepend=0).T,  # steps compress to nearly nothing
        ticks=np.diff(clock.ticks, prepend=0),
        clock=[clock.timescale, *clock.rate.as_integer_ratio(), clock.steady],
        marks=timeline.marks,
    )
    return file.getvalue()


def _unpacked(data: bytes, subject: str) -> Timeline | None:
    with suppress(Exception), np.load(io.BytesIO(data)) as kept:  # a damaged archive fails in many ways
        if kept["format"] == FORMAT and kept["subject"] == subject:
            timescale, frames, seconds, steady = kept["clock"].tolist()
            clock = Clock(np.cumsum(kept["ticks"]), timescale, Fraction(frames, seconds), bool(steady))
            return Timeline(np.cumsum(kept["recipes"].T, axis=0, dtype=np.int32), clock, kept["marks"])
    return None


def kept_timeline(track: Track, reading: Reading, survey: Callable[[], Timeline | None]) -> Timeline | None:
    """The timeline that the reading has kept for this track, or else the survey's, which it then keeps."""
    if (kept := reading.kept_survey) is None:
        return survey()
    subject = _subject(track, reading)
    if (timeline := _unpacked(kept.data, subject)) is None:
        timeline = survey()
        kept.data = _packed(timeline, subject) if timeline else b""
    return timeline
