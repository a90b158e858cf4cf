"""The test sets, and the degradations that make inputs of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from vsr.geometry import Layout
from vsr.observation.resampling import LANCZOS, Kernel
from vsr.quality.metrics import quantise
from vsr.quality.resize import degrade, interpolate

Array = NDArray[Any]

VID4 = ("calendar", "city", "foliage", "walk")
CLASSIC = ("foreman", "suzie", "missamerica")

# BT.601 at studio range, from 8-bit RGB.
_TO_YCC = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112.0], [112.0, -93.786, -18.214]]) / 255
_QUICK_SIDE, _QUICK_FRAMES, _QUICK_STILLS = 96, 3, 2


class MissingData(Exception):
    """A test set is not in the data folder."""


@dataclass(frozen=True)
class Data:
    """The folder of test sets. With ``quick``, only a corner of the first few pictures of each is read."""

    folder: Path | None
    quick: bool = False

    def _read(self, name: str, count: int | None, scale: int = 1) -> dict[str, Array]:
        if self.folder is None:
            raise MissingData(f"it needs --data DIR, with {name}/ in DIR")
        paths = sorted((self.folder / name).glob("*.png"))[:count]
        if not paths:
            raise MissingData(f"{self.folder / name} holds no PNG files")
        side = _QUICK_SIDE // scale if self.quick else None
        return {path.stem: np.asarray(Image.open(path))[:side, :side] for path in paths}

    def file(self, name: str) -> Path:
        if self.folder is None or not (self.folder / name).is_file():
            raise MissingData(f"it needs --data DIR, with {name} in DIR")
        return self.folder / name

    def clip(self, name: str, frames: int | None = None, scale: int = 1) -> list[Array]:
        """The uint8 frames of a folder such as ``vid4/city``. ``scale`` says how much smaller than the truth it is."""
        return list(self._read(name, _QUICK_FRAMES if self.quick else frames, scale).values())

    def classic(self, name: str) -> tuple[list[Array], list[Array], list[Array]]:
        """The truth, the input and the reference reconstruction of one of ``CLASSIC``."""
        folder = f"classic/{name}"
        return self.clip(f"{folder}/truth"), self.clip(f"{folder}/low", scale=3), self.clip(f"{folder}/reference")

    def stills(self, name: str) -> dict[str, Array]:
        """The uint8 pictures of ``set5``, ``set14`` or ``gray`` by name, gray or RGB as they are stored."""
        return self._read(name, _QUICK_STILLS if self.quick else None)

    def footage(self, height: int, width: int, frames: int) -> list[Array]:
        """RGB frames of any size and number for timing: colour Foreman at half size, mirrored in space and time."""
        small = [quantise(shrink(frame, 2)) for frame in self.clip("colour/foreman")]
        growth = [(0, max(new - old, 0)) for new, old in zip((height, width, 3), small[0].shape, strict=True)]
        tiled = [np.ascontiguousarray(np.pad(frame, growth, "symmetric")[:height, :width]) for frame in small]
        cycle = tiled + tiled[-2:0:-1]
        return [cycle[number % len(cycle)] for number in range(frames)]


def ycbcr(picture: Array) -> Array:
    """BT.601 Y, Cb and Cr of an RGB picture in 8-bit levels, not rounded, along the first axis."""
    return np.moveaxis(picture @ _TO_YCC.T + (16, 128, 128), 2, 0)


def luma(picture: Array) -> Array:
    """BT.601 luma as uint8. A gray picture is its own."""
    return quantise(ycbcr(picture)[0] if picture.ndim == 3 else picture)


def cropped(picture: Array, scale: int) -> Array:
    """The top left part whose sides are multiples of the scale."""
    return picture[: picture.shape[0] // scale * scale, : picture.shape[1] // scale * scale]


def shrink(picture: Array, scale: int, noise: float = 0.0, number: int = 0) -> Array:
    """Bicubic shrinking of a gray or RGB picture, not rounded, with the noise of frame ``number``."""
    if picture.ndim == 3:
        return np.dstack([shrink(picture[..., channel], scale, noise, 3 * number + channel) for channel in range(3)])
    height, width = picture.shape
    return degrade([picture], Layout((height // scale, width // scale), (height, width)), noise=noise, number=number)[0]


def enlarge(picture: Array, scale: int, kernel: Kernel = LANCZOS) -> Array:
    """Plain interpolation of a gray or RGB picture, as uint8."""
    if picture.ndim == 3:
        return np.dstack([enlarge(picture[..., channel], scale, kernel) for channel in range(3)])
    height, width = picture.shape
    return quantise(interpolate([picture], Layout((height, width), (height * scale, width * scale)), kernel)[0])


def write_video(path: Path, frames: list[Array], crf: int) -> Path:
    """Encode RGB frames, or gray ones as luma that is left as it is, as 4:2:0 with libx264's default settings."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": str(crf)})
        (stream.height, stream.width), stream.pix_fmt = frames[0].shape[:2], "yuv420p"
        stream.codec_context.thread_count = 1  # the same stream on every machine
        for frame in frames:
            if frame.ndim == 2:
                picture = av.VideoFrame.from_ndarray(np.vstack([frame, np.full_like(frame[::2], 128)]), "yuv420p")
            else:
                picture = av.VideoFrame.from_ndarray(frame, "rgb24")
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def read_planes(path: Path) -> list[list[Array]]:
    """Y, Cb and Cr of each frame of an 8-bit video."""
    with av.open(str(path)) as container:
        return [
            [np.array(plane).reshape(plane.height, -1)[:, : plane.width] for plane in frame.planes]
            for frame in container.decode(video=0)
        ]
