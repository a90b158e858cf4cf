"""Flicker, dirt and shake: the repairs beside FFmpeg's filters."""

import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d
from skimage.registration import phase_cross_correlation

import vsr
from benchmark.cases import CASES, CLIPS
from benchmark.codecs import Codec, filtered_lumas
from benchmark.data import Array, enlarge, read_planes, shrink
from benchmark.footage import Trial
from benchmark.harness import SPREAD, Run, Skip, alternate, python, ratios, section, timed
from benchmark.quality import BORDER
from benchmark.results import Table
from benchmark.scores import score
from benchmark.speed import FOOTAGE
from vsr.quality.metrics import quantise

_BLACK = 16
_CODEC = Codec("libx264", {"crf": "16"})
_FLICKER, _DRIFT = (0.08, 0.04, 0.04), 2  # sigmas of the log gain and its slopes; frames of the blur that is taken off
_SPECKS, _SPECK_LEVELS, _RADII, _STRETCH = 10, (25, 225), (1, 3.5), 2
_PARTS = 4


def flickering(frames: Sequence[Array], random: np.random.Generator) -> list[Array]:
    gains = random.normal(0, _FLICKER, (len(frames), 3))
    gains -= gaussian_filter1d(gains, _DRIFT, axis=0)
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in frames[0].shape), indexing="ij")
    return [
        quantise(frame + np.maximum(frame - float(_BLACK), 0) * np.expm1(a + b * y + c * x))
        for frame, (a, b, c) in zip(frames, gains, strict=True)
    ]


