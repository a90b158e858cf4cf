"""Pictures that no camera made: line art, screentone and pixel art. The benchmark draws them, not as training does."""

from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmark.data import Array, shrink
from benchmark.footage import Trial
from benchmark.harness import Run, section
from benchmark.results import Table
from vsr.quality.metrics import quantise

_SIZE, _ZOOM = (240, 320), 4  # of the truth, and of the canvas against it
_SEEDS = 4


def _outlined_shapes(random: np.random.Generator, size: tuple[int, int], line: int, count: int) -> Image.Image:
    picture = Image.new("L", size[::-1], int(random.integers(100, 256)))
    pen, ink = ImageDraw.Draw(picture), int(random.integers(0, 40))
    for _ in range(count):
        corner = random.uniform(-0.1, 0.9, 2) * size[::-1]
        shape = (pen.ellipse, pen.rectangle)[random.integers(2)]
        shape([*corner, *(corner + random.uniform(0.08, 0.4, 2) * size[0])], int(random.integers(70, 256)), ink, line)
    return picture


def line_art(random: np.random.Generator) -> Array:
    """Outlined shapes, and a line of outlined lettering."""
    line = _ZOOM * int(random.integers(2, 5))
    picture = _outlined_shapes(random, (_SIZE[0] * _ZOOM, _SIZE[1] * _ZOOM), line, 25)
    font = ImageFont.load_default(40 * _ZOOM)
    ImageDraw.Draw(picture).text((20 * _ZOOM,) * 2, "10:45 Exit", 255, font, stroke_width=line, stroke_fill=0)
    return np.asarray(picture.reduce(_ZOOM))


def screentone(random: np.random.Generator) -> Array:
    """Light dots with dark rims, on line art's darker half."""
    period, drawing = int(random.integers(10, 20)), line_art(random)
    y, x = (np.arange(side * _ZOOM) / _ZOOM % period - period / 2 for side in _SIZE)
    radius = np.hypot(y[:, None], x) / period
    dots = np.select([radius < 0.2, radius < 0.35], [255, 20], int(random.integers(20, 160))).astype(np.uint8)
    return np.where(drawing <= np.median(drawing), np.asarray(Image.fromarray(dots).reduce(_ZOOM)), drawing)


def pixel_art(random: np.random.Generator) -> Array:
    """Each dot is one or two pixels of the input."""
    dot = 2 * int(random.integers(1, 3))
    sprites = np.asarray(_outlined_shapes(random, (_SIZE[0] // dot, _SIZE[1] // dot), 1, 30))
    return sprites.repeat(dot, axis=0).repeat(dot, axis=1)


def trial(draw: Callable[[np.random.Generator], Array], seed: int) -> Trial:
    truth = draw(np.random.default_rng(seed))
    return Trial(2, [truth], [truth[::2, ::2] if draw is pixel_art else quantise(shrink(truth, 2))], None)


@section("artwork")
def artwork(run: Run) -> Iterator[Table]:
    """Line art, screentone and pixel art, with no flags."""
    method = (
        f"Luma PSNR in dB over that of Lanczos-3 at x2, on {_SEEDS} pictures of each kind that the benchmark draws. "
        "Pixel art's truth is its pixels doubled, and the others are shrunk with bicubic."
    )
    for draw in (line_art, screentone, pixel_art):
        trials = [trial(draw, seed) for seed in range(run.size(_SEEDS, 1))]
        for preset in run.presets:
            gains = [each.score(preset=preset).psnr - each.lanczos().psnr for each in trials]
            table = Table("Artwork, with no flags", method, ["Kind", "Preset", "Mean gain", "Least gain"], keys=2)
            table.add(draw.__name__.replace("_", " "), preset, np.mean(gains), min(gains))
            yield table
