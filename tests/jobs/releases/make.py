"""Leave interrupted jobs for later releases to go on from: python make.py FOLDER, with the release to record installed.

Each case gets a folder with its generated input, the job's folder, and the output of the same job left unbroken.
"""

import sys
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import vsr

SEGMENT = 4


def longer():
    """The custom preset of docs/api.md."""
    fast = vsr.Preset.named("fast")
    stages = tuple(replace(stage, sigmas=stage.sigmas * 2) for stage in fast.schedule(2))
    return replace(fast, name="longer", schedules={2: stages})


# The input, the output and the options. Y4M and PNG have no header that depends on FFmpeg's build; H.264 has one.
CASES = {
    "defaults": ("in.mkv", "out.y4m", {}),
    "custom": ("in.mkv", "out.y4m", {"preset": longer(), "kernel": "box", "denoise": "off", "start": 0.04}),
    "telecined": ("in.mpg", "out.y4m", {"preset": "fast"}),
    "422": ("in.mkv", "out.mp4", {"preset": "fast", "denoise": "off"}),
    "images": ("in", "out", {"preset": "fast", "denoise": 2}),
}


def _pan(count, step=1):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(16, 24 + step * count, 3)), (1.5, 1.5, 1))
    texture = np.clip(128 + 40 * noise / noise.std(), 0, 255).astype(np.uint8)
    return [texture[:, step * at : step * at + 24].copy() for at in range(count)]


def _telecined():
    """Four film frames in every five, by repeating fields."""
    film, frames = _pan(12, step=2), []
    fields = [frame for number, frame in enumerate(film) for _ in range(2 + number % 2)]
    for top, bottom in zip(fields[::2], fields[1::2], strict=True):
        frames.append(top.copy())
        frames[-1][1::2] = bottom[1::2]
    return frames


def _write(path, frames, codec, pix_fmt, rate=25, options=None):
    with av.open(str(path), "w") as file:
        video = file.add_stream(codec, rate, options, pix_fmt=pix_fmt, height=16, width=24)
        for frame in frames:
            file.mux(video.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        file.mux(video.encode())


def _make_input(case, path):
    if case == "images":
        path.mkdir()
        for number, frame in enumerate(_pan(7)):
            Image.fromarray(frame[..., 1]).save(path / f"{number}.png")
    elif case == "telecined":
        options = {"flags": "+ildct+ilme", "qmin": "2", "qmax": "2"}
        _write(path, _telecined(), "mpeg2video", "yuv420p", Fraction(30000, 1001), options)
    else:
        _write(path, _pan(7), "ffv1", "yuv422p" if case == "422" else "yuv420p")


def _interrupt(done, total):
    if done > SEGMENT:
        raise KeyboardInterrupt


def main(root):
    for case, (source, output, options) in CASES.items():
        folder = root / case
        folder.mkdir(parents=True)
        _make_input(case, folder / source)
        vsr.upscale_file(folder / source, folder / output, segment_frames=SEGMENT, **options)
        (folder / output).rename(folder / output.replace("out", "unbroken"))
        with suppress(KeyboardInterrupt):
            vsr.upscale_file(folder / source, folder / output, segment_frames=SEGMENT, progress=_interrupt, **options)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
