"""Any output, video or images, as two steps: encoding runs of pictures, and writing encoded frames."""

import errno
import math
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from vsr.errors import InputError, OptionError, OutputError
from vsr.geometry import Size
from vsr.jobs.threads import consume_in_thread
from vsr.media.convert import stretched
from vsr.media.files import check_name, check_output, nearest_existing, try_writing, whole_file, writing
from vsr.media.images import image_target
from vsr.media.images.encode import mean_bytes
from vsr.media.images.names import kind_of
from vsr.media.images.source import DEFAULT_RATE
from vsr.media.images.target import animation_kind
from vsr.media.read.sources import PIPE
from vsr.media.read.span import Span
from vsr.media.stream import ImageTarget, PictureFormat, Source
from vsr.media.write.animation import AnimationWriter
from vsr.media.write.containers import GIF, Y4M, container_for
from vsr.media.write.encoder import Coded
from vsr.media.write.encoding import Encoding
from vsr.media.write.readback import Tally
from vsr.media.write.tracks import TrackPlan, plan_tracks
from vsr.media.write.writer import VideoWriter
from vsr.picture import Picture, copied
from vsr.reporting import Notice, Report, ignore

_RATE = "the frame rate"


def owned(pictures: Iterable[Picture]) -> Iterator[Picture]:
    """Copies that stay valid while the next picture is made."""
    return map(copied, pictures)


def check_folder(folder: Path, path: Path, may_be_made: bool) -> None:
    """Refuse a folder that takes no new file."""
    with writing(path):
        if may_be_made:
            folder = nearest_existing(folder)
            if not folder.is_dir():
                raise OutputError(f"cannot write {path}: {folder} is a file, not a folder")
        if not folder.is_dir():
            text = f"cannot write {path}: the folder {folder} does not exist"
            raise OutputError(text, code="folder-missing", path=str(folder))
        try_writing(folder)


@dataclass(frozen=True)
class VideoOutput:
    """One video or animation, or Y4M on standard output if ``path`` is None."""

    path: Path | None
    writer: VideoWriter | AnimationWriter
    makes_folder: bool = False

    def __str__(self) -> str:
        return str(self.writer)

    @property
    def span(self) -> Span:
        return self.writer.span

    @property
    def tracks(self) -> TrackPlan:
        return self.writer.tracks

    @property
    def form(self) -> PictureFormat:
        """Of the pictures that it takes."""
        return self.writer.form

    @property
    def size(self) -> Size:
        """The stored pictures' size, with any padding."""
        return self.writer.size

    @property
    def is_pipe(self) -> bool:
        return self.path is None or self.path.is_fifo()

    @property
    def identity(self) -> list[object]:
        """What decides the encoded frames, as JSON values."""
        return self.writer.identity

    def check(self, inputs: Sequence[Path], overwrite: bool) -> None:
        """Refuse an output that cannot or must not be written."""
        if self.path is None:
            status = os.fstat(sys.stdout.fileno())
            if sys.stdout.isatty():
                raise OutputError("standard output is a terminal", hint="pipe it to a program, or name a file")
            numbered = stat.S_ISREG(status.st_mode) and status.st_ino != 0
            if numbered and any(os.path.samestat(status, path.stat()) for path in inputs):
                raise OutputError("standard output is the input", hint="send it elsewhere")
        elif not self.is_pipe:
            check_output([self.path], inputs, overwrite)
            check_folder(self.path.parent, self.path, self.makes_folder)

    def encode(self, pictures: Iterable[Picture], scratch: Path) -> Iterator[Coded]:
        return self.writer.encode(pictures)

    def frame_bytes(self, pictures: Sequence[Picture], size: Size) -> float:
        """What a frame of ``size`` takes on average, going by these."""
        return self.writer.frame_bytes(pictures, size)

    def stream(self, pictures: Iterable[Picture], overwrite: bool, report: Report) -> None:
        """Write in one pass."""
        tally = Tally()
        frames = self.writer.encode(tally.counted(pictures))
        if self.path and not self.is_pipe:
            with writing(self.path):
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(self.path, keep=True) as temporary:
                self.writer.write(frames, tally, temporary, report)
                check_output([self.path], (), overwrite)
            return
        with writing(self.path or "standard output"):
            try:
                self.writer.write(frames, tally, self.path, report)
            except OSError as error:
                if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                    raise
                raise OutputError("the program that reads the output closed the pipe") from error


@dataclass(frozen=True)
class ImageOutput:
    """One image file for each frame. ``path`` is the file, folder or pattern that the user named."""

    path: Path
    target: ImageTarget
    span: Span
    form: PictureFormat
    tracks: TrackPlan
    makes_folder: bool = False
    is_pipe = False

    def __str__(self) -> str:
        return f"images such as {self._first.name}"

    @property
    def size(self) -> Size:
        return self.form.size

    @property
    def _first(self) -> Path:
        return self.target.path(self.span.numbers.start)

    @property
    def identity(self) -> list[object]:
        return [self._first.name, self.form.depth]

    def check(self, inputs: Sequence[Path], overwrite: bool) -> None:
        """Refuse an output that cannot or must not be written. A sequence's folder need not exist."""
        check_output(map(self.target.path, self.span.numbers[: self.span.count or 1]), inputs, overwrite)
        check_folder(self._first.parent, self.path, self.makes_folder or self._first != self.path)

    def encode(self, pictures: Iterable[Picture], scratch: Path) -> Iterator[Coded]:
        """Each picture's file, made under the name ``scratch``."""
        try:
            for picture in pictures:
                self.target.save(picture, scratch)
                yield Coded(picture.number, scratch.read_bytes())
        finally:
            with suppress(OSError):
                scratch.unlink()

    def frame_bytes(self, pictures: Sequence[Picture], size: Size) -> float:
        """What a frame of ``size`` takes on average, going by these."""
        return mean_bytes(kind_of(self._first) or "PNG", pictures, replace(self.form, size=size))

    def place(self, number: int) -> Path:
        """A frame's path, in a folder that exists."""
        path = self.target.path(number)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def stream(self, pictures: Iterable[Picture], overwrite: bool, report: Report) -> None:
        """Write in one pass."""
        for picture in pictures:
            path = self.place(picture.number)
            with whole_file(path, keep=True) as temporary:
                self.target.save(picture, temporary)
                check_output([path], (), overwrite)


