"""The published methods beside their papers' figures. docs/methods.md holds the results."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pywt
from scipy.ndimage import correlate1d, zoom

import vsr
from benchmark.data import CLASSIC, Array, cropped, luma, shrink
from benchmark.harness import Run, section
from benchmark.results import Table
from benchmark.scores import pooled, score

_BORDER = 15
_GRAY = ("lena", "barbara", "peppers")
# Luma PSNR in dB as printed in the papers, in the order of CLASSIC, of _GRAY, and of the scales 2, 3 and 4.
_UPSAMPLED, _SUPER_RESOLVED, _SEQUENCES = (33.5, 32.8, 36.1), (34.9, 33.6, 37.5), (33.5, 33.0, 36.3)
_WAVELET = {"wavelet-one-stage": (30.40, 23.84, 31.74), "wavelet": (30.53, 23.86, 32.13)}
_ZERO_DETAILS = (29.34, 23.66, 30.18)
_SR_BM3D = {"set5": (37.1, 33.3, 31.0), "set14": (32.8, 29.6, 27.7)}


def _enlarged(frames: list[Array], scale: int, preset: str | vsr.Preset, **options: Any) -> Iterator[Array]:
    """Frames in 8-bit levels, not rounded on the way in or out."""
    return (255 * result for result in vsr.upscale_frames((f / 255 for f in frames), scale, preset=preset, **options))


def _varied(name: str, scale: int, vary: Callable[[Any], Any]) -> vsr.Preset:
    """The preset, with ``vary`` applied to each of its stages."""
    preset = vsr.Preset.named(name)
    return replace(preset, schedules={scale: tuple(map(vary, preset.schedules[scale]))})


def _beside(table: Table, label: str, ours: list[float], papers: tuple[float, ...]) -> Table:
    table.add(label, *(figure for pair in zip(papers, ours, strict=True) for figure in pair))
    return table


def _columns(names: tuple[str, ...]) -> list[str]:
    return ["Experiment", *(f"{name}, {whose}" for name in names for whose in ("paper", "vsr"))]


def _shifted_copies(truth: Array) -> list[Array]:
    """The 3x3 block means of the picture moved by 0, 1 and 2 pixels each way, the unmoved one first."""
    height, width = truth.shape
    extended = np.pad(truth, (0, 2), "symmetric")
    moved = (extended[y : y + height, x : x + width] for y in range(3) for x in range(3))
    return [picture.reshape(height // 3, 3, width // 3, 3).mean(axis=(1, 3)) for picture in moved]


@section("block-dct")
def block_dct(run: Run) -> Iterator[Table]:
    """Tables 2 and 3 of the video paper, and what streaming costs."""
    table = Table(
        "block-dct at x3: PSNR in dB",
        "A border of 15 is left out. The shifted copies are 3x3 block means of the first frame, not rounded, and only "
        "the unshifted one is scored. The sequences are the set's own noisy input, with `--denoise 2`.",
        _columns(CLASSIC),
    )
    sets = [run.data.classic(name) for name in CLASSIC]
    whole = _varied("block-dct", 3, lambda stage: replace(stage, stagger=0))
    searched = _varied("block-dct", 3, lambda stage: replace(stage, stagger=0, filter=replace(stage.filter, radius=8)))
    for label, preset, copies, papers in (
        ("First frame alone", "block-dct", 1, _UPSAMPLED),
        ("Nine shifted copies, all searched", searched, 9, _SUPER_RESOLVED),
        ("Nine shifted copies, streamed", "block-dct", 9, _SUPER_RESOLVED),
    ):
        firsts = [next(_enlarged(_shifted_copies(truth[0])[:copies], 3, preset)) for truth, _, _ in sets]
        ours = [score(truth[:1], [first], _BORDER).psnr for (truth, _, _), first in zip(sets, firsts, strict=True)]
        yield _beside(table, label, ours, papers)
    for label, preset in (("30 frames, whole clip", whole), ("30 frames, streamed", "block-dct")):
        ours = [score(truth, _enlarged(low, 3, preset, denoise=2), _BORDER).psnr for truth, low, _ in sets]
        yield _beside(table, label, ours, _SEQUENCES)


def _gray(run: Run, names: tuple[str, ...]) -> list[Array]:
    pictures = replace(run.data, quick=False).stills("gray")
    return [pictures[name][: run.size(512, 64), : run.size(512, 64)] for name in names]


@section("wavelet")
def wavelet(run: Run) -> Iterator[Table]:
    """Table 1 of the wavelet paper."""
    table = Table(
        "wavelet at x4: PSNR in dB",
        "The input is the approximation after two levels of `sym8` in PyWavelets' mode `periodization`, divided by 4 "
        "and not rounded; `--boundary periodic`; a border of 15 is left out.",
        _columns(_GRAY),
    )
    truths = _gray(run, _GRAY)
    lows = [pywt.wavedec2(truth.astype(float), "sym8", "periodization", 2)[0] / 4 for truth in truths]
    start = _varied("wavelet", 4, lambda stage: replace(stage, sigmas=()))
    for label, preset, papers in (("Zero details", start, _ZERO_DETAILS), *((n, n, p) for n, p in _WAVELET.items())):
        results = (_enlarged([low], 4, preset, boundary="periodic") for low in lows)
        ours = [score([truth], result, _BORDER).psnr for truth, result in zip(truths, results, strict=True)]
        yield _beside(table, label, ours, papers)


def _sr_bm3d_psnr(pictures: list[Array], scale: int, noise: float = 0.0, **options: Any) -> float:
    scores = []
    for number, truth in enumerate(cropped(picture, scale) for picture in pictures):
        (result,) = _enlarged([shrink(truth, scale, noise, number)], scale, "sr-bm3d", **options)
        scores.append(score([luma(truth)], [luma(np.clip(result, 0, 255))], scale))
    return pooled(scores).psnr


@section("sr-bm3d")
def sr_bm3d(run: Run) -> Iterator[Table]:
    """Table 2 of the SR-BM3D paper, and its variant for noisy input."""
    table = Table(
        "sr-bm3d: luma PSNR in dB",
        "Colour pictures, cropped to a multiple of the scale and shrunk with bicubic, not rounded. The result's BT.601 "
        "luma is scored, without a border as wide as the scale.",
        _columns(("x2", "x3", "x4")),
    )
    for name, papers in _SR_BM3D.items():
        pictures = list(run.data.stills(name).values())
        yield _beside(table, name.capitalize(), [_sr_bm3d_psnr(pictures, scale) for scale in (2, 3, 4)], papers)
    noisy = Table(
        "sr-bm3d on noisy input: luma PSNR in dB",
        "Set5 at x3 as above, with Gaussian noise of sigma 20 in each of R, G and B.",
        ["Denoise", "PSNR"],
    )
    for denoise in ("off", 20):
        noisy.add(str(denoise), _sr_bm3d_psnr(list(run.data.stills("set5").values()), 3, 20, denoise=denoise))
    yield noisy


@section("extrema")
def extrema(run: Run) -> Iterator[Table]:
    """The extrema method against interpolation, round by round."""
    names = _GRAY[:2]
    table = Table(
        "extrema at x2: PSNR in dB",
        "Filtered with [1, 3, 3, 1] / 8 both ways and decimated, not rounded; a border of 15 is left out.",
        ["Method", *names],
    )
    truths = lows = _gray(run, names)
    for axis in (0, 1):
        filtered = (correlate1d(low.astype(float), np.array([1, 3, 3, 1]) / 8, axis) for low in lows)
        lows = [picture.take(range(1, picture.shape[axis], 2), axis) for picture in filtered]

    def add(label: str, results: list[Array]) -> None:
        table.add(label, *(score([t], [result], _BORDER).psnr for t, result in zip(truths, results, strict=True)))

    def add_extrema(label: str, **settings: float) -> None:
        preset = _varied("extrema", 2, lambda stage: replace(stage, filter=replace(stage.filter, **settings)))
        add(label, [next(_enlarged([low], 2, preset)) for low in lows])

    for label, order in (("Bilinear", 1), ("Cubic spline", 3)):
        add(label, [zoom(low, 2, order=order, mode="reflect", grid_mode=True) for low in lows])
    add_extrema("First estimate", rounds=0)
    for rounds in (1, 4, 8, 15):
        add_extrema(f"Round {rounds}", rounds=rounds)
    add_extrema("Round 15, with no extrema linked", ratio=1)
    yield table
