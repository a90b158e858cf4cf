"""Scoring a result against the truth, frame by frame, on luma."""

import math
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import NDArray

from vsr.errors import InputError, OptionError
from vsr.geometry import Layout
from vsr.jobs.threads import prefetch
from vsr.media.convert import convert
from vsr.media.read.reading import Reading
from vsr.media.read.sources import PIPE, open_source
from vsr.media.stream import PictureFormat, Source
from vsr.picture import Picture
from vsr.quality.metrics import psnr, quantise, ssim
from vsr.quality.resize import interpolate
from vsr.quality.vmaf import Vmaf
from vsr.reporting import Notice, Progress, Report

Scores = dict[str, list[float]]
"""For each metric, one figure a frame."""


def mean(figures: Sequence[float]) -> float:
    """Frames with an infinite PSNR, such as black ones, are left out unless all are so."""
    return fmean([figure for figure in figures if math.isfinite(figure)] or figures)


def _luma(picture: Picture, form: PictureFormat, truth: PictureFormat) -> NDArray[Any]:
    """Luma with the truth's matrix and range, whatever the file's own."""
    return convert(picture.planes, form, replace(form, chroma=None, alpha=False, colour=truth.colour))[0]


def _check(names: list[str], sources: list[Source]) -> None:
    """The third source, if there is one, is the small input."""
    sizes = ["{1}x{0}".format(*source.format.size) for source in sources]
    if sizes[0] != sizes[1]:
        raise InputError(
            f"{names[0]} is {sizes[0]}, but {names[1]} is {sizes[1]}",
            hint="they must have one size (see upscale --size)",
        )
    if min(sources[-1].format.layout(sources[0].format.size).scales) < 1:
        raise InputError(f"the baseline {names[-1]} is {sizes[-1]}, above {sizes[0]}", hint="give the shrunk input")
    for name, source in zip(names, sources, strict=True):
        if source.count and sources[0].count and source.count != sources[0].count:
            raise InputError(
                f"{names[0]} has {sources[0].count} frames, but {name} has {source.count}",
                hint="they must have one length",
            )


def _together(names: list[str], sources: list[Source]) -> Generator[list[Picture], None, None]:
    """The frames of one number from each source. A number that one of them could not decode is skipped."""
    with ExitStack() as stack:
        streams = [stack.enter_context(closing(prefetch(source.read()))) for source in sources]
        heads = [next(stream, None) for stream in streams]
        while len(pictures := [head for head in heads if head]) == len(heads):
            number = min(picture.number for picture in pictures)
            if all(picture.number == number for picture in pictures):
                yield pictures
            pairs = zip(streams, pictures, strict=True)
            heads = [next(stream, None) if picture.number == number else picture for stream, picture in pairs]
    if pictures and any(source.count is None for source in sources):  # other lengths were checked at the start
        short, long = names[heads.index(None)], names[[bool(head) for head in heads].index(True)]
        raise InputError(
            f"{short} ends after {pictures[0].number} frames, but {long} goes on", hint="they must have one length"
        )


class _Scorer:
    """Collects the figures of one candidate."""

    def __init__(self, border: int, vmaf: Vmaf | None) -> None:
        self._border, self._vmaf = border, vmaf
        self._scores: Scores = {"psnr": [], "ssim": []}

    def add(self, truth: NDArray[Any], result: NDArray[Any]) -> None:
        self._scores["ssim"].append(ssim(truth, result, self._border))
        self._scores["psnr"].append(psnr(truth, result, self._border))
        if self._vmaf:
            inside = (slice(self._border, -self._border or None),) * 2
            self._vmaf.add(quantise(truth[inside]), quantise(result[inside]))

    def scores(self) -> Scores:
        return self._scores | ({"vmaf": self._vmaf.scores()} if self._vmaf else {})


def score_files(
    names: list[str], border: int, vmaf: bool, deinterlace: str, report: Report, progress: Progress
) -> tuple[list[int], list[Scores]]:
    """The numbers of the frames compared, and the scores of each later file against the first.

    ``names`` are the truth, the result, and perhaps a small input, which is enlarged with Lanczos.
    """
    if names.count(PIPE) > 1:
        raise OptionError("only one input can come from standard input")
    sources = [open_source(name, Reading(deinterlace=deinterlace)) for name in names]
    for source in sources:
        source.prepare(report)
    _check(names, sources)
    for name, source in zip(names, sources, strict=True):
        for notice in source.notices:
            report(replace(notice, text=f"{name}: {notice.text}"))
    form, numbers = sources[0].format, []
    total = next((source.count for source in sources if source.count), None)
    inside = form.size[0] - 2 * border, form.size[1] - 2 * border
    with ExitStack() as stack:
        logs = [Path(stack.enter_context(TemporaryDirectory())) / "vmaf.json" for _ in names[1:] if vmaf]
        filters = [stack.enter_context(closing(Vmaf(inside, log))) for log in logs]
        scorers = [_Scorer(border, filters[index] if vmaf else None) for index in range(len(names) - 1)]
        for pictures in stack.enter_context(closing(_together(names, sources))):
            truth, *results = (_luma(each, source.format, form) for each, source in zip(pictures, sources, strict=True))
            for scorer, result in zip(scorers, results, strict=True):
                if result.shape != truth.shape:
                    result = interpolate([result], Layout(result.shape, form.size))[0].clip(0, 255)
                    result = quantise(result) if form.depth == 8 else result
                scorer.add(truth, result)
            numbers.append(pictures[0].number)
            progress(numbers[-1] + 1, total)
        if not numbers:
            raise InputError("the inputs hold no frame that can be compared")
        scores = [scorer.scores() for scorer in scorers]
    if total and total > len(numbers):
        lost = total - len(numbers)
        report(Notice("frames-lost", f"{lost} frames could not be decoded, and are left out", values={"frames": lost}))
    if 0 < (equal := scores[0]["psnr"].count(math.inf)) < len(numbers):
        text = f"{equal} frames equal the truth, and are left out of the mean PSNR"
        report(Notice("frames-equal", text, values={"frames": equal}))
    return numbers, scores
