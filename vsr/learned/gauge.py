"""The network that tells from a few pictures what the camera and the codec did."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.edges import extend_edges
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.learned.network import Input, Network, dense, shipped

Array = NDArray[Any]

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
HEADS = 4
"""The first so many channels each weigh the cells, for the mean of one share of the other channels."""
WINDOW = 96
"""Pixels along the side of what the network sees at once."""
CELL = 2
"""And along one cell."""

_MOST_WINDOWS = 12


@dataclass(frozen=True)
class Reading:
    """The last axis of each has the ``QUANTILES`` of the network's belief. Pairs are down and across."""

    blur: Array
    sharpening: Array
    radius: Array
    codec_error: Array


def at(beliefs: Array, quantile: float) -> Array:
    """The value that the truth stays below with that chance."""
    return np.apply_along_axis(lambda values: np.interp(quantile, QUANTILES, values), -1, beliefs)


def labels(blur: Sequence[float], sharpening: Sequence[float], radius: float, codec_error: float) -> list[float]:
    """What the network is taught to say."""
    return [*np.log(blur), *sharpening, np.log(radius), np.log1p(codec_error)]


def conditions(is_field: bool, stated_error: float) -> list[float]:
    return [float(is_field), float(np.log1p(stated_error))]


def gauge(lumas: Sequence[Array], is_field: bool, stated_error: float, workers: Workers) -> Reading:
    """``stated_error`` is what the codec's quantiser suggests, or 0."""
    weights, told = shipped("gauge"), conditions(is_field, stated_error)
    network, found = Network(weights, told, workers), []
    for window in _windows(lumas):
        rows, columns = (side // CELL for side in window.shape)
        features = network.features([Input(extend_edges(padded(window)), CELL)], (0, 0), (rows, columns))
        found.append(features[1 : rows + 1, 1 : columns + 1, : len(weights["last"])].reshape(rows * columns, -1).copy())
    cells = np.concatenate(found)
    shares = np.maximum(cells[:, HEADS:], 0).reshape(len(cells), HEADS, -1)
    attention = np.exp(cells[:, :HEADS] - cells[:, :HEADS].max(axis=0))
    pooled = np.einsum("ch,chf->hf", attention / attention.sum(axis=0), shares), shares.mean(axis=0)
    said = dense(weights, "verdict", np.concatenate([np.log1p(pooled).ravel(), told]))
    said = np.sort(said.reshape(-1, len(QUANTILES)))
    return Reading(np.exp(said[:2]), np.maximum(said[2:4], 0), np.exp(said[4]), np.maximum(np.expm1(said[5]), 0))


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
    """Even, so that a codec's grid and the fields keep their places in the cells."""
    return [2 * int(start) for start in np.linspace(0, max(side - WINDOW, 0) // 2, -(-side // WINDOW))]
