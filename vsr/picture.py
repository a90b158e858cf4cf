"""One frame, as it passes from a reader to the reconstruction and on to a writer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Planes = Sequence[NDArray[Any]]


@dataclass(frozen=True)
class Quantiser:
    """How coarsely a codec stored one frame's luma."""

    step: float
    """The typical step between the values of a coefficient of an orthonormal transform, in 8-bit levels."""
    intra: bool
    """Whether the frame was coded without reference to others."""
    codec: str
    """FFmpeg's name for the codec."""


@dataclass(frozen=True)
class Picture:
    """One frame: luma, then Cb and Cr if it has colour, then straight alpha if it has that.

    Planes are in 8-bit levels with chroma centred on 128, of any real dtype, and may be read-only or strided.
    """

    planes: Planes
    number: int
    """Place in the source, from 0. Numbers rise, and skip a frame that could not be decoded."""
    quantiser: Quantiser | None = None
    """None if the stream does not tell."""
    parity: int | None = None
    """For a picture made from one field: 0 if every plane's even rows were recorded, 1 if the odd ones were.

    The other rows are a deinterlacer's guess.
    """
    second: "Picture | None" = None
    """The frame's later field, made into a picture likewise, if it gets no output frame of its own."""


def copied(picture: Picture) -> Picture:
    """With planes of its own, which stay valid when its source goes on. A second field is not copied."""
    return replace(picture, planes=[np.array(plane) for plane in picture.planes])


def has_fields(pictures: Sequence[Picture]) -> bool:
    return any(picture.parity is not None for picture in pictures)