Output = VideoOutput | ImageOutput


def _lost_rate(span: Span) -> list[str]:
    """Images have no times. A sequence of them that stated none has nothing to lose."""
    source = span.source
    if len(span.numbers) == 1 or (source.name(span.numbers.start) and source.rate == DEFAULT_RATE):
        return []
    return [_RATE if span.steady else "the frames' times"]


def plan_output(
    span: Span,
    destination: str | os.PathLike[str],
    form: PictureFormat,
    encoding: Encoding,
    square: PictureFormat | None = None,
) -> Output:
    """Decide how pictures of ``form`` are written. Nothing is written yet.

    An output that cannot state its pixels' shape has the format ``square`` instead, if that is given.
    """
    if destination == "":  # it would stand for the working folder
        raise OptionError("the output's name is empty")
    check_name(destination)
    path, square = Path(destination), square if square and encoding.policy.square_pictures else form
    with writing(path):
        is_pipe = destination == PIPE or path.is_fifo()
        animation = None if is_pipe else animation_kind(destination, span.source, span.numbers)
        target = None if is_pipe or animation else image_target(destination, span.source, square, span.numbers)
    if (animation or target) and not encoding.is_default:
        raise OptionError(f"{path} is written as images, and the codec options are for video: leave them out")
    if animation:
        return VideoOutput(path, AnimationWriter.plan(span, animation, square, encoding))
    if target:
        tracks = plan_tracks(span, None, encoding)
        tracks = replace(tracks, notices=list(target.notices), dropped=tracks.dropped + _lost_rate(span))
        return ImageOutput(path, target, span, square, tracks)
    container = Y4M if is_pipe else container_for(path)
    writer = VideoWriter.plan(span, container, square if container is GIF else form, encoding)
    return VideoOutput(None if destination == PIPE else path, writer)


def fitted(picture: Picture, output: Output) -> Picture:
    """An enlarged picture as the output takes it: stretched, if that has square pixels or is larger still."""
    size = picture.planes[0].shape
    if size == output.form.size:
        return picture
    return replace(picture, planes=stretched(picture.planes, replace(output.form, size=size).layout(output.form.size)))


def stretch_notices(size: Size, output: Output) -> list[Notice]:
    if size == output.form.size:
        return []
    before, after = ("{1}x{0}".format(*each) for each in (size, output.form.size))
    text = f"pictures have square pixels, so {before} is stretched to {after}, which has the same shape"
    return [Notice("stretched", text, values={"width": output.form.size[1], "height": output.form.size[0]})]


def estimate_bytes(output: Output, pictures: Sequence[Picture]) -> int:
    """About how large the output will be, from a run of enlarged pictures, whole or cropped.

    For a pipe, whose length is not known, it is the size of that many frames.
    """
    height, width = pictures[0].planes[0].shape
    frame = output.frame_bytes(pictures, (height, width)) * math.prod(output.size) / (height * width)
    return round(frame * (output.span.count or len(pictures))) + output.tracks.sound_bytes


def output_notices(output: Output) -> list[Notice]:
    """What the output changes, and in one notice all that it drops."""
    notices = list(output.tracks.notices)
    if dropped := output.tracks.dropped:
        text = f"dropped, since the output cannot hold it: {', '.join(dropped)}"
        hint = f"--fps {output.span.source.rate} gives it back" if dropped[-1] == _RATE else ""
        notices.append(Notice("dropped", text, hint, {"dropped": dropped}))
    return notices


def encode_beside(
    pictures: Iterable[Picture], encode: Callable[[Iterable[Picture]], object], output: Output, count: int
) -> None:
    """Encode each of so many pictures while the next is made."""
    if count == 1:  # a photograph is large, and a copy of it would overlap with nothing
        encode(pictures)
    else:
        consume_in_thread(owned(pictures), encode, patience=1 if output.is_pipe else None)


def stream_pictures(output: Output, overwrite: bool, report: Report, pictures: Iterable[Picture]) -> None:
    """Write pictures in one pass. Nothing is written before the first has come."""
    pictures = iter(pictures)
    first = next(pictures, None)
    if first is None:
        where = " in the part asked for" if output.span.count is None else ""
        raise InputError(f"the input holds no whole frame{where}")
    output.stream(chain([first], pictures), overwrite, report)


def write_pictures(
    source: Source,
    destination: str | os.PathLike[str],
    form: PictureFormat,
    pictures: Iterable[Picture],
    *,
    overwrite: bool = False,
    encoding: Encoding | None = None,
    report: Report | None = None,
) -> None:
    """Write pictures of ``form`` that were made from a source's, with its times and other tracks, in one pass."""
    span, report = Span.of(source), report or ignore
    output = plan_output(span, destination, form, encoding or Encoding())
    output.check(source.files, overwrite)
    for notice in output_notices(output):
        report(notice)
    encode_beside(pictures, partial(stream_pictures, output, overwrite, report), output, len(span.numbers))
