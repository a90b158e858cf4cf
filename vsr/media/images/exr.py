"""OpenEXR. It holds light as it is, with no upper limit, and is read as sRGB."""

import re
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import Size
from vsr.media.images.description import Header
from vsr.media.images.samples import WHITE, decode_frame, plane_samples

_LONGEST_HEADER = 1 << 20  # bytes
_CHANNEL_FIELDS = 16  # bytes after each channel's name
_SRGB_POINTS = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)  # x and y of red, green, blue and white
_CONE_RESPONSES = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)  # Bradford
_BRIGHTEST = 1e6  # times white; infinity becomes this
_CLIPPING = "the EXR's linear light is converted to sRGB, and whatever is brighter than white is clipped"


def _name(data: bytes, at: int) -> tuple[str, int]:
    """A text that ends in a zero byte, and where the next field starts."""
    end = data.find(b"\0", at)
    if end < 0:
        raise ValueError("its header is damaged or cut off")
    return data[at:end].decode(errors="replace"), end + 1


@dataclass(frozen=True)
class _Attributes:
    values: dict[str, bytes]

    @classmethod
    def read(cls, start: bytes) -> "_Attributes":
        values = {}
        name, at = _name(start, 8)
        while name:
            _, at = _name(start, at)  # its type
            (size,) = struct.unpack_from("<I", start, at)
            values[name] = start[at + 4 : at + 4 + size]
            name, at = _name(start, at + 4 + size)
        if not {"channels", "displayWindow"} <= values.keys():
            raise ValueError("its header is damaged")
        return cls(values)

    @property
    def size(self) -> Size:
        left, top, right, bottom = struct.unpack("<4i", self.values["displayWindow"])
        return bottom - top + 1, right - left + 1

    @property
    def layers(self) -> dict[str, set[str]]:
        """The channels of each. A plain picture is the layer with no name."""
        layers: dict[str, set[str]] = {}
        name, at = _name(self.values["channels"], 0)
        while name:
            layer, _, channel = name.rpartition(".")
            layers.setdefault(layer, set()).add(channel.upper())
            name, at = _name(self.values["channels"], at + _CHANNEL_FIELDS)
        return layers

    @property
    def main_layer(self) -> str:
        pictures = [layer for layer, channels in self.layers.items() if channels >= set("RGB") or channels <= set("YA")]
        if not pictures:
            raise ValueError("it holds no red, green and blue, nor plain gray")
        return min(pictures, key=lambda layer: (layer != "", not layer.endswith("Combined")))  # Blender's name for it

    @property
    def aspect(self) -> Fraction:
        (aspect,) = struct.unpack("<f", self.values.get("pixelAspectRatio", bytes(4)))
        return Fraction(aspect).limit_denominator(1000) if 0.1 < aspect < 10 else Fraction(1)

    @property
    def rate(self) -> Fraction | None:
        above, below = struct.unpack("<iI", self.values.get("framesPerSecond", bytes(8)))
        return Fraction(above, below) if below and 1 <= above / below <= 1000 else None

    @property
    def points(self) -> tuple[float, ...]:
        stated = self.values.get("chromaticities")
        return struct.unpack("<8f", stated) if stated else _SRGB_POINTS


def read_header(file: IO[bytes]) -> Header:
    attributes = _Attributes.read(file.read(_LONGEST_HEADER))
    layers, main = attributes.layers, attributes.main_layer
    notices = [_CLIPPING]
    if len(layers) > 1 or layers[main] - set("RGBAY"):
        notices.append("the EXR's further layers and channels are dropped")
    return Header(
        "EXR",
        attributes.size,
        colour="R" in layers[main],
        alpha="A" in layers[main],
        depth=16,
        aspect=attributes.aspect,
        rate=attributes.rate,
        notices=tuple(notices),
    )


def _to_cones(points: tuple[float, ...]) -> NDArray[Any]:
    """From red, green and blue to the eye's three responses, as shares of those to white."""
    x, y = np.reshape(points, (4, 2)).T
    cones = _CONE_RESPONSES @ np.array([x, y, 1 - x - y])
    primaries, white = cones[:, :3], cones[:, 3]
    return primaries * np.linalg.solve(primaries, white) / white[:, None]


def _srgb(light: NDArray[Any]) -> NDArray[Any]:
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def decode(file: IO[bytes], header: Header) -> NDArray[Any]:
    data = file.read()
    attributes = _Attributes.read(data)
    frame = decode_frame("exr", data, layer=attributes.main_layer, err_detect="explode")
    is_float = re.search(r"f(16|32)", frame.format.name)
    dtype = f"<f{int(is_float[1]) // 8}" if is_float else "<u2"
    if header.colour:
        green, blue, red, *alpha = (plane_samples(plane, dtype) for plane in frame.planes)
        values = np.dstack([red, green, blue, *alpha])
    else:  # gray and alpha share a plane
        values = plane_samples(frame.planes[0], dtype, header.channels)
    values = np.nan_to_num(values.astype(np.float32)).clip(-_BRIGHTEST, _BRIGHTEST)
    if not is_float:
        values /= WHITE
    light = values[..., : 3 if header.colour else 1]
    if header.alpha:  # EXR stores colour multiplied by it
        cover = values[..., -1:].clip(0, 1, out=values[..., -1:])
        np.divide(light, cover, out=light, where=cover > 1e-6)
    if header.colour and not np.allclose(attributes.points, _SRGB_POINTS, atol=1e-3):
        with np.errstate(all="raise"):
            light[...] = light @ np.linalg.solve(_to_cones(_SRGB_POINTS), _to_cones(attributes.points)).T
    light[...] = _srgb(light)
    return np.rint(values * WHITE).astype(np.uint16)
