"""Users' NumPy frames to planes and back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.colour import BLUE, GREEN, RED, TO_RGB
from vsr.compute.workers import Workers
from vsr.errors import InputError
from vsr.geometry import FULL, Layout, Size

_TO_RGB = np.array(TO_RGB)
_CENTRE = np.array([0, 128, 128], np.float32)
_FLOAT_LIMIT = 1e6  # times white; sums of squares of such values still fit in float32


@dataclass(frozen=True)
class ArrayFormat:
    """The shape and dtype that all frames of a stream share."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, frame: Any) -> "ArrayFormat":
        """The format of a frame, which must be one that vsr takes."""
        if not isinstance(frame, np.ndarray):
            raise InputError(f"a frame must be a NumPy array, not {type(frame).__name__}")
        if frame.ndim < 2 or frame.shape[2:] not in ((), (3,), (4,)) or frame.size == 0:
            raise InputError(f"a frame must be HxW, HxWx3 or HxWx4 and not empty, but its shape is {frame.shape}")
        if frame.dtype.kind != "f" and frame.dtype.newbyteorder("=") not in (np.uint8, np.uint16):
            raise InputError(f"a frame must be uint8, uint16 or float, not {frame.dtype}")
        return cls(frame.shape, frame.dtype)

    @property
    def white(self) -> float:
        return 1.0 if self.dtype.kind == "f" else float(np.iinfo(self.dtype).max)

    def layout(self, target: Size) -> Layout:
        """The planes that ``split`` makes."""
        channels = self.shape[2:]
        return Layout(
            (self.shape[0], self.shape[1]), target, FULL if channels else None, channels == (4,), bool(channels)
        )

    def checked(self, frames: Iterable[Any]) -> Iterator[NDArray[Any]]:
        """Pass frames on, refusing one of another format or with values that are not finite."""
        for number, frame in enumerate(frames):
            found = ArrayFormat.of(frame)
            if found != self:
                raise InputError(
                    f"frame {number} is {found.dtype} {found.shape}, but the first is {self.dtype} {self.shape}",
                    hint="all frames must match",
                )
            if self.dtype.kind == "f" and not float(np.abs(frame).max()) <= _FLOAT_LIMIT:
                raise InputError(f"frame {number} holds NaN, infinity or values beyond {_FLOAT_LIMIT:g} (white is 1.0)")
            yield frame

    def split(self, frame: NDArray[Any]) -> list[NDArray[np.float32]]:
        """New planes in 8-bit levels: gray, or Y, Cb, Cr and perhaps alpha."""
        levels = (np.moveaxis(frame, 2, 0) if frame.ndim == 3 else frame).astype(np.float32, order="C")
        if self.white != 255:
            levels *= np.float32(255 / self.white)
        if frame.ndim == 2:
            return [levels]
        red, green, blue, *alpha = levels
        luma = np.multiply(green, GREEN, out=green)  # in place, since this runs on the one thread that reads
        luma += RED * red
        luma += BLUE * blue
        for chroma, share in ((blue, BLUE), (red, RED)):
            chroma -= luma
            chroma /= 2 - 2 * share
            chroma += 128
        return [luma, blue, red, *alpha]

    def merge(self, planes: list[NDArray[np.float32]], workers: Workers | None = None) -> NDArray[Any]:
        """A new frame of this layout and dtype, from planes of any size.

        With ``workers`` the planes must be padded, and compiled code does the work.
        """
        if workers and self.dtype in (np.uint8, np.uint16, np.float32):
            from vsr.frames.interleave import interleave

            return interleave(planes, _TO_RGB, self.white, self.dtype, workers)
        levels = planes[0] if len(planes) == 1 else np.stack(planes, axis=2)
        if len(planes) > 1:
            levels[..., :3] = (levels[..., :3] - _CENTRE) @ _TO_RGB.T.astype(np.float32)
        levels = levels * np.float32(self.white / 255)
        return (levels if self.dtype.kind == "f" else np.rint(np.clip(levels, 0, self.white))).astype(self.dtype)
