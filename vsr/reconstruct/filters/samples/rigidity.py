"""Telling aliasing from motion.

Moire moves against the scene, so local motion follows it, and the frames that hold the new detail look like mismatches.
Where a scene is rigid, one motion for the whole picture puts their samples right. There are three signs of that:

- That motion fits hardly worse than the local one.
- What it leaves is fine-grained, as aliasing is. Wrong motion leaves coarse differences too.
- Its samples agree with each other better than with the estimate.

A slow change in the scene can mimic the last, so the first two must hold over the surroundings and the whole picture.
All values here are on nodes, ``[rows, columns]``, and energies are mean squared residuals.
"""

from typing import NamedTuple

import numpy as np
import scipy

from vsr.motion.samples import Nodes

_ROUNDING = 0.3  # squared levels that even perfect samples keep
_ASTRAY = 1.0  # input pixels RMS; over most of a picture, aliasing leads local motion less far astray
_TEXTURE = 4.0  # squared levels of residual below which a node has little to say
_AROUND = 4  # nodes: the sigma of a node's surroundings
_ENOUGH_REFERENCES = 15  # fewer agree with their own mean too easily
_FAR_WORSE = 3.0  # times the energy under local motion
# From full support to none:
_WORSE_THAN_LOCAL = (1.4, 1.7)  # energy under the whole picture's motion, against that under local motion
_COARSE_SHARE = (0.145, 0.18)  # of the larger of those, in the nodes' means; white noise has a sixteenth
# The same share, at most, for one node and those next to it:
_COARSE_TO_FOLLOW, _COARSE_TO_BELIEVE = 0.24, 0.14
# How many times better the samples must agree with each other:
_TO_FOLLOW = 0.9  # for the whole picture's motion to be taken, which wins a tie
_TO_BELIEVE = 2.6  # for their difference from the estimate to be taken as detail
_TO_BELIEVE_COARSE = 5.0  # even where it is coarse
_OWN_WEIGHT = 3.0  # how many times the frame's own disagreement counts for that


class Rigidity(NamedTuple):
    """From 0 to 1, for each node."""

    follows: Nodes
    """How far the whole picture's motion replaces the local one."""
    aliased: Nodes
    """How sure it is that the residuals are detail."""


def may_be_rigid(straying: Nodes) -> bool:
    """Whether local motion, which is off the whole picture's by these mean squared distances, mostly follows it."""
    return bool(np.median(straying) < _ASTRAY**2)


def may_fit(local: Nodes, rigid: Nodes) -> bool:
    """Whether the whole picture's motion, as first found, is worth improving."""
    return bool(np.median((rigid + _ROUNDING) / (local + _ROUNDING)) < _FAR_WORSE)


def support(local: Nodes, rigid: Nodes, coarse: Nodes) -> Nodes | None:
    """From 0 to 1, or None for none anywhere.

    ``local`` and ``rigid`` are the energies under local motion and under the whole picture's, and ``coarse`` is the
    part of the latter that lies in the nodes' means.
    """
    weight = (rigid + _ROUNDING) / (rigid + _TEXTURE)

    def ramp(ratio: Nodes, limits: tuple[float, float]) -> Nodes:
        weighted = np.log(ratio) * weight
        around = scipy.ndimage.gaussian_filter(weighted, _AROUND, mode="nearest") / scipy.ndimage.gaussian_filter(
            weight, _AROUND, mode="nearest"
        )
        typical = np.exp((around + weighted.sum() / weight.sum()) / 2)
        return np.clip((limits[1] - typical) / (limits[1] - limits[0]), 0, 1)

    local, rigid, coarse = local + _ROUNDING, rigid + _ROUNDING, coarse + _ROUNDING / 8
    found = ramp(rigid / local, _WORSE_THAN_LOCAL) * ramp(coarse / np.maximum(rigid, local), _COARSE_SHARE)
    return found if found.max() > 0.1 else None


def judge(
    supported: Nodes, local: Nodes, rigid: Nodes, coarse: Nodes, fitted: Nodes, own: Nodes, references: int
) -> Rigidity:
    """``fitted`` is the energy that is left after a quick fit under the whole picture's motion.

    ``own`` is that of the frame's own pixels, which had no part in the fit. A thing that is in this frame alone shows
    only there, however well the others agree.
    """
    own = scipy.ndimage.uniform_filter(own, 3, mode="nearest")
    fitted = np.maximum(fitted, own) * np.float32(max(_ENOUGH_REFERENCES / references, 1))
    local, rigid, fitted = (
        scipy.ndimage.uniform_filter(each, 3, mode="nearest") + _ROUNDING for each in (local, rigid, fitted)
    )
    unfitted = np.minimum(local, rigid)
    # A small thing that passes by hardly shows in the surroundings. Its trace is coarse, as only the purest moire is.
    coarse = scipy.ndimage.uniform_filter(coarse, 3, mode="nearest")
    is_pure = _switch(unfitted / (_TO_BELIEVE_COARSE * np.maximum(fitted, _OWN_WEIGHT * own)), steepness=12)

    def is_clear(coarse_share: Nodes) -> Nodes:
        return 1 - scipy.ndimage.maximum_filter(_switch(coarse_share, steepness=12) * (1 - is_pure), 3, mode="nearest")

    follows = is_clear(coarse / (_COARSE_TO_FOLLOW * np.maximum(rigid, local)))
    aliased = is_clear(coarse / (_COARSE_TO_BELIEVE * rigid))
    return Rigidity(
        follows=supported * follows * _switch(local / (_TO_FOLLOW * fitted), steepness=4),
        aliased=supported * aliased * _switch(unfitted / (_TO_BELIEVE * fitted), steepness=6),
    )


def _switch(ratio: Nodes, steepness: int) -> Nodes:
    """Near 0 below a ratio of 1, and near 1 above."""
    return 1 - 1 / (1 + np.minimum(ratio, 100) ** steepness)
