"""The presets beside Real-ESRGAN, Lanczos and FFmpeg."""

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from statistics import fmean, median
from typing import Any

import numpy as np
from PIL import Image

import vsr
from benchmark import peers
from benchmark.data import VID4, Array, luma
from benchmark.harness import SPREAD, Run, Skip, alternate, drain, ratios, section, spread, timed
from benchmark.quality import BORDER, upscaled, vid4_clip
from benchmark.results import Table
from benchmark.scores import score
from benchmark.speed import FOOTAGE, upscaling
from vsr.compute.limits import available_cores
from vsr.quality.metrics import quantise

PEER = "Real-ESRGAN"
RATES, PEER_QUALITY = "Frame rate to 1280x720", "Real-ESRGAN on Vid4: luma PSNR in dB"
_MODEL = "Real-ESRGAN is `realesr-animevideov3` on ncnn; its x2 model computes x4 and shrinks it."


def _real_esrgan(run: Run, frames: list[Array], scale: int) -> dict[str, Any]:
    return peers.call("realesrgan", run, frames=frames, scale=scale, threads=available_cores())


@section("speed", timed=True)
def speed(run: Run) -> Iterator[Table]:
    """Frame rates of the presets against Real-ESRGAN's."""
    length = run.size(20, 3)
    table = Table(
        RATES,
        f"RGB frames in and out, on all cores, after a warm-up. In a round vsr makes a whole run of {length} frames, "
        f"and Real-ESRGAN gives the median of three. {SPREAD} {_MODEL} Lanczos is Pillow's, on one thread. {FOOTAGE}",
        ["Scale", "Method", "Frames/s", "Slowest", "Fastest", f"Times {PEER}'s rate", "Lowest", "Highest"],
        keys=2,
    )
    height, width = run.size(720, 72), run.size(1280, 128)

    def lanczos(frames: list[Array]) -> None:
        drain(np.asarray(Image.fromarray(f).resize((width, height), Image.Resampling.LANCZOS)) for f in frames)

    def theirs(frames: list[Array], scale: int) -> float:
        return length * median(_real_esrgan(run, frames[:4], scale)["seconds"][1:])

    missing = None
    try:
        peers.install("realesrgan", run.scratch)
    except Skip as reason:
        missing = reason
    for scale in (2, 4):
        frames = run.data.footage(height // scale, width // scale, length)
        clocks = {"Lanczos": timed(partial(lanczos, frames))}
        clocks |= {preset: timed(upscaling(frames, scale, preset)) for preset in run.presets}
        if not missing:
            clocks[PEER] = partial(theirs, frames, scale)
        times = alternate(clocks, run.size(3, 1))
        for name, own in times.items():
            faster = [None] * 3 if missing else ratios(times[PEER], own)
            table.add(f"x{scale}", name, *spread([length / spent for spent in own]), *faster)
        yield table
    if missing:
        raise missing


@section("ffmpeg", timed=True)
def ffmpeg(run: Run) -> Iterator[Table]:
    """File to file, against FFmpeg's Lanczos with x264."""
    if not shutil.which("ffmpeg"):
        raise Skip("the ffmpeg command is not installed")
    length, height, width = run.size(200, 4), run.size(360, 64), run.size(640, 64)
    table = Table(
        "File to file against FFmpeg",
        f"{length} frames of {width}x{height} H.264 at CRF 20 to MP4 at x2, on all cores, after a warm-up: "
        "`upscale_file` with no option but the preset, and the `ffmpeg` command with Lanczos and x264 `veryfast` at "
        f"CRF 14. {SPREAD} {FOOTAGE}",
        ["Method", "Frames/s:1", "Times FFmpeg's rate", "Lowest", "Highest"],
    )
    source, output = run.video(height, width, length, crf=20), run.scratch / "ffmpeg-out.mp4"
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", "-i", source, "-vf", "scale=2*iw:2*ih:flags=lanczos"]
    command += ["-c:v", "libx264", "-preset", "veryfast", "-crf", "14", output]
    clocks = {"FFmpeg": timed(partial(subprocess.run, command, check=True))}
    for preset in (preset for preset in run.presets if preset != "best"):
        upscale = partial(vsr.upscale_file, source, output, 2, preset=preset, overwrite=True)
        upscale(duration=0.4)
        clocks[preset] = timed(upscale)
    times = alternate(clocks, run.size(3, 1))
    for name, own in times.items():
        table.add(name, length / median(own), *ratios(times["FFmpeg"], own))
    yield table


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
