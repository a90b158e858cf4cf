"""OpenEXR. It holds light as it is, with no upper limit, and is read as sRGB."""

from collections.abc import Sequence
from fractions import Fraction
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import MAX_SIDE, Region
from vsr.media.images.description import Header, Unreadable, not_read
from vsr.media.images.hush import hushed
from vsr.media.images.samples import WHITE
from vsr.reporting import Notice

_DAMAGED = "it is damaged or cut off"
_SRGB_POINTS = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)  # x and y of red, green, blue and white
_CONE_RESPONSES = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)  # Bradford
_BRIGHTEST = 1e6  # times white; infinity becomes this
_CLIPPING = "the EXR's linear light is converted to sRGB, and whatever is brighter than white is clipped"


class _Layer(NamedTuple):
    part: Any
    name: str
    """A plain picture is the layer with no name."""
    channels: dict[str, str]
    """The full name of each, by its last part in capitals."""

    @property
    def is_picture(self) -> bool:
        is_flat = "deep" not in str(self.part.header.get("type", ""))
        return is_flat and (self.channels.keys() >= set("RGB") or set("Y") <= self.channels.keys() <= set("YA"))

    @property
    def rank(self) -> tuple[bool, bool]:
        """The least is the main layer. Combined is Blender's name for it."""
        return self.name != "", not (self.name or self.part.name()).endswith("Combined")


def _parts(file: IO[bytes], header_only: bool) -> list[Any]:
    """Without those whose pixels cannot be read."""
    try:
        import OpenEXR
    except ImportError:
        raise Unreadable("EXR needs the OpenEXR package: run pip install OpenEXR") from None
    file.seek(0)
    try:
        with hushed(b"<python_buffer>: "):
            return list(OpenEXR.File(file, separate_channels=True, header_only=header_only).parts)
    except RuntimeError as error:
        raise Unreadable(_DAMAGED) from error


def _layers(parts: Sequence[Any]) -> list[_Layer]:
    """The main one first."""
    layers: dict[tuple[int, str], _Layer] = {}
    for number, part in enumerate(parts):
        for channel in part.header["channels"]:
            name, _, last = channel.name.rpartition(".")
            layers.setdefault((number, name), _Layer(part, name, {})).channels[last.upper()] = channel.name
    if not any(layer.is_picture for layer in layers.values()):
        raise Unreadable("it holds no red, green and blue, nor plain gray")
    return sorted(layers.values(), key=lambda layer: (not layer.is_picture, layer.rank))


def _window(part: Any, name: str) -> Region:
    (left, top), (right, bottom) = (corner.tolist() for corner in part.header[name])
    return Region((top, left), (bottom - top + 1, right - left + 1))


def read_header(file: IO[bytes]) -> Header:
    parts = _parts(file, header_only=True)
    if any(max(_window(part, "dataWindow").size) > 2 * MAX_SIDE for part in parts):
        raise Unreadable(f"it is stored far larger than {MAX_SIDE} pixels a side")
    main, *others = _layers(parts)
    notices = [Notice("to-srgb", _CLIPPING, values={"space": "linear"})]
    if others or main.channels.keys() - set("RGBAY"):
        notices.append(not_read("layers", "the EXR's further layers and channels are dropped"))
    aspect, rate = main.part.header.get("pixelAspectRatio", 1), main.part.header.get("framesPerSecond")
    return Header(
        "EXR",
        _window(main.part, "displayWindow").size,
        colour="R" in main.channels,
        alpha="A" in main.channels,
        depth=16,
        aspect=Fraction(aspect).limit_denominator(1000) if 0.1 < aspect < 10 else Fraction(1),
        rate=rate if isinstance(rate, Fraction) and 1 <= rate <= 1000 else None,
        notices=tuple(notices),
    )


def _shown(layer: _Layer, channel: str) -> NDArray[np.float32]:
    """A channel's part of the display window, with white at 1. Where nothing is stored, it is 0."""
    stored = layer.part.channels[layer.channels[channel]]
    samples = stored.pixels.astype(np.float32) / np.float32(2**32 if stored.pixels.dtype.kind == "u" else 1)
    samples = samples.repeat(stored.ySampling, axis=0).repeat(stored.xSampling, axis=1)
    data, display = (_window(layer.part, name) for name in ("dataWindow", "displayWindow"))
    top, left = map(max, data.corner, display.corner)
    bottom, right = map(min, data.end, display.end)
    shared, result = Region((top, left), (bottom - top, right - left)), np.zeros(display.size, np.float32)
    if min(shared.size) > 0:
        shared.within(display).of(result)[...] = shared.within(data).of(samples)
    return result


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
    stated, parts = len(_parts(file, header_only=True)), _parts(file, header_only=False)
    if len(parts) < stated:
        raise Unreadable(_DAMAGED)
    main = _layers(parts)[0]
    points = main.part.header.get("chromaticities", _SRGB_POINTS)
    with np.errstate(invalid="ignore"):  # NaN is common in renders
        values = np.dstack([_shown(main, name) for name in ("RGB" if header.colour else "Y") + "A" * header.alpha])
    values = np.nan_to_num(values).clip(-_BRIGHTEST, _BRIGHTEST)
    light = values[..., : 3 if header.colour else 1]
    if header.alpha:  # EXR stores colour multiplied by it
        cover = values[..., -1:].clip(0, 1, out=values[..., -1:])
        np.divide(light, cover, out=light, where=cover > 1e-6)
    if header.colour and not np.allclose(points, _SRGB_POINTS, atol=1e-3):
        with np.errstate(all="raise"):
            light[...] = light @ np.linalg.solve(_to_cones(_SRGB_POINTS), _to_cones(points)).T
    light[...] = _srgb(light)
    return np.rint(values * WHITE).astype(np.uint16)
