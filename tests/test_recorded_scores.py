"""Quick jobs from file to file, each held to the score that it had. scripts/record_scores records them anew.

A job has no flags but its scale, its preset and its prior. Its score is PSNR in dB against the truth that its
input was made from.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from tests.clips import ROOT, planes_of
from tests.scenes import drift, landscape, psnr, shrink, to_bytes
from tests.tapes import in_pairs, woven
from vsr import upscale_file
from vsr.cli import main
from vsr.observation.resampling import BICUBIC, Kernel

RECORD = Path(__file__).with_name("recorded_scores.json")
TOLERANCE = 0.1
SOFT, ALIASING = Kernel("gaussian", 1.3), Kernel("gaussian", 1.0)
MPEG2 = "mpeg2video", {"qmin": "6", "qmax": "6", "bf": "2", "flags": "+bitexact", "dct": "int", "idct": "simple"}
H264 = "libx264", {"qp": "30", "x264-params": "cpu-independent=1"}
FIELDS_MPEG2 = MPEG2[0], {**MPEG2[1], "qmin": "4", "qmax": "4", "flags": "+bitexact+ildct+ilme"}


def frames_of(path):
    with av.open(str(path)) as file:
        return [planes_of(frame) for frame in file.decode(video=0)]


@cache
def bunny():
    """Y, Cb and Cr of each frame."""
    return [
        [luma[:, :240], cb[:, :120], cr[:, :120]] for luma, cb, cr in frames_of(ROOT / "samples" / "bunny.mp4")[:12]
    ]


def bunny_pan():
    """The first frame, moving by two pixels and four, which is enough to show fields."""
    luma, *colours = bunny()[0]
    return [
        [np.roll(luma, (2 * at, 4 * at), (0, 1)), *(np.roll(each, (at, 2 * at), (0, 1)) for each in colours)]
        for at in range(12)
    ]


def astronaut():
    return [[np.asarray(Image.open(path).convert("L"))] for path in sorted((ROOT / "samples" / "astronaut").iterdir())]


def pan():
    return [[frame] for frame in drift(16, (128, 160))]


def hand_held():
    scene, corners = landscape((272, 336)), np.random.default_rng(0).integers(0, 9, (16, 2))
    return [[scene[top : top + 256, left : left + 320]] for top, left in corners]


def large():
    """Above 1.5 megapixels, where balanced has another plan."""
    return [[np.tile(frame, (9, 9))] for frame in drift(5, (128, 160))]


@dataclass(frozen=True)
class Case:
    truth: Callable = bunny
    preset: str = "balanced"
    scale: int = 2
    kernel: Kernel = BICUBIC
    prior: str | None = None
    noise: float = 0
    sharpened: bool = False
    taped: bool = False
    """Luma is smeared along the rows and gets wide halos, and colour bleeds to the right."""
    interlaced: bool = False
    codec: tuple = ("ffv1", {})
    planes: tuple = (0,)
    """Those that are scored."""
    frames: slice | None = None
    still: bool = False


TAPE = Case(bunny_pan, taped=True, interlaced=True, noise=2, codec=FIELDS_MPEG2)
CASES = {
    "fast": Case(preset="fast"),
    "balanced": Case(),
    "best": Case(astronaut, "best"),
    "best at x4, aliased": Case(hand_held, "best", 4, ALIASING, noise=1),
    "balanced at x4, aliased": Case(hand_held, scale=4, kernel=ALIASING, noise=1),
    "block-dct": Case(preset="block-dct", scale=3, frames=slice(6)),
    "compressed": Case(codec=MPEG2),
    "compressed and deblocked": Case(codec=H264),
    "compressed, with the quick network": Case(preset="fast", codec=MPEG2),
    "compressed, classic": Case(prior="classic", codec=MPEG2),
    "soft, classic": Case(pan, prior="classic", kernel=SOFT),
    "tape": TAPE,
    "tape's colour": replace(TAPE, planes=(1, 2)),
    "soft": Case(pan, kernel=SOFT),
    "sharpened": Case(pan, kernel=Kernel("box"), sharpened=True),
    "noisy": Case(noise=8),
    "interlaced": Case(pan, interlaced=True),
    "colour": Case(planes=(1, 2)),
    "noisy colour": Case(noise=3, planes=(1, 2)),
    "photograph": Case(astronaut, frames=slice(1)),
    "still": Case(hand_held, "best", 4, ALIASING, noise=1, still=True),
    "large frames": Case(large, noise=5),
}


def filmed(case, truth):
    rng, frames = np.random.default_rng(1), []
    for planes in truth:
        small = [shrink(plane, case.scale, case.kernel) for plane in planes]
        if case.sharpened:
            small[0] = 2 * small[0] - gaussian_filter(small[0], 1)
        if case.taped:
            smeared = gaussian_filter(small[0], (0, 1.2))
            bled = (gaussian_filter(np.roll(each, 1, axis=1), (0, 2)) for each in small[1:])
            small = [2 * smeared - gaussian_filter(smeared, (0, 3)), *bled]
        frames.append([to_bytes(plane + rng.normal(0, case.noise, plane.shape)) for plane in small])
    if case.interlaced:
        each_plane = (woven(planes, in_pairs(range(len(frames)))) for planes in zip(*frames, strict=True))
        return list(zip(*each_plane, strict=True))
    return frames


def write(path, frames, case):
    (height, width), pix_fmt = frames[0][0].shape, "yuv420p" if len(frames[0]) > 1 else "gray"
    options = {
        **case.codec[1],
        "chroma_sample_location": "center",
        **({"field_order": "tt"} if case.interlaced else {}),
    }
    with av.open(str(path), "w") as file:
        video = file.add_stream(case.codec[0], 25, options, pix_fmt=pix_fmt, width=width, height=height)
        video.codec_context.thread_count = 1
        for number, planes in enumerate(frames):
            frame = av.VideoFrame(width, height, pix_fmt)
            for view, plane in zip(planes_of(frame), planes, strict=True):
                view[...] = plane
            frame.pts, frame.time_base = number, Fraction(1, 25)
            file.mux(video.encode(frame))
        file.mux(video.encode())
    return path


def score(case, folder):
    truth = case.truth()[case.frames or slice(None)]
    source = write(folder / "small.mkv", filmed(case, truth), case)
    if case.still:
        with pytest.raises(SystemExit, match="0"):
            main(["still", str(source), str(folder / "large.png"), "--at", "0.32", "--quiet"])
        results, truth = [[np.asarray(Image.open(folder / "large.png"))]], truth[8:9]
    else:
        upscale_file(source, folder / "large.y4m", case.scale, preset=case.preset, prior=case.prior)
        results, truth = frames_of(folder / "large.y4m"), truth[:: 1 + case.interlaced]
    return psnr(*([planes[index] for planes in frames for index in case.planes] for frames in (results, truth)))


@pytest.mark.parametrize("name", CASES)
def test_the_score_is_as_recorded(tmp_path, name):
    recorded = json.loads(RECORD.read_text())[name]
    assert score(CASES[name], tmp_path) == pytest.approx(recorded, abs=TOLERANCE), "if meant, run scripts/record_scores"


def record():
    old, new = json.loads(RECORD.read_text()), {}
    for name, case in CASES.items():
        with TemporaryDirectory() as folder:
            new[name] = round(float(score(case, Path(folder))), 2)
        print(f"{name:36} {new[name]:6.2f}", f"{new[name] - old[name]:+.2f}" if name in old else "new")
    RECORD.write_text(json.dumps(new, indent=1) + "\n")


if __name__ == "__main__":
    record()
