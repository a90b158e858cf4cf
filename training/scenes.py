"""Short clips of drawn layers, each with its own motion and focus."""

import math
from dataclasses import dataclass

import numba
import numpy as np
from scipy.ndimage import gaussian_filter

from training.leaves import Array, Random, log_uniform, paint_layer, paint_mask
from vsr.geometry import Axis, Size
from vsr.observation.resampling import Kernel

_ZOOM = 2  # of the canvas against the truth
_SMOOTH = 0.12  # the share of clips that are smooth throughout, and that of the others' layers
_MARGIN = 16  # pixels of canvas around the first view; beyond them it is mirrored


@numba.njit(inline="always")
def _mirrored(at: float, side: int) -> float:
    at = abs(at)
    return abs(side - 1.001 - abs(side - 1.001 - at)) if at < 2 * side - 3 else 0.0


@numba.njit(cache=True, fastmath=True)
def _lay_over(view: Array, canvas: Array, mask: Array, affine: Array, sway: tuple[Array, Array]) -> None:
    """``sway`` bends the layer: it moves each column down, and each row across."""
    for y in range(view.shape[0]):
        for x in range(view.shape[1]):
            down = _mirrored(affine[0, 0] * y + affine[0, 1] * x + affine[0, 2] + sway[0][x], canvas.shape[0])
            across = _mirrored(affine[1, 0] * y + affine[1, 1] * x + affine[1, 2] + sway[1][y], canvas.shape[1])
            top, left = int(down), int(across)
            gray = cover = 0.0
            for row, share in ((top, 1 + top - down), (top + 1, down - top)):
                gray += share * (canvas[row, left] + (across - left) * (canvas[row, left + 1] - canvas[row, left]))
                cover += share * (mask[row, left] + (across - left) * (mask[row, left + 1] - mask[row, left]))
            view[y, x] += cover * (gray - view[y, x])


@dataclass(frozen=True)
class _Layer:
    canvases: list[Array]
    mask: Array
    shifts: Array
    """For each frame, down and across."""
    turn: float
    growth: float
    sway: float
    waves: Array
    """For down and across: the sway's radians a pixel, radians a frame, and phase."""

    @classmethod
    def draw(
        cls, random: Random, size: Size, shifts: Array, *, far: bool, defocus: float, smooth: bool, in_colour: bool
    ) -> "_Layer":
        size = size[0] + 2 * _MARGIN, size[1] + 2 * _MARGIN
        mask = np.ones(size, np.float32) if far else paint_mask(random, size, log_uniform(random, 15, 120), 0.4)
        planes = [*paint_layer(random, size, in_colour, smooth), mask]
        moves = bool(shifts.any())
        smear = np.abs(shifts[1] - shifts[0]) * 0.15 * (random.random() < 0.5)  # of an open shutter
        if (sigmas := np.hypot(defocus, smear)).max() > 0.4:
            planes = [gaussian_filter(plane, sigmas, truncate=3) for plane in planes]
        turn, growth = random.normal(0, 0.004, 2) * (moves and random.random() < 0.6)
        sway = log_uniform(random, 1, 10) * (moves and random.random() < (0.25 if far else 0.6))
        waves = np.array([log_uniform(random, 0.01, 0.08, 2), random.uniform(0.1, 0.7, 2), random.uniform(0, 7, 2)]).T
        return cls(planes[:-1], planes[-1], shifts, turn, growth, min(sway, 0.2 / waves[:, 0].max()), waves)

    def lay_over(self, view: Array, number: int, plane: int) -> None:
        zoom, angle = 1 + self.growth * number, self.turn * number
        linear = zoom * np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        centre = np.array(view.shape) / 2
        affine = np.column_stack([linear, centre + _MARGIN + self.shifts[number] - linear @ centre])
        down, across = (
            self.sway * np.sin(np.arange(side) * pace + number * rate + phase)
            for side, (pace, rate, phase) in zip(view.shape[::-1], self.waves, strict=True)
        )
        _lay_over(view, self.canvases[plane], self.mask, affine, (down, across))


def _path(random: Random, frames: int, still: float) -> Array:
    """Steady motion with some shaking, or none with the chance ``still``."""
    if random.random() < still:
        return np.zeros((frames, 2))
    speed = random.normal(0, log_uniform(random, 0.4, 9), 2) * (0.5, 1)
    steps = speed + random.normal(0, log_uniform(random, 0.05, 2), (frames, 2))
    return np.cumsum(steps, axis=0) - speed * frames / 2


def draw_clip(random: Random, size: Size, frames: int, in_colour: bool = False) -> list[list[Array]]:
    """The truth, as each plane's frames, in levels. Like real footage, it is not always as sharp as it could be."""
    large, count = (size[0] * _ZOOM, size[1] * _ZOOM), random.integers(2, 4)
    camera, focused = _path(random, frames, still=0.3), random.integers(count)
    layers, smoothness = [], 1.0 if random.random() < _SMOOTH else _SMOOTH
    for depth in range(count):
        defocus = log_uniform(random, 0.8, 8) * (depth != focused and random.random() < 0.45)
        shifts = camera + _path(random, frames, still=0.3) * (depth > 0)
        look = {"defocus": defocus, "smooth": random.random() < smoothness, "in_colour": in_colour}
        layers.append(_Layer.draw(random, large, shifts, far=not depth, **look))

    sigma = log_uniform(random, 0.35, 1.0) if random.random() < 0.5 else 0.0
    kernel = Kernel("gaussian", sigma * _ZOOM) if sigma else Kernel(random.choice(["bicubic", "lanczos"]))
    down, across = (kernel.shrink(Axis(side, side * _ZOOM, _ZOOM)).astype(np.float32) for side in size)
    gamma = random.choice([1.0, 2.0])  # a lens mixes light, and a scaler mixes levels
    grain = log_uniform(random, 0.3, 2) * (random.random() < 0.4)
    crispness = random.uniform(0.2, 0.7) * (random.random() < 0.15)

    def film(plane: int, number: int) -> Array:
        view = np.zeros(large, np.float32)
        for layer in layers:
            layer.lay_over(view, number, plane)
        light = (across @ (down @ np.maximum(view, 0) ** float(gamma)).T).T
        frame = np.maximum(light, 0) ** float(1 / gamma) + random.normal(0, grain / (1 + 2 * bool(plane)), size)
        if crispness and not plane:
            frame += crispness * (frame - gaussian_filter(frame, 1.0))
        return np.clip(frame, 0, 255).astype(np.float32)

    return [[film(plane, number) for number in range(frames)] for plane in range(len(layers[0].canvases))]
