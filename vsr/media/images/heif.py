"""HEIC and AVIF stills. FFmpeg decodes each tile, but PyAV does not say where it goes, so they are joined here."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from vsr.geometry import MAX_SIDE, Size
from vsr.media.convert import to_array
from vsr.media.images.boxes import Fields
from vsr.media.images.description import GAIN_MAP_NOTICE, Header, Unreadable, not_read
from vsr.media.images.items import Item, Items
from vsr.media.images.samples import decode_frame, straightened
from vsr.media.pixels import Pixels, sited, unpack
from vsr.media.stream import UNSPECIFIED, Colour, PictureFormat
from vsr.reporting import Notice

_DECODERS = {b"hvc1": ("hevc", b"hvcC"), b"av01": ("libdav1d", b"av1C")}
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_IDENTITY_MATRIX = 0  # the planes are green, blue and red


@dataclass(frozen=True)
class _Layer:
    """The colour or the alpha of a picture, as it is stored: tiles in rows, which may overhang ``size``."""

    item: Item
    tiles: list[Item]
    columns: int
    size: Size

    @classmethod
    def of(cls, item: Item, items: Items) -> "_Layer":
        if item.kind == b"grid":
            fields = Fields(memoryview(item.data))
            _, flags, rows, columns = fields.take(4)
            width, height = fields.number(4 if flags & 1 else 2), fields.number(4 if flags & 1 else 2)
            layer = cls(item, [items.all[number] for number in item.links[b"dimg"]], columns + 1, (height, width))
            if len(layer.tiles) != (rows + 1) * (columns + 1):
                raise Unreadable("some of its tiles are missing")
        else:
            fields = Fields(item.get(b"ispe") or memoryview(b""))
            fields.version_and_flags()
            width, height = fields.number(4), fields.number(4)
            layer = cls(item, [item], 1, (height, width))
        if unknown := {tile.kind for tile in layer.tiles} - _DECODERS.keys():
            raise Unreadable(f"its picture is stored as {min(unknown).decode('latin-1')!r}, which vsr does not read")
        return layer

    @property
    def coding(self) -> tuple[int, bool]:
        """Bits a sample, and whether there is colour."""
        tile = self.tiles[0]
        setup = Fields(tile.get(_DECODERS[tile.kind][1]) or memoryview(b""))
        if tile.kind == b"hvc1":
            *_, chroma, depth = setup.take(18)
            return 8 + (depth & 7), bool(chroma & 3)
        flags = setup.take(3)[2]
        deep, twelve, gray = flags & 0x40, flags & 0x20, flags & 0x10
        return 12 if twelve else 10 if deep else 8, not gray

    def colour_box(self, *kinds: bytes) -> memoryview | None:
        boxes = (body for item in (self.item, self.tiles[0]) for kind, body in item.properties if kind == b"colr")
        return next((body[4:] for body in boxes if bytes(body[:4]) in kinds), None)

    @property
    def tags(self) -> Colour | None:
        """They overrule those inside the tiles."""
        box = self.colour_box(b"nclx")
        if box is None:
            return None
        fields = Fields(box)
        primaries, transfer, matrix = (fields.number(2) for _ in range(3))
        primaries, transfer = (each if 0 < each < 256 else UNSPECIFIED for each in (primaries, transfer))
        return Colour(matrix, bool(fields.number(1) & 0x80), primaries, transfer)

    def decode(self, is_alpha: bool = False) -> tuple[list[NDArray[Any]], PictureFormat]:
        """The planes, in 8-bit levels."""
        if max(self.size) > MAX_SIDE:
            raise Unreadable(f"it is stored larger than {MAX_SIDE} pixels a side")
        first = _decode_tile(self.tiles[0])
        pixels, rows = Pixels.of(first.format.name), len(self.tiles) // self.columns
        if first.height * rows < self.size[0] or first.width * self.columns < self.size[1]:
            raise Unreadable("its tiles do not cover it")
        colour = self.tags or Colour(first.colorspace, first.color_range == ColorRange.JPEG)
        if is_alpha and self.tiles[0].kind == b"hvc1":  # its writers use the whole range, and do not say so
            colour = Colour()
        chroma = None if pixels.model == "gray" or is_alpha else sited(pixels.step, "center")
        shapes = [self.size, chroma.shape(self.size), chroma.shape(self.size)] if chroma else [self.size]
        planes = [np.zeros(shape, np.uint8 if pixels.depth == 8 else np.float32) for shape in shapes]
        for number, tile in enumerate(self.tiles):
            frame = _decode_tile(tile) if number else first
            if (frame.height, frame.width, frame.format.name) != (first.height, first.width, first.format.name):
                raise Unreadable("its tiles are not alike")
            row, column = divmod(number, self.columns)
            for plane, part in zip(planes, _stored_planes(frame, colour), strict=False):
                height, width = part.shape
                place = plane[row * height :, column * width :][:height, :width]
                place[...] = part[: place.shape[0], : place.shape[1]]
        return planes, PictureFormat(self.size, chroma, depth=pixels.depth, colour=colour)


def _decode_tile(tile: Item) -> av.VideoFrame:
    codec, setup = _DECODERS[tile.kind]
    return decode_frame(codec, tile.data, bytes(tile.get(setup) or b""), err_detect="explode")


def _stored_planes(frame: av.VideoFrame, colour: Colour) -> list[NDArray[Any]]:
    planes = unpack(frame, colour.full_range)
    if frame.format.is_rgb:
        red, green, blue = planes
        return [green, blue, red]
    return planes


def _as_array(planes: list[NDArray[Any]], form: PictureFormat, dtype: Any) -> NDArray[Any]:
    if form.chroma and form.colour.matrix == _IDENTITY_MATRIX:
        green, blue, red = planes
        return np.dstack([to_array([plane], replace(form, chroma=None), dtype) for plane in (red, green, blue)])
    return np.atleast_3d(to_array(planes, form, dtype))


def _clean_part(fields: Fields, size: Size) -> tuple[slice, slice]:
    """The rows and columns that a ``clap`` box keeps. It gives their size, and their centre from the picture's."""
    width, height, right, down = (Fraction(fields.number(4, signed=True), fields.number(4) or 1) for _ in range(4))
    top, left = math.floor(down + (size[0] - height) / 2), math.floor(right + (size[1] - width) / 2)
    return slice(max(top, 0), top + round(height)), slice(max(left, 0), left + round(width))


