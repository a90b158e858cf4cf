"""The figures of one clip, by the protocols' rule: per frame on 8-bit output, then the mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from benchmark.data import Array
from vsr.quality.metrics import psnr, quantise, ssim


@dataclass(frozen=True)
class Scores:
    psnrs: list[float]
    ssim: float
    flicker: float | None
    """RMS error of the differences between consecutive frames, in levels."""

    @property
    def psnr(self) -> float:
        return fmean(self.psnrs)


def score(truth: Iterable[Array], results: Iterable[Array], border: int) -> Scores:
    """Score planes in 8-bit levels as they come."""
    psnrs, ssims, changes, last = [], [], [], None
    for expected, result in zip(truth, map(quantise, results), strict=True):
        psnrs.append(psnr(expected, result, border))
        ssims.append(ssim(expected, result, border))
        error = (result.astype(np.float32) - expected)[border : -border or None, border : -border or None]
        if last is not None:
            changes.append(np.square(error - last).mean(dtype=np.float64))
        last = error
    return Scores(psnrs, fmean(ssims), fmean(changes) ** 0.5 if changes else None)


def pooled(clips: Iterable[Scores]) -> Scores:
    """The mean over clips."""
    clips = list(clips)
    flickers = [clip.flicker for clip in clips if clip.flicker is not None]
    return Scores([c.psnr for c in clips], fmean(c.ssim for c in clips), fmean(flickers) if flickers else None)
