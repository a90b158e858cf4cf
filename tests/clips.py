"""Small clips for tests, and outside readers for the results."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from vsr import Preset, upscale_file

ROOT = Path(__file__).parent.parent
FAST = ["--preset", "fast", "--denoise", "off", "--threads", "1"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}
SAMPLES = 48000
_STAGE = replace(Preset.named("fast").schedule(2, still=True)[-1], sigmas=())
PLAIN = replace(Preset.named("fast"), schedules={2: (_STAGE,)}, stills={})
"""A preset that filters nothing, for tests of everything around the reconstruction."""


def pan(count, size=(32, 48), seed=0):
    """RGB frames of a texture that moves one pixel a frame, so that no two are alike."""
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(size[0], size[1] + count, 3)), (2, 2, 1))
    texture = np.clip(128 + 40 * noise / noise.std(), 0, 255).astype(np.uint8)
    return [np.ascontiguousarray(texture[:, at : at + size[1]]) for at in range(count)]


def make_clip(path, frames=8, *, codec="libx264", pix_fmt="yuv420p", rate=25, times=None, sound=None, **more):
    """Write RGB frames, or as many from ``pan``. ``times`` are in milliseconds; ``sound`` is (codec, samples, start).

    ``options`` go to the encoder, ``muxer`` to the container, and ``prepare`` gets the stream before it is opened.
    """
    frames = pan(frames) if isinstance(frames, int) else frames
    with av.open(f"file:{path}", "w", options=more.get("muxer", {})) as file:
        video = file.add_stream(codec, rate, more.get("options"), pix_fmt=pix_fmt)
        video.codec_context.height, video.codec_context.width = frames[0].shape[:2]
        video.codec_context.time_base = Fraction(1, 1000) if times else 1 / Fraction(rate)
        video.codec_context.thread_count = 1
        more.get("prepare", lambda stream: None)(video)
        audio = file.add_stream(sound[0], SAMPLES, layout="mono") if sound else None
        packets = []
        for number, array in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(array, "rgba" if array.shape[2] == 4 else "rgb24")
            frame.pts, frame.time_base = times[number] if times else number, video.codec_context.time_base
            packets += video.encode(frame)
        packets += video.encode()
        if audio:
            frame = av.AudioFrame.from_ndarray(sound[1][None], "flt", "mono")
            frame.sample_rate, frame.time_base = SAMPLES, Fraction(1, SAMPLES)
            frame.pts = round(sound[2] * SAMPLES)
            pieces = av.AudioResampler("flt", "mono", SAMPLES, 1024)
            for piece in (*pieces.resample(frame), *pieces.resample(None), None):
                packets += audio.encode(piece)
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def beep(length, at):
    """Silence with a tone from ``at`` seconds on, for a tenth of a second."""
    time = np.arange(round(length * SAMPLES)) / SAMPLES
    return (0.5 * np.sin(2000 * np.pi * time) * (abs(time - at - 0.05) < 0.05)).astype(np.float32)


def flashing(count, at):
    """Dark frames, but for a white one."""
    return [np.full_like(frame, 255) if number == at else frame // 4 for number, frame in enumerate(pan(count))]


def flash_times(path):
    return [time for time, frame in zip(times_of(path), decoded(path, "gray"), strict=True) if frame.mean() > 200]


def beep_times(path):
    """When each tone starts, by the timestamps."""
    starts, last = [], -1.0
    with av.open(f"file:{path}") as file:
        floats = av.AudioResampler("fltp")
        for frame in file.decode(audio=0):
            (plain,) = floats.resample(frame)
            for loud in np.flatnonzero(abs(plain.to_ndarray()[0]) > 0.2) / frame.sample_rate + frame.time:
                starts += [loud] if not starts or abs(loud - last) > 0.05 else []
                last = loud
    return starts


def decoded(path, pix_fmt=None):
    """Frames as arrays of a pixel format, or else as the bytes of their own planes."""
    with av.open(f"file:{path}") as file:
        file.streams.video[0].thread_count = 1
        frames = list(file.decode(video=0))
    if pix_fmt:
        return [frame.to_ndarray(format=pix_fmt, threads=1) for frame in frames]
    return [b"".join(plane.tobytes() for plane in planes_of(frame)) for frame in frames]


def planes_of(frame):
    kind = np.dtype(np.uint8 if frame.format.components[0].bits <= 8 else "<u2")
    return [np.frombuffer(each, kind).reshape(each.height, -1)[:, : each.width] for each in frame.planes]


def times_of(path):
    with av.open(f"file:{path}") as file:
        if file.format.name == "avi":  # it has no display times, and FFmpeg's guess for H.264 is a frame late
            return [float(packet.dts * packet.time_base) for packet in file.demux(video=0) if packet.size]
        return [frame.time for frame in file.decode(video=0)]


def enlarge(source, destination, scale=2, **options):
    """``upscale_file``, by default with ``PLAIN``. Returns its notices as one text."""
    lines = []
    options = {"preset": PLAIN, "denoise": "off", "threads": 1, **options}
    upscale_file(source, destination, scale, report=lines.append, **options)
    return "\n".join(lines)


def command(*arguments):
    return [sys.executable, "-m", "vsr", *map(str, arguments)]


def tool(name):
    return shutil.which(name) or pytest.skip(f"needs {name}")


def ffmpeg(*arguments):
    """Run the system's FFmpeg. Strings are split at spaces, and paths are not."""
    words = [word for each in arguments for word in (each.split() if isinstance(each, str) else [str(each)])]
    return subprocess.run([tool("ffmpeg"), "-v", "error", "-nostdin", *words], check=True, capture_output=True).stdout


def probe(path):
    """What ffprobe reads: ``streams``, ``format``, ``chapters``, and the first stream as ``video``."""
    arguments = "-v", "error", "-of", "json", "-show_streams", "-show_format", "-show_chapters", f"file:{path}"
    found = json.loads(subprocess.run([tool("ffprobe"), *arguments], check=True, capture_output=True).stdout)
    return {**found, "video": found["streams"][0]}
