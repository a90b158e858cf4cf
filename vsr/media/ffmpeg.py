"""PyAV's rough edges, smoothed once: local paths, unreadable packets, filter graphs, and FFmpeg's log."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer
from av.filter import Graph
from av.stream import Disposition, Stream

from vsr.errors import InputError

if TYPE_CHECKING:
    Packet = av.Packet[Any]
else:  # it is generic only in its stubs
    Packet = av.Packet

_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would draw these text files as video
_ERRORS_IN_A_ROW = 100
_LOG_LOCK = threading.Lock()


def url(path: Path) -> str:
    """A name that FFmpeg cannot take for a protocol."""
    return f"file:{path.absolute()}"


def reason(error: Exception) -> str:
    """An error's cause, without PyAV's numbers and function names."""
    return str(getattr(error, "strerror", None) or error)


def open_input(path: Path, **options: str) -> InputContainer:
    """Open a local file for reading."""
    try:
        container = av.open(
            url(path), container_options={"protocol_whitelist": "file", **options}, metadata_errors="surrogateescape"
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    except av.FFmpegError as error:
        raise InputError(f"{path} is not a video or image that vsr can read, or its header is damaged") from error
    if container.format.name in _TEXT_FORMATS:
        container.close()
        raise InputError(f"{path} is text, not a video or image")
    return container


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
            if isinstance(error, OSError) and not isinstance(error, PermissionError):  # demuxers' -1 reads as EPERM
                raise InputError(f"cannot read {container.name.removeprefix('file:')}: {reason(error)}") from error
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


@contextmanager
def captured_log(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Collect what FFmpeg logs in this thread, as (level, name, text)."""
    with _LOG_LOCK:
        before = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(level)
        av.logging.set_skip_repeated(False)
        try:
            with av.logging.Capture() as lines:
                yield lines
        finally:
            av.logging.set_level(before[0])
            av.logging.set_skip_repeated(before[1])
