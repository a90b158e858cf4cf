"""Painting "dead leaves" (Achddou, Gousseau and Ladjal): random shapes of all sizes, laid over one another."""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

Array = NDArray[Any]
Random = np.random.Generator

ELLIPSE, BOX, POLYGON, ARC = range(4)
LEAF = np.dtype(
    [(name, np.int32) for name in ("kind", "corners", "texture")]
    + [
        (name, np.float32)
        for name in (
            *("y", "x", "length", "width", "angle", "thickness", "ragged", "softness"),
            *("gray", "slope", "bulge", "grain", "grain_zoom", "grain_angle", "outline", "ink", "shadow"),
        )
    ]
)
"""Lengths are in the canvas's pixels, and grays in levels. ``length`` and ``width`` are half axes."""

_SIDE, _TEXTURES = 256, 96
_SHADOW_REACH = 6.0  # pixels
_MOST_LEAVES = 60_000


def log_uniform(random: Random, least: float, most: float, size: int | None = None) -> Any:
    return np.exp(random.uniform(math.log(least), math.log(most), size))


def _noise(random: Random, slope: float, stretch: float = 1.0, peak: float = 0.0) -> Array:
    """Periodic noise whose amplitude falls as the frequency to the power ``slope``, or lies around a ``peak``."""
    radius = np.hypot(np.fft.fftfreq(_SIDE)[:, None] * stretch, np.fft.rfftfreq(_SIDE)) + 1 / _SIDE
    amplitude = np.exp(-np.square(np.log(radius / peak) * 2)) if peak else radius**-slope
    amplitude[0, 0] = 0
    noise = np.fft.irfft2(np.fft.rfft2(random.normal(size=(_SIDE, _SIDE))) * amplitude)
    return noise / noise.std()


def _texture(random: Random) -> Array:
    stretch = log_uniform(random, 2, 12) if random.random() < 0.35 else 1.0
    noise = _noise(random, random.uniform(0.6, 1.9), stretch, log_uniform(random, 0.02, 0.15) * (random.random() < 0.2))
    match random.choice(
        ["plain", "patches", "veins", "specks", "grating", "weave"], p=(0.5, 0.14, 0.1, 0.1, 0.1, 0.06)
    ):
        case "patches":
            noise = np.tanh(log_uniform(random, 2, 8) * (noise - random.normal(0, 0.5))) + 0.3 * noise
        case "veins":
            noise = np.abs(noise) ** 0.6
        case "specks":
            noise = noise * np.exp(0.7 * _noise(random, 1.2))
        case "grating" | "weave" as kind:
            phase = np.arange(_SIDE) * 2 * np.pi / _SIDE * random.integers(6, 40)
            wave = np.sin(phase + random.uniform(0, 1.5) * _noise(random, 2.5))
            wave = np.maximum(wave, np.sin(phase)[:, None]) if kind == "weave" else wave
            noise = np.tanh(log_uniform(random, 0.5, 4) * (wave - random.uniform(0, 0.7))) + 0.2 * noise
    return (noise - noise.mean()) / noise.std()


@cache
def _textures() -> Array:
    """The first is smooth, and bends the leaves' edges."""
    random = np.random.default_rng(0)
    return np.array([_noise(random, 2.0), *(_texture(random) for _ in range(_TEXTURES - 1))], np.float32)


@numba.njit(inline="always")
def _tiled(textures: Array, number: int, y: float, x: float) -> float:
    top, left = math.floor(y), math.floor(x)
    down, across, mask = y - top, x - left, _SIDE - 1
    top, bottom, left, right = top & mask, (top + 1) & mask, left & mask, (left + 1) & mask
    upper = textures[number, top, left] * (1 - across) + textures[number, top, right] * across
    lower = textures[number, bottom, left] * (1 - across) + textures[number, bottom, right] * across
    return upper + down * (lower - upper)


