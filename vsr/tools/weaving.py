"""Making interlaced video of whole pictures, for ``degrade``."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, cast

import numpy as np

from vsr.errors import InputError
from vsr.media.stream import Source
from vsr.picture import Picture


class _HalfRate:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.count = None if source.count is None else -(-source.count // 2)
        self.rate = source.rate / 2

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def time(self, number: int) -> Fraction:
        """A last picture with no partner lasts as long as a pair."""
        whole = self._source.count
        if whole is None or 2 * number <= whole:
            return self._source.time(2 * number)
        return self._source.time(whole) + (2 * number - whole) / self._source.rate

    def for_span(self, numbers: range) -> "_HalfRate":
        return self

    def name(self, number: int) -> str | None:
        return self._source.name(2 * number)


def at_half_rate(source: Source) -> Source:
    """What a writer needs to know of the ``woven`` pictures of a whole source."""
    if source.count == 1:
        raise InputError("one picture cannot be interlaced", hint="give a video")
    return cast(Source, _HalfRate(source))


def woven(pictures: Iterable[Picture]) -> Iterator[Picture]:
    """The even rows of each even picture, with the odd rows of the next. A picture with no partner stays whole."""
    top: Picture | None = None
    for picture in pictures:
        if top and top.number != picture.number // 2:
            yield top
            top = None
        if top:
            for plane, bottom in zip(top.planes, picture.planes, strict=True):
                plane[1::2] = bottom[1::2]
        else:
            top = Picture(list(map(np.array, picture.planes)), picture.number // 2)
    if top:
        yield top
