"""Small clips with flicker, dirt and shake, and their repair without a reconstruction."""

import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter

from tests.scenes import landscape
from vsr.compute.workers import Workers
from vsr.geometry import FULL, Layout
from vsr.picture import Picture
from vsr.reconstruct.repair.repairer import Repairer
from vsr.reconstruct.repair_settings import Repairs

SIZE = 96, 128


def filmed(places, turns=None, seed=0, size=SIZE, noise=1.0):
    """A landscape within about 60 to 170, seen from each (down, across), and turned about the picture's middle."""
    scene, middle = 40 + 0.6 * gaussian_filter(landscape((256, 256), seed), 1, mode="wrap"), (np.array(size) - 1) / 2
    random, frames = np.random.default_rng(seed), []
    for place, turn in zip(places, np.zeros(len(places)) if turns is None else turns, strict=True):
        matrix = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        seen = affine_transform(scene, matrix, 128 + np.array(place) - matrix @ middle, size, order=2, mode="grid-wrap")
        frames.append((seen + random.normal(0, noise, size)).astype(np.float32))
    return frames


def panning(count, speed=(0.3, 1.2), **more):
    return filmed(np.outer(range(count), speed), **more)


def flickering(frames, seed=0):
    (y, x), random = (
        np.meshgrid(*(np.linspace(-1, 1, side) for side in frames[0].shape), indexing="ij"),
        np.random.default_rng(seed),
    )
    gains = random.normal(0, (0.07, 0.03, 0.03), (len(frames), 3))
    return [frame * np.exp(a + b * y + c * x) for frame, (a, b, c) in zip(frames, gains, strict=True)]


def with_disc(frame, y, x, radius, level):
    rows, columns = np.indices(frame.shape)
    return frame + np.clip(radius + 0.5 - np.hypot(rows - y, columns - x), 0, 1) * (level - frame)


def dirty(frames, seed=0, specks=3):
    random, result = np.random.default_rng(seed), []
    for frame in frames:
        for _ in range(specks):
            place = random.uniform(10, np.subtract(frame.shape, 10))
            frame = with_disc(frame, *place, random.uniform(1, 3.5), random.choice((5, 250)))
        result.append(frame)
    return result


def repairer_of(frames, **repairs):
    planes = [frame if isinstance(frame, list) else [frame] for frame in frames]
    layout = Layout(planes[0][0].shape, planes[0][0].shape, FULL if len(planes[0]) > 1 else None)
    return Repairer(layout, Repairs(**repairs), Workers(1)), [Picture(each, at) for at, each in enumerate(planes)]


def repaired(frames, **repairs):
    """An array of luma, or of all planes if the frames are lists of them."""
    repairer, pictures = repairer_of(frames, **repairs)
    results = repairer.finished(picture.planes for picture in repairer.mended(pictures))
    return np.array([np.array(planes if len(planes) > 1 else planes[0]) for planes in results])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
