"""The nested boxes that HEIC and AVIF files are made of. Damage raises ``Unreadable``."""

from collections.abc import Iterator

from vsr.media.images.description import Unreadable


class Fields:
    """Reads a box's body from its start."""

    def __init__(self, data: memoryview) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> memoryview:
        if size < 0 or self._at + size > len(self._data):
            raise Unreadable("it is damaged or cut off")
        self._at += size
        return self._data[self._at - size : self._at]

    def number(self, size: int, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), signed=signed)

    def version_and_flags(self) -> tuple[int, int]:
        return self.number(1), self.number(3)

    def rest(self) -> memoryview:
        return self.take(len(self._data) - self._at)

    def boxes(self) -> Iterator[tuple[bytes, memoryview]]:
        """The type and body of each box from here on."""
        while len(self._data) - self._at >= 8:
            size, kind = self.number(4), bytes(self.take(4))
            if size == 0:  # it reaches to the end
                yield kind, self.rest()
            elif size == 1:  # the size needs 64 bits
                yield kind, self.take(self.number(8) - 16)
            else:
                yield kind, self.take(size - 8)


def find(data: memoryview, *path: bytes) -> memoryview | None:
    """The body of the first box of a type, inside the first of the type before, and so on."""
    for wanted in path:
        found = next((body for kind, body in Fields(data).boxes() if kind == wanted), None)
        if found is None:
            return None
        data = found
    return data