def specked(frame: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The frame with its specks, and where they are."""
    (y, x), dirty, covered = np.indices(frame.shape), frame.astype(float), np.zeros(frame.shape, bool)
    for _ in range(_SPECKS):
        radius, stretch = random.uniform(*_RADII), _STRETCH ** random.uniform(-1, 1)
        top, left = random.uniform(0, frame.shape)
        distance = np.hypot((y - top) * stretch, (x - left) / stretch)
        opacity = np.clip(radius + 0.5 - distance, 0, 1)
        dirty += opacity * (random.choice(_SPECK_LEVELS) - dirty)
        covered |= opacity > 0
    return quantise(dirty), covered


def jump(truth: Sequence[Array], results: Sequence[Array]) -> float:
    """In a grid of parts, the mean absolute change from frame to frame of each part's mean error."""
    errors = (np.array(results, np.float32) - truth)[:, BORDER:-BORDER, BORDER:-BORDER]
    parts = [
        part.mean(axis=(1, 2)) for band in np.array_split(errors, _PARTS, 1) for part in np.array_split(band, _PARTS, 2)
    ]
    return float(np.abs(np.diff(parts, axis=1)).mean())


def under_specks(
    truth: Sequence[Array], results: Sequence[Array], plain: Sequence[Array], covered: Sequence[Array]
) -> float:
    """The dB by which the error under the specks, and one input pixel around them, is below that of ``plain``."""
    where = np.kron([binary_dilation(each, np.ones((3, 3))) for each in covered], np.ones((1, 2, 2), bool))
    ours, theirs = (np.square(np.array(each, np.float32) - truth)[where].mean() for each in (results, plain))
    return float(10 * np.log10(theirs / ours))


def jitter(lumas: Sequence[Array]) -> float:
    """The RMS change in motion from frame to frame, in pixels, of the picture's four quarters."""

    def quarters(luma: Array) -> list[Array]:
        parts = [part for half in np.array_split(luma, 2) for part in np.array_split(half, 2, axis=1)]
        return [(part - part.mean()) * np.outer(*map(np.hanning, part.shape)) for part in parts]

    motions = [
        [phase_cross_correlation(*pair, upsample_factor=50, normalization=None)[0] for pair in zip(*both, strict=True)]
        for both in pairwise(map(quarters, lumas))
    ]
    return float(np.sqrt(np.square(np.diff(motions, axis=0)).sum(axis=-1).mean()))


def _through_ffmpeg(trial: Trial, name: str, arguments: str) -> list[Array]:
    """Enlarged by Lanczos after one of FFmpeg's filters. The frames that it drops, at the ends, stay as they were."""
    assert trial.path
    frames = filtered_lumas(trial.path, name, arguments)
    dropped = (len(trial.low) - len(frames)) // 2
    return [enlarge(frame, 2) for frame in (*trial.low[:dropped], *frames, *trial.low[dropped + len(frames) :])]


def _encoded(truth: list[Array], frames: Sequence[Array], path: Path) -> Trial:
    _CODEC.write(path, list(frames))
    return Trial(2, truth, [planes[0] for planes in read_planes(path)], path)


@section("repairs")
def repairs(run: Run) -> Iterator[Table]:
    """Flicker and dirt, and what their repair costs clean footage."""
    rows: dict[tuple[str, str], list[float]] = {}

    def add(case: str, method: str, figure: float) -> None:
        rows.setdefault((case, method), []).append(figure)

    for seed, clip in enumerate(CLIPS):
        (truth, low), random = CASES["soft-x264"].clip(run.data, clip), np.random.default_rng(seed)
        dirty, covered = zip(*(specked(frame, random) for frame in low), strict=True)
        trial = _encoded(truth, flickering(low, random), run.scratch / "flicker.mkv")
        add("flicker", "Lanczos", jump(truth, trial.by_lanczos()))
        add("flicker", "FFmpeg's deflicker", jump(truth, _through_ffmpeg(trial, "deflicker", "size=7")))
        add("flicker", "`auto`", jump(truth, list(trial.upscaled(deflicker="auto"))))
        trial = _encoded(truth, dirty, run.scratch / "dirt.mkv")
        gain = partial(under_specks, truth, plain=trial.by_lanczos(), covered=covered)
        add("dirt", "FFmpeg's tmedian", gain(_through_ffmpeg(trial, "tmedian", "1")))
        add("dirt", "`auto`", gain(list(trial.upscaled(despot="auto"))))
        trial = Trial.make(run.data, CASES["soft-x264"], clip, run.scratch)
        off, auto, on = (list(trial.upscaled(deflicker=mode, despot=mode)) for mode in ("off", "auto", "on"))
        add("soft-x264", "both `on`: change in dB", score(truth, on, BORDER).psnr - score(truth, off, BORDER).psnr)
        add("soft-x264", "both `auto`: changed", float(not np.array_equal(auto, off)))
    method = (
        "`balanced` at x2. `flicker` is the jump in levels, `dirt` the dB under the specks. docs/repairs.md has both."
    )
    table = Table("Flicker and dirt", method, ["Case", "Method", "Mean", *CLIPS], keys=2)
    for names, figures in rows.items():
        table.add(*names, fmean(figures), *figures)
    yield table


def _by_vidstab(source: Path, folder: Path) -> tuple[Path, float]:
    """The steadied video, and its zoom in percent."""
    if not shutil.which("ffmpeg") or b"vidstab" not in subprocess.check_output(["ffmpeg", "-v", "0", "-filters"]):
        raise Skip("it needs the ffmpeg program, with vidstab")
    ffmpeg = partial(subprocess.run, cwd=folder, check=True, capture_output=True, text=True)
    start = "ffmpeg", "-y", "-i", source.resolve(), "-vf"
    ffmpeg([*start, "vidstabdetect", "-f", "null", "-"])
    said = ffmpeg([*start, "vidstabtransform", "-pix_fmt", "yuv420p", "vidstab.y4m"]).stderr
    return folder / "vidstab.y4m", float(re.findall(r"Final zoom: ([\d.]+)", said)[0])


@section("steadying")
def steadying(run: Run) -> Iterator[Table]:
    """A hand-held clip, beside FFmpeg's vidstab."""
    source, output, said = run.data.file("real/shaky.mp4"), run.scratch / "steady.y4m", list[str]()
    theirs, their_zoom = _by_vidstab(source, run.scratch)
    vsr.upscale_file(source, output, preset="fast", stabilise=True, overwrite=True, report=said.append)
    zoom = float(re.findall(r"enlarged by ([\d.]+)%", " ".join(said))[0])
    method = (
        "real/shaky.mp4, with each tool's defaults. Jitter is the RMS change in motion from frame to frame, in input "
        "pixels, by cross-correlation of the picture's quarters. Results are shrunk to the input's size first."
    )
    table = Table("Steadying", method, ["Method", "Jitter", "Zoom, %:1"])
    for name, path, percent in (("None", source, 0.0), ("vidstab", theirs, their_zoom), ("vsr", output, zoom)):
        lumas = [shrink(planes[0], 2) if path == output else planes[0] for planes in read_planes(path)]
        table.add(name, jitter(lumas), percent)
    yield table


@section("repair-time", timed=True)
def repair_time(run: Run) -> Iterator[Table]:
    """What the repairs add to the default's time."""
    sizes, random = (run.size(360, 32), run.size(640, 48), run.size(120, 8)), np.random.default_rng(0)
    lumas, *colours = map(list, zip(*read_planes(run.video(*sizes, crf=18)), strict=True))
    worn = [specked(frame, random)[0] for frame in flickering(lumas, random)]
    source = Codec("libx264", {"crf": "23"}).write(run.scratch / "worn.mkv", worn, colours=colours)
    command = partial(python, "-m", "vsr", "upscale", source, run.scratch / "worn-out.mp4", "-y", "--quiet")
    flags = {
        "": (),
        "`--deflicker on --despot on`": ("--deflicker=on", "--despot=on"),
        "`--stabilise`": ("--stabilise",),
    }
    command(*(flag for each in flags.values() for flag in each), "--duration", 0.2)  # compiles
    times = alternate({name: timed(partial(command, *each)) for name, each in flags.items()}, run.size(3, 1))
    method = f"Whole commands on 120 frames of 640x360 H.264 with flicker and specks, at x2. {SPREAD} {FOOTAGE}"
    table = Table("The repairs' time", method, ["Options", "Times as long", "Lowest", "Highest"])
    for name in list(flags)[1:]:
        table.add(name, *ratios(times[name], times[""]))
    yield table
