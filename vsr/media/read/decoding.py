"""Decoding packets, so that each frame is known by the packet that it came from.

Timestamps cannot name frames: they go missing, repeat and jump, and a demuxer may guess them differently after a
seek. So a packet's place in the stream is passed through the decoder in the timestamp's stead.
"""

import zlib
from collections.abc import Iterable, Iterator
from itertools import chain

import av
import numpy as np
from av.video.frame import PictureType

from vsr.media.ffmpeg import Packet
from vsr.media.pixels import Pixels, reformatted, samples

Tagged = Iterable[tuple[int, Packet]]
"""Packets with their places in the stream."""

# Decoders that learn from the coded picture itself whether it needs earlier ones. Most others repeat the container.
_TELL_KEYFRAMES = {
    *("mpeg1video", "mpeg2video", "mpeg4", "msmpeg4v1", "msmpeg4v2", "msmpeg4", "wmv1", "wmv2", "wmv3", "vc1"),
    *("h263", "flv", "h264", "hevc", "rv10", "rv20", "rv30", "rv40", "svq3", "theora", "vp6", "vp6f", "vp8", "vp9"),
    *("libdav1d", "ffv1"),
}


def decoder_of(stream: av.VideoStream, **options: str) -> av.VideoCodecContext:
    """The stream's decoder, on one thread so that an error belongs to the packet just sent."""
    decoder = stream.codec_context
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and decoder.name in ("vp8", "vp9"):  # FFmpeg's own decoders ignore alpha
        decoder = av.CodecContext.create("libvpx" if decoder.name == "vp8" else "libvpx-vp9", "r")
    decoder.thread_count = 1
    decoder.options = options
    return decoder


def decode(decoder: av.VideoCodecContext, tagged: Tagged, damaged: set[int]) -> Iterator[tuple[int, av.VideoFrame]]:
    """Frames in display order, each with the place of its packet. The places of bad packets join ``damaged``."""
    for place, packet in chain(tagged, [(-1, None)]):
        if packet is not None:
            packet.pts, packet.dts = place, None
            if packet.is_corrupt:
                damaged.add(place)
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            frames = []
            if packet is not None:
                damaged.add(place)
        for frame in frames:
            if frame.pts is not None and frame.pts >= 0:
                if frame.is_corrupt:
                    damaged.add(frame.pts)
                yield frame.pts, frame


def tells_keyframes(decoder: av.VideoCodecContext) -> bool:
    """Whether ``is_keyframe`` can be believed of this decoder's frames."""
    has_palette = decoder.format is not None and decoder.format.has_palette  # it may change at any earlier packet
    return decoder.name in _TELL_KEYFRAMES or (decoder.codec.intra_only and not has_palette)


def is_keyframe(frame: av.VideoFrame) -> bool:
    """Whether the decoder says that this frame, and those shown after it, need no earlier packet."""
    return bool(frame.key_frame) and frame.pict_type in (PictureType.I, PictureType.NONE) and not frame.is_corrupt


def checksum(frame: av.VideoFrame) -> int:
    """CRC-32 of a frame's samples, without the padding of its rows."""
    pixels = Pixels.of(frame.format.name)
    if frame.format.name != pixels.planar:
        frame = reformatted(frame, pixels.planar)
    total, depth = 0, Pixels.of(pixels.planar).depth
    for plane in frame.planes:
        total = zlib.crc32(np.ascontiguousarray(samples(plane, depth)).data, total)
    return total
