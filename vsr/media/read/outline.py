"""What an input's header says of it, and a picture from anywhere in it. Neither reads the input through."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer

from vsr.errors import InputError
from vsr.media.ffmpeg import decoding, exact, has_flag, open_input, packets
from vsr.media.read.decoding import decode, decoder_of
from vsr.media.read.describe import Unpacker, siting_of
from vsr.media.read.sources import open_source
from vsr.media.read.video import FIELD_ORDERS, main_stream
from vsr.media.stream import PictureFormat
from vsr.picture import Planes

_FURTHEST = 50e6  # pixels that are decoded from a keyframe, to come nearer to a place


def _frame_at(file: InputContainer, stream: av.VideoStream, share: float) -> av.VideoFrame | None:
    time = 0.0
    with suppress(av.FFmpegError):  # the first frames have to do
        if has_flag(file.format, av.format.Flags.ts_discont):
            file.seek(int(share * (file.size or 0)), unsupported_byte_offset=True)
        else:
            time = ((file.start_time or 0) + share * (file.duration or 0)) / av.time_base
            file.seek(int(time * av.time_base))
    unit, frame = exact(stream.time_base) or 0, None
    most = int(_FURTHEST / max(stream.codec_context.width * stream.codec_context.height, 1)) + 1
    tagged = ((int(packet.pts is None or packet.pts * unit >= time), packet) for packet in packets(file, stream))
    for has_arrived, frame in islice(decode(decoder_of(stream), tagged, set()), most):
        if has_arrived:
            return frame
    return frame


@dataclass(frozen=True)
class Outline:
    """Lengths may be out, and are 0 if the header has none."""

    path: Path
    files: tuple[Path, ...]
    """Those of a video. Images have none."""
    form: PictureFormat
    frames: float
    seconds: float
    has_fields: bool = False
    is_timed: bool = True
    """False where the clock may jump, which makes the length a guess."""

    @classmethod
    def of(cls, path: Path) -> "Outline":
        """It refuses what a job would refuse at its first look."""
        if path.is_fifo():
            raise InputError(f"{path} is a pipe, which can be read only once")
        source = open_source(path)
        if source.codec is None:
            count = source.count or 1
            return cls(path, (), source.format, count, float(source.time(count)) if count > 1 else 0)
        return cls._of_video(path, source.files, source.format)

    @classmethod
    def _of_video(cls, path: Path, files: Sequence[Path], form: PictureFormat) -> "Outline":
        with decoding(path), open_input(files) as file:
            stream, seconds = main_stream(file, path), max(file.duration or 0, 0) / av.time_base
            has_fields = stream.codec_context.field_order in FIELD_ORDERS or stream.codec_context.name == "dvvideo"
            frames = seconds * float(exact(stream.average_rate) or 25)
            is_timed = bool(seconds) and not has_flag(file.format, av.format.Flags.ts_discont)
            return cls(path, tuple(files), form, frames, seconds, has_fields, is_timed)

    def picture_at(self, share: float) -> tuple[Planes, PictureFormat]:
        """One from about that share of the way, or else the first. It is upright, and is not deinterlaced."""
        if not self.files:
            source, number = open_source(self.path), min(int(share * self.frames), int(self.frames) - 1)
            return next(source.read(number, number + 1)).planes, source.format
        for place in (share, 0):
            with decoding(self.path), open_input(self.files) as file:
                if frame := _frame_at(file, main_stream(file, self.path), place):
                    unpacker = Unpacker.of(frame, None, siting_of(frame))
                    return unpacker.planes(unpacker.conform(frame)), replace(unpacker.format, aspect=self.form.aspect)
        raise InputError(f"{self.path} holds no frame that can be decoded")
