"""Detail recovered from clean input."""

import functools
from collections.abc import Iterable, Iterator
from itertools import count
from statistics import fmean
from typing import Any
from unittest.mock import patch

import numpy as np

import vsr
from benchmark.data import CLASSIC, VID4, Array, Data, cropped, enlarge, luma, shrink, ycbcr
from benchmark.harness import Run, section
from benchmark.results import Table
from benchmark.scores import Scores, pooled, score
from vsr.geometry import Layout, Sampling
from vsr.observation.resampling import BICUBIC, LANCZOS
from vsr.picture import Picture
from vsr.quality.metrics import quantise
from vsr.quality.resize import degrade, interpolate
from vsr.reconstruct import plan
from vsr.reconstruct.settings import make_settings

BORDER = 8
VID4_PSNR = "Vid4: luma PSNR in dB"
_PLAIN = {"bicubic": BICUBIC, "Lanczos": LANCZOS}


def upscaled(
    frames: Iterable[Array], scale: int, method: str, kernel: str | None = "bicubic", **options: Any
) -> Iterator[Array]:
    """Frames in 8-bit levels, enlarged by a preset or by plain interpolation. Floats stay unrounded on the way in."""
    if method in _PLAIN:
        return (enlarge(frame, scale, _PLAIN[method]) for frame in frames)
    given = (frame if frame.dtype == np.uint8 else frame / 255 for frame in frames)
    results = vsr.upscale_frames(given, scale, preset=method, kernel=kernel, **options)
    return (result if result.dtype == np.uint8 else result * 255 for result in results)


def vid4_clip(data: Data, name: str, scale: int, frames: int | None = None) -> tuple[list[Array], list[Array]]:
    """The truth and the input."""
    truth = data.clip(f"vid4/{name}", frames)
    return truth, [quantise(shrink(frame, scale)) for frame in truth]


@functools.cache
def _vid4_scores(data: Data, name: str, scale: int, method: str) -> Scores:
    truth, low = vid4_clip(data, name, scale)
    return score(truth, upscaled(low, scale, method), BORDER)


@section("vid4")
def vid4(run: Run) -> Iterator[Table]:
    """PSNR, SSIM and flicker on Vid4 at x4 and x2."""
    protocol = "All frames, shrunk with bicubic and rounded to 8 bits; a border of 8 is left out; `--kernel bicubic`."
    for scale in (4, 2):
        for method in (*_PLAIN, *run.presets):
            clips = [_vid4_scores(run.data, name, scale, method) for name in VID4]
            for title, figure, decimals in (
                (VID4_PSNR, "psnr", 2),
                ("Vid4: SSIM", "ssim", 4),
                ("Vid4: RMS error of frame-to-frame differences, in levels", "flicker", 2),
            ):
                table = Table(title, protocol, ["Scale", "Method", *(f"{n}:{decimals}" for n in (*VID4, "Mean"))], 2)
                table.add(f"x{scale}", method, *(getattr(clip, figure) for clip in (*clips, pooled(clips))))
                yield table


@section("vid4-auto")
def vid4_auto(run: Run) -> Iterator[Table]:
    """Vid4 with no flags, so that the kernel is measured."""
    table = Table(
        "Vid4 with no flags",
        "Luma PSNR in dB of `balanced`, by the protocol for Vid4, but without `--kernel bicubic`.",
        ["Scale", *VID4, "Mean"],
    )
    for scale in (4, 2):
        clips = [vid4_clip(run.data, name, scale) for name in VID4]
        figures = [score(truth, upscaled(low, scale, "balanced", kernel=None), BORDER).psnr for truth, low in clips]
        table.add(f"x{scale}", *figures, fmean(figures))
    yield table


@section("window")
def window(run: Run) -> Iterator[Table]:
    """What the neighbouring frames add, on Vid4 at x4."""
    table = Table(
        "Several frames against one",
        "Luma PSNR in dB of `balanced` at x4, on every fourth frame of Vid4. With a window of 1, each frame is "
        "enlarged by itself, with the settings for stills.",
        ["Clip", "Whole clip", "Window of 1", "Gain"],
    )
    figures = {}
    for name in VID4:
        truth, low = vid4_clip(run.data, name, 4)
        alone = score(truth[2::4], (vsr.upscale_image(frame, 4, kernel="bicubic") for frame in low[2::4]), BORDER)
        figures[name] = fmean(_vid4_scores(run.data, name, 4, "balanced").psnrs[2::4]), alone.psnr
    for name, (together, single) in {**figures, "Mean": np.mean(list(figures.values()), axis=0)}.items():
        table.add(name, together, single, together - single)
    yield table


