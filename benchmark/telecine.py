"""Telecined film with two edits, against the same film never telecined."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import fmean

import numpy as np

import vsr
from benchmark.cases import CLIPS, Case
from benchmark.data import Array, read_planes
from benchmark.harness import Run, Skip, section
from benchmark.quality import BORDER
from benchmark.results import Table
from benchmark.scores import score
from vsr.media.read.sources import open_source

_VIDEO_RATE, _FILM_RATE = Fraction(30000, 1001), Fraction(24000, 1001)
_SHORTEST = 16  # film frames

Pairs = list[tuple[int, int]]
"""For each video frame, the film frames in its top and its bottom field."""


def edited_telecine(frames: int, variant: int) -> Pairs:
    """2:3 pulldown, less two runs of video frames. Their places and lengths go through the rhythm with ``variant``."""
    fields = [number for number in range(frames) for _ in range(2 + number % 2)]
    pairs = list(zip(fields[::2], fields[1::2], strict=False))
    first, second = len(pairs) // 5 + variant % 5, 3 * len(pairs) // 5 + variant % 3
    return pairs[:first] + pairs[first + 1 + variant % 3 : second] + pairs[second + 1 + variant % 4 :]


def _write(path: Path, film: list[Array], pairs: Pairs, rate: Fraction, mark: str) -> Path:
    height, width = film[0].shape
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} I{mark} Cmono\n".encode())
        for top, bottom in pairs:
            frame = film[top].copy()
            frame[1::2] = film[bottom][1::2]
            file.write(b"FRAME\n" + frame.tobytes())
    return path


def _shown(path: Path, film: list[Array]) -> list[int]:
    """The film frame that each of vsr's pictures is nearest to. Of equal ones, it is the first not yet shown."""
    shown: list[int] = []
    for picture in open_source(path).read():
        rows = slice(None) if picture.parity is None else slice(picture.parity, None, 2)
        errors = [np.square(picture.planes[0][rows] - frame[rows].astype(np.float32)).mean() for frame in film]
        nearest = [number for number, error in enumerate(errors) if error == min(errors)]
        shown.append(next((number for number in nearest if number not in shown), nearest[0]))
    return shown


def _psnr(path: Path, truth: list[Array], preset: str) -> float:
    output = path.with_name("large.y4m")
    vsr.upscale_file(path, output, 2, preset=preset, overwrite=True)
    return score(truth, [planes[0] for planes in read_planes(output)], BORDER).psnr


@section("telecine")
def telecine(run: Run) -> Iterator[Table]:
    """Telecined clips with two edits: frames lost and repeated, and PSNR against never telecined."""
    table = Table(
        "Telecine with two edits, at x2 with no flags",
        "The footage suite's `bicubic` input after 2:3 pulldown, lossless and marked top field first. Each edit "
        "removes one to four video frames. Halved are film frames of which one field is left; lost are whole ones that "
        "the output lacks. The reference is the film frames that are left whole, never telecined. Luma PSNR in dB, "
        "with a border of 8 left out.",
        ["Clip", "Preset", "Whole", "Halved", "Output", "Lost", "Repeats", "PSNR", "Never telecined", "Difference"],
        keys=2,
    )
    preset = "balanced" if "balanced" in run.presets else run.presets[0]
    for variant, clip in enumerate(CLIPS):
        truth, film = Case().clip(run.data, clip)
        if len(film) < _SHORTEST:
            raise Skip(f"it needs clips of {_SHORTEST} frames or more")
        pairs = edited_telecine(len(film), variant)
        tops, bottoms = ({pair[field] for pair in pairs} for field in (0, 1))
        whole = sorted(tops & bottoms)
        telecined = _write(run.scratch / "telecined.y4m", film, pairs, _VIDEO_RATE, "t")
        plain = _write(run.scratch / "film.y4m", film, [(number, number) for number in whole], _FILM_RATE, "p")
        left = sorted(tops | bottoms)
        shown = [left[at] for at in _shown(telecined, [film[number] for number in left])]
        ours = _psnr(telecined, [truth[number] for number in shown], preset)
        never = _psnr(plain, [truth[number] for number in whole], preset)
        counts = len(whole), len(tops ^ bottoms), len(shown), len(set(whole) - set(shown)), len(shown) - len(set(shown))
        table.add(clip, preset, *counts, ours, never, ours - never)
    columns = list(zip(*table.rows, strict=True))
    table.add("All", preset, *map(sum, columns[2:7]), *map(fmean, columns[7:]))
    yield table
