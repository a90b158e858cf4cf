"""How coarsely a frame was coded, from each codec's own scale to a step in levels."""

import re

import av
import numpy as np
from av.video.frame import PictureType

from vsr.media.ffmpeg import side_data
from vsr.picture import Quantiser

DECODER_OPTIONS = {"export_side_data": "venc_params"}
"""What makes a decoder tell its quantisers."""

_VP9, _H264, _MPEG = 0, 1, 2  # FFmpeg's AVVideoEncParamsType
_DELTA = 16  # where in an AVVideoBlockParams the block's own quantiser lies, in bytes
_TYPICAL = slice(1, 21)  # in zigzag order, the five lowest diagonals but for the mean: most of a picture's energy
_INTRA_MATRIX = 1.4  # the mean of those in the default intra matrix of MPEG-1 and MPEG-2, over a flat matrix
_JPEG_HEAD = 1 << 17  # bytes; EXIF may come before the tables


def _vp9_step(index: float) -> float:
    """A fit to VP9's table, which is linear up to index 96 and then grows evenly to 1828. Its unit is 1/8 level."""
    return (index + 7 if index <= 96 else 103 * (1828 / 103) ** ((index - 96) / 159)) / 8


def stated_quantiser(frame: av.VideoFrame, codec: str) -> Quantiser | None:
    """The mean over a frame's blocks, if a decoder with ``DECODER_OPTIONS`` tells it."""
    stated = side_data(frame).get("VIDEO_ENC_PARAMS")
    if stated is None:
        return None
    value, intra = float(stated.qp), frame.pict_type == PictureType.I
    if stated.nb_blocks:
        offset = stated.blocks_offset + _DELTA
        value += float(np.ndarray(stated.nb_blocks, np.int32, stated, offset, (stated.block_size,)).mean())
    if stated.codec_type == _H264:  # each further bit of depth adds 6 to the quantiser
        step = 0.625 * 2 ** (value / 6 - (frame.format.components[0].bits - 8))
    elif stated.codec_type == _VP9:
        step = _vp9_step(value)
    elif stated.codec_type == _MPEG:
        step = value * _INTRA_MATRIX if intra and codec in ("mpeg1video", "mpeg2video") else value
    else:
        return None
    return Quantiser(step, intra, codec) if step > 0 else None


def jpeg_quantiser(data: bytes | memoryview, codec: str = "mjpeg") -> Quantiser | None:
    """From the first table of a JPEG picture, which is luma's."""
    head = bytes(data[:_JPEG_HEAD])
    start = re.search(rb"\xff\xd8\xff", head)
    at = start.start() + 2 if start else len(head)
    while at + 4 < len(head) and head[at] == 0xFF:
        marker = head[at + 1]
        if marker == 0xFF:  # padding
            at += 1
            continue
        end = at + 2 + int.from_bytes(head[at + 2 : at + 4])
        if marker == 0xDB:
            kind = np.dtype(">u2" if head[at + 4] >> 4 else "u1")
            table = head[at + 5 : end][: 64 * kind.itemsize]
            if len(table) < 64 * kind.itemsize:
                return None
            step = float(np.frombuffer(table, kind)[_TYPICAL].mean())
            return Quantiser(step, True, codec) if step else None
        at = end
    return None
