"""The footage suite's colour cases: the gain over Lanczos in Cb and Cr."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, shift

import vsr
from benchmark.codecs import Codec
from benchmark.data import Array, Data, cropped, enlarge, read_planes, shrink, ycbcr
from benchmark.harness import Run, section
from benchmark.quality import BORDER
from benchmark.results import Table
from vsr.quality.metrics import psnr, quantise

CLIPS = ("anime", "blocks", "breakdance", "camel", "foreman")

_FRAMES = 10
_BLOTCH = (0.7, 3.0)
_METHOD = (
    "Mean PSNR of Cb and Cr in dB over that of Lanczos-3, on the first ten frames of five clips, from file to file at "
    "x2; a border of 8 is left out. docs/footage.md has the cases."
)


@dataclass(frozen=True)
class Case:
    """What befalls 4:2:0 colour, in this order. Pairs are down and across, in its own samples."""

    blur: tuple[float, float] = (0.0, 0.0)
    delay: tuple[float, float] = (0.0, 0.0)
    noise: float = 2.0
    """In luma too."""
    blotches: float = 0.0
    """Levels RMS of further noise, which is blurred by ``_BLOTCH``."""
    codec: Codec | None = None

    def film(self, frame: Array, random: np.random.Generator) -> list[Array]:
        luma, *colours = ycbcr(cropped(frame, 4))
        bled = (shift(gaussian_filter(shrink(each, 4), self.blur), self.delay, mode="nearest") for each in colours)
        planes = [plane + random.normal(0, self.noise, plane.shape) for plane in (shrink(luma, 2), *bled)]
        for plane in planes[1:] if self.blotches else ():
            blotches = gaussian_filter(random.normal(size=plane.shape), _BLOTCH)
            plane += self.blotches * blotches / blotches.std()
        return list(map(quantise, planes))


CASES = {
    "chroma-clean": Case(noise=0),
    "chroma-noise": Case(),
    "chroma-bleed": Case(blur=(0, 2), delay=(0, 1)),
    "chroma-blotches": Case(noise=0, blotches=3),
    "chroma-copy": Case(blur=(0.8, 3), delay=(1, -0.7), noise=3),
    "chroma-x264": Case(noise=0, codec=Codec("libx264", {"crf": "28", "chroma_sample_location": "center"})),
}


@dataclass(frozen=True)
class Trial:
    """One clip in one case."""

    truth: list[list[Array]]
    """Cb and Cr of each frame."""
    path: Path

    @classmethod
    def make(cls, frames: list[Array], case: Case, path: Path) -> "Trial":
        random = np.random.default_rng(0)
        low = [case.film(frame, random) for frame in frames]
        truth = [[quantise(shrink(each, 2)) for each in ycbcr(cropped(frame, 4))[1:]] for frame in frames]
        if case.codec:
            lumas, *colours = map(list, zip(*low, strict=True))
            return cls(truth, case.codec.write(path.with_suffix(".mkv"), lumas, colours=colours))
        height, width = low[0][0].shape
        header = f"YUV4MPEG2 W{width} H{height} F25:1 Ip A1:1 C420jpeg\n".encode()
        path.write_bytes(header + b"".join(b"FRAME\n" + b"".join(each.tobytes() for each in frame) for frame in low))
        return cls(truth, path)

    def gain(self, **options: Any) -> float:
        output = self.path.with_suffix(".large.y4m")
        vsr.upscale_file(self.path, output, 2, overwrite=True, **options)
        return fmean(
            psnr(true, ours, BORDER) - psnr(true, enlarge(low, 2), BORDER)
            for truth, result, given in zip(self.truth, read_planes(output), read_planes(self.path), strict=True)
            for true, ours, low in zip(truth, result[1:], given[1:], strict=True)
        )


def trials(data: Data, case: Case, folder: Path) -> list[Trial]:
    return [Trial.make(data.clip(f"colour/{clip}", _FRAMES), case, folder / f"{clip}.y4m") for clip in CLIPS]


@section("colour")
def colour(run: Run) -> Iterator[Table]:
    """The footage suite's clean, noisy, bleeding and compressed colour, with no flags."""
    for name, case in CASES.items():
        made = trials(run.data, case, run.scratch)
        for preset in run.presets:
            gains = [trial.gain(preset=preset) for trial in made]
            table = Table("Colour, with no flags", _METHOD, ["Case", "Preset", "Mean gain", *CLIPS], keys=2)
            table.add(name, preset, fmean(gains), *gains)
            yield table
