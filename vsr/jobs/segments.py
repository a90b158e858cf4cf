"""One segment: making it, and its file.

The file holds the encoded frames back to back, then a zlib-compressed JSON table that says where each ends, then the
table's length and a CRC-32 of all before it. It is synced before it gets its name, and checked again before use.
"""

import json
import secrets
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from vsr.jobs.job import Job
from vsr.jobs.pipeline import run_pipeline
from vsr.media.files import whole_file, writing
from vsr.media.stream import Faults
from vsr.media.write.encoder import Coded
from vsr.picture import Picture
from vsr.reporting import Report

_END = struct.Struct("<II")
_CHUNK = 1 << 20


class _Table(NamedTuple):
    job: str
    rows: list[tuple[int, int, int, int]]
    """For each frame: its number less the last one's, its length, whether it is a key, and its alpha's length."""
    faults: tuple[int, int]


def _checksum(path: Path, length: int) -> int:
    """CRC-32 of a file's first bytes."""
    total, left = 0, length
    with path.open("rb") as file:
        while chunk := file.read(min(left, _CHUNK)):
            total, left = zlib.crc32(chunk, total), left - len(chunk)
    return total


def part_name(folder: Path) -> Path:
    """A name for a file in the making. It is new each time, since a worker given up for lost may still be writing."""
    return folder / f"{secrets.token_hex(8)}.part"


@dataclass(frozen=True)
class Segment:
    """Some frames of the job whose record has the digest ``job``."""

    folder: Path
    job: str
    numbers: range

    @property
    def path(self) -> Path:
        return self.folder / f"{self.numbers.start:09d}.segment"

    def make(self, job: Job, report: Report, advance: Callable[["Segment", int], None]) -> None:
        """Reconstruct and encode the frames. ``advance`` hears how many are done."""
        faults = Faults()

        def encode(pictures: Iterable[Picture]) -> None:
            self._write(job.output.encode(pictures, part_name(self.folder)), faults)

        with writing(job.output.path or self.path):
            run_pipeline(job, self.numbers, encode, faults, report, lambda done: advance(self, done))
        advance(self, len(self.numbers))

    def _write(self, frames: Iterable[Coded], faults: Faults) -> None:
        rows, total, last = [], 0, 0
        with whole_file(self.path, part_name(self.folder)) as temporary, temporary.open("wb") as file:
            for frame in frames:
                file.writelines([frame.data, frame.alpha])
                total = zlib.crc32(frame.alpha, zlib.crc32(frame.data, total))
                rows.append((frame.number - last, len(frame.data), int(frame.key), len(frame.alpha)))
                last = frame.number
            table = {"job": self.job, "frames": list(zip(*rows, strict=True)), "faults": faults.within(self.numbers)}
            packed = zlib.compress(json.dumps(table, separators=(",", ":")).encode(), 9)
            file.write(packed + _END.pack(len(packed), zlib.crc32(packed, total)))

    def _table(self) -> _Table:
        """Raises ``ValueError`` unless the table is one, and accounts for all of the file."""
        with self.path.open("rb") as file:
            file.seek(-_END.size, 2)
            length, _ = _END.unpack(file.read())
            data_length = file.seek(-_END.size - length, 2)
            packed = file.read(length)
        try:
            found = json.loads(zlib.decompress(packed))
            damaged, resized = found["faults"]
            table = _Table(found["job"], list(zip(*found["frames"], strict=True)), (damaged, resized))
        except (KeyError, RecursionError, TypeError, zlib.error) as error:
            raise ValueError("not a table") from error
        if not all(isinstance(figure, int) for row in [table.faults, *table.rows] for figure in row):
            raise ValueError("not whole numbers")
        number = 0
        for step, size, _, alpha in table.rows:
            number += step
            data_length -= size + alpha
            if number not in self.numbers or min(size, alpha) < 0:
                raise ValueError("not a frame of this segment")
        if data_length:
            raise ValueError("not the length of the frames")
        return table

    def is_whole(self) -> bool:
        """Whether the file is there, undamaged, and this job's."""
        try:
            with self.path.open("rb") as file:
                length = file.seek(-_END.size, 2)
                _, total = _END.unpack(file.read())
            return _checksum(self.path, length) == total and self._table().job == self.job
        except (OSError, ValueError):
            return False

    def faults(self) -> tuple[int, int]:
        """How many of the source's frames were damaged, and how many had another size."""
        return self._table().faults

    def frames(self) -> Iterator[Coded]:
        """The encoded frames, in the order of decoding."""
        number = 0
        with self.path.open("rb") as file:
            for step, size, key, alpha in self._table().rows:
                number += step
                yield Coded(number, file.read(size), bool(key), file.read(alpha))