def _as_shown(pixels: NDArray[Any], item: Item) -> NDArray[Any]:
    """Cropped, turned and mirrored. In these formats the EXIF orientation only repeats that, and is not applied."""
    for kind, body in item.properties:
        fields = Fields(body)
        if kind == b"clap":
            pixels = pixels[_clean_part(fields, (pixels.shape[0], pixels.shape[1]))]
        elif kind == b"irot":
            pixels = np.rot90(pixels, fields.number(1) & 3)
        elif kind == b"imir":
            pixels = np.flip(pixels, axis=fields.number(1) & 1)
    return pixels


def _purpose(item: Item) -> bytes:
    """What a further picture that belongs to the main one is for."""
    return bytes(item.get(b"auxC") or b"")[4:].partition(b"\0")[0]


class HeifImage:
    """The main picture of a file."""

    def __init__(self, data: bytes) -> None:
        self._items = items = Items(data)
        self._main = items.all[items.main]
        stored = self._main
        if stored.kind in (b"iden", b"tmap") and stored.links[b"dimg"]:  # another picture, turned or with a gain map
            stored = items.all[stored.links[b"dimg"][0]]
        self._colour = _Layer.of(stored, items)
        alphas = [item for item in items.all.values() if _purpose(item) in _ALPHA]
        alpha_of = {number: item for item in alphas[::-1] for number in item.links[b"auxl"]}
        self._alpha = _Layer.of(alpha_of[items.main], items) if items.main in alpha_of else None
        numbers = stored.links[b"dimg"]
        self.has_alpha_by_tile = not self._alpha and bool(numbers) and all(number in alpha_of for number in numbers)
        if self.has_alpha_by_tile:
            tiles = [_Layer.of(alpha_of[number], items).tiles[0] for number in numbers]
            self._alpha = replace(self._colour, item=tiles[0], tiles=tiles)

    def _shown(self, pixels: NDArray[Any]) -> NDArray[Any]:
        pixels = _as_shown(pixels, self._colour.item)
        return _as_shown(pixels, self._main) if self._main.kind == b"iden" else pixels

    def _notices(self) -> tuple[Notice, ...]:
        items, notices = list(self._items.all.values()), []
        purposes = {_purpose(item) for item in self._items.linked_to_main(b"auxl")} - set(_ALPHA)
        gain_maps = {each for each in purposes if b"gainmap" in each}
        if gain_maps or any(item.kind == b"tmap" for item in items):
            notices.append(GAIN_MAP_NOTICE)
        if purposes - gain_maps:
            notices.append(not_read("masks", "the photo's depth map and masks are dropped"))
        parts = {number for item in items for number in item.links[b"dimg"]}
        for number, item in self._items.all.items():
            is_picture = item.kind in (b"grid", *_DECODERS) and not item.links[b"auxl"] and not item.links[b"thmb"]
            if is_picture and number not in parts and number != self._items.main:
                return *notices, not_read("pictures", "the file holds several pictures, and only the main one is read")
        return tuple(notices)

    def header(self, kind: str) -> Header:
        depth, has_colour = self._colour.coding
        height, width = self._shown(np.broadcast_to(np.uint8(0), self._colour.size)).shape
        tags, profile = self._colour.tags or Colour(), self._colour.colour_box(b"prof", b"rICC")
        return Header(
            kind,
            (height, width),
            colour=has_colour,
            alpha=self._alpha is not None,
            depth=depth,
            icc=bytes(profile) if profile else None,
            primaries=tags.primaries,
            transfer=tags.transfer,
            notices=self._notices(),
        )

    def decode(self, with_alpha: bool) -> NDArray[Any]:
        """Upright HxWxC pixels."""
        dtype = np.uint8 if self._colour.coding[0] == 8 else np.uint16
        pixels = _as_array(*self._colour.decode(), dtype)
        if self._alpha and with_alpha:
            alpha = _as_array(*self._alpha.decode(is_alpha=True), dtype)
            rows, columns = (
                np.arange(new) * old // new for new, old in zip(pixels.shape[:2], alpha.shape, strict=False)
            )
            pixels = np.dstack([pixels, alpha[rows[:, None], columns]])  # it may be stored smaller
            if self._main.links[b"prem"] or self._colour.tiles[0].links[b"prem"]:
                pixels = straightened(pixels)
        return self._shown(pixels)

    @property
    def exif(self) -> bytes:
        for item in self._items.linked_to_main(b"cdsc"):
            if item.kind == b"Exif":  # it starts by saying how far in the tags begin
                return item.data[4 + int.from_bytes(item.data[:4]) :]
        return b""

    @property
    def xmp(self) -> bytes:
        found = (item for item in self._items.linked_to_main(b"cdsc") if b"application/rdf+xml" in item.about)
        return next((item.data for item in found), b"")
