"""What the colour network is trained on: the stages' own estimates of drawn footage whose colour is worn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import gaussian_filter

from training.cameras import Rig
from training.examples import FRACTIONS, recording
from training.leaves import Array, Random, log_uniform
from training.scenes import draw_clip
from vsr.compute.planes import Plane
from vsr.geometry import Layout, Sampling
from vsr.learned.architecture import Conditions
from vsr.observation.bleeding import bleeding
from vsr.observation.camera import Bleed
from vsr.observation.resampling import BICUBIC
from vsr.picture import Picture
from vsr.quality.metrics import quantise
from vsr.quality.resize import degrade
from vsr.reconstruct.filters.learned_colour import LearnedColour, LearnedColourRunner
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.prepare.measure import measure_camera
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings

_SIZE, _FRAMES, _KEPT, _RIGS = (96, 144), 6, (1, 3), 5
_STEPS = {(2, 2): 0.7, (1, 2): 0.1, (1, 4): 0.1, (1, 1): 0.1}  # of colour's samples, and their chances
_GIVEN, _UNENLARGED = 0.5, 0.08  # the shares whose bleeding is given nearly right, and whose scale is 1


@dataclass(frozen=True)
class ColourExample:
    planes: Array
    """Cb, Cr and luma as the network sees them, and the true Cb and Cr, in ``FRACTIONS``."""
    conditions: Conditions


@dataclass(frozen=True)
class _Recorder(LearnedColour):
    """It stands in for the filter, and keeps what that would have seen of each frame."""

    seen: list[tuple[dict[str, Plane], Conditions]] = field(default_factory=list, compare=False)

    def is_needed(self, *scene: object) -> bool:
        return True

    def start(self, workspace: Workspace) -> LearnedColourRunner:
        recorder = self

        class Runner(LearnedColourRunner):
            def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
                for frame in active:
                    recorder.seen.append((self.inputs(frame), self.conditions()))
                    yield frame, [workspace.pool.take(each.shape) for each in frame.estimate[1:]]

        return Runner(self, workspace)


def _draw_bleed(random: Random, taped: bool) -> Bleed:
    if taped:
        blur = random.uniform(1, 4) * (random.random() < 0.5), random.uniform(2, 9)
        return Bleed(blur, tuple(random.normal((0.7, 1), (1, 2)) * (random.random(2) < (0.5, 0.8))))
    soft = log_uniform(random, 0.7, 3.5) * (random.random() < 0.5)
    return Bleed(
        tuple(soft * np.exp(random.normal(0, 0.2, 2))), tuple(random.normal(0, 0.6, 2) * (random.random() < 0.2))
    )


def _worn(random: Random, truth: list[list[Array]], layout: Layout, bleed: Bleed) -> list[list[Array]]:
    """The frames of Cb and those of Cr, with fine noise or blotches or both."""
    assert layout.chroma
    shape, stored_shape = layout.chroma.shape(layout.source), layout.chroma.shape(layout.target)
    down, across = bleeding(bleed, layout.chroma, shape)
    rows, columns = map(BICUBIC.shrink, layout.axes(layout.chroma))
    fine, blotchy = log_uniform(random, 0.6, 5, 2) * (random.random(2) < (0.55, 0.35))
    blotch = np.divide((random.uniform(0, 2), random.uniform(1.5, 8)), layout.chroma.step)

    def wear(plane: Array) -> Array:
        stored = degrade([plane], Layout(stored_shape, layout.target))[0]
        blotches = gaussian_filter(random.normal(size=shape), blotch)
        noise = fine * random.normal(size=shape) + blotchy * blotches / blotches.std()
        return quantise(down @ rows @ stored @ (across @ columns).T + noise)

    return [list(map(wear, frames)) for frames in truth]


def _misjudged(random: Random, bleed: Bleed) -> Bleed:
    blur = np.hypot(bleed.blur, random.exponential(0.5, 2)) * np.exp(random.normal(0, 0.15, 2))
    delay = bleed.delay + random.normal(0, 0.1 * blur + 0.05)
    return Bleed(tuple((blur * (blur > 1.3)).tolist()), tuple((delay * (abs(delay) > 0.4)).tolist()))


def _examples(random: Random, clip: list[list[Array]], folder: Path) -> Iterator[ColourExample]:
    while not (rig := replace(Rig.draw(random, 2), overlaid=False)).keeps_420:
        pass
    step = list(_STEPS)[random.choice(len(_STEPS), p=list(_STEPS.values()))]
    chroma = Sampling(step, ((step[0] - 1) / 2, (step[1] - 1) / 2))
    layout = Layout(_SIZE, clip[0][0].shape, chroma)
    bleed = _draw_bleed(random, taped=bool(rig.recorder) or random.random() < 0.3)
    colours = _worn(random, clip[1:], layout, bleed)
    if step == (2, 2):
        pictures = rig.film(clip[0], random, folder, colours).pictures
    else:  # the encoders take only 4:2:0
        lumas = replace(rig, interlaced=False).film(clip[0], random, folder).pictures
        pictures = [replace(one, planes=[*one.planes, *own]) for one, *own in zip(lumas, *colours, strict=True)]
    for (seen, conditions), place in zip(_seen(random, pictures, layout, bleed), _KEPT, strict=True):
        truth = [degrade([frames[place]], Layout(_SIZE, layout.target))[0] for frames in clip[1:]]
        planes = np.array([seen["cb"], seen["cr"], seen["luma"], *truth])
        yield ColourExample(np.rint(planes * FRACTIONS).astype(np.int16), conditions)


def _seen(
    random: Random, pictures: list[Picture], layout: Layout, bleed: Bleed
) -> list[tuple[dict[str, Plane], Conditions]]:
    layout = replace(layout, target=_SIZE) if random.random() < _UNENLARGED else layout
    camera = measure_camera([pictures], layout, learned=True)
    camera = replace(camera, bleed=_misjudged(random, bleed)) if random.random() < _GIVEN else camera
    settings, recorder = make_settings(threads=1), _Recorder()
    for _ in reconstruct(pictures, layout, recording(settings, LearnedColour, lambda _: recorder, camera)):
        pass
    return [recorder.seen[place] for place in _KEPT]


def worn_colours(seed: int) -> list[ColourExample]:
    """From one clip."""
    random = np.random.default_rng([seed, 2])
    clip = draw_clip(random, (2 * _SIZE[0], 2 * _SIZE[1]), _FRAMES, in_colour=True)
    with TemporaryDirectory() as folder:
        return [example for _ in range(_RIGS) for example in _examples(random, clip, Path(folder))]