@numba.njit(inline="always")
def _distance(leaf: Any, u: float, v: float) -> float:
    """From the leaf's edge, and negative inside it. ``u`` runs along the leaf."""
    if leaf.kind == BOX:
        return max(abs(u) - leaf.length, abs(v) - leaf.width)
    a, b = u / leaf.length, v / leaf.width
    if leaf.kind == POLYGON:
        sector = 2 * math.pi / leaf.corners
        normal = round(math.atan2(b, a) / sector) * sector
        cos, sin = math.cos(normal), math.sin(normal)
        return (a * cos + b * sin - math.cos(sector / 2)) / math.sqrt(
            (cos / leaf.length) ** 2 + (sin / leaf.width) ** 2
        )
    radius = math.sqrt(a * a + b * b) + 1e-6
    distance = (radius - 1) * radius / (math.sqrt((a / leaf.length) ** 2 + (b / leaf.width) ** 2) + 1e-6 / leaf.width)
    return (
        max(abs(distance) - leaf.thickness, -v - (leaf.corners - 4) * leaf.width / 3) if leaf.kind == ARC else distance
    )


@numba.njit(inline="always")
def _cover(distance: float, softness: float) -> float:
    share = min(max(0.5 - distance / (2 * softness), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@numba.njit(cache=True, fastmath=True)
def _paint(canvas: Array, leaves: Array, textures: Array) -> None:
    height, width = canvas.shape
    for leaf in leaves:
        cos, sin = math.cos(leaf.angle), math.sin(leaf.angle)
        grain_cos, grain_sin = (
            leaf.grain_zoom * math.cos(leaf.grain_angle),
            leaf.grain_zoom * math.sin(leaf.grain_angle),
        )
        rim = leaf.softness + leaf.outline + (_SHADOW_REACH if leaf.shadow else 0)
        margin = rim + leaf.thickness + 2.5 * leaf.ragged
        long, wide = leaf.length + margin, leaf.width + margin
        down, across = long * abs(sin) + wide * abs(cos), long * abs(cos) + wide * abs(sin)
        bend, seed = 20 / (leaf.length + 12), 37 * leaf.x + 11 * leaf.y
        for y in range(max(int(leaf.y - down), 0), min(int(leaf.y + down) + 2, height)):
            for x in range(max(int(leaf.x - across), 0), min(int(leaf.x + across) + 2, width)):
                u, v = (x - leaf.x) * cos + (y - leaf.y) * sin, (y - leaf.y) * cos - (x - leaf.x) * sin
                if abs(u) > long or abs(v) > wide:
                    continue
                if leaf.ragged:
                    v += leaf.ragged * _tiled(textures, 0, seed + bend * v, bend * u)
                    u += leaf.ragged * _tiled(textures, 0, bend * v, seed + bend * u)
                distance = _distance(leaf, u, v)
                if distance > rim:
                    continue
                under = canvas[y, x]
                if distance > -leaf.softness:
                    under *= 1 - leaf.shadow * (1 - max(distance, 0) / rim) ** 2 * _cover(v, leaf.width)
                    if leaf.outline:
                        under += _cover(distance - leaf.outline, leaf.softness) * (leaf.ink - under)
                if distance < leaf.softness:
                    depth = min(max(-distance / leaf.width, 0.0), 1.0)
                    gray = leaf.gray + leaf.slope * (u / long + v / wide) + leaf.bulge * (1 - depth) ** 3
                    if leaf.grain:
                        row, column = seed + u * grain_sin + v * grain_cos, u * grain_cos - v * grain_sin
                        gray += leaf.grain * _tiled(textures, leaf.texture, row, column)
                    under += _cover(distance, leaf.softness) * (gray - under)
                canvas[y, x] = under


def _shapes(random: Random, size: tuple[int, int], least: float, most: float, coverage: float) -> Array:
    """Leaves with no colour yet. Their radii fall off as 1/r^3, and together they cover the canvas so many times."""
    radii = (least**-2 - random.random(_MOST_LEAVES) * (least**-2 - most**-2)) ** -0.5
    radii = radii[: np.searchsorted(np.cumsum(2 * radii**2), coverage * math.prod(size)) + 1]
    leaves, count = np.zeros(len(radii), LEAF), len(radii)
    built = random.random() < 0.35  # a scene of straight things, which mostly stand upright
    leaves["kind"] = random.choice(4, count, p=random.dirichlet((1, 5, 1, 1) if built else (3, 1, 2, 1.5)))
    leaves["corners"] = random.integers(3, 8, count)
    leaves["y"], leaves["x"] = (random.uniform(-radii / 2, side + radii / 2) for side in size)
    stretch = np.where(random.random(count) < random.uniform(0.05, 0.4), log_uniform(random, 3, 40, count), 1.0)
    stretch *= random.uniform(1, 2.5, count)
    leaves["length"], leaves["width"] = radii * stretch**0.4, np.maximum(radii / stretch**0.6, 0.5)
    leaves["thickness"] = np.minimum(log_uniform(random, 0.5, 4, count), leaves["width"]) * (leaves["kind"] == ARC)
    upright = random.normal(0, 0.1) * (random.random() < 0.7) + random.integers(0, 2, count) * np.pi / 2
    leaves["angle"] = np.where(random.random(count) < (0.8 if built else 0.1), upright, random.uniform(0, 7, count))
    ragged = random.random(count) < (0.1 if built else random.uniform(0.2, 1))
    leaves["ragged"] = ragged * np.minimum(random.uniform(0.03, 0.25, count) * radii, 12)
    leaves["softness"] = 0.8
    return leaves


def _shade(random: Random, leaves: Array, size: tuple[int, int]) -> None:
    count, flat = len(leaves), random.random() < 0.15  # flat as a cartoon or a screen
    contrast = log_uniform(random, 10, 75)
    light = _noise(random, 2.0)[tuple((leaves[axis] * 100 / max(size)).astype(int) % _SIDE for axis in "yx")]
    spread = contrast * random.laplace(0, 0.75, count)
    leaves["gray"] = np.clip(random.uniform(50, 190) + random.uniform(5, 45) * light + spread, 3, 260)

    def some(share: float) -> Array:
        return random.random(count) < share

    if not flat:
        leaves["slope"], leaves["bulge"] = random.normal(0, 0.35 * contrast, (2, count)) * some(0.7)
        grain = log_uniform(random, 1.5, 22) * log_uniform(random, 0.3, 2, count)
        leaves["grain"] = grain * some(random.uniform(0.3, 1)) * random.choice((-1, 1), count)
        leaves["texture"] = random.choice(random.integers(0, _TEXTURES, 8), count)
        leaves["grain_zoom"] = log_uniform(random, 0.25, 1, count)
        leaves["grain_angle"] = random.uniform(0, 7, count) * some(0.5)
        widest = np.maximum(leaves["width"] * 0.7, 1.5)
        leaves["softness"] = np.where(some(random.uniform(0, 0.6)), 1.2 * (widest / 1.2) ** random.random(count), 0.8)
        leaves["shadow"] = random.uniform(0.1, 0.6, count) * some(random.uniform(-0.3, 0.5))
    if random.random() < (0.6 if flat else 0.1):
        leaves["outline"] = log_uniform(random, 1, 5) * some(0.7) * (leaves["width"] > 4)
        leaves["ink"] = leaves["gray"] * random.uniform(0.05, 0.7)


def _soften(random: Random, leaves: Array) -> None:
    """As smooth as skin: most shapes are gentle folds and shadows, with faint pores. A few small ones are dark."""
    count, tone = len(leaves), random.uniform(70, 200)
    is_dark = random.random(count) < np.where(leaves["width"] < 12, random.uniform(0.02, 0.3), 0.04)
    folds = tone + log_uniform(random, 5, 22) * random.normal(size=count)
    leaves["gray"] = np.where(is_dark, tone * random.uniform(0.15, 0.7, count), folds)
    softest = np.maximum(leaves["width"] * 0.9, 3)
    leaves["softness"] = np.where(is_dark, log_uniform(random, 1, 5, count), softest * random.uniform(0.3, 1, count))
    leaves["grain"], leaves["outline"], leaves["shadow"] = log_uniform(random, 0.7, 4), 0, 0
    for name in ("slope", "bulge"):
        leaves[name] *= 0.5


def _strokes(random: Random, size: tuple[int, int]) -> Array:
    """Thin bars and arcs in one ink: long ones like wires, or clumps of short ones like twigs."""
    length = log_uniform(random, 4, 250)
    count = round(log_uniform(random, 0.002, 0.03) * math.prod(size) / length / 2) + 1
    leaves, clump = np.zeros(count, LEAF), random.integers(0, 6, count)
    leaves["kind"], leaves["corners"] = random.choice((BOX, ARC), count), random.integers(3, 8, count)
    for axis, side in zip("yx", size, strict=True):
        leaves[axis] = random.uniform(0, side, 6)[clump] + random.normal(0, log_uniform(random, 15, 120), count)
    thickness, bent = log_uniform(random, 0.6, 3) * random.uniform(0.7, 1.4, count), leaves["kind"] == ARC
    leaves["length"] = length * random.uniform(0.4, 1.3, count)
    leaves["width"] = np.where(bent, np.minimum(leaves["length"] * random.uniform(0.3, 1, count), 30), thickness)
    leaves["thickness"], leaves["softness"] = thickness * bent, 0.8
    upright = random.integers(0, 2, count) * np.pi / 2 + random.uniform(0, 7) * (random.random() < 0.5)
    leaves["angle"] = np.where(random.random(count) < random.random(), upright, random.uniform(0, 7, count))
    leaves["gray"] = random.choice((10, 40, 200, 245))
    return leaves


def _repeated(random: Random, leaves: Array) -> Array:
    """A few of the leaves become rows or grids, like windows, railings and tiles."""
    counts = np.where(random.random(len(leaves)) < random.uniform(-0.03, 0.06), random.integers(3, 30, len(leaves)), 1)
    counts[leaves["width"] > 14] = 1
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    gap, columns = (
        np.repeat(each, counts) for each in (random.uniform(1.3, 3, len(leaves)), random.integers(3, 30, len(leaves)))
    )
    leaves = np.repeat(leaves, counts)
    along, aside = place // columns * 2.6 * leaves["length"], place % columns * 2 * gap * (leaves["width"] + 0.7)
    cos, sin = np.cos(leaves["angle"]), np.sin(leaves["angle"])
    leaves["x"] += along * cos - aside * sin
    leaves["y"] += along * sin + aside * cos
    return leaves


def _dyed(random: Random, leaves: Array, size: tuple[int, int]) -> list[Array]:
    """The same leaves twice, with Cb and Cr for their grays. Small ones mostly take the colour of their place."""
    count, kinds = len(leaves), random.integers(2, 12)
    palette = random.laplace(0, log_uniform(random, 2, 24), (2, kinds)) * (random.random(kinds) < 0.8)
    centres = random.random((2, kinds)) * np.array(size)[:, None]
    local = np.hypot(leaves["y"][:, None] - centres[0], leaves["x"][:, None] - centres[1]).argmin(axis=1)
    is_own = random.random(count) < log_uniform(random, 0.02, 0.7) * np.clip(leaves["width"] / 10, 0.25, 4) ** 1.5
    tints = palette[:, np.where(is_own, random.integers(kinds, size=count), local)]
    tints += random.normal(0, log_uniform(random, 0.15, 3), (2, count))
    paling = (leaves["gray"] - 128) * random.normal(0, 0.03, (2, 1))  # light and shade differ in colour
    dyed = [leaves.copy(), leaves.copy()]
    for own, tint in zip(dyed, np.clip(tints + paling, -100, 100), strict=True):
        own["gray"], own["ink"], own["shadow"] = 128 + tint, 128 + 0.3 * tint, 0
        for name in ("slope", "bulge", "grain"):
            own[name] *= random.normal(0, 0.06, count)
    return dyed


def _painted(leaves: Array, size: tuple[int, int]) -> Array:
    canvas = np.full(size, leaves["gray"][0], np.float32)
    _paint(canvas, leaves, _textures())
    return canvas


def paint_layer(random: Random, size: tuple[int, int], in_colour: bool = False, smooth: bool = False) -> list[Array]:
    """A canvas of leaves in one style, in levels: luma, and then any Cb and Cr."""
    least = log_uniform(random, 8 if smooth else 2.5, 45)
    ground = _shapes(random, size, 0.2 * max(size), 0.6 * max(size), 1.2)
    leaves = np.concatenate([ground, _shapes(random, size, least, 0.3 * max(size), log_uniform(random, 0.08, 2.5))])
    if random.random() < 0.15 and not smooth:  # a thicket
        small = log_uniform(random, 1.5, 4)
        leaves = np.concatenate([leaves, _shapes(random, size, small, 5 * small, random.uniform(0.3, 1.2))])
    _shade(random, leaves, size)
    if smooth:
        _soften(random, leaves)
    elif random.random() < 0.4:
        leaves = np.concatenate([leaves, _strokes(random, size)])
    leaves = _repeated(random, leaves)
    canvas = _painted(leaves, size)
    if random.random() < 0.3:  # dappled light
        dapples = np.pad(_textures()[random.integers(1, _TEXTURES)], [(0, side) for side in size], "wrap")
        canvas *= np.exp(log_uniform(random, 0.02, 0.2) * dapples[: size[0], : size[1]].clip(-3, 3))
    if not in_colour:
        return [canvas]
    lit = (canvas.clip(5, 255) / 128) ** random.uniform(0, 1.1)  # shade takes colour away with the light
    softness = log_uniform(random, 1, 6) * (random.random() < 0.55)  # a camera's colour is softer than its luma
    colours = (lit * (_painted(each, size) - 128) for each in _dyed(random, leaves, size))
    return [canvas, *(128 + gaussian_filter(each, softness, truncate=2.5) for each in colours)]


def paint_line_art(random: Random, size: tuple[int, int], pixel: float) -> Array:
    """Flat shapes with outlines of one ink, which are a few times ``pixel`` wide, and some loose strokes."""
    ground = _shapes(random, size, 0.2 * max(size), 0.6 * max(size), 1.2)
    least = pixel * log_uniform(random, 1.5, 12)
    leaves = np.concatenate(
        [ground, _shapes(random, size, least, 0.3 * max(size) + least, log_uniform(random, 0.1, 1))]
    )
    paper, is_dark_ink = random.uniform(90, 255), random.random() < 0.85
    is_filled = random.random(len(leaves)) < random.uniform(0, 1.3)
    leaves["gray"] = np.where(is_filled, random.choice(random.uniform(30, 255, 5), len(leaves)), paper)
    leaves["outline"] = pixel * log_uniform(random, 0.6, 2.5) * random.uniform(0.8, 1.25, len(leaves))
    leaves["ink"] = random.uniform(0, 40) if is_dark_ink else random.uniform(215, 255)
    return _painted(np.concatenate([leaves, _strokes(random, size)]) if random.random() < 0.3 else leaves, size)


def paint_mask(random: Random, size: tuple[int, int], least: float, coverage: float) -> Array:
    """Where a layer hides those behind it, from 0 to 1."""
    leaves = _shapes(random, size, least, 0.35 * max(size) + least, coverage)
    leaves["gray"] = 1
    canvas = np.zeros(size, np.float32)
    _paint(canvas, leaves, _textures())
    return canvas
