"""What no camera made: overlays, and pictures that were drawn. Their marks are random strokes, never real letters."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import distance_transform_edt

from training.leaves import Array, Random, log_uniform, paint_layer, paint_line_art, paint_mask
from vsr.geometry import Size
from vsr.observation.resampling import BICUBIC, Kernel

_ZOOM = 2  # of a canvas against the truth
_BOX = Kernel("box")


@dataclass(frozen=True)
class Overlay:
    """At the truth's size."""

    gray: Array
    cover: Array
    """How far it hides each pixel, from 0 to 1."""
    kernel: Kernel
    """What shrinks it to the input's size."""

    @classmethod
    def draw(cls, random: Random, size: Size, scale: int) -> "Overlay":
        kind = random.choice(("bars", "lettering", "shapes"), p=(0.3, 0.55, 0.15))
        kernel = _BOX if random.random() < 0.5 else BICUBIC
        if kind == "bars":
            return cls(np.full(size, random.choice((0, 16, 16)), np.float32), _bars(random, size, scale), kernel)
        large = size[0] * _ZOOM, size[1] * _ZOOM
        gray, cover = _lettering(random, large, scale * _ZOOM) if kind == "lettering" else _shapes(random, large)
        return cls(_reduced(gray), _reduced(cover), kernel)

    def over(self, frame: Array) -> Array:
        return frame + self.cover * (self.gray - frame)


def _reduced(canvas: Array) -> Array:
    return canvas.reshape(len(canvas) // _ZOOM, _ZOOM, -1, _ZOOM).mean(axis=(1, 3), dtype=np.float32)


def _bars(random: Random, size: Size, scale: int) -> Array:
    """Most end between two pixels of the input."""
    cover, step = np.zeros(size, np.float32), scale if random.random() < 0.7 else 1
    lines = np.moveaxis(cover, random.integers(2), 0)
    first, last = random.integers(6, len(lines) // 5, 2) // step * step
    lines[:first] = lines[len(lines) - last * (random.random() < 0.5) :] = 1
    return cover


def _shapes(random: Random, size: Size) -> tuple[Array, Array]:
    cover = paint_mask(random, size, log_uniform(random, 5, 20), random.uniform(0.03, 0.2))
    return paint_layer(random, size)[0] if random.random() < 0.4 else np.full(
        size, random.choice((16, 200, 235))
    ), cover


def _lettering(random: Random, size: Size, pixel: int) -> tuple[Array, Array]:
    """Rows of marks like a date's or a caption's, mostly outlined. ``pixel`` is the input's, in the canvas's."""
    height = pixel * log_uniform(random, 7, 22)
    width, thickness = height * random.uniform(0.45, 0.7), max(height * random.uniform(0.08, 0.2), pixel)
    canvas = Image.new("L", size[::-1])
    pen, (top, left) = ImageDraw.Draw(canvas), random.uniform(0, (size[0] - height, 0.6 * size[1]))
    for row, column in np.ndindex(random.integers(1, 3), random.integers(3, 14)):
        corner = np.array([left + column * (width + 2.5 * thickness), top + row * 1.6 * height])
        for _ in range(random.integers(1, 4) * (random.random() < 0.85)):
            ends = corner + random.integers(0, 3, (random.integers(2, 4), 2)) * (width / 2, height / 2)
            if random.random() < 0.3:
                start, box = 90 * random.integers(4), [*ends.min(axis=0), *(ends.max(axis=0) + 2 * thickness)]
                pen.arc(box, start, start + random.uniform(120, 360), 1, round(thickness))
            else:
                pen.line(ends.ravel().tolist(), 1, round(thickness), "curve")
    marks = np.asarray(canvas, bool)
    outline = pixel * random.uniform(0.8, 2) * (random.random() < 0.7)
    gray = np.where(marks, random.uniform(190, 250), random.uniform(5, 35))
    cover = distance_transform_edt(~marks) <= outline
    return gray if random.random() < 0.9 else 255 - gray, cover * (1 if random.random() < 0.85 else 0.5)


def draw_artwork(random: Random, size: Size, frames: int, scale: int) -> tuple[list[Array], Kernel]:
    """The truth of line art, screentone or pixel art that stands still or scrolls, and the kernel that suits it."""
    speed = random.integers(0, 3, 2) * (random.random() < 0.5)
    if random.random() < 0.25:
        dot = scale * random.integers(1, 4)
        whole = np.add(size, scale * speed * frames)
        canvas = np.kron(_pixel_art(random, tuple(whole // dot + 1)), np.ones((dot, dot), np.float32))
        speed, kernel = scale * speed, _BOX
    else:
        whole = tuple(np.add(size, speed * frames) * _ZOOM)
        canvas = paint_line_art(random, whole, scale * _ZOOM)
        if random.random() < 0.5:
            toned = paint_mask(random, whole, log_uniform(random, 20, 100), log_uniform(random, 0.2, 2))
            canvas += toned * (_screentone(random, whole, scale * _ZOOM) - canvas)
        canvas, kernel = _reduced(canvas), _BOX if random.random() < 0.4 else BICUBIC
    return [canvas[top:, left:][: size[0], : size[1]] for top, left in np.outer(range(frames), speed)], kernel


def _pixel_art(random: Random, size: Size) -> Array:
    """A few grays, with outlines one dot wide, and some dithering."""
    canvas = paint_line_art(random, (4 * size[0], 4 * size[1]), 4)[::4, ::4]
    palette = np.sort(
        [random.uniform(0, 30), *random.uniform(30, 220, random.integers(0, 5)), random.uniform(220, 255)]
    )
    dither = np.indices(size).sum(axis=0) % 2 * random.uniform(10, 60) * (random.random() < 0.4)
    return palette[np.abs((canvas + dither)[..., None] - palette).argmin(axis=2)].astype(np.float32)


def _screentone(random: Random, size: Size, pixel: int) -> Array:
    """Dots or hatching, which are light on dark or dark on light."""
    (y, x), angle = np.indices(size), random.choice((0, np.pi / 4, random.uniform(0, np.pi)))
    pace = 2 * np.pi / (pixel * log_uniform(random, 3, 10))
    along, across = pace * (x * np.cos(angle) + y * np.sin(angle)), pace * (y * np.cos(angle) - x * np.sin(angle))
    wave = np.cos(along) + np.cos(across if random.random() < 0.75 else along)
    grays = random.permutation([random.uniform(0, 110), random.uniform(170, 255)])
    return np.where(wave > random.uniform(0, 1.6), *grays).astype(np.float32)
