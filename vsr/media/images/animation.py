"""Animated WebP and AVIF as a source of pictures, and how often any animation plays. FFmpeg reads GIF and APNG."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median_low

import numpy as np
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from vsr.errors import InputError
from vsr.media.images.boxes import Fields, find
from vsr.media.images.decode import check_limit, pillow_pixels, planes_of
from vsr.media.images.description import Header
from vsr.media.images.header import READERS, reading
from vsr.media.images.samples import upright
from vsr.media.images.signatures import SNIFFED, sniff
from vsr.media.stream import Faults, PictureFormat, PlainSource, Source, fine_timescale
from vsr.picture import Picture
from vsr.reporting import Notice

FOR_EVER = 0
_NO_DELAY = 100  # milliseconds for which players show a frame that states none
_MOST_PLAYS = 65535


@dataclass(frozen=True)
class AnimationSource(PlainSource):
    """Whole frames, as a player lays each over the one before."""

    files: tuple[Path]
    header: Header
    format: PictureFormat
    milliseconds: tuple[int, ...]
    """When each frame starts, and when the last ends."""

    @classmethod
    def open(cls, path: Path, header: Header, form: PictureFormat) -> "AnimationSource":
        """Decode every frame, since only that gives its delay, and shows whether the alpha is used."""
        check_limit(path, header)
        starts, transparent = [], False
        with reading(path) as file:
            image = READERS[header.kind](file)
            for number in range(getattr(image, "n_frames", 1)):
                image.seek(number)
                image.load()
                starts.append(image.info["timestamp"])
                if image.mode == "RGBA" and not transparent:
                    transparent = image.getchannel("A").getextrema() != (255, 255)
            starts.append(starts[-1] + image.info["duration"])
        delays = [end - start if end > start else _NO_DELAY for start, end in pairwise(starts)]
        header, form = replace(header, alpha=transparent), replace(form, alpha=transparent)
        return cls((path,), header, form, tuple(accumulate(delays, initial=0)))

    @property
    def _delays(self) -> list[int]:
        return [end - start for start, end in pairwise(self.milliseconds)]

    @property
    def count(self) -> int:
        return len(self.milliseconds) - 1

    @property
    def rate(self) -> Fraction:
        return Fraction(1000, median_low(self._delays))

    @property
    def steady(self) -> bool:  # type: ignore[override]
        return len(set(self._delays)) == 1

    @property
    def timescale(self) -> int:
        return fine_timescale(1000)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.header.notices

    def time(self, number: int) -> Fraction:
        return Fraction(self.milliseconds[number], 1000)

    def name(self, number: int) -> None:
        return None

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        path, header = self.files[0], self.header
        with reading(path) as file:
            image = READERS[header.kind](file)  # both readers take in the whole file at once
        for number in range(self.count)[start:stop]:
            with reading(path):
                image.seek(number)
                pixels = upright(np.atleast_3d(pillow_pixels(image, header)), header.orientation)
            if pixels.shape[:2] != self.format.size:
                raise InputError(f"cannot read the image {path}: its pixels do not match its header")
            yield Picture(planes_of(pixels, header, self.format), number)


def _avif_plays(data: memoryview) -> int:
    """A track repeats if its edit list says so, until it is as long as its header says."""
    edits, track = find(data, b"moov", b"trak", b"edts", b"elst"), find(data, b"moov", b"trak", b"tkhd")
    if edits is None or track is None:
        return FOR_EVER
    fields = Fields(edits)
    version, repeats = fields.version_and_flags()
    if not repeats & 1:
        return 1
    fields.take(4)  # the number of edits
    once = fields.number(8 if version else 4)
    fields = Fields(track)
    version, _ = fields.version_and_flags()
    fields.take(24 if version else 16)  # two dates, the track's number and a gap
    whole = fields.number(8 if version else 4)
    return math.ceil(whole / once) if 0 < whole <= once * _MOST_PLAYS else FOR_EVER


def plays_of(source: Source) -> int | None:
    """How often an animation plays in all, or ``FOR_EVER``. None for a source that is no animation."""
    if len(source.files) != 1 or source.name(0):
        return None
    with reading(source.files[0]) as file:
        start = file.read(SNIFFED)
        kind = "GIF" if start.startswith(b"GIF8") else sniff(start)
        if kind not in ("GIF", "PNG", "WebP", "AVIF"):
            return None
        file.seek(0)
        with suppress(OSError, SyntaxError, ValueError, Image.DecompressionBombError):  # its frames could be read
            if kind == "AVIF":
                return _avif_plays(memoryview(file.read()))
            if kind != "GIF":
                return min(READERS[kind](file).info.get("loop", FOR_EVER), _MOST_PLAYS)
            repeats = GifImageFile(file).info.get("loop")  # those after the first play
            if repeats is None:
                return 1
            return min(repeats + 1, _MOST_PLAYS) if repeats else FOR_EVER
    return FOR_EVER
