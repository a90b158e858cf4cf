"""The footage suite: the gain over Lanczos on what cameras and codecs really leave."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import vsr
from benchmark.cases import CASES, CLIPS, Case
from benchmark.codecs import deinterlaced
from benchmark.data import Array, Data, enlarge, read_planes
from benchmark.harness import Run, section
from benchmark.quality import BORDER
from benchmark.results import Table
from benchmark.scores import Scores, pooled, score
from vsr.observation.resampling import BICUBIC

_METHOD = (
    "Luma PSNR in dB over that of Lanczos-3 on the same decoded input, on all frames of the twelve clips; a border of "
    "8 is left out. Flicker is the RMS error of frame-to-frame differences, in levels. docs/footage.md has the cases."
)


@dataclass(frozen=True)
class Trial:
    """One clip in one case."""

    scale: int
    truth: list[Array]
    low: list[Array]
    """The input as Lanczos gets it: decoded, and deinterlaced by bwdif."""
    path: Path | None
    """The encoded input, if the case has a codec."""

    @classmethod
    def make(cls, data: Data, case: Case, clip: str, folder: Path) -> "Trial":
        """An encoded input is written into ``folder``, where it replaces that of the clip's last case."""
        truth, low = case.clip(data, clip)
        if case.codec is None:
            return cls(case.scale, truth, low, None)
        path = case.codec.write(folder / f"{Path(clip).name}.mkv", low, case.interlaced)
        if not case.recoded:
            return cls(case.scale, truth, deinterlaced(path, "send_frame") if case.interlaced else _lumas(path), path)
        copied = deinterlaced(path, "send_field") if case.interlaced else _lumas(path)
        case.recoded.write(path, [enlarge(frame, 2, BICUBIC) for frame in copied] if case.doubled else copied)
        return cls(case.scale, truth, _lumas(path), path)

    def by_lanczos(self) -> list[Array]:
        return [enlarge(frame, self.scale) for frame in self.low]

    def lanczos(self) -> Scores:
        return score(self.truth, self.by_lanczos(), BORDER)

    def upscaled(self, **options: Any) -> Iterable[Array]:
        """What vsr makes of the input: from file to file if it is encoded."""
        if self.path is None:
            return vsr.upscale_frames(self.low, self.scale, **options)
        output = self.path.with_suffix(".y4m")
        vsr.upscale_file(self.path, output, self.scale, overwrite=True, **options)
        return _lumas(output)

    def score(self, **options: Any) -> Scores:
        return score(self.truth, self.upscaled(**options), BORDER)


def _lumas(path: Path) -> list[Array]:
    return [planes[0] for planes in read_planes(path)]


def _tables(run: Run, title: str, cases: Iterable[str], **options: Any) -> Iterator[Table]:
    columns = ["Case", "Preset", "Mean gain", "Least gain", "Its clip", "Flicker", "Lanczos's flicker"]
    for name in cases:
        trials = [Trial.make(run.data, CASES[name], clip, run.scratch) for clip in CLIPS]
        plain = [trial.lanczos() for trial in trials]
        for preset in run.presets:
            ours = [trial.score(preset=preset, **options) for trial in trials]
            gains = [own.psnr - other.psnr for own, other in zip(ours, plain, strict=True)]
            least, worst_clip = min(zip(gains, CLIPS, strict=True))
            summary = Table(title, _METHOD, columns, keys=2)
            summary.add(name, preset, fmean(gains), least, worst_clip, pooled(ours).flicker, pooled(plain).flicker)
            yield summary
            by_clip = Table(f"{title}: each clip", _METHOD, ["Case", "Preset", *CLIPS], keys=2)
            by_clip.add(name, preset, *gains)
            yield by_clip


_TITLE = "The footage suite, with no flags"


@section("cameras")
def cameras(run: Run) -> Iterator[Table]:
    """The footage suite's sharp, soft, sharpened and aliased cameras, with no flags."""
    return _tables(run, _TITLE, ("bicubic", "box", "soft", "sharpened", "camcorder", "aliased", "handheld"))


@section("codecs")
def codecs(run: Run) -> Iterator[Table]:
    """The footage suite's codecs, with no flags."""
    return _tables(run, _TITLE, ("mpeg2-q2", "mpeg2-q6", "mpeg4-q10", "mjpeg-q4", "x264-18", "x264-28", "x265-26"))


@section("worn")
def worn(run: Run) -> Iterator[Table]:
    """The footage suite's cases that are soft or sharpened and compressed at once, with no flags."""
    return _tables(run, _TITLE, ("soft-x264", "soft-mpeg4", "twice", "small"))


@section("taped")
def taped(run: Run) -> Iterator[Table]:
    """The footage suite's tapes, with no flags."""
    return _tables(run, _TITLE, ("tape", "tape-worn", "tape-copy"))


@section("copies")
def copies(run: Run) -> Iterator[Table]:
    """The footage suite's copies of copies, with no flags."""
    return _tables(run, _TITLE, ("tape-deinterlaced", "enlarged"))


@section("interlaced")
def interlaced(run: Run) -> Iterator[Table]:
    """The footage suite's interlaced cases, with no flags."""
    return _tables(run, _TITLE, ("interlaced", "interlaced-mpeg2"))


@section("aliased")
def aliased(run: Run) -> Iterator[Table]:
    """The footage suite's aliased cases, with their true kernel."""
    return _tables(run, "Aliased footage, with `--kernel gaussian:1.0`", ("aliased", "handheld"), kernel="gaussian:1.0")
