"""A part of another source's pictures."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from vsr.geometry import Region, Sampling, Size
from vsr.media.convert import regrid
from vsr.media.read.bars import Finder, find_picture
from vsr.media.stream import Faults, PictureFormat, SideTracks, Source
from vsr.picture import Picture
from vsr.reporting import Notice, Report, counted, ignore

_SAMPLES = 40  # pictures that show where the bars are


def crop_picture(picture: Picture, region: Region, form: PictureFormat) -> Picture:
    """Luma is cut exactly. Where the corner lies between chroma samples, those are moved so as to keep their siting."""
    planes = []
    for plane, grid in zip(picture.planes, form.layout(form.size).samplings, strict=True):
        (top, down), (left, across) = (divmod(region.corner[d], grid.step[d]) for d in (0, 1))
        if down or across:
            plane = regrid(
                plane, grid, Sampling(grid.step, (grid.origin[0] + down, grid.origin[1] + across)), form.size
            )
        planes.append(Region((top, left), grid.shape(region.size)).of(plane))
    parity = None if picture.parity is None else (picture.parity + region.corner[0]) % 2
    second = crop_picture(picture.second, region, form) if picture.second else None
    return replace(picture, planes=planes, parity=parity, second=second)


class Cropped:
    """Everything but the pictures' size is the other source's."""

    def __init__(self, whole: Source, crop: Region | Literal["auto"], finder: Finder = find_picture) -> None:
        self._whole, self._automatic, self._finder = whole, crop == "auto", finder
        self._found = crop if isinstance(crop, Region) else None
        self._piped: Iterator[Picture] | None = None
        if self._found and not self._found.fits(whole.format.size):
            self._found.check_inside(whole.usual_size)

    def prepare(self, report: Report) -> None:
        self._whole.prepare(report)
        if self._found is None:
            self._found = self._finder(counted("borders", self._samples(), _SAMPLES), self._whole.format)
        self._found.check_inside(self._whole.format.size)

    def _samples(self) -> Iterator[Picture]:
        whole, count = self._whole, self._whole.count
        if count is None:
            pictures = whole.read()
            first = list(islice(pictures, _SAMPLES))
            self._piped = chain(first, pictures)
            yield from first
            return
        stride = -(-count // _SAMPLES)
        for number in range(stride // 2, count, stride):
            key = whole.key_before(number)
            if key and number - key.number > stride:  # keyframes are far apart: reading on is quicker than seeking
                yield from islice(whole.read(number), 0, None, stride)
                return
            yield from [key] if key else whole.read(number, number + 1)

    @property
    def region(self) -> Region:
        if self._found is None:
            self.prepare(ignore)
        assert self._found
        return self._found

    @property
    def _cuts(self) -> bool:
        return self.region.size != self._whole.format.size

    @property
    def format(self) -> PictureFormat:
        return replace(self._whole.format, size=self._found.size) if self._found else self._whole.format

    @property
    def usual_size(self) -> Size:
        return self._found.size if self._found else self._whole.usual_size

    @property
    def changes(self) -> Sequence[str]:
        return [*self._whole.changes, f"cropped to {self.region}"] if self._cuts else self._whole.changes

    @property
    def notices(self) -> Sequence[Notice]:
        if not self._automatic:
            return self._whole.notices
        limit = f"; a pipe is judged by its first {_SAMPLES} frames" if self._piped else ""
        if not self._cuts:
            return [*self._whole.notices, Notice("no-bars", f"no black bars were found{limit}")]
        found, hint = "black bars or ragged edges are cut off", f"as by --crop {self.region}"
        values = {"crop": str(self.region)}
        return [*self._whole.notices, Notice("bars", found + limit, hint, values, f"{found}, {{hint}}{limit}")]

    def for_span(self, numbers: range) -> "Cropped":
        self.prepare(ignore)
        part = copy.copy(self)
        part._whole = self._whole.for_span(numbers)
        return part

    def content(self, anew: bool = False) -> tuple[bytes, int]:
        data, length = self._whole.content(anew)
        return data + str(self.region).encode(), length

    def key_before(self, number: int) -> Picture | None:
        key = self._whole.key_before(number)
        return crop_picture(key, self.region, self._whole.format) if key else None

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        region, form = self.region, self._whole.format
        pictures = islice(self._piped, start, stop) if self._piped else self._whole.read(start, stop, faults)
        for picture in pictures:
            yield crop_picture(picture, region, form)

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[Notice]:
        return self._whole.closing_notices(damaged, resized, whole)

    def time(self, number: int) -> Fraction:
        return self._whole.time(number)

    def name(self, number: int) -> str | None:
        return self._whole.name(number)

    @property
    def count(self) -> int | None:
        return self._whole.count

    @property
    def least_count(self) -> int | None:
        return self._whole.least_count

    @property
    def rate(self) -> Fraction:
        return self._whole.rate

    @property
    def steady(self) -> bool:
        return self._whole.steady

    @property
    def timescale(self) -> int:
        return self._whole.timescale

    @property
    def origin(self) -> Fraction:
        return self._whole.origin

    @property
    def files(self) -> Sequence[Path]:
        return self._whole.files

    @property
    def codec(self) -> str | None:
        return self._whole.codec

    @property
    def side_tracks(self) -> SideTracks | None:
        return self._whole.side_tracks
