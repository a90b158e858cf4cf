"""Small interlaced and telecined clips whose every field is known."""

from fractions import Fraction

import av
import numpy as np
from scipy.ndimage import gaussian_filter

from tests.clips import SAMPLES, ffmpeg

NTSC, FILM = Fraction(30000, 1001), Fraction(24000, 1001)


def moments(count, size=(48, 64), seed=0, speed=2):
    """Luma planes of a texture that moves across."""
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(size[0], size[1] + speed * count)), 3)
    texture = np.clip(128 + 40 * noise / noise.std(), 16, 235).astype(np.uint8)
    return [texture[:, speed * at :][:, : size[1]] for at in range(count)]


def in_pairs(fields):
    """Frames as (moment of the first field, moment of the second)."""
    return list(zip(fields[::2], fields[1::2], strict=False))


def telecined(numbers, cadence=(2, 3)):
    return in_pairs([number for at, number in enumerate(numbers) for _ in range(cadence[at % len(cadence)])])


def progressive(numbers):
    return [(number, number) for number in numbers]


def woven(planes, pairs, order="tff"):
    frames = []
    for first, second in pairs:
        top, bottom = (first, second) if order == "tff" else (second, first)
        frames.append(planes[top].copy())
        frames[-1][1::2] = planes[bottom][1::2]
    return frames


def as_y4m(frames, rate=NTSC, mark="p"):
    """4:2:0 whose chroma rows are copies of luma rows of the same field."""
    height, width = frames[0].shape
    data = f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} I{mark} A1:1 C420mpeg2\n".encode()
    rows = np.arange(height // 2) // 2 * 4 + np.arange(height // 2) % 2
    return data + b"".join(b"FRAME\n" + frame.tobytes() + 2 * frame[rows, ::2].tobytes() for frame in frames)


def tape(path, frames, rate=NTSC, mark="p"):
    """A lossless file. ``mark`` is p, t or b."""
    path.write_bytes(as_y4m(frames, Fraction(rate), mark))
    return path


def with_sound(path, video, samples, encoding="-c:v ffv1 -c:a pcm_s16le"):
    raw = path.with_suffix(".raw")
    raw.write_bytes(samples.tobytes())
    ffmpeg("-i", video, f"-f f32le -ar {SAMPLES} -i", raw, encoding, path)
    return path


def soft_telecine(path, frames, count):
    """MPEG-2 whose first ``count`` frames have the flags that tell a player to repeat fields, as on a DVD."""
    film = tape(path.with_suffix(".y4m"), frames, NTSC, "t")
    data = bytearray(ffmpeg("-i", film, "-c:v mpeg2video -q:v 2 -flags +ildct -f mpeg2video -"))
    extensions = [at for at in range(len(data) - 8) if data[at : at + 4] == b"\0\0\1\xb5" and data[at + 4] >> 4 == 8]
    for number, at in enumerate(extensions[:count]):
        top_first, repeat = [(1, 1), (0, 0), (0, 1), (1, 0)][number % 4]
        data[at + 7] = data[at + 7] & 0x7D | top_first << 7 | repeat << 1
        data[at + 8] |= 0x80  # a progressive frame
    path.with_suffix(".m2v").write_bytes(data)
    with av.open(str(path.with_suffix(".m2v"))) as old, av.open(str(path), "w", "vob") as new:
        stream = new.add_stream_from_template(old.streams[0], opaque=True)
        for number, packet in enumerate(each for each in old.demux() if each.size):
            packet.stream, packet.time_base = stream, Fraction(1001, 60000)
            packet.pts = packet.dts = 30 + 2 * number + (min(number, count) + 1) // 2
            new.mux(packet)
    return path


def which(pictures, planes):
    """For each picture, the moment that it is exactly, or else None."""
    known = {plane.tobytes(): number for number, plane in enumerate(planes)}
    return [known.get(np.asarray(picture.planes[0], np.uint8).tobytes()) for picture in pictures]


def same_pictures(ones, others):
    def whole(picture):
        planes = [plane.tobytes() for plane in picture.planes]
        return picture.number, planes, picture.quantiser, picture.parity, picture.second and whole(picture.second)

    return list(map(whole, ones)) == list(map(whole, others))
