"""Our BM3D beside two others, on the gray images."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from statistics import fmean, median

import numpy as np

import vsr
from benchmark import peers
from benchmark.data import Array
from benchmark.harness import Run, Skip, medians, section
from benchmark.results import Table
from vsr.compute.planes import PlanePool, padded
from vsr.compute.workers import Workers
from vsr.quality.metrics import psnr, quantise
from vsr.vbm3d.parameters import Step

HARD = Step(block=8, step=4, group=8, search=9)
"""The one geometry that bm3dcpu shares with us."""

_SIGMAS = (10, 25)
_FACTORS = 1.06 ** np.arange(-3, 11)  # on the true sigma; both sides' best lie well inside


def noisy(picture: Array, sigma: float) -> Array:
    return (picture + np.random.default_rng(0).normal(0, sigma, picture.shape)).astype(np.float32)


def hard_pass(picture: Array, sigma: float, pool: PlanePool) -> Array:
    """One pass on one thread, from an ordinary array to a new one."""
    from vsr.vbm3d.stream import FilterInput, filter_step

    ((_, (plane,)),) = filter_step([FilterInput([padded(picture)], [sigma])], HARD, 0, Workers(1), pool)
    pool.give(plane)
    return plane.copy()


@section("bm3d", timed=True)
def two_steps(run: Run) -> Iterator[Table]:
    """Two-step BM3D against the bm3d package."""
    if not find_spec("bm3d"):
        raise Skip("the bm3d package is not installed: pip install bm3d")
    import bm3d

    table = Table(
        "Two-step BM3D against the `bm3d` package",
        "Gaussian noise, not clipped; PSNR in dB of the result rounded to 8 bits. Both use all cores and their "
        "default settings, after a warm-up. Our time is the median of three runs, the package's one run.",
        ["Sigma", "Image", "vsr", "bm3d", "Difference", "vsr, s:3", "bm3d, s", "Times as fast:1"],
        keys=2,
    )

    def ours(picture: Array, sigma: float) -> Array:
        return next(vsr.denoise_frames([picture], sigma))

    for method in (ours, bm3d.bm3d):
        method(noisy(np.zeros((32, 32)), 1), 1)
    for sigma in _SIGMAS:
        for name, truth in run.data.stills("gray").items():
            given, start = noisy(truth, sigma) / 255, time.perf_counter()
            theirs = bm3d.bm3d(given, sigma / 255)
            slow, quick = time.perf_counter() - start, medians({0: partial(ours, given, sigma)})[0]
            own, other = (psnr(truth, quantise(255 * result)) for result in (ours(given, sigma), theirs))
            table.add(
                sigma, f"{name}, {truth.shape[1]}x{len(truth)}", own, other, own - other, quick, slow, slow / quick
            )
        yield table


@section("bm3dcpu", timed=True)
def one_step(run: Run) -> Iterator[Table]:
    """The hard-thresholding pass against vapoursynth-bm3dcpu."""
    table = Table(
        "Hard-thresholding against `bm3dcpu`",
        "8x8 blocks, step 4, range 9, groups of 8, one thread, on the 512x512 gray images with Gaussian noise. Each "
        "side is given the sigma at which its mean PSNR is highest. Times are medians over all the sigmas tried.",
        [
            "Sigma",
            "vsr, dB",
            "bm3dcpu, dB",
            "vsr's sigma:1",
            "bm3dcpu's sigma:1",
            "vsr, ms:1",
            "bm3dcpu, ms:1",
            "Times as fast",
        ],
    )
    pictures, pool = list(run.data.stills("gray").values()), PlanePool()
    truths = [picture for picture in pictures if picture.size == max(each.size for each in pictures)]
    for sigma in _SIGMAS:
        planes = [noisy(truth, sigma) for truth in truths] * len(_FACTORS)
        sigmas = np.repeat(sigma * _FACTORS, len(truths))
        theirs = peers.call("bm3dcpu", run, planes=planes, sigmas=sigmas, step=HARD.step, search=HARD.search)
        results, times = [], []
        for plane, level in zip(planes, sigmas, strict=True):
            start = time.perf_counter()
            results.append(hard_pass(plane, level, pool))
            times.append(time.perf_counter() - start)
        (own, own_factor), (other, other_factor) = _best(truths, results), _best(truths, list(theirs["planes"]))
        quick, slow = 1000 * median(times), 1000 * median(theirs["seconds"])
        table.add(sigma, own, other, sigma * own_factor, sigma * other_factor, quick, slow, slow / quick)
    yield table


def _best(truths: list[Array], results: list[Array]) -> tuple[float, float]:
    """The highest mean PSNR and its factor, from the results for all images at one factor after another."""
    each = iter(results)
    return max((fmean(psnr(truth, quantise(next(each))) for truth in truths), factor) for factor in _FACTORS)
