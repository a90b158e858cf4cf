"""Distillation: a small network learns in part from what a large one makes of its examples.

Most of the truth is detail that no network can know. A teacher's result has none of that, so it is learnt far sooner.
"""

from dataclasses import replace

import numpy as np

from training.examples import FRACTIONS, Example
from training.leaves import Array
from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.learned.manifest import load
from vsr.learned.network import Network

_SHARE = 0.6  # of the teacher's result; the truth still tells what the teacher has not seen
_VIEWS = (1, 1, 1), (-1, -1, 1), (-1, 1, -1), (1, -1, -1)  # the signs of the levels, and of down and across


def taught(example: Example, teacher: str) -> Example:
    """With its truth moved towards the mean of the teacher's results for it, mirrored and negated."""
    network, estimate = Network(load(teacher), example.conditions, Workers(1)), example.estimate / FRACTIONS

    def correction(sign: int, down: int, across: int) -> Array:
        levels = {"estimate": estimate, "recorded": example.recorded}
        seen = {name: each if sign > 0 else 255 - each for name, each in levels.items()} | {"guessed": example.guessed}
        planes = {name: extend_edges(padded(each[::down, ::across])) for name, each in seen.items()}
        result = {"estimate": new_plane(*estimate.shape)}
        network.correct(planes, result, result)
        return sign * result["estimate"][::down, ::across]

    result = estimate + np.mean([correction(*view) for view in _VIEWS], axis=0)
    return replace(example, truth=(_SHARE * result + (1 - _SHARE) * example.truth).astype(np.float16))
