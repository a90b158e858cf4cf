"""FFmpeg's encoders and filters."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_LAMBDA_PER_QUANTISER = 118  # FFmpeg's unit for a fixed quality
_TOP_FIELD_FIRST = 2  # FFmpeg's AV_FIELD_TT
_LAYOUTS = {"mjpeg": "yuvj420p", "cinepak": "gray", "svq1": "yuv410p"}


@dataclass(frozen=True)
class Codec:
    """One of FFmpeg's encoders, with the options that differ from its defaults."""

    name: str
    options: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def fixed(cls, name: str, quantiser: int, **options: str) -> "Codec":
        """As with ``-q:v``. PyAV cannot give a frame its quality, so the rate control is left no other choice."""
        quality = str(quantiser * _LAMBDA_PER_QUANTISER)
        alike = {"i_qfactor": "1", "i_qoffset": "0", "b_qfactor": "1", "b_qoffset": "0"}
        return cls(name, {"lmin": quality, "lmax": quality, **alike, **options})

    def write(
        self, path: Path, frames: list[Array], interlaced: bool = False, colours: Sequence[list[Array]] = ()
    ) -> Path:
        """Encode luma, left as it is, as 4:2:0 if it can. Fields are marked top first.

        ``colours`` holds the frames of Cb and those of Cr, which are otherwise flat.
        """
        layout = _LAYOUTS.get(self.name, "yuv420p")
        height, width = frames[0].shape
        with av.open(str(path), "w") as container:
            stream = container.add_stream(self.name, 25, dict(self.options))
            stream.height, stream.width, stream.pix_fmt = height, width, layout
            stream.codec_context.thread_count = 1  # the stream must not depend on the count of cores
            pictures = [_picture(planes, layout) for planes in zip(frames, *colours, strict=True)]
            if interlaced:
                stream.codec_context.field_order = _TOP_FIELD_FIRST
                pictures = filtered(pictures, "setfield", "tff")
            for picture in pictures:
                container.mux(stream.encode(picture))
            container.mux(stream.encode())
        return path


def _picture(planes: Sequence[Array], layout: str) -> av.VideoFrame:
    picture = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], layout)
    for plane, content in zip(picture.planes, (*planes, 128, 128), strict=False):
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width] = content
    return picture


def filtered(frames: list[av.VideoFrame], name: str, arguments: str) -> list[av.VideoFrame]:
    """The frames after one of FFmpeg's filters."""
    graph = av.filter.Graph()
    first = frames[0]
    source = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=Fraction(1, 25))
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    for number, frame in enumerate(frames):
        frame.pts = number
        graph.vpush(frame)
    graph.vpush(None)
    results = []
    with suppress(av.EOFError):
        while True:
            results.append(graph.vpull())
    return results


def filtered_lumas(path: Path, name: str, arguments: str) -> list[Array]:
    """A file's luma after one of FFmpeg's filters."""
    with av.open(str(path)) as container:
        frames = filtered(list(container.decode(video=0)), name, arguments)
    return [frame.to_ndarray()[: frame.height] for frame in frames]


def deinterlaced(path: Path, mode: str, name: str = "bwdif") -> list[Array]:
    """The luma of a file whose top field is first. ``mode`` is the filter's, such as ``send_field``."""
    return filtered_lumas(path, name, f"mode={mode}:parity=tff:deint=all")


def repeated(clip: Path, frames: int, times: int, path: Path) -> Path:
    """A clip of so many frames, at 25 a second, over and over, without encoding it again."""
    with av.open(str(clip)) as source, av.open(str(path), "w") as target:
        video = source.streams.video[0]
        stream, length = target.add_stream_from_template(video), round(frames / 25 / video.time_base)
        packets = [(bytes(each), each.pts, each.dts, each.is_keyframe) for each in source.demux(video) if each.size]
        for turn in range(times):
            for data, pts, dts, is_key in packets:
                packet = av.Packet(data)
                packet.stream, packet.time_base, packet.is_keyframe = stream, video.time_base, is_key
                packet.pts, packet.dts = pts + turn * length, dts + turn * length
                target.mux(packet)
    return path
