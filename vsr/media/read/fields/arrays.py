"""Pictures of fields, from interlaced frames that are planes already."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from vsr.errors import InputError, OptionError
from vsr.media.pixels import samples
from vsr.media.read.fields.measure import SMALLEST
from vsr.media.read.fields.pictures import Bwdif
from vsr.picture import Picture, Planes

_GAIN, _FLOOR = 128, -128  # bwdif takes whole numbers: these fit levels from -128 to 384 into 16 bits


def _as_frame(plane: NDArray[Any]) -> av.VideoFrame:
    frame = av.VideoFrame(plane.shape[1], plane.shape[0], "gray16le")
    samples(frame.planes[0], 16)[...] = np.clip((plane.astype(np.float32) - _FLOOR) * _GAIN + 0.5, 0, 65535)
    return frame


def _filled(given: NDArray[Any], guessed: av.VideoFrame, parity: int) -> NDArray[np.float32]:
    plane = given.astype(np.float32)
    plane[1 - parity :: 2] = samples(guessed.planes[0], 16)[1 - parity :: 2] / np.float32(_GAIN) + _FLOOR
    return plane


def field_pictures(frames: Iterable[Planes], order: str, field_rate: bool = False) -> Iterator[Picture]:
    """A picture for each frame, with its ``second`` field, or one for each field. ``order`` is ``tff`` or ``bff``."""
    if order not in ("tff", "bff"):
        raise OptionError(f"unknown field order {order!r}", hint="use tff (top field first) or bff")
    return _pictures(frames, order == "bff", field_rate)


def _pictures(frames: Iterable[Planes], bottom_first: bool, field_rate: bool) -> Iterator[Picture]:
    filters: list[tuple[Bwdif, dict[int, av.VideoFrame]]] = []  # one for each plane, with its frames
    waiting: Planes = ()
    for number, planes in enumerate(chain(frames, [()]), -1):  # ``number`` is that of the frame that waits
        if planes and min(planes[0].shape) < SMALLEST:
            raise InputError(f"interlaced frames must be at least {SMALLEST} pixels a side")
        filters = filters or [(Bwdif(), {}) for _ in planes]
        for (_, held), plane in zip(filters, planes, strict=False):
            held[number + 1] = _as_frame(plane)
            held.pop(number - 2, None)
        if waiting:
            guesses = [bwdif.fields(held, number, bottom_first) for bwdif, held in filters]
            fields = []
            for late in (0, 1):
                parity = late ^ bottom_first
                filled = [_filled(plane, both[late], parity) for plane, both in zip(waiting, guesses, strict=True)]
                fields.append(Picture(filled, 2 * number + late if field_rate else number, parity=parity))
            yield from fields if field_rate else [replace(fields[0], second=fields[1])]
        waiting = [plane.copy() for plane in planes]  # the caller may use its arrays again