@section("large")
def large(run: Run) -> Iterator[Table]:
    """What the shorter window of large frames costs balanced, on Vid4."""
    table = Table(
        "The window of large frames",
        "Mean luma PSNR in dB of `balanced` on Vid4, as it is, and with the window that outputs above "
        f"{plan.LARGE / 1e6:g} megapixels get.",
        ["Scale", "Whole window", "Shorter window", "Loss"],
    )
    for scale in (4, 2):
        whole = fmean(_vid4_scores(run.data, name, scale, "balanced").psnr for name in VID4)
        with patch.object(plan, "LARGE", 0):
            short = fmean(_vid4_scores.__wrapped__(run.data, name, scale, "balanced").psnr for name in VID4)
        table.add(f"x{scale}", whole, short, whole - short)
    yield table


@section("classic")
def classic(run: Run) -> Iterator[Table]:
    """Foreman, Suzie and Miss America at x3, with the box kernel."""
    table = Table(
        "Classic sequences at x3",
        "The set's own noisy input, with `--kernel box`; a border of 15 is left out. Luma PSNR in dB, then SSIM.",
        ["Method", *CLASSIC, *(f"{name} SSIM:4" for name in CLASSIC)],
    )
    sets = [run.data.classic(name) for name in CLASSIC]
    for method in ("nearest", "reference", "Lanczos", *run.presets):
        clips = []
        for truth, low, reference in sets:
            given = {"nearest": (frame.repeat(3, 0).repeat(3, 1) for frame in low), "reference": reference}
            clips.append(score(truth, given.get(method) or upscaled(low, 3, method, kernel="box"), 15))
        table.add(method, *(clip.psnr for clip in clips), *(clip.ssim for clip in clips))
    yield table


def _stills(run: Run, name: str) -> Iterator[Table]:
    scales = (2, 3, 4)
    table = Table(
        f"{name.capitalize()}: single pictures",
        "BT.601 luma, cropped to a multiple of the scale and shrunk with bicubic, not rounded; a border as wide as "
        "the scale is left out. PSNR in dB, then SSIM.",
        ["Method", *(f"x{scale}" for scale in scales), *(f"x{scale} SSIM:4" for scale in scales)],
    )
    pictures = [luma(picture) for picture in run.data.stills(name).values()]
    for method in ("bicubic", *run.presets):
        means = []
        for scale in scales:
            truths = [cropped(picture, scale) for picture in pictures]
            means.append(pooled(score([t], upscaled([shrink(t, scale)], scale, method), scale) for t in truths))
        table.add(method, *(mean.psnr for mean in means), *(mean.ssim for mean in means))
    yield table


@section("set5")
def set5(run: Run) -> Iterator[Table]:
    """Set5 at x2, x3 and x4."""
    return _stills(run, "set5")


@section("set14")
def set14(run: Run) -> Iterator[Table]:
    """Set14 at x2, x3 and x4."""
    return _stills(run, "set14")


@section("chroma")
def chroma(run: Run) -> Iterator[Table]:
    """Each plane of colour Foreman at x2, as RGB and as 4:2:0."""
    from vsr.reconstruct.reconstructor import reconstruct

    table = Table(
        "Colour Foreman at x2",
        "PSNR in dB of the BT.601 planes; a border of 8 is left out. RGB frames are shrunk with bicubic and rounded. "
        "For 4:2:0 the truth's chroma is halved first, and each plane is shrunk and enlarged as a video file's is.",
        ["Input", "Method", "Y", "Cb", "Cr", "Cb over Lanczos", "Cr over Lanczos"],
        keys=2,
    )
    frames = run.data.clip("colour/foreman")
    height, width = frames[0].shape[:2]
    layout = Layout((height // 2, width // 2), (height, width), Sampling((2, 2), (0.5, 0.5)))
    full = [list(quantise(ycbcr(frame))) for frame in frames]
    subsampled = [[y, *(quantise(shrink(plane, 2)) for plane in colour)] for y, *colour in full]

    def from_rgb(method: str) -> Iterator[Any]:
        return map(ycbcr, upscaled((quantise(shrink(frame, 2)) for frame in frames), 2, method))

    def from_planes(method: str) -> Iterator[Any]:
        low = (list(map(quantise, degrade(planes, layout))) for planes in subsampled)
        if method == "Lanczos":
            return (interpolate(planes, layout) for planes in low)
        return reconstruct(map(Picture, low, count()), layout, make_settings(method, "bicubic"))

    for form, truth, enlarged in (("RGB", full, from_rgb), ("4:2:0", subsampled, from_planes)):
        figures = {}
        for method in ("Lanczos", *run.presets):
            results = [list(map(quantise, planes)) for planes in enlarged(method)]
            planes = zip(zip(*truth, strict=True), zip(*results, strict=True), strict=True)
            figures[method] = np.array([score(expected, found, BORDER).psnr for expected, found in planes])
            table.add(form, method, *figures[method], *(figures[method] - figures["Lanczos"])[1:])
    yield table
