"""Writers for the formats that no installed library writes, and a short way to read any still."""

import struct

import av
import numpy as np

from vsr.media.convert import to_array
from vsr.media.images import open_images

ALPHA = b"urn:mpeg:hevc:2015:auxid:1"


def read(path):
    source = open_images(path)
    (picture,) = source.read()
    return np.atleast_3d(to_array(picture.planes, source.format, np.uint16 if source.format.depth > 8 else np.uint8))


def encoded(pixels, codec, pix_fmt, global_header=False, **options):
    """The header and the packet that an encoder makes of one picture, at full range."""
    names = {1: "gray", 3: "rgb24", 4: "rgba"} if pixels.dtype == np.uint8 else {3: "rgb48le", 4: "rgba64le"}
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), names[np.atleast_3d(pixels).shape[2]])
    encoder = av.CodecContext.create(codec, "w")
    encoder.height, encoder.width, encoder.pix_fmt, encoder.options = *pixels.shape[:2], pix_fmt, options
    if global_header:
        encoder.flags |= av.codec.context.Flags.global_header
    frame = frame.reformat(format=pix_fmt, dst_color_range="JPEG")
    data = b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))
    return encoder.extradata, data


def box(kind, *parts):
    return (8 + sum(map(len, parts))).to_bytes(4) + kind + b"".join(parts)


def full_box(kind, *parts, version=0):
    return box(kind, bytes([version, 0, 0, 0]), *parts)


class Heic:
    """Items are numbered from 1, and lie in the header's own store."""

    def __init__(self):
        self.items, self.links = [], []

    def add(self, kind, data, *properties, about=b""):
        self.items.append((kind, data, properties, about))
        return len(self.items)

    def link(self, kind, item, *others):
        self.links.append(box(kind, struct.pack(f">HH{len(others)}H", item, len(others), *others)))

    def picture(self, pixels, *properties, pix_fmt="yuv444p"):
        options = {"x265-params": "log-level=none:lossless=1:pools=1:info=0", "preset": "ultrafast"}
        header, data = encoded(pixels, "libx265", pix_fmt, global_header=True, **options)
        sets, slices = ([unit.rstrip(b"\0") for unit in each.split(b"\0\0\1")[1:]] for each in (header, data))
        chroma, depth = 0 if pix_fmt == "gray" else 3 if "444" in pix_fmt else 1, 2 if "10" in pix_fmt else 0
        setup = b"\1" + bytes(15) + bytes([chroma, depth, depth, 0, 0, 3, len(sets)])
        setup += b"".join(struct.pack(">BHH", unit[0] >> 1, 1, len(unit)) + unit for unit in sets)
        size = full_box(b"ispe", struct.pack(">II", pixels.shape[1], pixels.shape[0]))
        data = b"".join(len(unit).to_bytes(4) + unit for unit in slices)
        return self.add(b"hvc1", data, box(b"hvcC", setup), size, *properties)

    def grid(self, pixels, *properties, pix_fmt="yuv444p"):
        """In tiles of 64 pixels, which overhang."""
        height, width = pixels.shape[:2]
        padded = np.pad(pixels, [(0, -height % 64), (0, -width % 64), (0, 0)][: pixels.ndim], "edge")
        rows, columns = range(0, height, 64), range(0, width, 64)
        tiles = [self.picture(padded[y : y + 64, x : x + 64], pix_fmt=pix_fmt) for y in rows for x in columns]
        grid = self.add(b"grid", struct.pack(">xxBBHH", len(rows) - 1, len(columns) - 1, width, height), *properties)
        self.link(b"dimg", grid, *tiles)
        return grid

    def save(self, path, main):
        kinds, places, properties, uses, store = [], [], [], [], b""
        for number, (kind, data, own, about) in enumerate(self.items, 1):
            kinds.append(full_box(b"infe", struct.pack(">HH", number, 0), kind, b"\0" + about, version=2))
            places.append(struct.pack(">HHHHII", number, 1, 0, 1, len(store), len(data)))
            uses.append(
                struct.pack(">HB", number, len(own)) + bytes(len(properties) + 1 + at for at in range(len(own)))
            )
            properties += own
            store += data
        count = len(self.items)
        meta = full_box(
            b"meta",
            full_box(b"pitm", main.to_bytes(2)),
            full_box(b"iinf", count.to_bytes(2), *kinds),
            full_box(b"iloc", b"\x44\0", count.to_bytes(2), *places, version=1),
            full_box(b"iref", *self.links),
            box(b"iprp", box(b"ipco", *properties), full_box(b"ipma", count.to_bytes(4), *uses)),
            box(b"idat", store),
        )
        path.write_bytes(box(b"ftyp", b"heic", bytes(4), b"mif1heic") + meta)
        return path


def colour_tags(primaries=1, transfer=13):
    return box(b"colr", b"nclx", struct.pack(">HHHB", primaries, transfer, 6, 0x80))


def purpose(name):
    return full_box(b"auxC", name + b"\0")


def write_exr(path, channels, dtype="<f4", points=None):
    """Uncompressed, from 2-D arrays by channel name."""
    names = sorted(channels)
    height, width = channels[names[0]].shape
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    listed = b"".join(name.encode() + struct.pack("<xi4xii", 2 if dtype == "<f4" else 1, 1, 1) for name in names)
    attributes = [
        (b"channels\0chlist", listed + b"\0"),
        (b"compression\0compression", b"\0"),
        (b"dataWindow\0box2i", window),
        (b"displayWindow\0box2i", window),
        (b"lineOrder\0lineOrder", b"\0"),
    ]
    if points:
        attributes.append((b"chromaticities\0chromaticities", struct.pack("<8f", *points)))
    header = (
        b"v/1\1\2\0\0\0" + b"".join(name + struct.pack("<xI", len(data)) + data for name, data in attributes) + b"\0"
    )
    rows = [b"".join(channels[name][row].astype(dtype).tobytes() for name in names) for row in range(height)]
    rows = [struct.pack("<ii", number, len(row)) + row for number, row in enumerate(rows)]
    offsets = len(header) + 8 * height + len(rows[0]) * np.arange(height, dtype="<i8")
    path.write_bytes(header + offsets.tobytes() + b"".join(rows))
    return path
