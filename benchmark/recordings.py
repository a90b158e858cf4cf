"""What whole recordings have and test clips lack: an earlier copy behind them, a date stamp, and black bars."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmark.cases import BAR, CASES, CLIPS, FACES
from benchmark.data import Array
from benchmark.footage import Trial
from benchmark.harness import Run, section
from benchmark.quality import BORDER
from benchmark.results import Table
from benchmark.scores import score

_CLEAR, _RIM = 32, 6  # output pixels that are left out at each side, and that make up a bar's rim


def true_share(truth: Sequence[Array], results: Sequence[Array]) -> float:
    """How much of the fine detail that the results show is in the truth. Below 0.8, eyes and mouths look inked."""
    clips = np.array([truth, results], np.float32)
    true, shown = (clips - gaussian_filter(clips, (0, 0, 1, 1)))[..., BORDER:-BORDER, BORDER:-BORDER]
    return float(np.sum(shown * true, dtype=float) / np.sum(shown * shown, dtype=float))


def clear_gain(trial: Trial, results: Sequence[Array]) -> float:
    """The gain over Lanczos away from the date and the bars."""
    clear = np.s_[BORDER : len(results[0]) * 2 // 3, _CLEAR:-_CLEAR]
    truth = [frame[clear] for frame in trial.truth]
    ours, plain = (score(truth, (frame[clear] for frame in each), 0) for each in (results, trial.by_lanczos()))
    return ours.psnr - plain.psnr


def rim(trial: Trial, results: Sequence[Array]) -> float:
    """By how many levels the brightest column beside the left bar is brighter than Lanczos's."""
    beside = np.s_[..., BAR * trial.scale : BAR * trial.scale + _RIM]
    errors = np.array([results, trial.by_lanczos()], np.float32)[beside] - np.array(trial.truth)[beside]
    ours, plain = errors.mean(axis=(1, 2)).max(axis=1)
    return float(ours - plain)


@section("faces")
def faces(run: Run) -> Iterator[Table]:
    """Faces on a tape that was deinterlaced and compressed again, with no flags."""
    method = "The case `tape-deinterlaced` on the face clips. docs/footage.md defines the true share."
    for clip in FACES:
        trial = Trial.make(run.data, CASES["tape-deinterlaced"], clip, run.scratch)
        for preset in run.presets:
            results = list(trial.upscaled(preset=preset))
            gain = score(trial.truth, results, BORDER).psnr - trial.lanczos().psnr
            table = Table("Faces in a copy", method, ["Clip", "Preset", "Gain", "True share", "Lanczos's"], keys=2)
            table.add(clip, preset, gain, *(true_share(trial.truth, each) for each in (results, trial.by_lanczos())))
            yield table


@section("overlays")
def overlays(run: Run) -> Iterator[Table]:
    """What a date stamp and black bars cost, with no flags."""
    method = (
        "`stamped` is the gain in dB away from the date and the bars, less that of `soft-x264` there. `barred` is the "
        "bright line beside a bar in levels, less Lanczos's. docs/footage.md has the cases."
    )

    def measured(case: str, clip: str, preset: str) -> tuple[Trial, list[Array]]:
        trial = Trial.make(run.data, CASES[case], clip, run.scratch)
        return trial, list(trial.upscaled(preset=preset))

    for preset in run.presets:
        lost = [
            clear_gain(*measured("stamped", clip, preset)) - clear_gain(*measured("soft-x264", clip, preset))
            for clip in CLIPS
        ]
        rims = [rim(*measured("barred", clip, preset)) for clip in CLIPS]
        table = Table("A date stamp and black bars", method, ["Case", "Preset", "Mean", *CLIPS], keys=2)
        table.add("stamped", preset, fmean(lost), *lost)
        table.add("barred", preset, fmean(rims), *rims)
        yield table
