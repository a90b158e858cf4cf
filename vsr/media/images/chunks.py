"""The chunks that PNG and WebP files are made of."""

import struct
import zlib
from collections.abc import Iterator
from typing import IO

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
WEBP_START = 12  # bytes before the first chunk


def png_chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))


def webp_chunk(kind: bytes, data: bytes) -> bytes:
    return kind + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def png_chunks(file: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """The type and contents of each whole chunk."""
    end = file.seek(0, 2)
    file.seek(len(PNG_SIGNATURE))
    while len(head := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", head)
        if file.tell() + length > end:
            return
        yield kind, file.read(length)
        file.read(4)  # the checksum


def webp_chunks(file: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """The type and contents of each whole chunk."""
    end = file.seek(0, 2)
    file.seek(WEBP_START)
    while len(head := file.read(8)) == 8:
        kind, length = struct.unpack("<4sI", head)
        if file.tell() + length > end:
            return
        yield kind, file.read(length)
        file.read(length % 2)
