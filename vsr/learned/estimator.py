"""The network that estimates from a few pictures what the camera and the codec did."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.edges import extend_edges
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.learned.architecture import Conditions
from vsr.learned.manifest import load
from vsr.learned.network import Network, dense
from vsr.observation.camera import Camera

Array = NDArray[Any]

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
HEADS = 4
"""Of the attention pooling. Each is one of the first channels, and weighs a quarter of the other channels."""
WINDOW = 96
"""Pixels along the side of what the network sees at once."""

_MOST_WINDOWS = 12


@dataclass(frozen=True)
class CameraEstimate:
    """The last axis of each has the value's ``QUANTILES``. Blur and sharpening have a row for down and for across."""

    blur: Array
    sharpening: Array
    radius: Array
    codec_error: Array


def quantile(quantiles: Array, chance: float) -> Array:
    """The value that the truth stays below with that chance."""
    return np.apply_along_axis(lambda values: np.interp(chance, QUANTILES, values), -1, quantiles)


def labels(camera: Camera, codec_error: float) -> dict[str, float]:
    """The outputs that the network is trained to give."""
    return {
        "log_blur_down": np.log(camera.blur[0]),
        "log_blur_across": np.log(camera.blur[1]),
        "sharpening_down": camera.sharpening[0],
        "sharpening_across": camera.sharpening[1],
        "log_radius": np.log(camera.radius),
        "log1p_codec_error": np.log1p(codec_error),
    }


def conditions(is_field: bool, stated_error: float) -> Conditions:
    """``stated_error`` is what the codec's quantiser suggests, or 0."""
    return {"is_field": float(is_field), "stated_error": float(np.log1p(stated_error))}


def estimate_camera(lumas: Sequence[Array], conditions: Conditions, workers: Workers) -> CameraEstimate:
    """``conditions`` hold the clues too."""
    outputs = run_estimator(_windows(lumas), conditions, workers)
    rising = {name: np.sort(values) for name, values in outputs.items()}
    return CameraEstimate(
        blur=np.exp([rising["log_blur_down"], rising["log_blur_across"]]),
        sharpening=np.maximum([rising["sharpening_down"], rising["sharpening_across"]], 0),
        radius=np.exp(rising["log_radius"]),
        codec_error=np.maximum(np.expm1(rising["log1p_codec_error"]), 0),
    )


def run_estimator(windows: Sequence[Array], conditions: Conditions, workers: Workers) -> dict[str, Array]:
    """The quantiles of each output, from the features of all windows, pooled by attention and by their plain mean."""
    trained, found = load("estimator"), []
    network, architecture = Network(trained, conditions, workers), trained.architecture
    for window in windows:
        rows, columns = (side // architecture.plane("luma").unshuffle for side in window.shape)
        grid = network.features({"luma": extend_edges(padded(window))}, (0, 0), (rows, columns))
        inside = grid[1 : rows + 1, 1 : columns + 1, : architecture.layers[-1].outputs]
        found.append(inside.reshape(rows * columns, -1).copy())
    features = np.concatenate(found)
    values = np.maximum(features[:, HEADS:], 0).reshape(len(features), HEADS, -1)
    attention = np.exp(features[:, :HEADS] - features[:, :HEADS].max(axis=0))
    pooled = np.einsum("ph,phf->hf", attention / attention.sum(axis=0), values), values.mean(axis=0)
    clues = [conditions[name] for name in architecture.clues]
    summary = np.concatenate([np.log1p(pooled).ravel(), architecture.in_order(conditions), clues])
    quantiles = dense(trained.weights, "quantiles", summary).reshape(-1, len(QUANTILES))
    return dict(zip(architecture.outputs, quantiles, strict=True))


def _windows(lumas: Sequence[Array]) -> list[Array]:
    """Those with the most edges."""
    windows = [
        np.asarray(luma[top : top + WINDOW, left : left + WINDOW], np.float32)
        for luma in lumas
        for top, left in product(*map(_starts, luma.shape))
    ]
    slopes = [np.square(each[2::4, 2::4] - each[:-2:4, :-2:4]).sum() for each in windows]
    return [windows[place] for place in np.argsort(slopes, kind="stable")[-_MOST_WINDOWS:]]


def _starts(side: int) -> list[int]:
    """Even, so that a codec's grid and the fields keep their places on the network's grid."""
    return [2 * int(start) for start in np.linspace(0, max(side - WINDOW, 0) // 2, -(-side // WINDOW))]
