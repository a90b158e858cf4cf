"""Inputs as releases 0.1.0 to 0.3.0 read them, by how each differs from the next."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from vsr.jobs.earlier import deinterlacing
from vsr.jobs.earlier.surveys import EarlierSurvey
from vsr.media.images import open_images
from vsr.media.images.description import Header
from vsr.media.images.header import HEIF_KINDS, read_header
from vsr.media.images.heif import HeifImage
from vsr.media.images.names import find_images, frames_among, kind_of
from vsr.media.images.source import open_sequence
from vsr.media.read.describe import Unpacker, siting_of
from vsr.media.read.fields.timeline import Timeline
from vsr.media.read.listing import Listing
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_path, open_video
from vsr.media.read.stretches import Stretches
from vsr.media.read.titles import find_title
from vsr.media.read.track import Track
from vsr.media.read.video import VideoSource
from vsr.media.stream import UNSPECIFIED, Faults, Source
from vsr.picture import Picture
from vsr.reporting import COLON, Notice, Report


class ThirdVideo(VideoSource):
    def _timeline(self, track: Track, report: Report) -> Timeline | None:
        return EarlierSurvey(**vars(self._survey(track, report))).timeline()


class SecondVideo(VideoSource):
    """It has its first frame's format, and takes each of HEVC's fields for a frame."""

    def _are_fields(self, first: av.VideoFrame, rest: Iterator[av.VideoFrame]) -> bool:
        return False

    def _own_sound(self, container: InputContainer) -> list[av.AudioStream]:
        return list(container.streams.audio)

    def _list(self) -> Listing:
        """An AVI's last picture is not held, and a bare stream repeats no field."""
        listing = super()._list()
        rows = listing.rows.copy()
        rows["duration"] *= not listing.untimed
        return replace(listing, rows=rows, held=0)

    def _settled(self, track: Track, stretches: Stretches) -> Track:
        return track

    def _timeline(self, track: Track, report: Report) -> Timeline | None:
        return EarlierSurvey(track, self._stated, self._reading, report, rare=()).timeline()


class FirstVideo(SecondVideo):
    """Nor does it know fields, film, a container's crop, a change of shape, or a still in a long pause."""

    _bwdif: str | None = None

    def _describe(self, frame: av.VideoFrame, aspect: Fraction | None) -> Unpacker:
        return Unpacker.of(frame, aspect, siting_of(frame), self._opaque)

    def _shown_part(self, container: InputContainer) -> None:
        return None

    def _list(self) -> Listing:
        listing = super()._list()
        return replace(listing, passing=np.zeros_like(listing.passing))

    def _timeline(self, track: Track, report: Report) -> None:
        self._bwdif = deinterlacing.choose_bwdif(track, self._stated, self._reading.deinterlace)

    def _shape(self) -> tuple[None, None]:
        return None, None

    def _pictures(self, numbers: range, faults: Faults) -> Iterator[Picture]:
        track, reach = self._contents.track, deinterlacing.REACH if self._bwdif else 0
        with closing(track.frames(max(numbers.start - reach, 0), numbers.stop + reach, faults)) as stored:
            for number, frame, quantiser in deinterlacing.deinterlaced(stored, self._bwdif) if self._bwdif else stored:
                if number in numbers:
                    yield Picture(track.unpacker.planes(frame), number, quantiser)

    @property
    def notices(self) -> Sequence[Notice]:
        notices = list(super().notices)
        if deinterlacing.had_false_keyframes(self._contents.track):
            text = "this file misled the vsr that began the job, whose frames may be smeared"
            notices.append(Notice("begun-misread", text, "use --restart", form=COLON))
        if self._bwdif:
            notices.append(Notice("begun-deinterlacing", "the video is deinterlaced as it was when this job began"))
        return notices


def _earlier_header(path: Path) -> Header:
    """Without a PNG's colour tags, or alpha that is kept tile by tile."""
    header = read_header(path)
    if header.kind == "PNG":
        return replace(header, primaries=UNSPECIFIED, transfer=UNSPECIFIED)
    if header.kind in HEIF_KINDS and header.alpha and not header.animated:
        return replace(header, alpha=not HeifImage(path.read_bytes()).has_alpha_by_tile)
    return header


def open_third(path: Path, reading: Reading) -> Source:
    return open_path(path, reading, ThirdVideo)


def open_second(path: Path, reading: Reading) -> Source:
    """A folder or a glob is a DVD's title or an image sequence."""
    if title := find_title(path):
        return open_video(title, reading, kind=SecondVideo)
    if images := find_images(path):
        return open_sequence(frames_among(images), images, reading.fps, _earlier_header)
    return open_images(path, reading.fps) or open_video([path], reading, kind=SecondVideo)


def open_first(path: Path, reading: Reading) -> Source:
    """Its images are those that vsr also writes. FFmpeg reads any other file, an animated AVIF too."""
    if images := find_images(path):
        return open_sequence(list(filter(kind_of, images)) or images, images, reading.fps, _earlier_header)
    return open_video([path], reading, kind=FirstVideo)
