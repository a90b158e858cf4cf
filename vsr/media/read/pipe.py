"""Y4M on a pipe as a source of pictures."""

import io
from collections.abc import Iterator, Sequence
from itertools import count, islice
from pathlib import Path

from vsr.errors import InputError
from vsr.media import y4m
from vsr.media.ffmpeg import decoding
from vsr.media.read.describe import Unpacker
from vsr.media.read.fields.live import LiveTimeline
from vsr.media.read.fields.notices import FieldCounts
from vsr.media.read.fields.pictures import make_pictures
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.reading import Reading
from vsr.media.read.track import Decoded
from vsr.media.stream import Faults, PlainSource
from vsr.picture import Picture
from vsr.reporting import Notice

_MARKS = {"t": Mark.TOP_FIRST, "b": Mark.BOTTOM_FIRST}


class PipeSource(PlainSource):
    """Standard input (``path`` None) or a named pipe. It can be read once."""

    count = None
    files: tuple[Path, ...] = ()

    def __init__(self, path: Path | None, reading: Reading) -> None:
        self._label, self._reading = str(path or "standard input"), reading
        self._cut_off = False
        # Unbuffered, because Python cannot exit while another thread waits inside a buffered file.
        self._file = io.FileIO(path or 0, closefd=path is not None)
        try:
            line = b"" if self._file.isatty() else self._file.readline(y4m.LONGEST_LINE)
            self._header = header = y4m.parse_header(line, self._label)
            self._unpacker = Unpacker.of(header.new_frame(), header.aspect, header.siting)
            self._timeline = None
            if LiveTimeline.is_needed(header.size, header.interlacing in ("t", "b", "m"), reading):
                self._timeline = LiveTimeline(self._frames(), header.size[0], header.rate, reading)
        except InputError:
            self._file.close()
            raise
        self.format = self._unpacker.format
        self.rate = self._timeline.rate if self._timeline else header.rate
        self.notices = self._timeline.notices if self._timeline else FieldCounts().notices(reading)

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[Notice]:
        notices = self._timeline.closing_notices() if self._timeline else []
        if self._cut_off:
            text = f"{self._label} is cut off inside a frame: the whole frames before it are used"
            notices.append(Notice("cut-off", text, values={"path": self._label}))
        return notices

    def name(self, number: int) -> None:
        return None

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        with self._file, decoding(self._label):
            if self._timeline:
                recipes = islice(enumerate(self._timeline.recipes()), start, stop)
                yield from make_pictures(self._timeline.frames(), recipes, self._unpacker, self._timeline.doubled)
            else:
                for (number, frame, _), _ in islice(self._frames(), start, stop):
                    yield Picture(self._unpacker.planes(frame), number)

    def _frames(self) -> Iterator[tuple[Decoded, Mark]]:
        for number in count():
            try:
                found = y4m.read_frame(self._file, self._header, self._label)
            except EOFError:
                self._cut_off = True
                return
            if found is None:
                return
            frame, interlacing = found
            yield Decoded(number, frame), _MARKS.get(interlacing, Mark.PROGRESSIVE)
