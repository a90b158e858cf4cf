"""The presets beside Real-ESRGAN and Lanczos."""

from collections.abc import Iterator
from statistics import fmean, median
from typing import Any

import numpy as np
from PIL import Image

from benchmark import peers
from benchmark.data import VID4, Array, luma
from benchmark.harness import Run, Skip, drain, medians, section
from benchmark.quality import BORDER, upscaled, vid4_clip
from benchmark.results import Table
from benchmark.scores import score
from benchmark.speed import FOOTAGE, upscaling
from vsr.compute.workers import available_cores
from vsr.quality.metrics import quantise

PEER = "Real-ESRGAN"
RATES, PEER_QUALITY = "Frame rate to 1280x720", "Real-ESRGAN on Vid4: luma PSNR in dB"
_MODEL = "Real-ESRGAN is `realesr-animevideov3` on ncnn; its x2 model computes x4 and shrinks it."


def _real_esrgan(run: Run, frames: list[Array], scale: int) -> dict[str, Any]:
    return peers.call("realesrgan", run, frames=frames, scale=scale, threads=available_cores())


@section("speed", timed=True)
def speed(run: Run) -> Iterator[Table]:
    """Frame rates of the presets against Real-ESRGAN's."""
    length, missing = run.size(20, 3), None
    table = Table(
        RATES,
        f"RGB frames in and out, on all cores, after a warm-up. For vsr, the median of three whole runs of {length} "
        f"frames; for Real-ESRGAN, of five frames. {_MODEL} Lanczos is Pillow's, on one thread. {FOOTAGE}",
        ["Scale", "Method", "Frames/s", f"Times {PEER}'s rate", "Times `balanced`'s time"],
        keys=2,
    )
    height, width = run.size(720, 72), run.size(1280, 128)
    for scale in (2, 4):
        frames = run.data.footage(height // scale, width // scale, length)

        def lanczos(frames: list[Array] = frames) -> None:
            drain(np.asarray(Image.fromarray(f).resize((width, height), Image.Resampling.LANCZOS)) for f in frames)

        works = {"Lanczos": lanczos, **{preset: upscaling(frames, scale, preset) for preset in run.presets}}
        times = {name: spent / length for name, spent in medians(works).items()}
        try:
            times[PEER] = median(_real_esrgan(run, frames[:6], scale)["seconds"][1:])
        except Skip as reason:
            missing = reason
        for name, spent in times.items():
            faster = times[PEER] / spent if PEER in times else None
            table.add(f"x{scale}", name, 1 / spent, faster, spent / times["balanced"] if "balanced" in times else None)
        yield table
    if missing:
        raise missing


@section("realesrgan")
def realesrgan(run: Run) -> Iterator[Table]:
    """Real-ESRGAN's PSNR on some frames of Vid4."""
    table = Table(
        PEER_QUALITY,
        f"Every 16th frame, by the protocol for Vid4, given as full-range RGB. {_MODEL}",
        ["Scale", PEER, "Lanczos", "Gain"],
    )
    for scale in (4, 2):
        theirs, plain = [], []
        for name in VID4:
            truth, low = (frames[::16] for frames in vid4_clip(run.data, name, scale))
            colour = [np.dstack([quantise((frame - 16.0) * 255 / 219)] * 3) for frame in low]
            theirs.append(score(truth, map(luma, _real_esrgan(run, colour, scale)["frames"]), BORDER).psnr)
            plain.append(score(truth, upscaled(low, scale, "Lanczos"), BORDER).psnr)
        table.add(f"x{scale}", fmean(theirs), fmean(plain), fmean(theirs) - fmean(plain))
    yield table
