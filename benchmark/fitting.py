"""Fitting the constants with which the camera is measured."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

from benchmark.cases import CLIPS
from benchmark.codecs import Codec
from benchmark.data import CLASSIC, VID4, Array, Data, luma
from benchmark.forecast import Forecast
from benchmark.harness import Run, section
from benchmark.results import Table
from training.cameras import Rig
from vsr.compute.workers import Workers
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.reconstruct.prepare.clues import NAMES
from vsr.reconstruct.prepare.compression import estimate_compression
from vsr.reconstruct.prepare.measure import run_clues
from vsr.reconstruct.prepare.rule import RULE, Rule

FITTED_CLIPS, HELD_OUT_CLIPS = CLIPS[1::2], CLIPS[::2]

_SCALES = {2: 0.6, 3: 0.15, 4: 0.25}
_SHAPES = {"bicubic": 0.26, "box": 0.14, "lanczos": 0.04, "bilinear": 0.04, "gaussian": 0.42, "defocus": 0.1}
_FRAMES = 3  # of a sample's end, of which the first and the last are measured
_ENCODED_FRAMES = 8  # of most samples with a codec, since the frames between key frames are the softer ones
_INPUT_SIZE = (144, 192)  # at most
_REGRET, _HARM = 1.6, 0.5  # further weights of a decibel below assuming bicubic, and below Lanczos
_MARGIN = 0.2  # dB over Lanczos from which there is no harm
_LEAST_TOLERANCES = (0.25, 1.0)  # text, blinds and motion blur differ by direction more than the fitted sources do
_RIDGE = 0.002
_STARTS = 2  # the search stalls where the rule has a corner, and goes on when started again
_STEP = 0.01  # of a score, for its derivative


@dataclass(frozen=True)
class Samples:
    clues: Array
    forecast: Forecast

    def gains(self, rule: Rule, scores: Array | None = None) -> Array:
        scores = rule.scores(self.clues) if scores is None else scores
        return self.forecast.gains(*rule.decide(scores, self.clues))

    def bicubic_gains(self) -> Array:
        return self.forecast.gains(np.full((len(self.clues), 2), BICUBIC_WIDTH), np.zeros((len(self.clues), 2)))


def fitted_sources(data: Data) -> list[list[Array]]:
    """Clips, and stills made into short pans."""
    names = [f"clips/{name}" for name in FITTED_CLIPS] + [f"vid4/{name}" for name in VID4[::2]]
    clips = [data.clip(name, 20) for name in names + [f"classic/{name}/truth" for name in CLASSIC]]
    stills = [luma(still) for name in ("set5", "set14", "gray") for still in data.stills(name).values()]
    shifts, margin = range(_ENCODED_FRAMES), _ENCODED_FRAMES
    pans = [[np.roll(still, (shift, shift // 2), (0, 1))[margin:, margin:] for shift in shifts] for still in stills]
    return 3 * clips + pans  # video is what the tool is for


def held_out_sources(data: Data) -> list[list[Array]]:
    names = [f"clips/{name}" for name in HELD_OUT_CLIPS] + [f"vid4/{name}" for name in VID4[1::2]]
    return [data.clip(name, 20) for name in names]


def draw_rig(random: np.random.Generator) -> Rig:
    """The rule is fitted on a narrower family than the networks are: with no tapes, fields or overlays."""
    scale = int(random.choice(list(_SCALES), p=list(_SCALES.values())))
    shape = str(random.choice(list(_SHAPES), p=list(_SHAPES.values())))
    if shape == "defocus":
        kernel, stretch = Kernel("box"), random.uniform(0.3, 0.6) * 12**0.5  # a box of that standard deviation
    else:
        kernel, stretch = Kernel(shape, random.uniform(0.18, 0.8) * scale * (shape == "gaussian")), 1.0
    smear = random.uniform(0.3, 0.9) if random.random() < 0.12 else 0.0
    noise = random.uniform(0.5, 4) if random.random() < 0.3 else 0.0
    amount = random.uniform(0.3, 1.5) if random.random() < 0.3 else 0.0
    sharpener = Camera(sharpening=(amount if random.random() < 0.85 else 0.0, amount), radius=random.uniform(0.7, 1.5))
    codec = _draw_codec(random) if random.random() < 0.4 else None
    return Rig(scale, kernel, smear, sharpener, noise=noise, codec=codec, stretch=stretch)


def _draw_codec(random: np.random.Generator) -> Codec:
    name = str(random.choice(["mpeg2video", "mpeg4", "mjpeg", "libx264", "libx264"]))
    if name == "libx264":
        return Codec(name, {"crf": str(random.integers(14, 31))})
    return Codec.fixed(name, round(2 * 6 ** random.random()))


def draw_samples(sources: Iterable[list[Array]], count: int, folder: Path) -> Samples:
    """So many random cameras on random parts of each source, less those that leave too few edges."""
    random, clues, forecasts = np.random.default_rng(0), [], []
    for frames in sources:
        for _ in range(count):
            rig = draw_rig(random)
            length = min(_ENCODED_FRAMES if rig.codec and random.random() < 0.6 else _FRAMES, len(frames))
            truth = _random_part(frames, length, rig.scale, random)
            footage = rig.film(truth, random, folder)
            clean, pictures = footage.clean[-1], footage.pictures
            pair, workers = [pictures[-_FRAMES], pictures[-1]], Workers(1)
            found = run_clues(pair, estimate_compression(pair, workers), workers)
            if found is not None:
                clues.append(found)
                forecasts.append(Forecast.of(rig, truth[-1], clean, pictures[-1].planes[0]))
    return Samples(np.array(clues), Forecast.stacked(forecasts))


def _random_part(frames: list[Array], length: int, scale: int, random: np.random.Generator) -> list[Array]:
    """Now and then it is small, or most of it is out of focus."""
    sides = frames[0].shape
    share = random.uniform(0.25, 0.6) if random.random() < 0.25 else 1
    limits = (round(share * most) for most in _INPUT_SIZE)
    height, width = (min(side // scale, most) // 2 * 2 * scale for side, most in zip(sides, limits, strict=True))
    start, top, left = random.integers([len(frames) - length, sides[0] - height, sides[1] - width], endpoint=True)
    part = [frame[top : top + height, left : left + width] for frame in frames[start : start + length]]
    if random.random() > 0.15:
        return part
    defocus, centre = random.uniform(0.6, 2) * scale, random.uniform(0.2, 0.8)
    focused = np.clip(4 - 16 * np.abs(np.linspace(0, 1, width) - centre), 0, 1)
    return [focused * frame + (1 - focused) * gaussian_filter(frame.astype(float), defocus) for frame in part]


def fit_rule(samples: Samples, rounds: int) -> Rule:
    """The rule with the best forecast gain, where a loss counts for more than a gain."""
    bicubic, clues = samples.bicubic_gains(), samples.clues[..., :-1]
    mean, spread = clues.mean(axis=(0, 1)), clues.std(axis=(0, 1))
    standard = np.concatenate([np.ones((len(clues), 2, 1)), (clues - mean) / spread], axis=2)
    count = standard.shape[2] * 3

    def worth(rule: Rule, scores: Array) -> Array:
        gains = samples.gains(rule, scores)
        return gains + _REGRET * np.minimum(gains - bicubic, 0) + _HARM * np.minimum(gains - _MARGIN, 0)

    def unpacked(numbers: Array) -> Rule:
        return Rule(numbers[:count].reshape(-1, 3), numbers[count : count + 2], numbers[count + 2 :])

    def loss(numbers: Array) -> tuple[float, Array]:
        rule = unpacked(numbers)
        scores = standard @ rule.weights
        here, slopes = worth(rule, scores), np.zeros_like(scores)
        for step in np.eye(6).reshape(6, 2, 3):
            rise = worth(rule, scores + _STEP * step) - worth(rule, scores - _STEP * step)
            slopes += rise[:, None, None] * step / (2 * _STEP)
        by_weight = np.einsum("sac,sak->ck", standard, slopes) / len(scores)
        by_weight[1:] -= 2 * _RIDGE * rule.weights[1:]
        moved = (unpacked(numbers + _STEP * step) for step in np.eye(len(numbers))[count:])
        others = [np.mean(worth(other, scores) - here) / _STEP for other in moved]
        return _RIDGE * np.sum(rule.weights[1:] ** 2) - here.mean(), -np.concatenate([by_weight.ravel(), others])

    start = np.zeros((standard.shape[2], 3))
    start[2 + NAMES.index("finest texture"), 0] = -0.5
    start[2 + NAMES.index("rise that lasts"), 1] = -0.5
    bounds = [(None, None)] * count + [(least, 3) for least in _LEAST_TOLERANCES] + [(0, 3)] * 2
    numbers = np.concatenate([start.ravel(), _LEAST_TOLERANCES, (2.5, 1)])
    for _ in range(_STARTS):
        numbers = minimize(loss, numbers, jac=True, bounds=bounds, options={"maxfun": rounds // _STARTS}).x
    rule = unpacked(numbers)
    weights = rule.weights[1:] / spread[:, None]
    return replace(rule, weights=np.vstack([rule.weights[0] - mean @ weights, weights]))


@section("fit")
def fit(run: Run) -> Iterator[Table]:
    """Fit the constants of `--kernel auto` again, and forecast their gain on clips that were left out."""
    fitted = draw_samples(fitted_sources(run.data), run.size(120, 2), run.scratch)
    held_out = draw_samples(held_out_sources(run.data), run.size(100, 2), run.scratch)
    rule = fit_rule(fitted, run.size(120, 2))
    columns = ["Constant", "Softness:3", "Halos:3", "Crispness:3"]
    constants = Table("Constants of `--kernel auto`", "For `RULE` in vsr/reconstruct/prepare/rule.py.", columns)
    for name, row in zip(("1", "compression", *NAMES), rule.weights, strict=True):
        constants.add(name, *row)
    constants.add("tolerance", *rule.tolerance, None)
    constants.add("trust", *rule.trust, None)
    yield constants
    table = Table(
        "Random cameras: forecast gain over Lanczos in dB",
        "Random parts of the sources through random cameras and codecs. Gains are forecast from spectra, not "
        "reconstructed. A loss is a gain below -0.2.",
        ["Sources", "Camera", "Samples", "Mean gain", "Losses, %:1"],
        keys=2,
    )
    for name, samples in (("fitted", fitted), ("held out", held_out)):
        ways = {"bicubic": samples.bicubic_gains(), "built in": samples.gains(RULE), "new fit": samples.gains(rule)}
        for way, gains in ways.items():
            table.add(name, way, len(gains), gains.mean(), 100 * np.mean(gains < -0.2))
    yield table
