"""Leave interrupted jobs for later releases to go on from: python make.py FOLDER [CASE...], with the release installed.

Each case gets a folder with its generated input, the job's folder, and the output of the same job left unbroken.
"""

import io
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


def damped():
    """balanced, with a setting that release 0.2.0 called caution."""
    balanced = vsr.Preset.named("balanced")
    stages = list(balanced.schedule(2))
    for at, stage in enumerate(stages):
        for name in {"caution", "damping"} & vars(stage.filter).keys():
            stages[at] = replace(stage, filter=replace(stage.filter, **{name: 0.7}))
    return replace(balanced, name="damped", schedules={2: tuple(stages)})


# The input, the output and the options. Y4M and PNG have no header that depends on FFmpeg's build; H.264 has one.
CASES = {
    "defaults": ("in.mkv", "out.y4m", {}),
    "custom": ("in.mkv", "out.y4m", {"preset": longer(), "kernel": "box", "denoise": "off", "start": 0.04}),
    "derived": ("in.mkv", "out.y4m", {"preset": damped(), "kernel": "camera:0.25"}),
    "renamed": ("in.mkv", "out.y4m", {"preset": replace(vsr.Preset.named("balanced"), name="mine")}),
    "telecined": ("in.mpg", "out.y4m", {"preset": "fast"}),
    "422": ("in.mkv", "out.mp4", {"preset": "fast", "denoise": "off"}),
    "images": ("in", "out", {"preset": "fast", "denoise": 2}),
    "mixed": ("in", "out.y4m", {"preset": "fast"}),
    "avif": ("in.avif", "out.y4m", {"preset": "fast"}),
    "vob": ("disc/VTS_01_2.VOB", "out.y4m", {"preset": "fast"}),
    "pal": ("in.mpg", "out.y4m", {"preset": "fast", "scale": 1}),
    "growing": ("in.m2v", "out.y4m", {"preset": "fast"}),
    "held": ("in.avi", "out.y4m", {"preset": "fast"}),
    "fields": ("in.hevc", "out.y4m", {"preset": "fast", "scale": 1}),
    "anamorphic": ("in.mpg", "out", {"preset": "fast"}),
    "reordered": ("in.mpg", "out.y4m", {"preset": "fast", "scale": 1, "field_rate": True}),
}


def _pan(count, step=1, width=24):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(16, width + step * count, 3)), (1.5, 1.5, 1))
    texture = np.clip(128 + 40 * noise / noise.std(), 0, 255).astype(np.uint8)
    return [texture[:, step * at : step * at + width].copy() for at in range(count)]


def _telecined(count, cadence):
    """Film frames in more frames of video, by repeating fields."""
    film, frames = _pan(count, step=2), []
    fields = [frame for number, frame in enumerate(film) for _ in range(cadence[number % len(cadence)])]
    for top, bottom in zip(fields[::2], fields[1::2], strict=True):
        frames.append(top.copy())
        frames[-1][1::2] = bottom[1::2]
    return frames


def _reordered():
    """Seven frames with their top field first, and then five with the other."""
    moments, frames = _pan(24), []
    for number in range(12):
        top, bottom = moments[2 * number : 2 * number + 2][:: 1 if number < 7 else -1]
        frames.append(top.copy())
        frames[-1][1::2] = bottom[1::2]
    return frames


def _coded(muxer, frames, codec, pix_fmt="yuv420p", rate=25, options=None, aspect=1, last_lasts=None):
    data = io.BytesIO()
    with av.open(data, "w", muxer) as file:
        height, width = frames[0].shape[:2]
        video = file.add_stream(codec, rate, options, pix_fmt=pix_fmt, height=height, width=width)
        video.codec_context.sample_aspect_ratio = Fraction(aspect)
        packets = [each for frame in frames for each in video.encode(av.VideoFrame.from_ndarray(frame, "rgb24"))]
        packets += video.encode()
        packets[-1].duration = last_lasts or packets[-1].duration
        file.mux(packets)
    return data.getvalue()


def _video(case):
    fields, ntsc = {"flags": "+ildct+ilme", "qmin": "2", "qmax": "2"}, Fraction(30000, 1001)
    match case:
        case "telecined":
            return _coded("mpeg", _telecined(12, (2, 3)), "mpeg2video", rate=ntsc, options=fields)
        case "reordered":
            return _coded("mpeg", _reordered(), "mpeg2video", options=fields)
        case "pal":
            return _coded("mpeg", _telecined(25, (2, 2, 3, 2, 3)), "mpeg2video", rate=ntsc, options=fields)
        case "growing":
            return b"".join(_coded("mpeg2video", part, "mpeg2video") for part in (_pan(2), _pan(6, width=32)))
        case "held":
            return _coded("avi", _pan(7), "mpeg4", last_lasts=3)
        case "fields":
            options = {"x265-params": "log-level=none:info=0:interlace=tff"}
            return _coded("hevc", [np.tile(each, (2, 1, 1)) for each in _pan(5, width=64)], "libx265", options=options)
        case "anamorphic":
            return _coded("mpeg", _pan(6), "mpeg2video", aspect=Fraction(32, 27))
    return _coded("matroska", _pan(7), "ffv1", "yuv422p" if case == "422" else "yuv420p")


def _make_input(case, path):
    if case in ("images", "mixed"):
        path.mkdir()
        for number, frame in enumerate(_pan(7)):
            Image.fromarray(frame[..., 1]).save(path / f"{number}.png")
        for number in range(8 if case == "mixed" else 0):
            Image.new("L", (4, 4)).save(path / f"{number}.tga")
    elif case == "avif":
        first, *rest = map(Image.fromarray, _pan(7))
        first.save(path, save_all=True, append_images=rest, duration=40)
        path.write_bytes(path.read_bytes().replace(b"pitm", b"free"))  # or else 0.1.0 takes its still alone
    elif case == "vob":
        path.parent.mkdir()
        for part in (1, 2):
            path.with_stem(f"VTS_01_{part}").write_bytes(_coded("vob", _pan(5 + part), "mpeg2video"))
    else:
        path.write_bytes(_video(case))


def _interrupt(done, total):
    if done > SEGMENT:
        raise KeyboardInterrupt


def main(root, cases):
    for case in cases or CASES:
        source, output, options = CASES[case]
        folder = root / case
        folder.mkdir(parents=True)
        _make_input(case, folder / source)
        vsr.upscale_file(folder / source, folder / output, segment_frames=SEGMENT, **options)
        (folder / output).rename(folder / output.replace("out", "unbroken"))
        with suppress(KeyboardInterrupt):
            vsr.upscale_file(folder / source, folder / output, segment_frames=SEGMENT, progress=_interrupt, **options)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
