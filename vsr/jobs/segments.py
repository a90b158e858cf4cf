"""One segment: making it, and its file.

The file holds the encoded frames back to back, then a zlib-compressed JSON table that says where each ends, then the
table's length and a CRC-32 of all before it. It is synced before it gets its name, and checked again before use.
The table also says how many frames the input is too damaged to give. Up to 0.3.0 it did not, which counts as none.
"""

import json
import secrets
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from vsr.errors import OutputError
from vsr.jobs.job import Job
from vsr.jobs.pipeline import run_pipeline
from vsr.jobs.watch import Check
from vsr.media.files import whole_file, writing
from vsr.media.stream import Faults
from vsr.media.write.encoder import Coded
from vsr.media.write.readback import Tally
from vsr.picture import Picture
from vsr.reporting import Report

_END = struct.Struct("<II")
_CHUNK = 1 << 20

Advance = Callable[["Segment", int], None]
"""Hears how many of a segment's frames are done."""


class DamagedSegment(Exception):
    """A segment's file is gone, or is not as it was written."""


class Table(NamedTuple):
    job: str
    rows: list[tuple[int, int, int, int]]
    """For each frame: its number less the last one's, its length, whether it is a key, and its alpha's length."""
    faults: tuple[int, int]
    """How many of the source's frames were damaged, and how many had another size."""
    lost: int
    """Frames that the source did not give."""

    @property
    def numbers(self) -> list[int]:
        return list(accumulate(row[0] for row in self.rows))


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

    def make(self, job: Job, report: Report, advance: Advance) -> None:
        """Reconstruct and encode the frames."""

        def work(check: Check) -> None:
            faults, tally = Faults(), Tally()

            def encode(pictures: Iterable[Picture]) -> None:
                self._write(job.output.encode(tally.counted(pictures), part_name(self.folder)), tally, faults)

            with writing(job.output.path or self.path):
                run_pipeline(job, self.numbers, encode, faults, report, lambda done: advance(self, done), check)

        job.watch.guard(work, job.record, job.frames_read(self.numbers))
        advance(self, len(self.numbers))

    def _write(self, frames: Iterable[Coded], tally: Tally, faults: Faults) -> None:
        rows, total, last = [], 0, 0
        with whole_file(self.path, part_name(self.folder)) as temporary, temporary.open("wb") as file:
            for frame in frames:
                file.writelines([frame.data, frame.alpha])
                total = zlib.crc32(frame.alpha, zlib.crc32(frame.data, total))
                rows.append((frame.number - last, len(frame.data), int(frame.key), len(frame.alpha)))
                last = frame.number
            if len(rows) != tally.frames:
                raise OutputError(
                    f"the encoder gave {len(rows)} frames, not {tally.frames}",
                    hint="choose another codec, or other options",
                )
            table = {
                "job": self.job,
                "frames": list(zip(*rows, strict=True)),
                "faults": faults.within(self.numbers),
                "lost": len(self.numbers) - len(rows),
            }
            packed = zlib.compress(json.dumps(table, separators=(",", ":")).encode(), 9)
            file.write(packed + _END.pack(len(packed), zlib.crc32(packed, total)))

    def table(self) -> Table:
        """Raises ``DamagedSegment`` unless the table is this job's, and accounts for the file and for every frame."""
        try:
            with self.path.open("rb") as file:
                file.seek(-_END.size, 2)
                length, _ = _END.unpack(file.read())
                data_length = file.seek(-_END.size - length, 2)
                found = json.loads(zlib.decompress(file.read(length)))
            (damaged, resized), rows = found["faults"], list(zip(*found["frames"], strict=True))
            table = Table(found["job"], rows, (damaged, resized), found.get("lost", 0))
            lengths = [each for _, size, _, alpha in rows for each in (size, alpha)]
        except (KeyError, OSError, RecursionError, TypeError, ValueError, zlib.error) as error:
            raise DamagedSegment(self.path) from error
        if (
            table.job != self.job
            or not all(isinstance(figure, int) for row in [table.faults, [table.lost], *rows] for figure in row)
            or not all(number in self.numbers for number in table.numbers)
            or len(rows) + table.lost != len(self.numbers)
            or min(lengths, default=0) < 0
            or sum(lengths) != data_length
        ):
            raise DamagedSegment(self.path)
        return table

    def _verified_table(self) -> Table:
        """Like ``table``, and the whole file must fit its checksum too."""
        table = self.table()
        with suppress(OSError), self.path.open("rb") as file:
            length = file.seek(-_END.size, 2)
            _, total = _END.unpack(file.read())
            if _checksum(self.path, length) == total:
                return table
        raise DamagedSegment(self.path)

    def is_whole(self) -> bool:
        """Whether the file is there, undamaged, and this job's."""
        try:
            self._verified_table()
        except DamagedSegment:
            return False
        return True

    def frames(self) -> Iterator[Coded]:
        """The encoded frames, in the order of decoding. Raises ``DamagedSegment`` before it gives any that is wrong."""
        table = self._verified_table()
        with self.path.open("rb") as file:
            for number, (_, size, key, alpha) in zip(table.numbers, table.rows, strict=True):
                yield Coded(number, file.read(size), bool(key), file.read(alpha))
