"""What the decoders of several formats share."""

from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from vsr.geometry import MAX_SIDE
from vsr.media.images.description import Unreadable
from vsr.media.pixels import reformatted

WHITE = 65535
_DEEP_FORMATS = ("gray16le", "ya16le", "rgb48le", "rgba64le")


def decode_frame(codec: str, data: bytes, header: bytes = b"", **options: str) -> av.VideoFrame:
    """The picture in one packet, by one of FFmpeg's decoders."""
    decoder: Any = av.CodecContext.create(codec, "r")
    decoder.thread_count, decoder.options = 1, {"max_pixels": str(2 * MAX_SIDE**2), **options}
    if header:
        decoder.extradata = header
    packet = av.Packet(len(data))  # FFmpeg's own memory, which has the padding that its decoders read into
    packet.update(data)
    frames = [*decoder.decode(packet), *decoder.decode(None)] if data else []
    if not frames:
        raise Unreadable("it is damaged or cut off")
    return frames[0]


def deep_samples(frame: av.VideoFrame, channels: int) -> NDArray[Any]:
    """A frame as HxWxC uint16."""
    plane: Any = reformatted(frame, _DEEP_FORMATS[channels - 1]).planes[0]
    rows = np.frombuffer(plane, "<u2").reshape(plane.height, -1)
    return rows[:, : plane.width * channels].reshape(plane.height, plane.width, -1)


def straightened(pixels: NDArray[Any]) -> NDArray[Any]:
    """Integer pixels whose colour was multiplied by their alpha, with that undone."""
    white, alpha = np.iinfo(pixels.dtype).max, pixels[..., -1:]
    straight = pixels[..., :-1] * (np.float32(white) / np.maximum(alpha, 1))
    return np.dstack([np.rint(straight.clip(0, white)).astype(pixels.dtype), alpha])


def upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Apply an EXIF orientation."""
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels
