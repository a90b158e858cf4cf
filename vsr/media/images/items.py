"""The items of a HEIF file, which is what HEIC and AVIF both are: pictures, their tiles, alpha, EXIF and XMP."""

from collections import defaultdict
from dataclasses import dataclass, field

from vsr.media.images.boxes import Fields, find
from vsr.media.images.description import Unreadable

_IN_FILE, _IN_HEADER = 0, 1  # where an item's bytes lie
_MOST_PIECES = 4096


@dataclass
class Item:
    kind: bytes = b""
    about: bytes = b""
    """Its name and, for XMP, its media type."""
    pieces: list[memoryview] = field(default_factory=list)
    properties: list[tuple[bytes, memoryview]] = field(default_factory=list)
    """Type and body, in the order in which they apply."""
    links: dict[bytes, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The items that it refers to, by the kind of reference."""

    @property
    def data(self) -> bytes:
        return b"".join(self.pieces)

    def get(self, kind: bytes) -> memoryview | None:
        """The first property of a type."""
        return next((body for found, body in self.properties if found == kind), None)


class Items:
    """All items by their numbers, and the ``main`` picture's number."""

    def __init__(self, data: bytes) -> None:
        whole = memoryview(data)
        meta = find(whole, b"meta")
        boxes = dict(Fields(meta[4:]).boxes()) if meta else {}
        if not {b"pitm", b"iinf", b"iloc", b"iprp"} <= boxes.keys():
            raise Unreadable("it names no main picture")
        self.all: dict[int, Item] = defaultdict(Item)
        fields = Fields(boxes[b"pitm"])
        version, _ = fields.version_and_flags()
        self.main = fields.number(4 if version else 2)
        self._read_kinds(Fields(boxes[b"iinf"]))
        self._read_places(Fields(boxes[b"iloc"]), {_IN_FILE: whole, _IN_HEADER: boxes.get(b"idat", whole[:0])})
        self._read_properties(boxes[b"iprp"])
        if b"iref" in boxes:
            self._read_links(Fields(boxes[b"iref"]))

    def linked_to_main(self, link: bytes) -> list[Item]:
        return [item for item in self.all.values() if self.main in item.links[link]]

    def _read_kinds(self, fields: Fields) -> None:
        version, _ = fields.version_and_flags()
        fields.take(4 if version else 2)  # their count
        for _, body in fields.boxes():
            entry = Fields(body)
            version, _ = entry.version_and_flags()
            item = self.all[entry.number(4 if version > 2 else 2)]
            entry.take(2)  # its protection
            item.kind, item.about = bytes(entry.take(4)), bytes(entry.rest())

    def _read_places(self, fields: Fields, stores: dict[int, memoryview]) -> None:
        version, _ = fields.version_and_flags()
        offset_size, length_size = divmod(fields.number(1), 16)
        base_size, index_size = divmod(fields.number(1), 16)
        number_size = 4 if version > 1 else 2
        for _ in range(fields.number(number_size)):
            item = self.all[fields.number(number_size)]
            store = stores.get(fields.number(2) & 15 if version else _IN_FILE)
            fields.take(2)  # which file
            base, count = fields.number(base_size), fields.number(2)
            if store is None or count > _MOST_PIECES:
                raise Unreadable("it stores its pixels in a way that vsr does not read")
            item.pieces = []
            for _ in range(count):
                fields.take(index_size if version else 0)
                start, length = base + fields.number(offset_size), fields.number(length_size)
                piece = Fields(store[start:])
                item.pieces.append(piece.take(length) if length else piece.rest())
            if sum(map(len, item.pieces)) > len(store):
                raise Unreadable("it is damaged")

    def _read_properties(self, box: memoryview) -> None:
        properties = dict(enumerate(Fields(find(box, b"ipco") or box[:0]).boxes(), 1))
        for fields in (Fields(body) for kind, body in Fields(box).boxes() if kind == b"ipma"):
            version, flags = fields.version_and_flags()
            for _ in range(fields.number(4)):
                item = self.all[fields.number(4 if version else 2)]
                for _ in range(fields.number(1)):  # each number's top bit says whether a reader must know it
                    number = fields.number(2) & 0x7FFF if flags & 1 else fields.number(1) & 0x7F
                    if number in properties:
                        item.properties.append(properties[number])

    def _read_links(self, fields: Fields) -> None:
        version, _ = fields.version_and_flags()
        number_size = 4 if version else 2
        for kind, body in fields.boxes():
            entry = Fields(body)
            item = self.all[entry.number(number_size)]
            item.links[kind] += [entry.number(number_size) for _ in range(entry.number(2))]
