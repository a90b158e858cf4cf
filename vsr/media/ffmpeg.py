"""PyAV's rough edges, smoothed once: local paths, unreadable packets, filter graphs, and FFmpeg's log."""

import errno
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer
from av.filter import Graph
from av.sidedata.sidedata import SideDataContainer
from av.stream import Disposition, Stream

from vsr.errors import InputError

if TYPE_CHECKING:
    Packet = av.Packet[Any]
else:  # it is generic only in its stubs
    Packet = av.Packet

ANY_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
"""Keywords for ``av.open`` that let tags which are not UTF-8 through. From PyAV 19 on, they always pass."""

UNREADABLE = "it is damaged, or stored in a way that vsr does not read"

# Formats that name other files or addresses. vsr could not keep those from being overwritten, and some never end.
_LIST_FORMATS = {"concat", "hls", "dash", "webm_dash_manifest", "imf", "sdp", "vobsub", "avisynth", "vapoursynth"}
_LIST_START = re.compile(rb"(\xef\xbb\xbf)?\s*(ffconcat|#EXTM3U|\[playlist]|file\s|v=0|(<\?xml[^>]*>\s*)?<MPD)")
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would draw these text files as video
_BORROWED_NUMBERS = {errno.EPERM, errno.EINVAL, errno.EAGAIN, errno.ENOSYS, errno.ENOTSUP, errno.ERANGE, errno.EDOM}
_ERRORS_IN_A_ROW = 100
_LOG_LOCK = threading.Lock()
_log_levels: list[int] = []  # of the captures that are under way
_usual_log: list[Any] = []  # the settings from before them


def url(path: Path) -> str:
    """A name that FFmpeg cannot take for a protocol."""
    return f"file:{path.absolute()}"


def system_reason(error: Exception) -> str | None:
    """The cause, if the system itself refused. FFmpeg also gives its own failures some of the system's numbers."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if isinstance(error, OSError) and number and number not in _BORROWED_NUMBERS else None


@contextmanager
def decoding(name: object) -> Iterator[None]:
    """Turn whatever FFmpeg raises into an error that names the input."""
    try:
        yield
    except av.FFmpegError as error:
        raise InputError(f"cannot read {name}: {system_reason(error) or UNREADABLE}") from error


def exact(ratio: Any) -> Fraction | None:
    """One of PyAV's rationals, whose class differs between its versions. None if it is unset or zero."""
    if ratio is None or not ratio.numerator or not ratio.denominator:
        return None
    return Fraction(ratio.numerator, ratio.denominator)


@cache
def _allowed_formats() -> str:
    return ",".join(sorted(av.formats_available - _LIST_FORMATS - {"image2"}))


def _joined_url(files: Sequence[Path]) -> str:
    if len(files) == 1:
        return url(files[0])
    if any("|" in url(path) for path in files):
        raise InputError(
            f"{files[0]} cannot be joined to the files after it while its path has a | in it", hint="rename it"
        )
    return "concat:" + "|".join(map(url, files))


def _why_refused(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        if _LIST_START.match(file.read(1024)):
            return "is a playlist, which only names other files: give vsr the video itself"
    return "is not a video or image that vsr can read, or its header is damaged"


def _open(name: str, options: dict[str, str]) -> InputContainer:
    try:
        return av.open(name, container_options={**options, "format_whitelist": _allowed_formats()}, **ANY_TAGS)
    except av.ArgumentError:  # perhaps the demuxer of images, which must be told that a % in the name is no pattern
        options = {**options, "format_whitelist": "image2", "pattern_type": "none"}
        return av.open(name, container_options=options, **ANY_TAGS)


def open_input(files: Path | Sequence[Path], **options: str) -> InputContainer:
    """Open a local file for reading, or several as if they were one. No other file is read, whatever these say."""
    files = [files] if isinstance(files, Path) else files
    path, name = files[0], _joined_url(files)
    try:
        container = _open(name, {"protocol_whitelist": "file,concat", **options})
    except av.FFmpegError as error:
        if (why := system_reason(error)) and error.errno != errno.EIO:  # that is FFmpeg's word for a short file too
            raise InputError(f"cannot read {path}: {why}") from error
        raise InputError(f"{path} {_why_refused(path)}") from error
    if container.format.name in _TEXT_FORMATS:
        container.close()
        raise InputError(f"{path} is text, not a video or image")
    return container


def side_data(frame: av.VideoFrame) -> dict[str, Any]:
    """A frame's side data by name. ``frame.side_data`` would keep the frame alive until garbage is collected."""
    try:
        found = SideDataContainer(frame)  # type: ignore[call-arg]
    except ValueError:  # a kind that is newer than PyAV
        return {}
    return {kind.name: found[kind] for kind in found}


def description(container: InputContainer) -> str:
    """What FFmpeg logs of a file. PyAV shows its programmes, and its streams' side data, in no other way."""
    with captured_log(av.logging.INFO):
        return container.dumps_format()  # type: ignore[attr-defined]


def has_flag(form: Any, flag: av.format.Flags) -> bool:
    """Whether a container format has a flag."""
    return bool(form.flags & flag.value)


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def packets(container: InputContainer, *streams: Stream) -> Iterator[Packet]:
    """The packets that hold data, of some streams or all, going on past what cannot be read."""
    errors = 0
    while errors < _ERRORS_IN_A_ROW:
        try:
            for packet in container.demux(*streams):
                errors = 0
                if packet.size:
                    yield packet
            return
        except IndexError:  # PyAV's last step trips over streams that began in mid-file
            return
        except av.FFmpegError as error:
            if why := system_reason(error):
                raise InputError(f"cannot read {container.name.removeprefix('file:')}: {why}") from error
            errors += 1


def filter_chain(frame: av.VideoFrame, *filters: tuple[str, str]) -> Graph:
    """A graph that takes frames like ``frame`` through (name, arguments) filters."""
    graph = Graph()
    graph.threads = 1
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25))
    graph.link_nodes(source, *(graph.add(*each) for each in filters), graph.add("buffersink")).configure()
    return graph


def filtered(graph: Graph, frame: Any) -> Iterator[Any]:
    """Give a graph one frame, or None at the end, and take what it has ready."""
    graph.push(frame)
    while True:
        try:
            yield graph.pull()
        except (BlockingIOError, EOFError):
            return


def _set_log(level: int | None, skips_repeats: bool) -> None:
    av.logging.set_level(level)
    av.logging.set_skip_repeated(skips_repeats)


@contextmanager
def captured_log(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Collect what FFmpeg logs in this thread, as (level, name, text). Until the end, it may hold lesser lines too.

    The level is the whole process's. One thread may read a file for minutes, so others share it and do not wait.
    """
    with _LOG_LOCK:
        if not _log_levels:
            _usual_log[:] = av.logging.get_level(), av.logging.get_skip_repeated()
        _log_levels.append(level)
        _set_log(max(_log_levels), False)
    try:
        with av.logging.Capture() as lines:
            yield lines
        lines[:] = [line for line in lines if line[0] <= level]
    finally:
        with _LOG_LOCK:
            _log_levels.remove(level)
            _set_log(*((max(_log_levels), False) if _log_levels else _usual_log))
